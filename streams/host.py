"""What reviews and couriers ask of the runner that they work for."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

from connectors.journal.database import Journal
from streams.metrics import Metrics
from streams.stored_site import StoredSite
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site

T = TypeVar("T")


class Host(Protocol):
    journal: Journal
    metrics: Metrics
    clock: Callable[[], float]

    # From any thread.

    def submit(self, run: Callable[[], T], writes: bool) -> "Future[T]": ...
    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]": ...
    def survey(self, question: Callable[[list[Twin]], T]) -> "Future[T]": ...
    def wake(self) -> None: ...

    # From the runner's own.

    def enact(self, site: StoredSite, action: Callable[[Site], T], then: Callable[[T], None]) -> None: ...
    def after_commit(self, effect: Callable[[], None]) -> None: ...
    def holds(self, site: StoredSite) -> bool: ...
    def has_backlog(self) -> bool: ...
