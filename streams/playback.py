"""The runner behind a replay that is watched in the console."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import NoReturn, TypeVar

from connectors.journal.database import Journal
from streams.ingest import IngestReceipt
from streams.runner import Runner
from streams.stored_site import StoredSite
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.errors import Conflict
from twin_state.messages.intake import Arrival

T = TypeVar("T")


class _PlaybackSite(StoredSite):
    """A site that takes finished journal lines, and is never due for a review."""

    def review_due(self, in_backlog: bool = False) -> None:
        return None

    def show(self, lines: Sequence[str]) -> None:
        self._fold_lines(lines)
        self.unwritten += lines


class Playback(Runner):
    """Shows one site as it is handed that site's journal lines. It plans nothing and takes no command."""

    def __init__(self, journal: Journal, clock: Callable[[], float], site: str) -> None:
        super().__init__(journal, clock, ())
        self._playback_site = _PlaybackSite(Twin(site, self._state_stores.of(site)))
        self._sites[site] = self._playback_site
        self._start()

    def show(self, lines: Sequence[str]) -> None:
        """Folds the next lines of the journal, and returns once queries can see them."""
        self.submit(lambda: self._playback_site.show(lines), writes=True).result()

    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[IngestReceipt]":
        _refuse()

    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]":
        _refuse()

    def execute(self, site: StoredSite, action: Callable[[Site], T], on_result: Callable[[T], None]) -> None:
        _refuse()

    def _on_write_failure(self, error: Exception) -> None:
        self._sites = {}


def _refuse() -> NoReturn:
    raise Conflict("this is a replay, which cannot be changed")
