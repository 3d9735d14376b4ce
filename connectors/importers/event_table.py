"""Reads a table with one event a row: its time, its type, and its data. docs/import.md has the rules."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_type_hints

from connectors.files.tables.cells import tidy
from connectors.files.tables.columns import ColumnMap, normalise
from connectors.files.tables.dates import has_offset, is_clock
from connectors.files.tables.notation import CellReader, Notation
from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import choose_sheet
from connectors.files.tables.table import Row, RowFault, Sheet
from connectors.files.tables.typed_table import Column, TypedRow, TypedTable, finder_for, infer_notation
from connectors.importers.event_ids import digest_of
from core.errors import InputError, suggest
from core.model.plan import Document
from core.validation import describe
from twin_state.messages.events import EVENT_TYPES
from twin_state.messages.intake import read_event

#: Pairs a line number with the event on that line.
NumberedEvent = tuple[int, Document]

_DEFAULT_SOURCE = "table"
_FAULTS_SHOWN = 3
_TYPE_BY_FULL_NAME = {normalise(name): name for name in EVENT_TYPES}
# Where two types share a verb, as in "started", it means the operation's, which comes first.
_TYPE_BY_VERB = {normalise(name.partition(".")[2]): name for name in reversed(EVENT_TYPES)}
_TYPE_BY_NAME = _TYPE_BY_VERB | _TYPE_BY_FULL_NAME


def _read_type(_: Notation, text: str) -> str:
    if event_type := _TYPE_BY_NAME.get(normalise(text)):
        return event_type
    raise ValueError(f"unknown type {describe(text)}; {suggest(text.lower(), EVENT_TYPES)}")


def _read_json_object(_: Notation, text: str) -> Any:
    with suppress(ValueError, RecursionError):
        data = json.loads(text)
        if isinstance(data, dict):
            return data
    raise ValueError(f"should be a JSON object, not {describe(text)}")


def _plain_columns(reader: CellReader, *fields: str) -> dict[str, Column]:
    """Declares columns whose only usual header is the name of their field."""
    return {field: Column(reader, field.title()) for field in fields}


_ENVELOPE = {
    "time": Column(
        Notation.moment, "Time, Timestamp, Event Time, Date Time, Zeit, Zeitpunkt, Uhrzeit", is_required=True
    ),
    "type": Column(_read_type, "Type, Event, Event Type, Typ, Ereignis", is_required=True),
    "date": Column(Notation.day, "Date, Event Date, Datum"),
    "id": Column(Notation.name, "Id, Event Id"),
    "source": Column(Notation.name, "Source, Quelle"),
    "site": Column(Notation.name, "Site, Werk"),
    "data": Column(_read_json_object, "Data"),
}
_DATA = {
    "order": Column(Notation.name, "Order, Order Id, Order No, Job, Auftrag, data.id"),
    "operation": Column(Notation.name, "Operation, Operation Id, Vorgang"),
    "resource": Column(Notation.name, "Resource, Machine, Work Center, Maschine, Arbeitsplatz"),
    "activity": Column(Notation.text, "Activity"),
    **_plain_columns(Notation.name, "mode", "phase", "workplan", "family", "material"),
    "delivery": Column(Notation.name, "Delivery, Lieferung"),
    "reason": Column(Notation.text, "Reason, Grund"),
    "quantity": Column(Notation.number, "Quantity, Qty, Menge"),
    "quantity_done": Column(Notation.number, "Quantity Done, Qty Done, Good Qty, Gutmenge"),
    "quantity_scrapped": Column(Notation.number, "Quantity Scrapped, Scrap, Scrap Qty, Ausschuss"),
    **_plain_columns(Notation.number, "priority", "max_lot", "version"),
    "remaining_work": Column(Notation.duration, "Remaining Work", unit_seconds=1),
    **_plain_columns(Notation.moment, "until", "from", "to", "at", "release"),
    "due": Column(Notation.latest_moment, "Due, Due Date, Liefertermin"),
    "deadline": Column(Notation.latest_moment, "Deadline"),
    "retracted_id": Column(Notation.name, "Retracted Id"),
    "retracted_source": Column(Notation.name, "Retracted Source, data.source"),
}
#: A table flattened from JSON has "data." before each field.
COLUMNS = _ENVELOPE | {
    field: column._replace(headers=f"{column.headers}, data.{field}") for field, column in _DATA.items()
}

_ORDER_FIELDS = ("workplan", "quantity", "release", "due", "deadline", "priority", "family", "max_lot")


def _data_fields(event_type: str) -> dict[str, str]:
    """Maps each key of the type's data to the field of the table that holds it."""
    if event_type == "plant.configured":
        return {}
    if event_type == "event.retracted":
        return {"source": "retracted_source", "id": "retracted_id"}
    if event_type == "order.cancelled":
        return {"id": "order"}
    if event_type.startswith("order."):
        return {"id": "order"} | {field: field for field in _ORDER_FIELDS}
    return {field: field for field in get_type_hints(EVENT_TYPES[event_type].schema)}


_DATA_FIELDS = {event_type: _data_fields(event_type) for event_type in EVENT_TYPES}


