"""Delimited text gives the same cells however it was saved, and its columns are found by their headers."""

import pytest

from connectors.files.tables.columns import ColumnFinder, validate_column_map
from connectors.files.tables.sheets import choose_sheet, read_sheets
from core.errors import InputError

USUAL_HEADERS = {"order": ["Work Order"], "amount": ["Qty", "Größe"]}


@pytest.fixture
def read(tmp_path):
    def read(content, encoding=None):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        is_header = ColumnFinder(USUAL_HEADERS, {}).is_header
        sheets = read_sheets(path.read_bytes(), str(path), encoding)
        return choose_sheet(sheets, str(path), is_header).table(is_header)

    return read


def cells(table):
    return [row.cells for row in table.rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
def test_any_delimiter_and_encoding_gives_the_same_cells(read, delimiter, encoding):
    table = read(f'Order{delimiter}Qty\r\n007-Ü{delimiter}"1,5"\r\n'.encode(encoding))
    assert cells(table) == [("007-Ü", "1,5")]


def test_a_guessed_code_page_is_noted_and_a_named_one_is_used(read):
    data = "Order,Qty\nŁódź,1\n".encode("cp1250")
    assert "--encoding" in read(data).notes[0]
    assert cells(read(data, "cp1250")) == [("Łódź", "1")]
    assert read(data, "cp1250").notes == ()


def test_utf8_with_a_stray_byte_is_refused_rather_than_garbled(read):
    with pytest.raises(InputError, match="line 3: not utf-8"):
        read("Order,Qty\nÜä,1\n".encode() + b"\xe9,2\n")


def test_titles_and_empty_rows_are_dropped_and_rows_keep_their_lines(read):
    table = read('Export, March, hall 2, all orders\n\nOrder;Qty\n;\n"A\nB";1\nC;2\n')
    assert table.header.line == 3
    assert [(row.line, row.cells) for row in table.rows] == [(5, ("A B", "1")), (7, ("C", "2"))]


def test_cells_lose_padding_invisible_characters_and_excels_text_formula(read):
    table = read('Order,Qty\n A\u00a0 1\u200b ,\uff11\uff12\n="007"\n"B" , "2"\n')
    assert cells(table) == [("A 1", "12"), ("007", ""), ("B", "2")]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ('"A,1', "never closed"),
        ("A,1,5", "3 cells under 2 headers"),
        ("Order,Qty", "repeats the header"),
        ("A" * 200_000 + ",1", "too long"),
    ],
    ids=["quote", "wide", "header", "long"],
)
def test_a_malformed_row_is_marked_and_spares_the_next(read, row, fault):
    bad, good = read(f"Order,Qty\n{row}\nB,2\n").rows
    assert fault in bad.fault
    assert good == (3, ("B", "2"), None)


def test_two_stray_quotes_do_not_hide_the_rows_between_them(read):
    rows = read('Order,Qty,Note\nA,1,"\nB,2,fine\nC,3,"\n').rows
    assert [(row.line, bool(row.fault)) for row in rows] == [(2, True), (3, False), (4, True)]


@pytest.mark.parametrize(("data", "cause"), [(b"", "no header"), (b"PK\x03\x04...", "save the sheet as CSV")])
def test_what_is_no_table_is_refused(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("header", ["QTY", "qty.", "Qty (pcs)", "GROESSE", "größe [Stück]", "Amount"])
def test_a_header_is_known_in_any_case_and_spelling(read, header):
    assert ColumnFinder(USUAL_HEADERS, {}).find(read(f"{header},work_order\n1,A\n")) == {
        "order": 1,
        "amount": 0,
    }


def test_two_different_columns_for_one_field_are_refused(read):
    with pytest.raises(InputError, match=r"(?s)order could be any of 'Order', 'Work Order'.*--map"):
        ColumnFinder(USUAL_HEADERS, {}).find(read("Order,Work Order\nA,B\n"))


def test_two_identical_columns_for_one_field_are_no_ambiguity(read):
    assert ColumnFinder(USUAL_HEADERS, {}).find(read("Order,Work Order\nA,A\n")) == {"order": 0}


def test_the_map_chooses_a_column_or_rules_it_out(read):
    finder = ColumnFinder(USUAL_HEADERS, {"order": "work order", "amount": None})
    assert finder.find(read("Order,Work Order,Qty\nA,B,1\n")) == {"order": 1}


def test_a_mapped_header_that_the_table_lacks_is_refused(read):
    with pytest.raises(InputError, match=r"(?s)no column is headed 'Lot'.*'Order', 'Qty'"):
        ColumnFinder(USUAL_HEADERS, {"order": "Lot"}).find(read("Order,Qty\nA,1\n"))


@pytest.mark.parametrize(
    ("document", "cause"),
    [([], "should be an object"), ({"ordr": "A"}, "did you mean 'order'"), ({"order": 3}, "header as text")],
)
def test_a_faulty_map_is_refused(document, cause):
    with pytest.raises(InputError, match=cause):
        validate_column_map(document, ["order"])
