"""Summarises the import of a table of events or of a plant. A log's summary is in `mes_log.summary`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from connectors.importers.event_table import EventTable
from connectors.importers.mes_log.summary import column_lines, format_counts, skipped_lines
from connectors.importers.workbook.reading import Workbook
from core.model.plan import Document


class Summary(Protocol):
    """Tells the user what an import made of a table, as JSON or as lines of text."""

    def document(self) -> Document: ...
    def lines(self) -> Iterator[str]: ...


@dataclass(frozen=True)
class EventTableSummary:
    """Says what became of each row and column of a table of events."""

    table: EventTable

    def document(self) -> Document:
        typed = self.table.typed
        rows_read = len(typed.raw.rows)
        outcomes = {
            "event": len(self.table.events),
            "total": len(typed.totals),
            "skipped": len({fault.line for fault in self.table.skipped}),
        }
        outcomes["repeated"] = rows_read - sum(outcomes.values())
        return {
            "rows_read": rows_read,
            "rows": outcomes,
            "skipped": [fault.document() for fault in self.table.skipped],
            "columns": {field: typed.header_of(field) for field in typed.positions},
            "unused_columns": typed.unused_headers,
            "events": _count_by_type(event for _, event in self.table.events),
            "notes": self.table.notes,
        }

    def lines(self) -> Iterator[str]:
        document = self.document()
        yield f"Rows read: {document['rows_read']:,}; {format_counts(document['rows'])}"
        yield from skipped_lines(self.table.skipped)
        yield from column_lines(document["columns"], document["unused_columns"])
        yield f"Events: {format_counts(document['events'])}"
        yield from document["notes"]


@dataclass(frozen=True)
class PlantSummary:
    """Says how many rows of each sheet of a plant were used, and what was not read."""

    workbook: Workbook
    events: list[Document]

    def document(self) -> Document:
        return {
            "sheets": self.workbook.rows,
            "events": _count_by_type(self.events),
            "notes": self.workbook.notes,
        }

    def lines(self) -> Iterator[str]:
        yield f"Rows: {format_counts(self.workbook.rows)}"
        yield from self.workbook.notes
        yield f"Dated {self.events[0]['time']}. To change a running site, send or upload the workbook itself."


def _count_by_type(events: Iterable[Document]) -> dict[str, int]:
    counts = Counter(event["type"] for event in events)
    return dict(sorted(counts.items()))
