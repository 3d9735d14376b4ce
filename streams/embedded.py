"""The embedded runner: one thread owns every twin and the journal, and commits its work in groups."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from connectors.journal import Journal
from core.limits import MAX_SITES
from streams.ingest import Receipt, ingest
from streams.metrics import Metrics
from streams.reviewer import Reviewer
from streams.stored_site import SNAPSHOT_AFTER_BYTES, StoredSite
from twin_state.brief import Brief
from twin_state.intake import Arrival
from twin_state.refusals import Conflict, NotFound
from twin_state.review import Finding
from twin_state.site import Site
from twin_state.twin import Twin

T = TypeVar("T")

log = logging.getLogger("plantwin")

_LARGEST_GROUP = 256
#: The clock may be set, or be a simulation's, so no sleep is longer than this many seconds.
_LONGEST_SLEEP = 1.0


class Unavailable(Exception):
    """The request was not acknowledged, and can safely be made again."""


class Failed(Exception):
    """A command met a fault in plantwin before it had changed anything."""


class _Task(NamedTuple):
    run: Callable[[], Any]
    answer: "Future[Any]"
    writes: bool


class Runner:
    def __init__(self, journal: Journal, clock: Callable[[], float] = time.time) -> None:
        self.journal, self.metrics, self._clock = journal, Metrics(), clock
        #: Why the journal cannot be written, while that is so.
        self.trouble: str | None = None
        self._tasks: SimpleQueue[_Task] = SimpleQueue()
        self._after_commit: list[Callable[[], None]] = []
        self._running = True
        self._sites: dict[str, StoredSite] = {}
        self._load()
        self._reviewer = Reviewer(on_ready=self._wake)
        self.ready = self._reviewer.ready
        self._thread = threading.Thread(target=self._run, name="plantwin-journal", daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[Receipt]":
        def run() -> Receipt:
            receipt = ingest(arrivals, self._site_or_new, self._clock())
            self._after_commit.append(partial(self._count, receipt))
            return receipt

        return self._submit(run, writes=True)

    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]":
        def run() -> T:
            site = self._site(name)
            site.tick(self._clock())
            version, position = site.twin.proposals.version, site.twin.position
            try:
                result = action(site)
            except Exception as error:
                if isinstance(error, Conflict | NotFound) or site.twin.position != position:
                    raise
                log.exception("A command failed.")
                raise Failed(f"plantwin failed, and changed nothing: {error!r}") from error
            if site.twin.proposals.version > version:
                self._after_commit.append(self.metrics.releases.inc)
            return result

        return self._submit(run, writes=True)

    def query(self, name: str, question: Callable[[Twin], T]) -> "Future[T]":
        return self._submit(lambda: question(self._site(name).twin), writes=False)

    def site_names(self) -> "Future[list[str]]":
        return self._submit(lambda: sorted(self._sites), writes=False)

    def is_idle(self) -> bool:
        """Whether no review is due or under way."""

        def run() -> bool:
            return not self._due() and not any(site.twin.review for site in self._sites.values())

        return self._submit(run, writes=False).result()

    def stop(self) -> None:
        """Finishes what was asked, and leaves a snapshot of each site."""
        self._running = False
        self._wake()
        self._thread.join()
        self._reviewer.stop()
        if not self.trouble:
            self._save_snapshots(1)
        self.journal.close()

    def _submit(self, run: Callable[[], T], writes: bool) -> "Future[T]":
        answer: Future[T] = Future()
        answer.set_running_or_notify_cancel()  # A caller that goes away does not take its work back.
        self._tasks.put(_Task(run, answer, writes))
        return answer

    def _wake(self) -> None:
        self._submit(lambda: None, writes=False)

    def _run(self) -> None:
        while self._running or not self._tasks.empty():
            group = self._next_group()
            try:
                self._work_off(group)
            except Exception as error:
                # The twins may be ahead of the journal now. They are read again before anyone sees them.
                log.error("The journal was not written: %s", error, exc_info=not isinstance(error, OSError))
                self.metrics.write_failures.inc()
                self.trouble = str(error) or type(error).__name__
                self._after_commit.clear()
                for task in group:
                    if not task.answer.done():
                        task.answer.set_exception(Unavailable(f"the journal cannot be written: {error}"))

    def _work_off(self, group: list[_Task]) -> None:
        # 1. Fold. Only this thread sees the twins, so nothing is visible yet.
        if self.trouble:
            self.journal.reopen()
            self._load()
        answers = [self._answer(task) for task in group]
        if self.ready.is_set() and self._running:
            for site in self._due():
                self._start_review(site)
        # 2. Make it durable, with one commit for the whole group.
        if batches := [site.take_batch() for site in self._sites.values() if site.unwritten]:
            with self.metrics.commit_seconds.time():
                self.journal.append(batches)
        self.trouble = None
        # 3. Only now act on it, and answer.
        effects, self._after_commit = self._after_commit, []
        for act in (*effects, *answers):
            act()
        self._save_snapshots(SNAPSHOT_AFTER_BYTES)

    def _next_group(self) -> list[_Task]:
        sleep = _LONGEST_SLEEP
        if self.ready.is_set() and not self.trouble:
            dues = (site.twin.review_due() for site in self._sites.values())
            sleep = min([sleep, *(due - self._clock() for due in dues if due is not None)])
        group: list[_Task] = []
        with suppress(Empty):
            group.append(self._tasks.get(timeout=max(0.0, sleep)))
            while len(group) < _LARGEST_GROUP:
                group.append(self._tasks.get_nowait())
        return group

    def _answer(self, task: _Task) -> Callable[[], None]:
        try:
            return partial(task.answer.set_result, task.run())
        except Exception as error:
            if task.writes and not isinstance(error, Conflict | NotFound | Failed):
                raise
            return partial(task.answer.set_exception, error)

    def _due(self) -> list[StoredSite]:
        now = self._clock()
        return [
            site
            for site in self._sites.values()
            if (due := site.twin.review_due()) is not None and due <= max(now, site.twin.clock)
        ]

    def _start_review(self, site: StoredSite) -> None:
        began = time.perf_counter() - max(0.0, self._clock() - (site.twin.review_due() or 0.0))
        site.tick(self._clock())
        site.start_review()
        try:
            brief = Brief.of(site.twin)
        except Exception as error:
            log.exception("A review failed.")
            self._fail_review(site, error)
            return

        def on_done(finding: Finding | Exception) -> None:
            self._submit(partial(self._close_review, site, brief, finding, began), writes=True)

        self._after_commit.append(partial(self._reviewer.submit, brief, on_done))

    def _close_review(
        self, site: StoredSite, brief: Brief, finding: Finding | Exception, began: float
    ) -> None:
        if self._sites.get(site.twin.site) is not site:
            return  # The site was read again, and its review abandoned.
        site.tick(self._clock())
        if isinstance(finding, Exception):
            self._fail_review(site, finding)
            return
        outcome = finding.outcome if site.close_review(brief, finding) else "abandoned"
        self.metrics.reviews.labels(outcome).inc()
        if outcome == "proposed":
            self.metrics.search_seconds.observe(finding.search_seconds)
            self._after_commit.append(
                lambda: self.metrics.proposal_seconds.observe(time.perf_counter() - began)
            )

    def _fail_review(self, site: StoredSite, error: Exception) -> None:
        site.fail_review(f"{type(error).__name__}: {error}")
        self.metrics.reviews.labels("failed").inc()

    def _load(self) -> None:
        self._sites = {
            name: StoredSite.load(self.journal, name, end) for name, end in self.journal.ends().items()
        }
        self.metrics.sites.set(len(self._sites))
        for site in self._sites.values():
            if site.twin.review:
                site.abandon_review()

    def _save_snapshots(self, after_bytes: int) -> None:
        for site in self._sites.values():
            if site.bytes_since_snapshot >= after_bytes:
                site.save_snapshot(self.journal)

    def _site(self, name: str) -> StoredSite:
        if name not in self._sites:
            raise NotFound(f"there is no site {name!r}; a site begins with its first event")
        return self._sites[name]

    def _site_or_new(self, name: str) -> StoredSite | None:
        if name not in self._sites and len(self._sites) < MAX_SITES:
            self._sites[name] = StoredSite(Twin(name))
            self.metrics.sites.set(len(self._sites))
        return self._sites.get(name)

    def _count(self, receipt: Receipt) -> None:
        for labels, count in receipt.counts.items():
            self.metrics.events.labels(*labels).inc(count)
