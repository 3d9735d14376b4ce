"""A site that lives in the journal: read back from its snapshot and the lines after it."""

import logging

from connectors.journal import Journal, JournalError, Lines
from twin_state import snapshot
from twin_state.intake import read_event
from twin_state.records import record_in
from twin_state.site import Site
from twin_state.twin import Twin

log = logging.getLogger("plantwin")

#: A restart folds at most about this much of the journal.
SNAPSHOT_AFTER_BYTES = 8 * 2**20


class StoredSite(Site):
    def __init__(self, twin: Twin) -> None:
        super().__init__(twin)
        self._events_in_snapshot = len(twin.reports.events)
        self.bytes_since_snapshot = 0

    @classmethod
    def load(cls, journal: Journal, name: str, end: int) -> "StoredSite":
        site = cls(_from_snapshot(journal, name) or Twin(name))
        for line in journal.lines(name, site.twin.position, end):
            _fold(site.twin, line)
            site.bytes_since_snapshot += len(line)
        return site

    def take_batch(self) -> Lines:
        lines = self.take_lines()
        self.bytes_since_snapshot += sum(map(len, lines))
        return Lines(self.twin.site, self.twin.position - len(lines), lines)

    def save_snapshot(self, journal: Journal) -> None:
        """Only when every line is durable."""
        twin = self.twin
        new_events = snapshot.events_since(twin, self._events_in_snapshot)
        journal.save_snapshot(twin.site, snapshot.SNAPSHOT_FORMAT, snapshot.state_of(twin), new_events)
        self._events_in_snapshot, self.bytes_since_snapshot = len(twin.reports.events), 0
        journal.checkpoint()


def _fold(twin: Twin, line: str) -> None:
    if record := record_in(line):
        twin.apply(record)
    elif event := (arrival := read_event(line)).event:
        twin.observe(event)
    else:
        raise JournalError(f"site {twin.site!r}, position {twin.position + 1}: {arrival.reason}")


def _from_snapshot(journal: Journal, name: str) -> Twin | None:
    try:
        if stored := journal.load_snapshot(name, snapshot.SNAPSHOT_FORMAT):
            return snapshot.restore(name, *stored)
    except (ValueError, LookupError, TypeError) as error:
        log.warning("The snapshot of site %r cannot be used (%s); its whole journal is read.", name, error)
    journal.drop_snapshot(name)
    return None
