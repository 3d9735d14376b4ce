"""The embedded runner, which folds each input at once and treats the DuckDB file as the truth."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from connectors.journal.database import Journal
from core.errors import InputError
from core.limits import MAX_SITES
from streams.ingest import IngestReceipt, ingest
from streams.runner import CommandFailed, Runner
from streams.sinks import Sink
from streams.stored_site import StoredSite
from twin_state.commands.site import Site
from twin_state.errors import Conflict, NotFound
from twin_state.messages.intake import Arrival

T = TypeVar("T")

log = logging.getLogger("plantwin")


class Embedded(Runner):
    """Runs every site of one data folder in this process, without a broker."""

    def __init__(
        self, journal: Journal, clock: Callable[[], float] = time.time, sinks: Sequence[Sink] = ()
    ) -> None:
        if journal.belongs_to_worker():
            journal.close()
            raise InputError(
                f"{journal.path.parent}: is a worker's folder, whose truth is on Kafka; give another"
            )
        super().__init__(journal, clock, sinks)
        self._load_sites(lambda _: True)
        self._start()

    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[IngestReceipt]":
        def run() -> IngestReceipt:
            receipt = ingest(arrivals, self._site_if_room, self.clock())
            self.after_commit(partial(self.metrics.count_events, receipt))
            return receipt

        return self.submit(run, writes=True)

    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]":
        def run() -> T:
            site = self._existing_site(name)
            site.tick(self.clock())
            version_before = site.twin.proposals.version
            position_before = site.twin.position
            try:
                result = action(site)
            except Exception as error:
                # A fault is harmless only if the action has not yet folded a line.
                if isinstance(error, Conflict | NotFound | OSError) or site.twin.position != position_before:
                    raise
                log.exception("A command failed.")
                raise CommandFailed(f"plantwin failed, and changed nothing: {error!r}") from error
            if site.twin.proposals.version > version_before:
                self._count_release(site)
            return result

        return self.submit(run, writes=True)

    def execute(self, site: StoredSite, action: Callable[[Site], T], on_result: Callable[[T], None]) -> None:
        site.tick(self.clock())
        on_result(action(site))

    def _on_write_failure(self, error: Exception) -> None:
        self._sites = {}

    def _process_group(self, group: list[Any]) -> None:
        """Processes a group of tasks. After a failed write, it first reads every site back from the file."""
        if self.write_error:
            self.journal.reopen()
            self._state_stores.close()
            self._load_sites(lambda _: True)
        super()._process_group(group)

    def _site_if_room(self, name: str) -> StoredSite | None:
        if name in self._sites or len(self._sites) < MAX_SITES:
            return self._open_site(name)
        return None
