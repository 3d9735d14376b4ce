"""The account of an import: what became of every row, and what was derived and estimated."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from connectors.files.tables.table import RowFault
from connectors.importers.mes_log.reports import ParsedReports
from core.errors import shorten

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
    """The counts in `rows` add up to `rows_read`. docs/import.md describes the fields."""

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
        return asdict(self) | {"skipped": [row.document() for row in self.skipped]}

    def lines(self) -> Iterator[str]:
        yield f"Rows read: {self.rows_read:,}"
        yield from (f"{count:>9,} {_OUTCOMES[outcome]}" for outcome, count in self.rows.items())
        yield from say_skipped(self.skipped)
        yield from say_columns(self.columns, self.unused_columns)
        yield f"Period: {self.first_time} to {self.last_time}"
        pooled = [f"{name} ({capacity})" for name, capacity in self.capacities.items() if capacity > 1]
        yield f"Resources: {len(self.capacities):,}; with a capacity above one: {_some(pooled)}"
        flexible = [f"{name} ({len(able)})" for name, able in self.activities.items() if len(able) > 1]
        yield f"Activities: {len(self.activities):,}; with alternative resources: {_some(flexible)}"
        yield f"Orders: {self.orders:,}; operations: {self.operations:,}"
        yield f"Estimated: {counted(self.estimated)}"
        yield f"Events: {counted(self.events)}"
        yield from self.notes


def say_skipped(rows: Sequence[RowFault]) -> Iterator[str]:
    yield from (f"          {row}" for row in rows[:_SHOWN])
    if len(rows) > _SHOWN:
        yield f"          and {len(rows) - _SHOWN:,} more, which --json lists"


def say_columns(used: Mapping[str, str], unused: list[str]) -> Iterator[str]:
    yield "Columns: " + ", ".join(f"{field} = {shorten(name)}" for field, name in used.items())
    if unused:
        yield f"Not used: {_some(unused)}"


def count_rows(reading: ParsedReports) -> dict[str, int]:
    counts = Counter(repeated=reading.repeats, skipped=len(reading.skipped))
    for report in reading.reports:
        if report.start == report.end:
            counts["zero_length"] += 1
        else:
            counts["breakdown" if report.kind == "breakdown" else "work"] += 1
    return {outcome: counts[outcome] for outcome in _OUTCOMES}


def _some(names: list[str]) -> str:
    shown = ", ".join(shorten(name, 80) for name in names[:_SHOWN]) or "none"
    return shown + (f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else "")


def counted(counts: Mapping[str, int]) -> str:
    return _some([f"{name} ({count:,})" for name, count in counts.items()])
