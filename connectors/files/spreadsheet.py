"""Writes tables for people to download, as CSV or Excel. Text stays text: no cell is ever a formula."""

import csv
from collections.abc import Container, Iterable, Mapping, Sequence
from datetime import datetime
from io import BytesIO, StringIO
from typing import Any

Cell = str | float | datetime | None

_FORMULA_PREFIXES = ("=", "+", "-", "@", "\t", "\r", "\n")
#: These are Excel's rules for the name of a sheet.
_FORBIDDEN_TO_UNDERSCORE = str.maketrans(dict.fromkeys("[]:*?/\\'", "_"))
_MAX_TITLE_LENGTH = 31
_RESERVED_TITLE = "history"


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """Returns UTF-8 with the byte-order mark that Excel needs. Times are local, without their offset."""
    text = StringIO()
    # All cells are quoted, since a spreadsheet may split on semicolons, and find a formula after one.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(header)
    writer.writerows([_csv_text(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def as_xlsx(header: Sequence[str], sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """Returns a workbook in which every sheet has the same header."""
    from xlsxwriter import Workbook

    file = BytesIO()
    taken_titles = {_RESERVED_TITLE}
    with Workbook(file, {"in_memory": True, "remove_timezone": True}) as book:
        bold = book.add_format({"bold": True})
        time_format = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        for number, (name, rows) in enumerate(sheets.items(), 1):
            title = _sheet_title(name, number, taken_titles)
            taken_titles.add(title.lower())
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, header, bold)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(header) - 1, 18)
            _write_rows(sheet, rows, time_format)
    return file.getvalue()


def _csv_text(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_PREFIXES) else cell
    return "" if cell is None else f"{cell:.15g}"


def _sheet_title(name: str, number: int, taken_titles: Container[str]) -> str:
    """Returns a title that Excel accepts. Two titles must differ in more than their case."""
    printable = "".join(filter(str.isprintable, name))
    title = printable.translate(_FORBIDDEN_TO_UNDERSCORE)[:_MAX_TITLE_LENGTH]
    while not title.strip() or title.lower() in taken_titles:
        title = f"{number} {title}"[:_MAX_TITLE_LENGTH]
    return title


def _write_rows(sheet: Any, rows: Sequence[Sequence[Cell]], time_format: Any) -> None:
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, datetime):
                sheet.write_datetime(row, column, cell, time_format)
            elif isinstance(cell, str):
                sheet.write_string(row, column, cell)
            elif cell is not None:
                sheet.write_number(row, column, cell)
