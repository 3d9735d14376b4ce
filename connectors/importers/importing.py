"""Imports any table as events: the log of an MES, a table of events, or a plant's workbook or folder.

`import_table` does the work, both for `plantwin import` and for the commands that take a table directly.
An `ImportContext` holds what differs between them.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from connectors.files.tables.columns import ColumnMap, validate_column_map
from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import read_sheets
from connectors.files.text import read_bytes, warn
from connectors.importers import event_table
from connectors.importers.documents import load_document
from connectors.importers.event_table import NumberedEvent, numbered
from connectors.importers.mes_log.conversion import convert_sheets
from connectors.importers.mes_log.fields import USUAL_HEADERS
from connectors.importers.mes_log.summary import skipped_lines
from connectors.importers.recognition import TableFile, recognise
from connectors.importers.summaries import EventTableSummary, PlantSummary, Summary
from connectors.importers.workbook.events import workbook_events
from connectors.importers.workbook.reading import read_folder, read_workbook
from core.errors import Fault, InputError
from core.model.plan import Document
from twin_state.messages.events import Event

#: A `--map` file may name these fields.
MAPPABLE_FIELDS = list(USUAL_HEADERS | event_table.COLUMNS)


class ImportContext(NamedTuple):
    """Says what the command that imports a table needs."""

    #: The command shows the summary. If not, notes become warnings, and a bad row of events is an error.
    shows_summary: bool = False
    #: A plant is dated at this time for a running site. With None, it is dated at its start.
    now: datetime | None = None
    #: A plant gets a new id, so that the twin does not drop it as a repeat.
    again: bool = False
    #: Returns the events that a log continues. It is called only for a log.
    earlier: Callable[[], Sequence[Event]] = tuple
    #: Is told of each row of a log that cannot be used, unless the summary is shown.
    on_skipped: Callable[[str], None] = lambda fault: None


class ImportedTable(NamedTuple):
    """Holds a table's events, each with the line by which messages refer to it."""

    events: list[NumberedEvent]
    summary: Summary


class ImportedFile(NamedTuple):
    """Holds what `plantwin import` writes and prints. The events are in order of time."""

    events: list[Document]
    summary: Summary


def load_column_map(path: Path, encoding: str | None = None) -> ColumnMap:
    """Reads and validates a `--map` file."""
    return load_document(
        path, lambda document: validate_column_map(document, MAPPABLE_FIELDS), TableOptions(encoding=encoding)
    )


def import_file(path: Path, options: TableOptions, earlier: Sequence[Event] | None = None) -> ImportedFile:
    """Imports a file or folder for `plantwin import`. `earlier` are the events that a log continues."""
    sheets = [] if path.is_dir() else read_sheets(read_bytes(path), str(path), options.encoding)
    file = recognise(path, sheets, options)
    if earlier is not None and file.kind != "log":
        raise InputError(f"--after: is for a log; {path} needs none, since the twin drops what it has had")
    imported = import_table(file, options, ImportContext(shows_summary=True, earlier=lambda: earlier or ()))
    events = [event for _, event in imported.events]
    if file.kind == "events":  # The other kinds are in order already.
        events.sort(key=lambda event: datetime.fromisoformat(event["time"]))
    return ImportedFile(events, imported.summary)


def import_table(file: TableFile, options: TableOptions, context: ImportContext) -> ImportedTable:
    """Converts a recognised table to events. Raises `InputError` if it cannot be used."""
    match file.kind:
        case "log":
            return _import_log(file, options, context)
        case "events":
            return _import_events(file, options, context)
        case "plant":
            return _import_plant(file, options, context)


def _import_log(file: TableFile, options: TableOptions, context: ImportContext) -> ImportedTable:
    source = str(file.path)
    events, summary = convert_sheets(file.candidates, source, options, context.earlier())
    if not context.shows_summary:
        warn(source, summary.notes)
        warn(source, (f"skipped {line.strip()}" for line in skipped_lines(summary.skipped)))
        for fault in summary.skipped:
            context.on_skipped(f"{source}: {fault}")
    return ImportedTable(numbered(events), summary)


def _import_events(file: TableFile, options: TableOptions, context: ImportContext) -> ImportedTable:
    source = str(file.path)
    table = event_table.read_event_table(file.candidates, source, options)
    if not context.shows_summary:
        if table.skipped:
            faults = InputError.of([Fault((), str(fault)) for fault in table.skipped], source)
            raise InputError(f"{faults}\nMend these rows, or run `plantwin import`, which leaves them out.")
        warn(source, table.notes)
        if unused := table.typed.unused_headers:
            warn(source, [f"Columns that are not read: {', '.join(map(repr, unused))}."])
    return ImportedTable(table.events, EventTableSummary(table))


def _import_plant(file: TableFile, options: TableOptions, context: ImportContext) -> ImportedTable:
    if file.sheets:
        workbook = read_workbook(file.sheets, str(file.path), options)
    else:
        workbook = read_folder(file.path, options)
    # The warnings come before the plant is validated, since a sheet that was not read may explain a fault.
    if not context.shows_summary:
        warn(workbook.source, workbook.notes)
    events = workbook_events(workbook, options.site, context.now, context.again)
    return ImportedTable(numbered(events), PlantSummary(workbook, events))
