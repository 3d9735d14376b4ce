"""The embedded runner: what comes in is folded at once, and the DuckDB file is the truth."""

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
from streams.runner import Failed, Runner
from streams.sinks import Sink
from streams.stored_site import StoredSite
from twin_state.commands.site import Site
from twin_state.errors import Conflict, NotFound
from twin_state.messages.intake import Arrival

T = TypeVar("T")

log = logging.getLogger("plantwin")


class Embedded(Runner):
    def __init__(
        self, journal: Journal, clock: Callable[[], float] = time.time, outlets: Sequence[Sink] = ()
    ) -> None:
        if journal.is_a_workers():
            journal.close()
            raise InputError(
                f"{journal.path.parent}: is a worker's folder, whose truth is on Kafka; give another"
            )
        super().__init__(journal, clock, outlets)
        self._load(lambda _: True)
        self._start()

    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[IngestReceipt]":
        def run() -> IngestReceipt:
            receipt = ingest(arrivals, self._site_if_room, self.clock())
            self.after_commit(partial(self.metrics.count, receipt))
            return receipt

        return self.submit(run, writes=True)

    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]":
        def run() -> T:
            site = self._site(name)
            site.tick(self.clock())
            version, position = site.twin.proposals.version, site.twin.position
            try:
                result = action(site)
            except Exception as error:
                if isinstance(error, Conflict | NotFound | OSError) or site.twin.position != position:
                    raise
                log.exception("A command failed.")
                raise Failed(f"plantwin failed, and changed nothing: {error!r}") from error
            if site.twin.proposals.version > version:
                self._count_release(site)
            return result

        return self.submit(run, writes=True)

    def enact(self, site: StoredSite, action: Callable[[Site], T], then: Callable[[T], None]) -> None:
        site.tick(self.clock())
        then(action(site))

    def _fail(self, error: Exception) -> None:
        self._sites = {}

    def _work_off(self, group: list[Any]) -> None:
        if self.trouble:
            self.journal.reopen()
            self._shelves.close()
            self._load(lambda _: True)
        super()._work_off(group)

    def _site_if_room(self, name: str) -> StoredSite | None:
        return self._open(name) if name in self._sites or len(self._sites) < MAX_SITES else None
