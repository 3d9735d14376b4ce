"""A site that lives in the journal: read back from its snapshot and the lines after it."""

import logging
from collections.abc import Collection, Iterable

from connectors.journal.database import Journal, JournalError, Lines
from twin_state.aggregate import snapshot
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.messages.events import Event
from twin_state.messages.journal_lines import UnreadableLine, read_line
from twin_state.store.state_store import StateStore

log = logging.getLogger("plantwin")

#: A restart folds at most about this much of the journal.
SNAPSHOT_AFTER_BYTES = 8 * 2**20
#: Seconds.
_BACKLOG_QUIET, _BACKLOG_WAIT = 10, 60


class StoredSite(Site):
    def __init__(self, twin: Twin) -> None:
        super().__init__(twin)
        self.bytes_since_snapshot = 0
        self._new_events: list[Event] = []
        #: Whether this process has begun a review and not yet seen its end.
        self.is_reviewed_here = False

    @classmethod
    def load(cls, journal: Journal, shelf: StateStore, name: str, end: int) -> "StoredSite":
        site = cls(_from_snapshot(journal, shelf, name) or Twin(name, shelf))
        for page in journal.pages(name, site.twin.position, end):
            site._fold_lines(page)
            site.bytes_since_snapshot += sum(map(len, page))
            tidy(site.twin)
            if site.bytes_since_snapshot >= SNAPSHOT_AFTER_BYTES:
                site.save_snapshot(journal)
        return site

    def review_due(self, in_backlog: bool = False) -> float | None:
        """One that a process began and did not live to end is due at once.

        In a backlog one topic runs ahead of another, so a site whose events still come is half a state. Its
        review waits for them, though not for ever.
        """
        if self.is_reviewed_here:
            return None
        due, trigger = self.twin.clock if self.twin.review else self.twin.review_due(), self.twin.trigger
        if due is None or not in_backlog or trigger.request or not trigger.news:
            return due
        return max(due, min(trigger.last_arrival + _BACKLOG_QUIET, trigger.first_arrival + _BACKLOG_WAIT))

    def take_batch(self) -> Lines:
        lines = self.take_lines()
        self.bytes_since_snapshot += sum(map(len, lines))
        return Lines(self.twin.site, self.twin.position - len(lines), lines)

    def save_snapshot(self, journal: Journal) -> None:
        """Only when every line is durable."""
        plants = [snapshot.fields_of(it) for it in self._new_events if it.type == "plant.configured"]
        others = [snapshot.fields_of(it) for it in self._new_events if it.type != "plant.configured"]
        journal.save_snapshot(
            self.twin.site, snapshot.SNAPSHOT_FORMAT, snapshot.state_of(self.twin), plants, others
        )
        self._new_events, self.bytes_since_snapshot = [], 0

    def _accepted(self, event: Event) -> None:
        self._new_events.append(event)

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
                self._new_events.append(line)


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
    """The events since the last ones are held in memory, so many sites together have a limit too."""
    sizes = [site.bytes_since_snapshot for site in sites]
    limit = sum(sizes) // len(sizes) if sum(sizes) > 2 * SNAPSHOT_AFTER_BYTES else SNAPSHOT_AFTER_BYTES
    return [site for site in sites if site.bytes_since_snapshot >= min(limit, SNAPSHOT_AFTER_BYTES)]


def _from_snapshot(journal: Journal, shelf: StateStore, name: str) -> Twin | None:
    try:
        if stored := journal.load_snapshot(name, snapshot.SNAPSHOT_FORMAT):
            return snapshot.restore(name, *stored, shelf, tidy)
    except (ValueError, LookupError, TypeError) as error:
        log.warning("The snapshot of site %r cannot be used (%s); its whole journal is read.", name, error)
    journal.drop_snapshot(name)
    return None
