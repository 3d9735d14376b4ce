"""A table with one event a row gives those events, whether it is imported or read directly."""

import json
from datetime import datetime
from pathlib import Path

import pytest

import plantwin
from connectors.files.tables.options import TableOptions
from connectors.importers.importing import import_file
from connectors.importers.messages import read_messages
from core.errors import InputError
from tests.support.folding import state_of
from tests.support.workbooks import save_xlsx

EXAMPLES = Path(__file__).parents[3] / "examples"
HEADER = "Time,Type,Material,Quantity"
RECEIPT = "2026-03-02 07:30,material.received,steel,1200.5"
BERLIN = TableOptions("Europe/Berlin")


@pytest.fixture
def save(tmp_path):
    def save(*lines, encoding="utf-8"):
        (tmp_path / "events.csv").write_text("\n".join(lines), encoding)
        return tmp_path / "events.csv"

    return save


def events_in(path, options=BERLIN):
    return [json.loads(message.text) for message in read_messages(path, options)]


def test_a_row_is_an_event_with_the_fields_that_its_type_has(save):
    (event,) = events_in(save(f"{HEADER},Resource", f"{RECEIPT},M1"))
    assert event.pop("id")
    assert event == {
        "specversion": "1.0",
        "source": "table",
        "site": "default",
        "type": "material.received",
        "time": "2026-03-02T06:30:00+00:00",
        "data": {"material": "steel", "quantity": 1200.5},
    }


@pytest.mark.parametrize(
    "lines",
    [
        (
            "Wareneingang",
            "",
            "ZEIT;Ereignis;material;Menge",
            "2.3.2026 7:30;received;steel;1.200,5",
            "Summe;;;1.200,5",
        ),
        (
            "date\ttime\tevent type\tdata.material\tqty",
            "2 Mar 2026\t7:30 AM\tMaterial Received\tsteel\t1,200.5",
        ),
        (
            "time,type,data",
            '2026-03-02T06:30Z,material.received,"{""material"": ""steel"", ""quantity"": 1200.5}"',
        ),
        (HEADER, RECEIPT, HEADER, RECEIPT, ",,,2401"),
    ],
    ids=["german", "american", "json", "repeated"],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_saved_differently_gives_the_same_event_and_id(save, lines, encoding):
    assert events_in(save(*lines, encoding=encoding)) == events_in(save(HEADER, RECEIPT))


def test_a_workbook_gives_the_same_event_and_id(save, tmp_path):
    row = [(datetime(2026, 3, 2, 7, 30), "d/m/yy h:mm"), "material.received", "steel", 1200.5]
    path = save_xlsx(tmp_path / "events.xlsx", {"Notes": [["x"]], "March": [HEADER.split(","), row]})
    assert events_in(path) == events_in(save(HEADER, RECEIPT))


def test_an_overlapping_table_adds_only_its_new_rows_and_a_note_tells_two_receipts_apart(save):
    plant = (EXAMPLES / "events.jsonl").read_text("utf-8").splitlines()[0]
    rows = [
        f"2026-03-02 0{hour}:00,received,steel,5,{note}"
        for hour, note in ((7, "a"), (8, "b"), (8, "c"), (9, "d"))
    ]
    first = events_in(save(f"{HEADER},Note", *rows[:3]))
    second = events_in(save(f"{HEADER},Note", *reversed(rows[1:])))
    assert state_of([plant, *first, *second])["materials"][0]["stock"] == 10 + 4 * 5


def test_the_example_replays_on_the_example_plant(tmp_path):
    events = [*import_file(EXAMPLES / "workbook", BERLIN).events, *events_in(EXAMPLES / "events.csv")]
    state = state_of(events)
    assert (state["waiting"], state["anomalies"]) == ([], [])
    statuses = [operation["status"] for operation in state["operations"] if operation["order"] == "00417"]
    assert statuses == ["completed", "running", "pending"]
    assert plantwin.replay(EXAMPLES / "events.csv")["events"]["accepted"] == len(events) - 1


def test_a_table_with_a_logs_columns_is_still_one_of_events(save):
    path = save("Time,Type,Order,Operation,Resource,From,To", "2026-03-02 07:00,resource.up,,,M1,,")
    assert [event["data"] for event in import_file(path, BERLIN).events] == [{"resource": "M1"}]


def test_import_skips_bad_rows_and_accounts_for_all_and_the_other_readers_refuse_them(save):
    path = save(
        f"Id,{HEADER}",
        f"1,{RECEIPT}",
        f"1,{RECEIPT}",
        f"1,{RECEIPT}5",
        "2,2026-03-02 08:00,material.recieved,steel,1",
        "3,2026-03-02 08:00,material.counted,steel,",
        "4,2026-10-25 02:30,material.counted,steel,1",
        "5,2026-03-02 08:00,order.cancelled,,",
        "Total,,,,9",
    )
    summary = import_file(path, BERLIN).summary.document()
    assert summary["rows"] == {"event": 1, "total": 1, "skipped": 5, "repeated": 1}
    causes = ("also the id", "did you mean", "required for material.counted", "--repeated-hour", "required")
    columns = ("Id", "Type", "Quantity", "Time", "Order")
    for fault, column, cause in zip(summary["skipped"], columns, causes, strict=True):
        assert fault["column"] == column
        assert cause in fault["reason"]
    with pytest.raises(InputError, match=r"(?s)line 4, column 'Id'.*plantwin import"):
        read_messages(path, BERLIN)


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ((HEADER, "03/04/2026 08:00,counted,steel,1"), BERLIN, "column 'Time'.*--date-order day-first"),
        ((HEADER, "2026-03-02 08:00,counted,steel,1.200"), BERLIN, "column 'Quantity'.*--decimal-mark"),
        ((HEADER, RECEIPT), TableOptions(None), "column 'Time'.*--timezone"),
        (("When,Type,Material,Quantity", RECEIPT), BERLIN, "no column for time"),
        (("Time,Type,Material,Quantitiy", RECEIPT), BERLIN, "did you mean 'Quantity'"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_column_and_the_remedy(save, lines, options, cause):
    with pytest.raises(InputError, match=cause):
        read_messages(save(*lines), options)


def test_events_in_another_code_page_take_the_option_and_are_warned_of_without(tmp_path, caplog):
    path = tmp_path / "events.jsonl"
    path.write_bytes('{"id": "Łódź"}\r\n'.encode("cp1250"))
    assert events_in(path, TableOptions(encoding="cp1250")) == [{"id": "Łódź"}]
    assert not caplog.text
    events_in(path)
    assert "--encoding" in caplog.text
