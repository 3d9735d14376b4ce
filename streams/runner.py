"""What the embedded service and the worker share: one thread owns every twin, and commits in groups."""

import ctypes
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from connectors.journal.database import Journal
from connectors.journal.state_store import SqliteStateStores
from streams import stored_site
from streams.ingest import IngestReceipt
from streams.metrics import Metrics
from streams.outbox import Outbox
from streams.reviews import Reviews
from streams.sinks import Sink, is_behind
from streams.stored_site import StoredSite
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.errors import Conflict, NotFound
from twin_state.messages.intake import Arrival

T = TypeVar("T")

log = logging.getLogger("plantwin")

_LARGEST_GROUP = 256
#: The clock may be set, or be a simulation's, so no sleep is longer than this many seconds.
_LONGEST_SLEEP = 1.0


class Unavailable(Exception):
    """The request was not acknowledged, and can safely be made again."""


class Halted(Unavailable):
    """The site stays unavailable until an operator acts."""


class Failed(Exception):
    """A command met a fault in plantwin before it had changed anything."""


class Peer(NamedTuple):
    """Another worker. It trusts requests that are signed with its key."""

    url: str
    key: str


class _Task(NamedTuple):
    run: Callable[[], Any]
    answer: "Future[Any]"
    writes: bool


class Runner(ABC):
    """Any thread may call it, but for what `Host` keeps to its own."""

    #: What its peers sign their requests with, if it has any.
    key: str | None = None

    def __init__(self, journal: Journal, clock: Callable[[], float], outlets: Sequence[Sink]) -> None:
        self.journal, self.metrics, self.clock = journal, Metrics(), clock
        #: Why the journal cannot be written, while that is so.
        self.trouble: str | None = None
        self._shelves = SqliteStateStores(journal.path.parent)
        self._tasks: SimpleQueue[_Task] = SimpleQueue()
        self._effects: list[Callable[[], None]] = []
        self._running = True
        self._sites: dict[str, StoredSite] = {}
        self._reviews = Reviews(self)
        #: Set once the scheduler is compiled or loaded.
        self.ready = self._reviews.ready
        self._couriers = [Outbox(self, outlet) for outlet in outlets]
        self._thread = threading.Thread(target=self._run, name="plantwin-journal", daemon=True)

    @abstractmethod
    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[IngestReceipt]": ...

    @abstractmethod
    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]": ...

    @abstractmethod
    def enact(self, site: StoredSite, action: Callable[[Site], T], then: Callable[[T], None]) -> None:
        """Calls `then` on the twin as the action leaves it, at once or later."""

    @abstractmethod
    def _fail(self, error: Exception) -> None:
        """The twins may be ahead of the journal now, and no one may see them."""

    def peer_for(self, site: str) -> Peer | None:
        """Who has the site, if another does. Raises `Unavailable` while no one can answer for it."""
        return None

    def peers(self) -> set[Peer]:
        return set()

    def has_backlog(self) -> bool:
        return False

    def fault(self) -> str | None:
        """Why only a restart can help, if that is so."""
        return None if self._thread.is_alive() else "the journal's writer has stopped"

    def hindrance(self) -> str | None:
        """Why it is not ready, without any name from a plant."""
        if self.trouble or self.fault():
            return "the journal cannot be written"
        return (
            None
            if self.ready.is_set()
            else "the scheduler is being compiled or loaded; events are taken meanwhile"
        )

    def query(self, name: str, question: Callable[[Twin], T]) -> "Future[T]":
        return self.submit(lambda: question(self._site(name).twin), writes=False)

    def survey(self, question: Callable[[list[Twin]], T]) -> "Future[T]":
        """Of all the twins that it answers for."""
        return self.submit(lambda: question([site.twin for site in self._active_sites()]), writes=False)

    def site_names(self) -> "Future[set[str]]":
        """Its own, without those under which a worker keeps what belongs to no site."""
        return self.survey(lambda twins: {twin.site for twin in twins if not twin.site.startswith(".")})

    def measure(self) -> "Future[None]":
        """Brings the gauges up to date."""
        self.metrics.ready.set(self.hindrance() is None)
        self.metrics.lag.labels("requests").set(self._tasks.qsize())
        return self.survey(lambda twins: self.metrics.look_at(twins, self.clock(), self._outlets()))

    def is_idle(self) -> bool:
        """Whether it can plan, and no review is due or under way."""

        def run() -> bool:
            sites = list(self._active_sites())
            is_busy = self._reviews.due(sites) or any(site.is_reviewed_here for site in sites)
            return self.ready.is_set() and not is_busy

        return self.submit(run, writes=False).result()

    def submit(self, run: Callable[[], T], writes: bool) -> "Future[T]":
        answer: Future[T] = Future()
        answer.set_running_or_notify_cancel()  # A caller that goes away does not take its work back.
        self._tasks.put(_Task(run, answer, writes))
        return answer

    def wake(self) -> None:
        self.submit(lambda: None, writes=False)

    def after_commit(self, effect: Callable[[], None]) -> None:
        self._effects.append(effect)

    def holds(self, site: StoredSite) -> bool:
        """Not once the site has been read again, or given up."""
        return self._sites.get(site.twin.site) is site

    def stop(self) -> None:
        """Finishes what was asked, and leaves a snapshot of each site."""
        self._reviews.stop()
        for courier in self._couriers:
            courier.stop()
        self._drain()
        self._running = False
        self.wake()
        self._thread.join()
        if not self.trouble:
            self._save_snapshots(self._sites.values())
        self._shelves.close()
        self.journal.close()

    def _start(self) -> None:
        self._thread.start()
        for courier in self._couriers:
            courier.start()

    def _drain(self) -> None:  # noqa: B027
        """Lets what is on its way in arrive."""

    def _active_sites(self) -> Iterable[StoredSite]:
        return self._sites.values()

    def _run(self) -> None:
        while self._running or not self._tasks.empty():
            group = self._next_group()
            try:
                self._work_off(group)
            except Exception as error:
                log.error("The journal was not written: %s", error, exc_info=not isinstance(error, OSError))
                self.metrics.write_failures.inc()
                self.trouble = str(error) or type(error).__name__
                self._effects.clear()
                self._fail(error)
                for task in group:
                    if not task.answer.done():
                        task.answer.set_exception(Unavailable(f"the journal cannot be written: {error}"))

    def _work_off(self, group: list[_Task]) -> None:
        # 1. Fold. Only this thread sees the twins, so nothing is visible yet.
        answers = [self._answer(task) for task in group]
        for site in self._reviews.due(self._active_sites()):
            self._reviews.start(site)
        # 2. Make it durable, with one commit for the whole group.
        changed = [site for site in self._sites.values() if site.unwritten]
        self._commit(changed)
        self.trouble = None
        # 3. Only now act on it, and answer.
        effects, self._effects = self._effects, []
        for act in (*effects, *answers):
            act()
        for courier in self._couriers:
            if any(is_behind(site.twin, courier.outlet) for site in changed):
                courier.wake()
        # 4. Keep memory and the next start small.
        for site in changed:
            stored_site.tidy(site.twin)
        if changed and (sites := stored_site.due_for_snapshots(self._sites.values())):
            self._save_snapshots(sites)

    def _commit(self, changed: list[StoredSite]) -> None:
        if changed:
            with self.metrics.commit_seconds.time():
                self.journal.append([site.take_batch() for site in changed])

    def _next_group(self) -> list[_Task]:
        sleep = (
            _LONGEST_SLEEP if self.trouble else min(_LONGEST_SLEEP, self._reviews.pause(self._active_sites()))
        )
        group: list[_Task] = []
        with suppress(Empty):
            group.append(self._tasks.get(timeout=sleep))
            while len(group) < _LARGEST_GROUP:
                group.append(self._tasks.get_nowait())
        return group

    def _answer(self, task: _Task) -> Callable[[], None]:
        try:
            return partial(task.answer.set_result, task.run())
        except Exception as error:
            # Even a question may write to the shelf.
            is_harmless = isinstance(error, Conflict | NotFound | Failed | Unavailable)
            if isinstance(error, OSError) or (task.writes and not is_harmless):
                raise
            return partial(task.answer.set_exception, error)

    def _load(self, names: Callable[[str], bool]) -> None:
        for name, end in self.journal.ends().items():
            if names(name):
                self._sites[name] = StoredSite.load(self.journal, self._shelves.of(name), name, end)

    def _open(self, name: str) -> StoredSite:
        if name not in self._sites:
            self._sites[name] = StoredSite(Twin(name, self._shelves.of(name)))
        return self._sites[name]

    def _save_snapshots(self, sites: Iterable[StoredSite]) -> None:
        for site in sites:
            if site.bytes_since_snapshot:
                site.save_snapshot(self.journal)
        self.journal.checkpoint()
        _hand_back_memory()

    def _site(self, name: str) -> StoredSite:
        if name not in self._sites:
            raise NotFound(f"there is no site {name!r}; a site begins with its first event")
        return self._sites[name]

    def _outlets(self) -> list[Sink]:
        return [courier.outlet for courier in self._couriers]

    def _count_release(self, site: StoredSite) -> None:
        release = site.twin.proposals.release
        assert release is not None
        facts = {
            "site": site.twin.site,
            "version": release.document["version"],
            "proposal": release.document["proposal"],
            "by": release.document["by"],
        }
        self.after_commit(self.metrics.releases.inc)
        self.after_commit(partial(log.info, "A plan was released.", extra={"facts": facts}))


def _hand_back_memory() -> None:
    """glibc keeps what each thread has freed, so that a process would grow though its contents do not."""
    with suppress(AttributeError, OSError, TypeError):  # Other systems have no such function.
        ctypes.CDLL(None).malloc_trim(0)
