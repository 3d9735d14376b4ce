"""Summarises the import of a log: what became of every row, and what was derived and estimated."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from connectors.files.tables.table import RowFault
from connectors.importers.mes_log.reports import ParsedReports
from core.errors import shorten

#: A list in the printed summary is cut off after this many entries.
_SHOWN = 20
_OUTCOMES = {
    "work": "used as work",
    "breakdown": "used as breakdowns",
    "zero_length": "of zero length, used for their quantities only",
    "repeated": "exact repeats, used once",
    "skipped": "skipped",
}


@dataclass(frozen=True)
class ImportSummary:
    """Summarises an imported log. The counts in `rows` add up to `rows_read`. docs/import.md has the rest."""

    rows_read: int
    rows: dict[str, int]
    skipped: list[RowFault]
    columns: dict[str, str]
    unused_columns: list[str]
    first_time: str
    last_time: str
    capacities: dict[str, int]
    activities: dict[str, list[str]]
    orders: int
    operations: int
    estimated: dict[str, int]
    events: dict[str, int]
    notes: list[str]

    def document(self) -> dict[str, Any]:
        return asdict(self) | {"skipped": [fault.document() for fault in self.skipped]}

    def lines(self) -> Iterator[str]:
        yield f"Rows read: {self.rows_read:,}"
        yield from (f"{count:>9,} {_OUTCOMES[outcome]}" for outcome, count in self.rows.items())
        yield from skipped_lines(self.skipped)
        yield from column_lines(self.columns, self.unused_columns)
        yield f"Period: {self.first_time} to {self.last_time}"
        pooled = [f"{name} ({capacity})" for name, capacity in self.capacities.items() if capacity > 1]
        yield f"Resources: {len(self.capacities):,}; with a capacity above one: {_short_list(pooled)}"
        flexible = [
            f"{activity} ({len(resources)})"
            for activity, resources in self.activities.items()
            if len(resources) > 1
        ]
        yield f"Activities: {len(self.activities):,}; with alternative resources: {_short_list(flexible)}"
        yield f"Orders: {self.orders:,}; operations: {self.operations:,}"
        yield f"Estimated: {format_counts(self.estimated)}"
        yield f"Events: {format_counts(self.events)}"
        yield from self.notes


def count_rows(parsed: ParsedReports) -> dict[str, int]:
    """Counts the rows by their outcome."""
    counts = Counter(repeated=parsed.repeats, skipped=len(parsed.skipped))
    for report in parsed.reports:
        if report.start == report.end:
            counts["zero_length"] += 1
        elif report.kind == "breakdown":
            counts["breakdown"] += 1
        else:
            counts["work"] += 1
    return {outcome: counts[outcome] for outcome in _OUTCOMES}


def skipped_lines(faults: Sequence[RowFault]) -> Iterator[str]:
    """Yields an indented line for each of the first skipped rows."""
    yield from (f"          {fault}" for fault in faults[:_SHOWN])
    if len(faults) > _SHOWN:
        yield f"          and {len(faults) - _SHOWN:,} more, which --json lists"


def column_lines(header_by_field: Mapping[str, str], unused_headers: list[str]) -> Iterator[str]:
    """Yields the lines that say which columns were used and which were not."""
    yield "Columns: " + ", ".join(f"{field} = {shorten(header)}" for field, header in header_by_field.items())
    if unused_headers:
        yield f"Not used: {_short_list(unused_headers)}"


def format_counts(counts: Mapping[str, int]) -> str:
    """Writes counts as in "due (3), work (1,200)"."""
    return _short_list([f"{name} ({count:,})" for name, count in counts.items()])


def _short_list(names: list[str]) -> str:
    shown = ", ".join(shorten(name, 80) for name in names[:_SHOWN]) or "none"
    return f"{shown} and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else shown
