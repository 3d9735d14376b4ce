"""The part of a runner that its reviews and outboxes use."""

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
    """A runner, as its reviews and outboxes see it. `Runner` describes each method."""

    journal: Journal
    metrics: Metrics
    clock: Callable[[], float]

    # Any thread may call these.

    def submit(self, run: Callable[[], T], writes: bool) -> "Future[T]": ...
    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]": ...
    def query_all(self, question: Callable[[list[Twin]], T]) -> "Future[T]": ...
    def wake(self) -> None: ...

    # Only the runner's own thread may call these.

    def execute(
        self, site: StoredSite, action: Callable[[Site], T], on_result: Callable[[T], None]
    ) -> None: ...
    def after_commit(self, effect: Callable[[], None]) -> None: ...
    def is_current(self, site: StoredSite) -> bool: ...
    def has_backlog(self) -> bool: ...
