"""Loads a site from its snapshot and the journal lines after it, and decides when to save a new snapshot."""

import logging
from collections.abc import Collection, Iterable

from connectors.journal.database import Journal, JournalError, LineBatch
from twin_state.aggregate import snapshot
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.messages.events import Event
from twin_state.messages.journal_lines import UnreadableLine, read_line
from twin_state.store.state_store import StateStore

log = logging.getLogger("plantwin")

#: A restart folds at most about this much of the journal.
SNAPSHOT_AFTER_BYTES = 8 * 2**20
#: In a backlog, a review waits until the site has had no event for this long.
_BACKLOG_QUIET_SECONDS = 10
#: It waits no longer than this after the first event that calls for it.
_BACKLOG_MAX_WAIT_SECONDS = 60


class StoredSite(Site):
    """A site whose lines and snapshots are kept in a `Journal`."""

    def __init__(self, twin: Twin) -> None:
        super().__init__(twin)
        self.bytes_since_snapshot = 0
        self._events_since_snapshot: list[Event] = []
        #: Whether this process has started a review and not yet seen its end.
        self.is_reviewed_here = False

    @classmethod
    def load(cls, journal: Journal, state_store: StateStore, name: str, end: int) -> "StoredSite":
        """Reads a site back up to the position `end`. It saves snapshots on the way if that is far."""
        site = cls(_restore_twin(journal, state_store, name) or Twin(name, state_store))
        for page in journal.pages(name, site.twin.position, end):
            site._fold_lines(page)
            site.bytes_since_snapshot += sum(map(len, page))
            tidy(site.twin)
            if site.bytes_since_snapshot >= SNAPSHOT_AFTER_BYTES:
                site.save_snapshot(journal)
        return site

    def review_due(self, in_backlog: bool = False) -> float | None:
        """Returns when the next review is due, or None if none is to be started.

        A review that another process started and did not finish is due at once. In a backlog one topic runs
        ahead of another, so the state of a site whose events are still coming is incomplete. Its review waits
        for them, though not for ever.
        """
        if self.is_reviewed_here:
            return None
        due = self.twin.clock if self.twin.review else self.twin.review_due()
        trigger = self.twin.trigger
        if due is None or not in_backlog or trigger.request or not trigger.news:
            return due
        quiet_at = trigger.last_arrival + _BACKLOG_QUIET_SECONDS
        deadline = trigger.first_arrival + _BACKLOG_MAX_WAIT_SECONDS
        return max(due, min(quiet_at, deadline))

    def take_batch(self) -> LineBatch:
        """Returns the unwritten lines as a batch for the journal, and forgets them."""
        lines = self.take_lines()
        self.bytes_since_snapshot += sum(map(len, lines))
        return LineBatch(self.twin.site, self.twin.position - len(lines), lines)

    def save_snapshot(self, journal: Journal) -> None:
        """Saves the twin's state and its new events. Every line must be durable before this is called."""
        events = self._events_since_snapshot
        plant_events = [snapshot.event_fields(event) for event in events if event.type == "plant.configured"]
        other_events = [snapshot.event_fields(event) for event in events if event.type != "plant.configured"]
        state = snapshot.state_of(self.twin)
        journal.save_snapshot(self.twin.site, snapshot.SNAPSHOT_FORMAT, state, plant_events, other_events)
        self._events_since_snapshot = []
        self.bytes_since_snapshot = 0

    def _on_accepted(self, event: Event) -> None:
        self._events_since_snapshot.append(event)

    def _fold_lines(self, texts: Iterable[str]) -> None:
        """Folds lines that a journal already holds."""
        twin = self.twin
        for text in texts:
            try:
                line = read_line(text)
            except UnreadableLine as error:
                raise JournalError(f"site {twin.site!r}, position {twin.position + 1}: {error}") from None
            twin.fold(line)
            if isinstance(line, Event):
                self._events_since_snapshot.append(line)


def tidy(twin: Twin) -> None:
    """Tidies a twin, and logs a fault in plantwin with its traceback.

    The same events would meet the fault again at each start. Raising it would therefore stop every site for
    good, and nobody could retract the event that leads to it.
    """
    try:
        twin.tidy()
    except OSError:
        raise
    except Exception:
        log.exception("A site could not be tidied.", extra={"facts": {"site": twin.site}})


def due_for_snapshots(sites: Collection[StoredSite]) -> list[StoredSite]:
    """Returns the sites whose journals have grown enough for a new snapshot.

    Events are held in memory until the next snapshot, so all sites together have a limit too. Beyond it,
    each site that has grown by the average or more is due.
    """
    total_bytes = sum(site.bytes_since_snapshot for site in sites)
    threshold = SNAPSHOT_AFTER_BYTES
    if total_bytes > 2 * SNAPSHOT_AFTER_BYTES:
        threshold = min(total_bytes // len(sites), SNAPSHOT_AFTER_BYTES)
    return [site for site in sites if site.bytes_since_snapshot >= threshold]


def _restore_twin(journal: Journal, state_store: StateStore, name: str) -> Twin | None:
    """Restores a twin from its snapshot. If there is no usable one, drops what is stored and returns None."""
    try:
        if stored := journal.load_snapshot(name, snapshot.SNAPSHOT_FORMAT):
            return snapshot.restore(name, *stored, state_store, tidy)
    except (ValueError, LookupError, TypeError) as error:
        log.warning("The snapshot of site %r cannot be used (%s); its whole journal is read.", name, error)
    journal.drop_snapshot(name)
    return None