@dataclass(frozen=True)
class EventTable:
    """Holds a table's events in the order of the file, and the faults of the rows that gave none."""

    events: list[NumberedEvent]
    skipped: list[RowFault]
    typed: TypedTable
    notes: list[str]


def numbered(events: Iterable[Document]) -> list[NumberedEvent]:
    """Numbers events that stand on no single line as if they were written one a line."""
    return list(enumerate(events, 1))


def has_event_columns(sheet: Sheet, user_map: ColumnMap) -> bool:
    header = sheet.header(finder_for(COLUMNS, user_map).is_header)
    return header is not None and _has_time_and_type(header, user_map)


def mentions_event_type(sheet: Sheet) -> bool:
    """Tells whether a row near the top names a type of event in full."""
    rows = sheet.top_rows(finder_for(COLUMNS).is_header)
    return any(normalise(cell) in _TYPE_BY_FULL_NAME for row in rows for cell in row.cells)


def read_event_table(sheets: Sequence[Sheet], source: str, options: TableOptions) -> EventTable:
    """Reads the sheet that holds events. Bad rows are skipped, but at least one row must be good."""
    table = _open_table(sheets, source, options.columns)
    notation = infer_notation(list(table.typed_cells()), options, source)
    skipped: list[RowFault] = []
    events = _valid_events(table.read(notation, skipped), options.site, skipped)
    if not events:
        faults = "".join(f"\n{fault}" for fault in skipped[:_FAULTS_SHOWN])
        raise table.raw.error(f"no row under this header can be used ({len(table.raw.rows)} read){faults}")
    return EventTable(events, skipped, table, [*table.raw.notes, *_time_zone_notes(table, options)])


def _open_table(sheets: Sequence[Sheet], source: str, user_map: ColumnMap) -> TypedTable:
    finder = finder_for(COLUMNS, user_map)
    sheet = choose_sheet(
        sheets, source, finder.is_header, lambda header: _has_time_and_type(header, user_map)
    )
    table = TypedTable(sheet.table(finder.is_header), COLUMNS, finder)
    if "date" in table.positions:
        table.rows = [_with_date_in_time(row, table.positions) for row in table.rows]
    if misspelt := next(table.misspelt_headers(), None):
        raise InputError(f"{source}: {misspelt}")
    return table


def _valid_events(rows: Iterable[TypedRow], site: str, skipped: list[RowFault]) -> list[NumberedEvent]:
    """Returns each valid event once. Invalid events and clashing ids are added to `skipped`."""
    events: dict[tuple[str, str, str], NumberedEvent] = {}
    digest_counts: Counter[str] = Counter()
    for row in rows:
        event = _event_of(row, site, digest_counts)
        if fault := _validation_fault(event, row):
            skipped.append(fault)
            continue
        identity = event["site"], event["source"], event["id"]
        first_line, first_event = events.setdefault(identity, (row.line, event))
        if first_event != event:
            place = f"{row.table.raw.line_label} {first_line}"
            reason = f"{describe(event['id'])} is also the id of another event, in {place}"
            skipped.append(row.fault("id", reason))
    return list(events.values())


def _time_zone_notes(table: TypedTable, options: TableOptions) -> list[str]:
    times = (row.cells[table.positions["time"]] for row in table.rows)
    if options.timezone != "UTC" or all(map(has_offset, times)):
        return []
    return ["Times without an offset were read as UTC; if they are local, give --timezone."]


def _has_time_and_type(header: Row, user_map: ColumnMap) -> bool:
    return {"time", "type"} <= finder_for(COLUMNS, user_map).fields_in(header)


def _with_date_in_time(row: Row, positions: dict[str, int]) -> Row:
    """Puts the row's date before its time, if that is only a time of day."""
    cells = list(row.cells)
    time = cells[positions["time"]]
    if is_clock(time):
        date = cells[positions["date"]]
        cells[positions["time"]] = tidy(f"{date} {time}")
    return row._replace(cells=tuple(cells))


def _event_of(row: TypedRow, site: str, digest_counts: Counter[str]) -> Document:
    values = row.values
    event_type = values["type"]
    source = values.get("source", _DEFAULT_SOURCE)
    data = {key: values[field] for key, field in _DATA_FIELDS[event_type].items() if field in values}
    if event_type == "event.retracted":
        data.setdefault("source", source)
    content = {
        "site": values.get("site", site),
        "type": event_type,
        "time": values["time"],
        "data": values.get("data", {}) | data,
    }
    # Two receipts may be alike but for a column that is not read. A number then sets the second apart.
    digest = digest_of(content)
    digest_counts[digest] += 1
    derived_id = digest if digest_counts[digest] == 1 else f"{digest}-{digest_counts[digest]}"
    return {"specversion": "1.0", "id": values.get("id") or derived_id, "source": source, **content}


def _validation_fault(event: Document, row: TypedRow) -> RowFault | None:
    """Validates the event as the twin would, and traces a fault back to its column."""
    reason = read_event(json.dumps(event)).reason
    if not reason:
        return None
    path, _, problem = reason.partition(": ")
    field = _DATA_FIELDS[event["type"]].get(path.removeprefix("data."), path)
    if field in COLUMNS and field != "data":
        return row.fault(field, problem.replace("is required", f"is required for {event['type']}", 1))
    return row.fault(None, reason)
