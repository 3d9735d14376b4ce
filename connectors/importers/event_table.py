"""A table with one event a row: its time, its type, and its data as columns. docs/import.md has the rules."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_type_hints

from connectors.files.tables.cells import tidy
from connectors.files.tables.columns import ColumnMap, spelling
from connectors.files.tables.dates import has_offset, is_clock
from connectors.files.tables.options import TableOptions
from connectors.files.tables.records import Column, TypedRow, TypedTable, finder_for, notation_of
from connectors.files.tables.sheets import choose
from connectors.files.tables.table import Row, RowFault, Sheet
from connectors.files.tables.values import Notation
from connectors.importers.mes_log.events import digest_of
from core.errors import InputError, suggest
from core.model.plan import Document
from core.validation import describe
from twin_state.messages.events import TYPES
from twin_state.messages.intake import read_event

_SOURCE = "table"
_FAULTS_SHOWN = 3
_FULL_TYPES = {spelling(name): name for name in TYPES}
# Where two types share a verb, as in "started", it is the operation's, which comes first.
_TYPES = {spelling(name.partition(".")[2]): name for name in reversed(TYPES)} | _FULL_TYPES


def _type(_: Notation, text: str) -> str:
    if name := _TYPES.get(spelling(text)):
        return name
    raise ValueError(f"unknown type {describe(text)}; {suggest(text.lower(), TYPES)}")


def _object(_: Notation, text: str) -> Any:
    try:
        if isinstance(data := json.loads(text), dict):
            return data
    except (ValueError, RecursionError):
        pass
    raise ValueError(f"should be a JSON object, not {describe(text)}")


_ENVELOPE = {
    "time": Column(Notation.moment, "Time, Timestamp, Event Time, Date Time, Zeit, Zeitpunkt, Uhrzeit", True),
    "type": Column(_type, "Type, Event, Event Type, Typ, Ereignis", True),
    "date": Column(Notation.day, "Date, Event Date, Datum"),
    "id": Column(Notation.name, "Id, Event Id"),
    "source": Column(Notation.name, "Source, Quelle"),
    "site": Column(Notation.name, "Site, Werk"),
    "data": Column(_object, "Data"),
}
_DATA = {
    "order": Column(Notation.name, "Order, Order Id, Order No, Job, Auftrag, data.id"),
    "operation": Column(Notation.name, "Operation, Operation Id, Vorgang"),
    "resource": Column(Notation.name, "Resource, Machine, Work Center, Maschine, Arbeitsplatz"),
    "activity": Column(Notation.text, "Activity"),
    **{it: Column(Notation.name, it.title()) for it in ("mode", "phase", "workplan", "family", "material")},
    "delivery": Column(Notation.name, "Delivery, Lieferung"),
    "reason": Column(Notation.text, "Reason, Grund"),
    "quantity": Column(Notation.number, "Quantity, Qty, Menge"),
    "quantity_done": Column(Notation.number, "Quantity Done, Qty Done, Good Qty, Gutmenge"),
    "quantity_scrapped": Column(Notation.number, "Quantity Scrapped, Scrap, Scrap Qty, Ausschuss"),
    **{it: Column(Notation.number, it.title()) for it in ("priority", "max_lot", "version")},
    "remaining_work": Column(Notation.duration, "Remaining Work", unit=1),
    **{it: Column(Notation.moment, it.title()) for it in ("until", "from", "to", "at", "release")},
    "due": Column(Notation.latest_moment, "Due, Due Date, Liefertermin"),
    "deadline": Column(Notation.latest_moment, "Deadline"),
    "retracted_id": Column(Notation.name, "Retracted Id"),
    "retracted_source": Column(Notation.name, "Retracted Source, data.source"),
}
#: A table flattened from JSON has "data." before each field.
COLUMNS = _ENVELOPE | {
    field: column._replace(headers=f"{column.headers}, data.{field}") for field, column in _DATA.items()
}

_OF_AN_ORDER = ("workplan", "quantity", "release", "due", "deadline", "priority", "family", "max_lot")


@dataclass(frozen=True)
class EventTable:
    #: Each with its line, in the order of the file.
    events: list[tuple[int, Document]]
    skipped: list[RowFault]
    records: TypedTable
    notes: list[str]


def has_columns(sheet: Sheet, mapped: ColumnMap) -> bool:
    header = sheet.header(finder_for(COLUMNS, mapped).is_header)
    return header is not None and _fits(header, mapped)


def names_types(sheet: Sheet) -> bool:
    """Whether a row near its top names a type of event in full."""
    return any(
        spelling(cell) in _FULL_TYPES
        for row in sheet.top(finder_for(COLUMNS).is_header)
        for cell in row.cells
    )


def read_events(sheets: Sequence[Sheet], source: str, options: TableOptions) -> EventTable:
    finder = finder_for(COLUMNS, options.columns)
    table = choose(sheets, source, finder.is_header, lambda it: _fits(it, options.columns)).table(
        finder.is_header
    )
    records = TypedTable(table, COLUMNS, finder)
    if "date" in records.positions:
        records.rows = [_dated(row, records.positions) for row in records.rows]
    skipped: list[RowFault] = []
    if misspelt := next(records.misspelt(), None):
        raise InputError(f"{source}: {misspelt}")
    events: dict[tuple[str, str, str], tuple[int, Document]] = {}
    alike: Counter[str] = Counter()
    for record in records.read(notation_of(list(records.cells()), options, source), skipped):
        event = _event(record, options.site, alike)
        key = event["site"], event["source"], event["id"]
        if fault := _fault(event, record):
            skipped.append(fault)
        elif (first := events.setdefault(key, (record.row.line, event)))[1] != event:
            reason = f"{describe(event['id'])} is also the id of another event, in {table.unit} {first[0]}"
            skipped.append(record.fault("id", reason))
    if not events:
        faults = "".join(f"\n{it}" for it in skipped[:_FAULTS_SHOWN])
        raise table.refusal(f"no row under this header can be used ({len(table.rows)} read){faults}")
    return EventTable(list(events.values()), skipped, records, [*table.notes, *_zone_note(records, options)])


def _zone_note(records: TypedTable, options: TableOptions) -> list[str]:
    times = (it.cells[records.positions["time"]] for it in records.rows)
    if options.timezone != "UTC" or all(map(has_offset, times)):
        return []
    return ["Times without an offset were read as UTC; if they are local, give --timezone."]


def _fits(header: Row, mapped: ColumnMap) -> bool:
    return {"time", "type"} <= finder_for(COLUMNS, mapped).fields_in(header)


def _dated(row: Row, positions: dict[str, int]) -> Row:
    cells, at = list(row.cells), positions["time"]
    if is_clock(cells[at]):
        cells[at] = tidy(f"{cells[positions['date']]} {cells[at]}")
    return row._replace(cells=tuple(cells))


def _fields_of(type: str) -> dict[str, str]:
    """From each key of the type's data to the field that holds it."""
    if type == "event.retracted":
        return {"source": "retracted_source", "id": "retracted_id"}
    if type.startswith("order."):
        return {"id": "order"} | {it: it for it in _OF_AN_ORDER if type != "order.cancelled"}
    return {} if type == "plant.configured" else {it: it for it in get_type_hints(TYPES[type].schema)}


_FIELDS = {type: _fields_of(type) for type in TYPES}


def _event(record: TypedRow, site: str, alike: Counter[str]) -> Document:
    values, type = record.values, record.values["type"]
    data = {key: values[field] for key, field in _FIELDS[type].items() if field in values}
    if type == "event.retracted":
        data.setdefault("source", values.get("source", _SOURCE))
    content = {"site": values.get("site", site), "type": type, "time": values["time"]}
    content["data"] = values.get("data", {}) | data
    # Two receipts may be alike but for a column that is not read. The second is then told by its number.
    alike[digest := digest_of(content)] += 1
    name = values.get("id") or (digest if alike[digest] == 1 else f"{digest}-{alike[digest]}")
    return {"specversion": "1.0", "id": name, "source": values.get("source", _SOURCE), **content}


def _fault(event: Document, record: TypedRow) -> RowFault | None:
    if not (reason := read_event(json.dumps(event)).reason):
        return None
    path, _, problem = reason.partition(": ")
    field = _FIELDS[event["type"]].get(path.removeprefix("data."), path)
    if field in COLUMNS and field != "data":
        return record.fault(field, problem.replace("is required", f"is required for {event['type']}", 1))
    return record.fault(None, reason)
