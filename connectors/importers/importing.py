"""Whatever table a user has, as events and an account of how they came about."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Protocol

from connectors.files.tables.columns import ColumnMap, column_map
from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import on_offer, sheets_in
from connectors.files.tables.table import Sheet
from connectors.files.text import read_bytes
from connectors.importers import event_table
from connectors.importers.documents import load
from connectors.importers.mes_log.conversion import convert_sheets
from connectors.importers.mes_log.fields import USUAL_HEADERS
from connectors.importers.mes_log.summary import counted, say_columns, say_skipped
from connectors.importers.recognition import Kind, kind_of
from connectors.importers.workbook.events import events_of
from connectors.importers.workbook.reading import Workbook, read_folder, read_workbook
from core.errors import InputError
from core.model.plan import Document
from twin_state.messages.events import Event

FIELDS = list(USUAL_HEADERS | event_table.COLUMNS)


class Account(Protocol):
    def document(self) -> Document: ...
    def lines(self) -> Iterator[str]: ...


class Imported(NamedTuple):
    events: list[Document]
    account: Account


def load_column_map(path: Path, encoding: str | None = None) -> ColumnMap:
    return load(path, lambda document: column_map(document, FIELDS), TableOptions(encoding=encoding))


def import_file(path: Path, options: TableOptions, earlier: Sequence[Event] | None = None) -> Imported:
    """`earlier` are the events of the exports that a log follows."""
    source = str(path)
    sheets = [] if path.is_dir() else sheets_in(read_bytes(path), source, options.encoding)
    offered = on_offer(sheets, source, options.sheet)
    kind = "plant" if path.is_dir() else kind_of(offered, options) or _nearest(offered)
    if kind == "log":
        return Imported(*convert_sheets(offered, source, options, earlier))
    if earlier is not None:
        raise InputError(f"--after: is for a log; {path} needs none, since the twin drops what it has had")
    if kind == "events":
        table = event_table.read_events(offered, source, options)
        events = sorted(
            (event for _, event in table.events), key=lambda it: datetime.fromisoformat(it["time"])
        )
        return Imported(events, _TableAccount(table))
    workbook = read_workbook(sheets, source, options) if sheets else read_folder(path, options)
    return Imported(events := events_of(workbook, options.site), _PlantAccount(workbook, events))


def _nearest(sheets: Sequence[Sheet]) -> Kind:
    """The reader that can best say what the table lacks."""
    return "events" if any(map(event_table.names_types, sheets)) else "log"


@dataclass(frozen=True)
class _TableAccount:
    table: event_table.EventTable

    def document(self) -> Document:
        events, skipped, records = self.table.events, self.table.skipped, self.table.records
        rows = {
            "event": len(events),
            "total": len(records.totals),
            "skipped": len({it.line for it in skipped}),
        }
        return {
            "rows_read": len(records.table.rows),
            "rows": rows | {"repeated": len(records.table.rows) - sum(rows.values())},
            "skipped": [it.document() for it in skipped],
            "columns": {field: records.header_of(field) for field in records.positions},
            "unused_columns": records.unused,
            "events": _by_type([event for _, event in events]),
            "notes": self.table.notes,
        }

    def lines(self) -> Iterator[str]:
        account = self.document()
        yield f"Rows read: {account['rows_read']:,}; {counted(account['rows'])}"
        yield from say_skipped(self.table.skipped)
        yield from say_columns(account["columns"], account["unused_columns"])
        yield f"Events: {counted(account['events'])}"
        yield from account["notes"]


@dataclass(frozen=True)
class _PlantAccount:
    workbook: Workbook
    events: list[Document]

    def document(self) -> Document:
        return {"sheets": self.workbook.rows, "events": _by_type(self.events), "notes": self.workbook.notes}

    def lines(self) -> Iterator[str]:
        yield f"Rows: {counted(self.workbook.rows)}"
        yield from self.workbook.notes
        yield f"Dated {self.events[0]['time']}. To change a running site, send or upload the workbook itself."


def _by_type(events: Sequence[Document]) -> dict[str, int]:
    return dict(sorted(Counter(it["type"] for it in events).items()))
