"""Tables for people to download, as CSV or Excel. Text stays text: no cell is ever a formula."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from io import BytesIO, StringIO

Cell = str | float | datetime | None

_BEGINS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")
_SHEET_NAME = str.maketrans(dict.fromkeys("[]:*?/\\'", "_"))


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """With a byte-order mark, by which Excel knows UTF-8. Times are local, without their offset."""

    def cell(value: Cell) -> str:
        if isinstance(value, datetime):
            return f"{value:%Y-%m-%d %H:%M:%S}"
        if isinstance(value, str):
            return f"'{value}" if value.lstrip(" ").startswith(_BEGINS_A_FORMULA) else value
        return "" if value is None else f"{value:.15g}"

    # All are quoted, since a spreadsheet may split on semicolons, and find a formula after one.
    csv.writer(text := StringIO(), quoting=csv.QUOTE_ALL).writerows(
        [header, *([cell(it) for it in row] for row in rows)]
    )
    return text.getvalue().encode("utf-8-sig")


def as_xlsx(header: Sequence[str], sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    from xlsxwriter import Workbook

    file, taken = BytesIO(), {"history"}
    with Workbook(file, {"in_memory": True, "remove_timezone": True}) as book:
        bold, time = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        for number, (name, rows) in enumerate(sheets.items(), 1):
            # Excel allows 31 characters, not all signs, and no two names that differ only in case.
            title = "".join(filter(str.isprintable, name)).translate(_SHEET_NAME)[:31]
            while not title.strip() or title.lower() in taken:
                title = f"{number} {title}"[:31]
            taken.add(title.lower())
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, header, bold)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(header) - 1, 18)
            for row, cells in enumerate(rows, 1):
                for column, value in enumerate(cells):
                    if isinstance(value, datetime):
                        sheet.write_datetime(row, column, value, time)
                    elif isinstance(value, str):
                        sheet.write_string(row, column, value)
                    elif value is not None:
                        sheet.write_number(row, column, value)
    return file.getvalue()
