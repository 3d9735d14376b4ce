"""Where releases, proposals and dead letters can go."""

from collections.abc import Sequence
from typing import Protocol

from core.plan import Document
from twin_state.twin import Twin


class Outlet(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def types(self) -> Sequence[str]:
        """Of the records that it takes."""

    def send(self, outputs: list[Document]) -> None:
        """Returns once they are safe, or raises `OSError`."""

    def close(self) -> None: ...


def is_behind(twin: Twin, outlet: Outlet) -> bool:
    return last_for(twin, outlet) > twin.delivered.get(outlet.name, 0)


def last_for(twin: Twin, outlet: Outlet) -> int:
    """The position of the last record that it takes."""
    return max(twin.outgoing.get(it, 0) for it in outlet.types)
