"""Workbooks give the cells that a clean CSV file would."""

import csv
import zipfile
from datetime import datetime, time
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest

from connectors.files.tables.excel import excel_sheets
from connectors.importers.mes_log import TableOptions, convert_log
from connectors.importers.messages import read_history, read_messages
from core.errors import InputError
from tests.support.workbooks import as_xlsx, save_xlsx

SAMPLE = Path(__file__).parents[4] / "examples" / "mes-export.csv"
HEADER = ["Order", "Activity", "Resource", "Start", "End", "Good"]
ROW = ["A", "Turn", "M1", "2026-03-02 06:00", "2026-03-02 07:00", 1]


def cells_of(data, max_bytes=2**24):
    sheet = excel_sheets(data, "book", max_bytes)[0]
    table = sheet.table(is_header=lambda cell: cell == "Head")
    return [row.cells for row in table.rows]


def bytes_of(book):
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def as_excel_stores(header, text):
    """Returns a cell of the sample as Excel would keep it, with its number format where that matters."""
    if header == "Order":
        return int(text), "00000"
    if header in ("Start", "End", "Due Date") and text:
        return datetime.fromisoformat(text), "m/d/yy h:mm AM/PM"
    return float(text) if "Qty" in header else text


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_log_as_excel_keeps_it_gives_the_events_of_the_csv_file(tmp_path, date_1904):
    header, *rows = csv.reader(SAMPLE.read_text("utf-8").splitlines())
    stored_rows = [list(map(as_excel_stores, header, row)) for row in rows]
    log = [["Hall 2"], [], header, *stored_rows, ["Total", "", 3860]]
    path = save_xlsx(
        tmp_path / "export.dat", {"About": [["Made on Friday"]], "Log": log}, date_1904=date_1904
    )
    events, summary = convert_log(path)
    assert events == convert_log(SAMPLE).events
    assert str(summary.skipped[0]).startswith("sheet 'Log', row 19, column 'Start'")
    assert read_history(path) == read_history(SAMPLE)
    with pytest.raises(InputError, match="plantwin import"):
        read_messages(path)


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (417, "417"),
        ((417, "00000"), "00417"),
        ((123456, '"WO-"00\\-00'), "WO-1234-56"),
        ((1.5, "000"), "1.5"),
        ((1234, "#,##0.00"), "1234"),
        (0.1 + 0.2, "0.3"),
        ((46083.24999999, "mm:ss.0"), "2026-03-02 06:00:00"),
        ((time(6, 30), "h:mm AM/PM"), "06:30:00"),
        ((1, "hh:mm"), "24:00:00"),
        ((1.5, "[h]:mm"), "36:00:00"),
        (True, "TRUE"),
    ],
)
def test_a_cell_reads_as_its_value(cell, text):
    assert cells_of(as_xlsx({"S": [["Head"], [cell]]})) == [(text,)]


def test_a_stored_number_is_not_doubted_and_settles_nothing_for_text(tmp_path):
    rows = [HEADER, [*ROW[:5], 1.234], ["B", *ROW[1:5], "2,5"]]
    events = convert_log(save_xlsx(tmp_path / "log.xlsx", {"Log": rows})).events
    quantities = [event["data"]["quantity_done"] for event in events if "quantity_done" in event["data"]]
    assert quantities == [1.234, 2.5]


def test_a_date_without_a_format_counts_from_its_workbooks_epoch(tmp_path):
    path = save_xlsx(tmp_path / "log.xlsx", {"Log": [HEADER, [*ROW[:3], 44621.25, 44621.5]]}, date_1904=True)
    assert convert_log(path).summary.first_time == "2026-03-02T06:00:00+00:00"


def test_errors_formulas_without_results_and_rounded_ids_are_named_not_taken_as_empty(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER, ROW, [*ROW[:5], "#DIV/0!"], [*ROW[:5], "=1+1"], [12345678901234567, *ROW[1:]]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    skipped = convert_log(tmp_path / "log.xlsx").summary.skipped
    assert [(fault.line, fault.column) for fault in skipped] == [(3, "Good"), (4, "Good"), (5, "Order")]
    for fault, cause in zip(skipped, ("#DIV/0!", "without a result", "rounded"), strict=True):
        assert cause in fault.reason


def test_a_formulas_placeholder_of_zero_is_no_result():
    assert cells_of(as_xlsx({"S": [["Head"], ["=2+3"]]})) == [("#UNCALCULATED!",)]


def test_a_merged_title_is_dropped_and_a_cell_merged_downwards_holds_for_its_rows():
    book = openpyxl.Workbook()
    for row in (["Title"], ["Head", "Head"], ["Shaft", "saw"], [None, "turn"]):
        book.active.append(row)
    book.active.merge_cells("A1:B1")
    book.active.merge_cells("A3:A4")
    assert cells_of(bytes_of(book)) == [("Shaft", "saw"), ("Shaft", "turn")]


def test_two_sheets_with_a_log_need_the_option_that_chooses(tmp_path):
    path = save_xlsx(tmp_path / "log.xlsx", {"March": [HEADER, ROW], "April": [HEADER, ["B", *ROW[1:]]]})
    with pytest.raises(InputError, match=r"'March', 'April' each .* --sheet"):
        convert_log(path)
    assert convert_log(path, TableOptions(sheet="april")).events[1]["data"]["id"] == "B"
    with pytest.raises(InputError, match="did you mean 'April'"):
        convert_log(path, TableOptions(sheet="Aprl"))


def test_an_opendocument_sheet_is_read(tmp_path):
    def row_xml(cells):
        cell_xml = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell_xml.format, cells))}</table:table-row>"

    rows = row_xml(HEADER) + row_xml(ROW)
    with zipfile.ZipFile(tmp_path / "log.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="Log">{rows}</table:table></office:spreadsheet>',
        )
    assert convert_log(tmp_path / "log.ods").summary.rows["work"] == 1


def test_a_small_file_that_would_fill_the_memory_is_refused():
    padded = BytesIO(as_xlsx({"S": [["Head"]]}))
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding", bytes(2**21))
    far = openpyxl.Workbook()
    far.active["XFD5000"] = 1
    repeated = as_xlsx({"S": [["x" * 30_000]] * 50})
    for data, cause in (
        (padded.getvalue(), "unpacks to"),
        (bytes_of(far), "column 16,384"),
        (repeated, "row 50"),
    ):
        assert len(data) < 20_000
        with pytest.raises(InputError, match=cause):
            cells_of(data, max_bytes=2**20)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (as_xlsx({"Log": [HEADER]})[:900], "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read as a workbook"),
        (as_xlsx({"A": [], "B": []}), "no header"),
        (b"<html><table><tr><td>Order", "is HTML or XML"),
    ],
    ids=["cut", "xls", "empty", "html"],
)
def test_what_only_looks_like_a_workbook_is_refused(tmp_path, data, cause):
    (tmp_path / "log.xls").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        convert_log(tmp_path / "log.xls")
