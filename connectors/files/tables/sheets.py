"""Opens a workbook, a CSV file or a folder of them, told by content, and chooses the sheet to read."""

import re
from collections.abc import Callable, Sequence

from connectors.files.tables.columns import spelling
from connectors.files.tables.delimited import TextSheet
from connectors.files.tables.table import IsHeader, Row, Sheet, likeness
from core.errors import InputError, suggest
from core.limits import MAX_FILE_BYTES
from core.validation import describe

TABLE_SUFFIXES = (".csv", ".tsv")

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(rb"\W{0,20}<(\?xml|!doctype|html|table)", re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_MARKS)


def sheets_in(data: bytes, source: str, encoding: str | None = None) -> list[Sheet]:
    if is_workbook(data):
        from connectors.files.tables.excel import excel_sheets

        return excel_sheets(data, source, MAX_FILE_BYTES)
    if _MARKUP.match(data):
        raise InputError(f"{source}: is HTML or XML; open it in a spreadsheet, and save it as .xlsx or CSV")
    return [TextSheet(data, source, encoding)]


def on_offer(sheets: Sequence[Sheet], source: str, wanted: str | None) -> list[Sheet]:
    """The sheet that `--sheet` names, else those that a person sees."""
    if wanted is None:
        return [it for it in sheets if not it.is_hidden]
    if isinstance(next(iter(sheets), None), TextSheet):
        raise InputError(f"--sheet: {source} is text, which has no sheets")
    named = [it for it in sheets if it.name == wanted]
    if named := named or [it for it in sheets if spelling(it.name) == spelling(wanted)]:
        return named
    hint = suggest(wanted, (it.name for it in sheets))
    raise InputError(f"--sheet: {source} has no sheet {describe(wanted)}; {hint}")


def choose(
    sheets: Sequence[Sheet], source: str, is_header: IsHeader, fits: Callable[[Row], bool] = lambda _: False
) -> Sheet:
    """The one whose header `fits`. If none does, the nearest, so that the reader can say what it lacks."""
    if len(sheets) == 1:
        return sheets[0]
    if not (headed := [(it, header) for it in sheets if (header := it.header(is_header))]):
        raise InputError(f"{source}: no header in any sheet; expected a table")
    fitting = [sheet for sheet, header in headed if fits(header)]
    if len(fitting) > 1 and len(fitting := [it for it in fitting if it.table(is_header).rows]) > 1:
        names = ", ".join(describe(it.name) for it in fitting)
        raise InputError(f"{source}: the sheets {names} each hold such a table; choose one with --sheet")
    return fitting[0] if fitting else max(headed, key=lambda it: likeness(it[1], is_header))[0]
