"""Holds a small plant as the rows of a workbook, and saves such rows as the files that people have."""

import csv
from copy import deepcopy
from io import BytesIO

import xlsxwriter

PLANT = {
    "Settings": [["Setting", "Value"], ["Time zone", "Europe/Berlin"], ["Start", "2026-03-16 06:00"]],
    "Resources": [["Resource", "Calendar", "Capacity"], ["Säge", "Day", ""], ["Oven", "", 2]],
    "Shifts": [["Calendar", "Days", "From", "To"], ["Day", "Mon-Fri", "06:00", "14:00"]],
    "Holidays": [["Date"], ["2026-03-17"]],
    "Workplans": [
        ["Workplan", "Operation", "Resource", "Fixed time (min)", "Time per piece (min)"],
        ["Shaft", "saw", "Säge", 30, 0.5],
        ["Shaft", "harden", "Oven", 60, ""],
    ],
    "Consumption": [["Workplan", "Operation", "Material", "Per piece"], ["Shaft", "saw", "steel", 1]],
    "Orders": [["Order", "Workplan", "Quantity", "Due"], ["007", "Shaft", 1200, "2026-03-18 08:00"]],
    "Stock": [["Material", "Quantity"], ["steel", 1000]],
    "Deliveries": [
        ["Delivery", "Material", "Quantity", "Expected"],
        ["PO-1", "steel", 200, "2026-03-16 08:00"],
    ],
}


def edited(sheets=PLANT, /, **cells):
    """Returns an edited copy of the sheets.

    `Orders_2_3=5` sets row 2, column 3, counted as a spreadsheet does. `Orders=rows` replaces the sheet, and
    `Orders=None` removes it.
    """
    sheets = deepcopy(sheets)
    for place, value in cells.items():
        name, *position = place.split("_")
        if not position:
            sheets[name] = value
            continue
        row, column = map(int, position)
        sheets[name] += [[] for _ in range(row - len(sheets[name]))]
        line = sheets[name][row - 1]
        line += [""] * (column - len(line))
        line[column - 1] = value
    return {name: rows for name, rows in sheets.items() if rows is not None}


def as_xlsx(sheets, **options):
    """Returns the bytes of an Excel file. A cell is a value, or a pair of a value and its number format."""
    file = BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, number_format = cell if isinstance(cell, tuple) else (cell, None)
                    cell_format = number_format and book.add_format({"num_format": number_format})
                    sheet.write(row, column, value, cell_format)
    return file.getvalue()


def save_xlsx(path, sheets, **options):
    path.write_bytes(as_xlsx(sheets, **options))
    return path


def save_folder(folder, sheets, encoding="utf-8", delimiter=","):
    """Saves each sheet as a CSV file in the folder."""
    folder.mkdir(exist_ok=True)
    for name, rows in sheets.items():
        with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
    return folder
