"""A runner that only shows: it is handed a journal's lines, plans nothing and takes no command."""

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


class _Shown(StoredSite):
    def review_due(self, in_backlog: bool = False) -> None:
        return None

    def show(self, lines: Sequence[str]) -> None:
        self._fold_lines(lines)
        self.unwritten += lines


class Playback(Runner):
    def __init__(self, journal: Journal, clock: Callable[[], float], site: str) -> None:
        super().__init__(journal, clock, ())
        self._sites[site] = self._shown = _Shown(Twin(site, self._shelves.of(site)))
        self._start()

    def show(self, lines: Sequence[str]) -> None:
        self.submit(lambda: self._shown.show(lines), writes=True).result()

    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[IngestReceipt]":
        _refuse()

    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]":
        _refuse()

    def enact(self, site: StoredSite, action: Callable[[Site], T], then: Callable[[T], None]) -> None:
        _refuse()

    def _fail(self, error: Exception) -> None:
        self._sites = {}


def _refuse() -> NoReturn:
    raise Conflict("this is a replay, which cannot be changed")
