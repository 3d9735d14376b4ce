"""The base of the embedded service and the worker: one thread owns every twin, and commits in groups.

Other threads submit tasks and get futures. The runner takes all waiting tasks as one group, runs them, makes
their lines durable with one commit, and only then answers them. `Runner._process_group` has those steps.
"""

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

_MAX_GROUP_SIZE = 256
#: The clock may be set, or be a simulation's, so the runner looks at it at least this often.
_MAX_SLEEP_SECONDS = 1.0


class Unavailable(Exception):
    """The request was not acknowledged, and can safely be made again."""


class Halted(Unavailable):
    """The site stays unavailable until an operator acts."""


class CommandFailed(Exception):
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
    """Runs sites live: it makes their lines durable, starts their reviews and delivers their outputs.

    Any thread may call its public methods, except those that `Host` reserves for the runner's own thread.
    """

    #: The key with which its peers sign their requests, if it has peers.
    key: str | None = None

    def __init__(self, journal: Journal, clock: Callable[[], float], sinks: Sequence[Sink]) -> None:
        self.journal = journal
        self.metrics = Metrics()
        self.clock = clock
        #: Why the journal cannot be written, while that is so.
        self.write_error: str | None = None
        self._state_stores = SqliteStateStores(journal.path.parent)
        self._tasks: SimpleQueue[_Task] = SimpleQueue()
        self._pending_effects: list[Callable[[], None]] = []
        self._running = True
        self._sites: dict[str, StoredSite] = {}
        self._reviews = Reviews(self)
        #: This is set once the scheduler is compiled or loaded.
        self.ready = self._reviews.ready
        self._outboxes = [Outbox(self, sink) for sink in sinks]
        self._thread = threading.Thread(target=self._run, name="plantwin-journal", daemon=True)

    @abstractmethod
    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[IngestReceipt]":
        """Takes in a batch of messages. The receipt comes once they are durable."""

    @abstractmethod
    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]":
        """Applies an action to the named site. The result comes once the action's lines are durable."""

    @abstractmethod
    def execute(self, site: StoredSite, action: Callable[[Site], T], on_result: Callable[[T], None]) -> None:
        """Applies an action of the runner's own, at once or later.

        `on_result` sees the twin as the action leaves it, before the action's lines are durable.
        """

    @abstractmethod
    def _on_write_failure(self, error: Exception) -> None:
        """Hides the twins after a failed write, since they may now be ahead of the journal."""

    def peer_for(self, site: str) -> Peer | None:
        """Returns the other worker that has the site, if any. Raises `Unavailable` while none can answer."""
        return None

    def peers(self) -> set[Peer]:
        """Returns the other workers that have partitions."""
        return set()

    def has_backlog(self) -> bool:
        """Tells whether more messages wait to be consumed than a burst would explain."""
        return False

    def fault(self) -> str | None:
        """Returns why the process must be restarted, or None if it need not be."""
        return None if self._thread.is_alive() else "the journal's writer has stopped"

    def not_ready_reason(self) -> str | None:
        """Returns why the runner is not ready, or None if it is. The text holds no name from a plant."""
        if self.write_error or self.fault():
            return "the journal cannot be written"
        if not self.ready.is_set():
            return "the scheduler is being compiled or loaded; events are taken meanwhile"
        return None

    def query(self, name: str, question: Callable[[Twin], T]) -> "Future[T]":
        """Asks a question of the named site's twin, on the runner's thread."""
        return self.submit(lambda: question(self._existing_site(name).twin), writes=False)

    def query_all(self, question: Callable[[list[Twin]], T]) -> "Future[T]":
        """Asks one question of all the twins that this runner answers for."""
        return self.submit(lambda: question([site.twin for site in self._active_sites()]), writes=False)

    def site_names(self) -> "Future[set[str]]":
        """Lists this runner's sites, without those under which a worker keeps what belongs to no site."""
        return self.query_all(lambda twins: {twin.site for twin in twins if not twin.site.startswith(".")})

    def update_gauges(self) -> "Future[None]":
        """Brings the gauges up to date."""
        self.metrics.ready.set(self.not_ready_reason() is None)
        self.metrics.lag.labels("requests").set(self._tasks.qsize())
        return self.query_all(
            lambda twins: self.metrics.update_twin_gauges(twins, self.clock(), self._sinks())
        )

    def is_idle(self) -> bool:
        """Tells whether the scheduler is ready, and no review is due or under way."""

        def run() -> bool:
            sites = list(self._active_sites())
            is_busy = self._reviews.due_sites(sites) or any(site.is_reviewed_here for site in sites)
            return self.ready.is_set() and not is_busy

        return self.submit(run, writes=False).result()

    def submit(self, run: Callable[[], T], writes: bool) -> "Future[T]":
        """Queues a task for the runner's thread. Its result comes after the commit of its group.

        If a task that `writes` fails unexpectedly, a twin may be half changed, so its whole group fails.
        """
        answer: Future[T] = Future()
        answer.set_running_or_notify_cancel()  # A caller that goes away does not take its work back.
        self._tasks.put(_Task(run, answer, writes))
        return answer

    def wake(self) -> None:
        self.submit(lambda: None, writes=False)

    def after_commit(self, effect: Callable[[], None]) -> None:
        """Calls `effect` once the current group is durable, or never if the group fails."""
        self._pending_effects.append(effect)

    def is_current(self, site: StoredSite) -> bool:
        """Tells whether this object still stands for its site, which may have been reloaded or given up."""
        return self._sites.get(site.twin.site) is site

    def stop(self) -> None:
        """Finishes the tasks that were submitted, and leaves a snapshot of each site."""
        # 1. Stop whatever submits tasks, while the runner's thread can still answer them.
        self._reviews.stop()
        for outbox in self._outboxes:
            outbox.stop()
        self._drain()
        # 2. Let the thread finish its queue.
        self._running = False
        self.wake()
        self._thread.join()
        # 3. Save snapshots, unless the twins may be ahead of the journal.
        if not self.write_error:
            self._save_snapshots(self._sites.values())
        self._state_stores.close()
        self.journal.close()

    def _start(self) -> None:
        self._thread.start()
        for outbox in self._outboxes:
            outbox.start()

    def _drain(self) -> None:  # noqa: B027
        """Waits for the inputs that are already on their way in."""

    def _active_sites(self) -> Iterable[StoredSite]:
        """Returns the sites that the runner may answer for and review."""
        return self._sites.values()

    def _run(self) -> None:
        while self._running or not self._tasks.empty():
            group = self._next_group()
            try:
                self._process_group(group)
            except Exception as error:
                self._fail_group(group, error)

    def _process_group(self, group: list[_Task]) -> None:
        # 1. Fold. Only this thread sees the twins, so nothing is visible yet.
        replies = [self._run_task(task) for task in group]
        for site in self._reviews.due_sites(self._active_sites()):
            self._reviews.start(site)
        # 2. Make it durable, with one commit for the whole group.
        changed_sites = [site for site in self._sites.values() if site.unwritten]
        self._commit(changed_sites)
        self.write_error = None
        # 3. Only now act on it, and answer.
        effects = self._pending_effects
        self._pending_effects = []
        for effect in effects:
            effect()
        for reply in replies:
            reply()
        for outbox in self._outboxes:
            if any(is_behind(site.twin, outbox.sink) for site in changed_sites):
                outbox.wake()
        # 4. Keep memory and the next start small.
        for site in changed_sites:
            stored_site.tidy(site.twin)
        if changed_sites and (due_sites := stored_site.due_for_snapshots(self._sites.values())):
            self._save_snapshots(due_sites)

    def _fail_group(self, group: list[_Task], error: Exception) -> None:
        log.error("The journal was not written: %s", error, exc_info=not isinstance(error, OSError))
        self.metrics.write_failures.inc()
        # 1. Make sure that nothing of the group is acted on or seen.
        self.write_error = str(error) or type(error).__name__
        self._pending_effects.clear()
        self._on_write_failure(error)
        # 2. Tell the callers who are still waiting to try again.
        for task in group:
            if not task.answer.done():
                task.answer.set_exception(Unavailable(f"the journal cannot be written: {error}"))

    def _commit(self, changed_sites: list[StoredSite]) -> None:
        if changed_sites:
            with self.metrics.commit_seconds.time():
                self.journal.append([site.take_batch() for site in changed_sites])

    def _next_group(self) -> list[_Task]:
        """Waits for a task or for the next review, and returns the tasks that are then in the queue."""
        timeout = _MAX_SLEEP_SECONDS
        if not self.write_error:
            timeout = min(timeout, self._reviews.seconds_until_due(self._active_sites()))
        group: list[_Task] = []
        with suppress(Empty):
            group.append(self._tasks.get(timeout=timeout))
            while len(group) < _MAX_GROUP_SIZE:
                group.append(self._tasks.get_nowait())
        return group

    def _run_task(self, task: _Task) -> Callable[[], None]:
        """Runs a task, and returns the call that will hand its result or its error to the caller."""
        try:
            return partial(task.answer.set_result, task.run())
        except Exception as error:
            is_harmless = isinstance(error, Conflict | NotFound | CommandFailed | Unavailable)
            # An `OSError` always fails the group, since even a query may write to the state store.
            if isinstance(error, OSError) or (task.writes and not is_harmless):
                raise
            return partial(task.answer.set_exception, error)

    def _load_sites(self, is_wanted: Callable[[str], bool]) -> None:
        for name, end in self.journal.ends().items():
            if is_wanted(name):
                self._sites[name] = StoredSite.load(self.journal, self._state_stores.of(name), name, end)

    def _open_site(self, name: str) -> StoredSite:
        """Returns the named site, which it creates if it is new."""
        if name not in self._sites:
            self._sites[name] = StoredSite(Twin(name, self._state_stores.of(name)))
        return self._sites[name]

    def _save_snapshots(self, sites: Iterable[StoredSite]) -> None:
        for site in sites:
            if site.bytes_since_snapshot:
                site.save_snapshot(self.journal)
        self.journal.checkpoint()
        _release_freed_memory()

    def _existing_site(self, name: str) -> StoredSite:
        if name not in self._sites:
            raise NotFound(f"there is no site {name!r}; a site begins with its first event")
        return self._sites[name]

    def _sinks(self) -> list[Sink]:
        return [outbox.sink for outbox in self._outboxes]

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


def _release_freed_memory() -> None:
    """Returns freed memory to the system. glibc keeps it for each thread, so the process would only grow."""
    with suppress(AttributeError, OSError, TypeError):  # Other systems have no such function.
        ctypes.CDLL(None).malloc_trim(0)
