"""The interface of the sinks to which an outbox delivers."""

from collections.abc import Sequence
from typing import Protocol

from core.model.plan import Document
from twin_state.aggregate.twin import Twin


class Sink(Protocol):
    """A destination for releases, proposals or dead letters, such as a webhook or Kafka."""

    @property
    def name(self) -> str:
        """The name under which the journal and the metrics record its deliveries."""

    @property
    def types(self) -> Sequence[str]:
        """The types of the records that it takes."""

    def send(self, outputs: list[Document]) -> None:
        """Sends the outputs in order. Returns once they are safely delivered, or raises `OSError`."""

    def close(self) -> None: ...


def is_behind(twin: Twin, sink: Sink) -> bool:
    """Tells whether the twin has a record for the sink that is not yet known to be delivered."""
    return last_position_for(twin, sink) > twin.delivered.get(sink.name, 0)


def last_position_for(twin: Twin, sink: Sink) -> int:
    """Returns the position of the twin's last record that the sink takes, or 0 if there is none."""
    return max(twin.outgoing.get(record_type, 0) for record_type in sink.types)
