"""The events that a table stands for, for commands that take them without an import."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import TABLE_SUFFIXES, is_workbook, on_offer, sheets_in
from connectors.files.tables.table import Sheet
from connectors.files.text import warn
from connectors.importers import event_table
from connectors.importers.mes_log.conversion import convert_sheets
from connectors.importers.mes_log.summary import say_skipped
from connectors.importers.recognition import kind_of
from connectors.importers.workbook.events import events_of
from connectors.importers.workbook.reading import Workbook, read_folder, read_workbook
from core.errors import Fault, InputError
from core.model.plan import Document
from twin_state.messages.events import Event

#: Each with its line.
Events = list[tuple[int, Document]]


class Purpose(NamedTuple):
    #: A log gives a plant of its own, with estimates, which should not reach a running site unseen.
    takes_logs: bool = False
    now: datetime | None = None
    again: bool = False
    #: The events that a log continues, worked out only for a log.
    earlier: Callable[[], Sequence[Event]] = tuple
    #: Is told each row of a log that cannot be used.
    on_skipped: Callable[[str], None] = lambda fault: None


def events_in_folder(folder: Path, options: TableOptions, purpose: Purpose) -> Events:
    return _of_plant(read_folder(folder, options), options, purpose)


def events_in_table(data: bytes, path: Path, options: TableOptions, purpose: Purpose) -> Events | None:
    """None for text that is no table."""
    source, must_be_one = str(path), is_workbook(data) or path.suffix.lower() in TABLE_SUFFIXES
    try:
        sheets = sheets_in(data, source, options.encoding)
    except InputError:
        if must_be_one:
            raise
        return None
    offered = on_offer(sheets, source, options.sheet)
    kind = kind_of(offered, options)
    if kind is None and must_be_one and purpose.takes_logs and not any(map(event_table.names_types, offered)):
        kind = "log"  # Its reader says which columns it lacks.
    match kind:
        case "plant":
            return _of_plant(read_workbook(sheets, source, options), options, purpose)
        case "log" if purpose.takes_logs:
            events, summary = convert_sheets(offered, source, options, purpose.earlier())
            warn(source, [*summary.notes, *(f"skipped {it.strip()}" for it in say_skipped(summary.skipped))])
            for fault in summary.skipped:
                purpose.on_skipped(f"{source}: {fault}")
            return list(enumerate(events, 1))
        case "log":
            raise InputError(
                f"{path}: holds no events, but reports. `plantwin import` converts an MES export"
            )
        case None if not must_be_one:
            return None
        case None if not any(map(event_table.names_types, offered)):
            raise InputError(
                f"{path}: holds no events; expected the columns Time and Type, or a plant's sheets. "
                "`plantwin import` converts an MES export"
            )
    return _of_events(offered, source, options)


def _of_events(sheets: Sequence[Sheet], source: str, options: TableOptions) -> Events:
    table = event_table.read_events(sheets, source, options)
    if table.skipped:
        faults = InputError.of([Fault((), str(it)) for it in table.skipped], source)
        raise InputError(f"{faults}\nMend these rows, or run `plantwin import`, which leaves them out.")
    unused = [f"Columns that are not read: {', '.join(map(repr, table.records.unused))}."]
    warn(source, table.notes + unused * bool(table.records.unused))
    return table.events


def _of_plant(workbook: Workbook, options: TableOptions, purpose: Purpose) -> Events:
    warn(workbook.source, workbook.notes)
    return list(enumerate(events_of(workbook, options.site, purpose.now, purpose.again), 1))
