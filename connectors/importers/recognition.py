"""Tells what a table holds by its content: reports of an MES, events, or a plant."""

from collections.abc import Sequence
from typing import Literal

from connectors.files.tables.options import TableOptions
from connectors.files.tables.table import Sheet
from connectors.importers import event_table
from connectors.importers.mes_log.fields import holds_reports
from connectors.importers.workbook.layout import title_of

Kind = Literal["log", "events", "plant"]


def kind_of(sheets: Sequence[Sheet], options: TableOptions) -> Kind | None:
    """A log may have a sheet of resources beside it, and events may have a log's columns."""
    named = {title_of(it.name) for it in sheets}
    if options.sheet is None and {"Resources", "Workplans"} <= named:
        return "plant"
    is_log = any(holds_reports(it, options.columns) for it in sheets)
    fitting = [it for it in sheets if event_table.has_columns(it, options.columns)]
    if fitting and (not is_log or any(map(event_table.names_types, fitting))):
        return "events"
    if is_log:
        return "log"
    return "plant" if options.sheet is None and "Resources" in named else None
