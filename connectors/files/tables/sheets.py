"""Opens a workbook or a text file, which it tells apart by content, and chooses the sheet to read."""

import re
from collections.abc import Callable, Sequence

from connectors.files.tables.columns import normalise
from connectors.files.tables.delimited import TextSheet
from connectors.files.tables.table import IsHeader, Row, Sheet, header_score
from core.errors import InputError, suggest
from core.limits import MAX_FILE_BYTES
from core.validation import describe

TABLE_SUFFIXES = (".csv", ".tsv")

#: A ZIP archive (xlsx, xlsb, ods) and an OLE compound file (xls) begin with these bytes.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(rb"\W{0,20}<(\?xml|!doctype|html|table)", re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_SIGNATURES)


def read_sheets(data: bytes, source: str, encoding: str | None = None) -> list[Sheet]:
    """Returns the sheets of a workbook, or delimited text as one sheet."""
    if is_workbook(data):
        from connectors.files.tables.excel import excel_sheets

        return excel_sheets(data, source, MAX_FILE_BYTES)
    if _MARKUP.match(data):
        raise InputError(f"{source}: is HTML or XML; open it in a spreadsheet, and save it as .xlsx or CSV")
    return [TextSheet(data, source, encoding)]


def candidate_sheets(sheets: Sequence[Sheet], source: str, name: str | None) -> list[Sheet]:
    """Returns the sheet that `--sheet` names, or without that option all visible sheets."""
    if name is None:
        return [sheet for sheet in sheets if not sheet.is_hidden]
    if sheets and isinstance(sheets[0], TextSheet):
        raise InputError(f"--sheet: {source} is text, which has no sheets")
    if exact := [sheet for sheet in sheets if sheet.name == name]:
        return exact
    if similar := [sheet for sheet in sheets if normalise(sheet.name) == normalise(name)]:
        return similar
    hint = suggest(name, (sheet.name for sheet in sheets))
    raise InputError(f"--sheet: {source} has no sheet {describe(name)}; {hint}")


def choose_sheet(
    sheets: Sequence[Sheet], source: str, is_header: IsHeader, fits: Callable[[Row], bool] = lambda _: False
) -> Sheet:
    """Returns the one sheet whose header `fits`.

    If none fits, it returns the sheet with the best header, so that the reader can say what that lacks.
    """
    if len(sheets) == 1:
        return sheets[0]
    with_headers = [(sheet, header) for sheet in sheets if (header := sheet.header(is_header))]
    if not with_headers:
        raise InputError(f"{source}: no header in any sheet; expected a table")
    fitting = [sheet for sheet, header in with_headers if fits(header)]
    if len(fitting) > 1:
        fitting = [sheet for sheet in fitting if sheet.table(is_header).rows]
    if len(fitting) > 1:
        names = ", ".join(describe(sheet.name) for sheet in fitting)
        raise InputError(f"{source}: the sheets {names} each hold such a table; choose one with --sheet")
    if fitting:
        return fitting[0]
    best_sheet, _ = max(with_headers, key=lambda pair: header_score(pair[1], is_header))
    return best_sheet
