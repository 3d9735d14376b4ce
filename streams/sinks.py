"""Where releases, proposals and dead letters can go."""

from collections.abc import Sequence
from typing import Protocol

from core.model.plan import Document
from twin_state.aggregate.twin import Twin


class Sink(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def types(self) -> Sequence[str]:
        """Of the records that it takes."""

    def send(self, outputs: list[Document]) -> None:
        """Returns once they are safe, or raises `OSError`."""

    def close(self) -> None: ...


def is_behind(twin: Twin, outlet: Sink) -> bool:
    return last_for(twin, outlet) > twin.delivered.get(outlet.name, 0)


def last_for(twin: Twin, outlet: Sink) -> int:
    """The position of the last record that it takes."""
    return max(twin.outgoing.get(it, 0) for it in outlet.types)
