"""Writes the starter workbook: a small shop that can be planned as it is, and a page of help."""

from datetime import date, datetime, time, timedelta
from io import BytesIO
from typing import Any

from xlsxwriter import Workbook

from connectors.files.tables.notation import CellReader, Notation
from connectors.files.tables.typed_table import Column
from connectors.importers.workbook.layout import SHEETS

_HELP = (
    ("", "Replace the example with your own plant. Leave empty what you do not need."),
    ("", "Then upload it in the console, or run: plantwin solve plant.xlsx"),
    ("Settings", "The time zone of every time in this workbook. The others are explained beside them."),
    ("", "Auto release takes effect only once an admin has approved it, under Rules in the console."),
    ("Resources", "Machines, people and fixtures. Without a calendar, one always works."),
    ("", "Capacity is how many operations it runs at once."),
    ("Shifts", "The weekly hours of each calendar. A shift may end on the next day."),
    ("Holidays", "Days without shifts. Without a calendar, a holiday is for all."),
    ("Downtime", "Planned maintenance. Without an end, the resource stays down."),
    ("Workplans", "The operations of each product, from first to last."),
    ("", "Repeat an operation in another row for each further resource that can do it."),
    ("", "Its time is the fixed time, such as setup, plus the time per piece for each piece."),
    ("", "Also needs: resources that work beside it. After: operations, if not the one above, or none."),
    ("Consumption", "The material that an operation takes when it starts."),
    (
        "Orders",
        "What to make. A due date without a time is the end of that day. A higher priority counts more.",
    ),
    ("", "To end an order, write yes under Cancelled. Deleting its row does not."),
    ("Stock", "Every material, and how much is there. Changing a quantity counts it anew."),
    ("Deliveries", "Material that is expected. Once it is counted in Stock, delete its row."),
)
_NUMBER_FORMATS: dict[CellReader, str] = {
    Notation.name: "@",  # As text, 00417 keeps its zeros.
    Notation.names: "@",
    Notation.weekdays: "@",
    Notation.clock: "hh:mm",
    Notation.day: "yyyy-mm-dd",
    Notation.moment: "yyyy-mm-dd hh:mm",
    Notation.latest_moment: "yyyy-mm-dd hh:mm",
}


def starter_workbook(timezone: str, today: date, empty: bool = False) -> bytes:
    """Returns an xlsx file whose example begins `today`. With `empty`, only the settings have rows."""
    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        _add_help_sheet(book)
        header_format = book.add_format({"bold": True, "bg_color": "#DDE6F3", "bottom": 1})
        for title, rows in _example_rows(timezone, today).items():
            is_left_empty = empty and title != "Settings"
            _add_sheet(book, title, [] if is_left_empty else rows, header_format)
    return file.getvalue()


def _add_help_sheet(book: Workbook) -> None:
    sheet = book.add_worksheet("Help")
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 14, book.add_format({"bold": True}))
    sheet.set_column(1, 1, 100)
    for row, cells in enumerate(_HELP):
        sheet.write_row(row, 0, cells)


def _add_sheet(book: Workbook, title: str, rows: list[tuple[Any, ...]], header_format: Any) -> None:
    sheet = book.add_worksheet(title)
    columns = list(SHEETS[title].values())
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, [*map(_header, columns), "Note"], header_format)
    for position, column in enumerate(columns):
        # Among the settings, only the start is not text, so both columns are formatted for it.
        reader = Notation.moment if title == "Settings" else column.read
        cell_format = book.add_format({"num_format": _NUMBER_FORMATS.get(reader, "General"), "align": "left"})
        sheet.set_column(position, position, 20, cell_format)
    sheet.set_column(len(columns), len(columns), 70)
    for row, values in enumerate(rows, 1):
        sheet.write_row(row, 0, values)


def _header(column: Column) -> str:
    return f"{column.title} (min)" if column.read is Notation.duration else column.title


def _example_rows(timezone: str, today: date) -> dict[str, list[tuple[Any, ...]]]:
    def day(days: int, hour: int) -> datetime:
        return datetime.combine(today + timedelta(days), time(hour))

    return {
        "Settings": [
            ("Time zone", timezone, "Such as Europe/Berlin or America/Chicago"),
            ("Start", day(0, 6), "Where plantwin solve begins. A running site plans from now"),
            ("Objectives", None, "The most important first. If empty: weighted tardiness, makespan"),
            (
                "Execution",
                "sequence",
                "sequence: the floor takes ready work in order. timed: it waits for starts",
            ),
            ("Freeze", None, "How far ahead a released plan is left alone. If empty: 30 min"),
            ("Tolerance", None, "The delay that is no reason to replan. If empty: 5 min"),
            ("Auto release", None, "Plans that need no planner: new work, no order later, any, or off"),
            (
                "Auto release after",
                None,
                "How long such a plan waits for a planner first. If empty: not at all",
            ),
            ("Auto release calendar", None, "The calendar in whose hours that applies. If empty: always"),
        ],
        "Resources": [("Saw", "Day"), ("Lathe 1", "Two shifts"), ("Lathe 2", "Day"), ("Oven", None, 2)],
        "Shifts": [
            ("Day", "Mon-Fri", time(6), time(14)),
            ("Two shifts", "Mon-Fri", time(6), time(22)),
            ("Two shifts", "Sat", time(6), time(12)),
        ],
        "Holidays": [(date(today.year + 1, 1, 1), None, None, "New Year")],
        "Downtime": [("Lathe 1", day(1, 8), day(1, 10), "Service")],
        "Workplans": [
            ("Shaft", "Saw", "Saw", 10, 1),
            ("Shaft", "Turn", "Lathe 1", 30, 4),
            ("Shaft", "Turn", "Lathe 2", 30, 5.5),
            ("Shaft", "Harden", "Oven", 120, None, None, None, "no"),
            ("Bushing", "Saw", "Saw", 10, 0.5),
            ("Bushing", "Turn", "Lathe 2", 20, 2),
        ],
        "Consumption": [("Shaft", "Saw", "Steel bar", 0.5), ("Bushing", "Saw", "Bronze tube", 0.1)],
        "Orders": [
            ("00417", "Shaft", 40, None, day(4, 14), None, 2),
            ("00418", "Bushing", 100, None, day(5, 14)),
            ("00419", "Shaft", 60, None, day(7, 14)),
        ],
        "Stock": [("Steel bar", 25), ("Bronze tube", 12)],
        "Deliveries": [("PO-17", "Steel bar", 50, day(2, 9))],
    }
