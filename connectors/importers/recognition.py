"""Recognises by its content what a table holds: the log of an MES, events, or a plant."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import candidate_sheets
from connectors.files.tables.table import Sheet
from connectors.importers.event_table import has_event_columns, mentions_event_type
from connectors.importers.mes_log.fields import has_report_columns
from connectors.importers.workbook.layout import title_of

TableKind = Literal["log", "events", "plant"]


class TableFile(NamedTuple):
    """Describes a CSV file, a workbook or a plant's folder that is ready to be imported."""

    path: Path
    kind: TableKind
    #: A plant takes all the sheets of a file. A folder has none here, as its files are read later.
    sheets: Sequence[Sheet] = ()
    #: A log or a table of events is looked for in these sheets.
    candidates: Sequence[Sheet] = ()
    #: No kind fits, and `kind` is the one whose reader can best say what the table lacks.
    is_guess: bool = False


def recognise(path: Path, sheets: Sequence[Sheet], options: TableOptions) -> TableFile:
    """Decides what the sheets of a file hold. A folder always holds a plant."""
    candidates = candidate_sheets(sheets, str(path), options.sheet)
    if path.is_dir():
        return TableFile(path, "plant")
    if kind := _fitting_kind(candidates, options):
        return TableFile(path, kind, sheets, candidates)
    nearest: TableKind = "events" if any(map(mentions_event_type, candidates)) else "log"
    return TableFile(path, nearest, sheets, candidates, is_guess=True)


def _fitting_kind(sheets: Sequence[Sheet], options: TableOptions) -> TableKind | None:
    # The order of the tests matters: a log may have a sheet of resources, and events a log's columns.
    titles = {title_of(sheet.name) for sheet in sheets}
    may_be_plant = options.sheet is None and "Resources" in titles
    if may_be_plant and "Workplans" in titles:
        return "plant"
    is_log = any(has_report_columns(sheet, options.columns) for sheet in sheets)
    event_sheets = [sheet for sheet in sheets if has_event_columns(sheet, options.columns)]
    if event_sheets and (not is_log or any(map(mentions_event_type, event_sheets))):
        return "events"
    if is_log:
        return "log"
    return "plant" if may_be_plant else None
