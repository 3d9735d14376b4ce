"""A workbook or a folder of CSV files gives a plant, and each fault names its sheet, row and column."""

import json
import unicodedata
from datetime import UTC, date, datetime, time, timedelta

import openpyxl
import pytest
from typer.testing import CliRunner

import plantwin
from connectors.files.tables.notation import Notation
from connectors.files.tables.options import TableOptions
from connectors.importers.documents import load_document
from connectors.importers.messages import read_messages
from connectors.importers.workbook.starter import starter_workbook
from core.errors import InputError
from plantwin.cli import app
from tests.support.folding import state_of
from tests.support.story import by_id
from tests.support.workbooks import PLANT, edited, save_folder, save_xlsx

MONDAY = datetime(2026, 3, 16, 6, tzinfo=UTC)


@pytest.fixture
def book(tmp_path):
    return lambda sheets=PLANT, **cells: save_xlsx(tmp_path / "plant.xlsx", edited(sheets, **cells))


def plant_in(path, options=None):
    """Returns the plant's document as it was read, without validating it."""
    return load_document(path, lambda document: document, options)


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_a_workbook_is_planned_and_checked(book):
    # Sawing takes 30 + 1200 / 2 min, and waits for the steel at 8:00. Monday has 6 h left, Tuesday is a
    # holiday, so it ends 4.5 h into Wednesday. Hardening ends an hour later, 3.5 h after the due time.
    plan = plantwin.solve(book(), evaluations=20)
    times = [
        (operation["id"], operation["start"][8:16], operation["end"][8:16])
        for operation in plan["operations"]
    ]
    assert times == [
        ("007-saw", "16T08:00", "18T10:30"),
        ("007-harden", "18T10:30", "18T11:30"),
    ]
    assert plan["measures"]["weighted_tardiness"] == 3.5 * 3600
    assert plantwin.check(book(), plan)["valid"]


def test_the_settings_give_the_execution_and_a_standing_approval(book, tmp_path):
    def with_settings(*rows):
        return book(Settings=[*PLANT["Settings"], *map(list, rows)])

    rows = (
        ("Auto release", "No order later"),
        ("Auto release after", "10 min"),
        ("Auto release calendar", "Day"),
    )
    assert plant_in(with_settings(("Execution", "Timed"), *rows))["replanning"] == {
        "execution": "timed",
        "auto_release": {"changes": "no_order_later", "after": 600, "calendar": "Day"},
    }
    assert plant_in(with_settings(("Auto release", "off"), rows[1]))["replanning"] == {"auto_release": None}
    with pytest.raises(InputError, match=r"Settings.*row 4.*needs the setting Auto release"):
        plant_in(with_settings(rows[1]))
    with pytest.raises(InputError, match=r"Settings.*row 5.*unknown calendar 'Night'"):
        plantwin.solve(with_settings(rows[0], ("Auto release calendar", "Night")))

    (tmp_path / "starter.xlsx").write_bytes(starter_workbook("UTC", MONDAY.date()))
    assert plant_in(tmp_path / "starter.xlsx")["replanning"] == {"execution": "sequence"}


def test_excels_own_values_titles_and_totals_give_the_same_plant(book):
    clean = plant_in(book())
    saved = edited(
        Settings_3_2=(datetime(2026, 3, 16, 6), "m/d/yy h:mm"),
        Shifts_2_3=(time(6), "h:mm AM/PM"),
        Shifts_2_4=14 / 24,
        Holidays_2_1=(date(2026, 3, 17), "d-mmm"),
        Orders_2_1=(7, "000"),
        Orders_2_3=(1200, "#,##0"),
        Orders_4_1="Total",
        Orders_4_3="=SUM(C2:C3)",
        Stock_3_2=1000,
        Workplans_3_1="",
        Workplans_3_4="1 h",
    )
    titled = {f" {name.upper()}": [["Plant 2", "March"], [], *rows] for name, rows in saved.items()}
    assert plant_in(book(titled)) == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (
            ";",
            {
                "Workplans_2_5": "0,5",
                "Orders_2_3": "1.200",
                "Orders_2_4": "18.03.26 8:00",
                "Shifts_2_2": "Mo - Fr",
            },
        ),
        ("\t", {"Orders_2_3": "1,200", "Orders_2_4": "3/18/2026 8:00 AM", "Shifts_2_4": "2 pm"}),
        (",", {"Orders_1_4": " DUE_date", "Orders_2_1": '="007"', "Holidays_2_1": "17/03/2026"}),
    ],
)
def test_a_folder_of_csv_files_gives_the_same_plant(book, tmp_path, encoding, delimiter, cells):
    assert plant_in(save_folder(tmp_path / "plant", edited(**cells), encoding, delimiter)) == plant_in(book())


def test_each_file_may_have_its_own_decimal_mark_and_a_row_of_units(book, tmp_path):
    header, *rows = PLANT["Workplans"]
    workplans = [[*header[:3], "Setup", "Cycle time"], ["", "", "", "[min]", "min"], *rows]
    sheets = edited(Workplans=workplans, Stock_1_2="Quantity (kg)", Stock_2_2="1000,0")
    assert plant_in(save_folder(tmp_path / "plant", sheets)) == plant_in(book())


def test_names_of_files_and_headers_may_have_their_accents_apart(book, tmp_path):
    orders = edited(Orders_1_5=unicodedata.normalize("NFD", "Priorität"), Orders_2_5=3)["Orders"]
    sheets = edited(Orders=None) | {unicodedata.normalize("NFD", "Werk - Aufträge"): orders}
    assert plant_in(save_folder(tmp_path / "plant", sheets))["orders"][0]["priority"] == 3


def test_the_further_columns_and_settings_reach_the_plant(book):
    plant = plant_in(
        book(
            Settings=[*PLANT["Settings"], ["freeze", "1:30"], ["Objectives", "Makespan, mode cost"]],
            Holidays=[["From", "To"], ["2026-12-24", "2026-12-26"]],
            Downtime=[
                ["Resource", "From", "To"],
                ["Oven", "2026-03-20", "2026-03-20"],
                ["Oven", "2026-03-23 22:00", "2026-03-24"],
            ],
            Workplans=[
                ["Workplan", "Operation", "Resource", "Duration (h)", "Also needs", "After", "May pause"],
                ["Shaft", "saw", "Säge", 1],
                ["Shaft", "harden", "Oven", 2, "Säge", "none"],
                ["Shaft", "saw", "Oven", 3, "", "", "no"],
            ],
            Orders=[
                ["Order", "Workplan", "Due", "Cancelled"],
                ["A", "Shaft", "2026-03-18"],
                ["B", "Shaft", "", "x"],
            ],
        )
    )
    assert plant["replanning"] == {"freeze": 5400}
    assert plant["objectives"] == [{"makespan": 1}, {"mode_cost": 1}]
    assert plant["calendars"][0]["holidays"] == ["2026-12-24", "2026-12-25", "2026-12-26"]
    assert [outage["to"][8:16] for outage in plant["resources"][1]["unavailable"]] == ["20T23:00", "23T23:00"]
    assert plant["orders"] == [{"id": "A", "workplan": "Shaft", "due": "2026-03-18T23:00:00+00:00"}]
    saw, harden = plant["workplans"][0]["operations"]
    assert [mode["work"] for mode in saw["modes"]] == [3600, 10800]
    assert saw["interruptible"] is False
    assert harden["predecessors"] == []
    assert harden["modes"][0]["needs"] == ["Säge"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            {"Workplans_3_3": "Ofen"},
            "'Workplans', row 3, column 'Resource': unknown resource 'Ofen'; did you mean",
        ),
        ({"Workplans_1_6": "After", "Workplans_3_6": "sw"}, "row 3, column 'After': unknown operation 'sw'"),
        ({"Workplans_1_4": "Setup"}, "'Workplans', row 2, column 'Setup': '30' has no unit"),
        ({"Workplans_2_4": "1:30"}, "row 2, column 'Fixed time .min.': '1:30' may be hours or minutes"),
        ({"Workplans_3_4": ""}, "'Workplans', row 3, column 'Time per piece .min.': is empty"),
        ({"Resources_2_2": "Days"}, "'Resources', row 2, column 'Calendar': unknown calendar"),
        ({"Resources_3_3": 1.5}, "'Resources', row 3, column 'Capacity': should be a valid integer"),
        ({"Resources_3_1": "Säge"}, "row 3, column 'Resource': 'Säge' is also in sheet 'Resources', row 2"),
        ({"Shifts_2_2": "Mon-Fry"}, "'Shifts', row 2, column 'Days': should be days such as"),
        ({"Shifts_2_4": 14.25}, "'Shifts', row 2, column 'To': should be a time of day"),
        ({"Consumption_2_3": "steal"}, "'Consumption', row 2, column 'Material': unknown material"),
        ({"Consumption_2_4": -1}, "'Consumption', row 2, column 'Per piece': should be greater"),
        ({"Orders_2_2": "Shaf"}, "'Orders', row 2, column 'Workplan': unknown workplan"),
        ({"Orders_2_3": 0}, "'Orders', row 2, column 'Quantity': should be greater than 0"),
        ({"Orders_2_4": "#N/A"}, "'Orders', row 2, column 'Due': shows the spreadsheet's error"),
        ({"Orders_2_4": "03/04/2026"}, "(?s)'Orders', row 2, column 'Due'.*--date-order.*Settings"),
        ({"Orders_2_4": "2026-10-25 02:30"}, "(?s)'Orders', row 2, column 'Due'.*--repeated-hour.*Settings"),
        ({"Orders_1_4": "Due dat"}, "'Orders', row 1, column 'Due dat': is not known; did you mean 'Due'"),
        ({"Orders_1_2": "Thing"}, "'Orders', row 1: no column for workplan"),
        ({"Deliveries_2_2": "oil"}, "'Deliveries', row 2, column 'Material': 'oil' is not in Stock"),
        ({"Settings_2_2": "Berlin"}, "'Settings', row 2, column 'Value'.*Europe/Berlin"),
        ({"Settings_3_1": "Strat"}, "'Settings', row 3, column 'Setting'.*did you mean 'Start'"),
        (
            {"Settings_4_1": "Objectives", "Settings_4_2": "speed"},
            "'Settings', row 4, column 'Value': unknown measure",
        ),
        ({"Settings_3_2": ""}, "needs to know when it begins"),
        ({"Resources": None}, "has no sheet Resources"),
        ({"Jobs": PLANT["Orders"]}, "'Orders' and 'Jobs' would both be read"),
    ],
)
def test_a_fault_names_its_sheet_row_and_column(book, cells, message):
    with pytest.raises(InputError, match=message):
        plantwin.solve(book(**cells))


def test_a_fault_in_a_folder_names_its_file(tmp_path):
    with pytest.raises(InputError, match=r"plant: 'Orders\.csv', line 2, column 'Quantity'"):
        plantwin.solve(save_folder(tmp_path / "plant", edited(Orders_2_3="many")))
    with pytest.raises(InputError, match=r"Orders\.csv: is empty"):
        plantwin.solve(save_folder(tmp_path / "plant", edited(Orders=[])))


def test_a_setting_or_an_option_settles_what_is_ambiguous(book, tmp_path):
    unsettled = edited(Orders_2_4="04/03/2026 10:00")
    by_setting = plant_in(book(unsettled, Settings_4_1="Date order", Settings_4_2="Month first"))
    assert by_setting["orders"][0]["due"] == "2026-04-03T08:00:00+00:00"
    folder = save_folder(tmp_path / "plant", edited(unsettled, Orders_2_1="Łódź"), "cp1250")
    printed = command(
        "solve", folder, "--method", "greedy", "--date-order", "month-first", "--encoding", "cp1250"
    )
    assert "Łódź-saw" in printed and "weighted_tardiness 0" in printed


def test_what_is_not_read_is_warned_of(book, caplog):
    plant_in(book(Odrers=[["Order"]], Orders_1_5="Customer", Orders_3_1="Sum", Orders_3_3=1200))
    for warning in ("'Odrers' is not read", "not read: 'Customer'", "as totals: 3"):
        assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Fri-Mon", "mon fri sat sun"),
        ("Tues., Thursday", "tue thu"),
        ("daily", "mon tue wed thu fri sat sun"),
    ],
)
def test_days_are_read_as_people_write_them(text, days):
    assert Notation().weekdays(text) == days.split()


def messages_at(path, hours, again=False):
    """Returns what sending the workbook would give, this many hours after Monday 06:00."""
    now = MONDAY + timedelta(hours=hours)
    return [message.text for message in read_messages(path, TableOptions(), now, again)]


def test_an_edited_workbook_changes_what_was_edited_and_undoes_no_report(book):
    def report(type, **data):
        return {
            "specversion": "1.0",
            "id": type,
            "source": "mes",
            "type": type,
            "time": "2026-03-16T07:00:00Z",
            "data": data,
        }

    events = [
        *messages_at(book(), 0),
        report("material.received", material="steel", quantity=200, delivery="PO-1"),
    ]
    events.append(report("order.changed", id="007", priority=5))
    assert state_of(events + messages_at(book(), 2)) == state_of(events)

    more = edited(Orders_3_1="008", Orders_3_2="Shaft", Orders_1_5="Cancelled")
    events += messages_at(book(more), 3)
    state = state_of(events)
    assert [(order["id"], order["priority"]) for order in state["orders"]] == [("007", 5), ("008", 1)]
    assert state["materials"] == [{"id": "steel", "stock": 1200, "expected": []}]

    events += messages_at(book(more, Orders_3_5="yes", Orders_2_4="2026-03-19 09:00", Stock_2_2=900), 4)
    state = state_of(events)
    assert by_id(state["orders"])["007"]["due"] == "2026-03-19T09:00:00+01:00"
    assert (by_id(state["orders"])["008"]["status"], state["materials"][0]["stock"]) == ("cancelled", 900)

    assert state_of(events + messages_at(book(more), 5)) == state
    assert (
        by_id(state_of(events + messages_at(book(more), 5, again=True))["orders"])["008"]["status"] == "open"
    )


def test_import_dates_a_workbook_at_its_start(book, tmp_path):
    summary = json.loads(command("import", book(), "--out", tmp_path / "out", "--site", "north", "--json"))
    (event,) = map(json.loads, (tmp_path / "out").read_text().splitlines())
    assert event["time"] == "2026-03-16T05:00:00+00:00"
    assert event["site"] == "north"
    assert summary["sheets"]["Workplans"] == 2


@pytest.mark.parametrize("day", range(7))
def test_the_starter_plans_on_time_whichever_day_it_is_written(tmp_path, caplog, day):
    path = tmp_path / "plant.xlsx"
    path.write_bytes(starter_workbook("America/Chicago", date(2026, 3, 2 + day)))
    plan = plantwin.solve(path, evaluations=200)
    assert (len(plan["operations"]), plan["blocked"], plan["measures"]["weighted_tardiness"]) == (8, [], 0)
    assert not caplog.text


def test_init_writes_a_workbook_that_survives_editing_and_never_replaces_one(tmp_path):
    command("init", tmp_path, "--timezone", "Asia/Tokyo")
    path = tmp_path / "plant.xlsx"
    workbook = openpyxl.load_workbook(path)
    workbook["Orders"].append(["00420", "Bushing", 5])
    workbook.save(path)
    with pytest.raises(InputError, match="exists"):
        command("init", path)
    plant = plant_in(path)
    assert (plant["timezone"], plant["orders"][-1]["id"]) == ("Asia/Tokyo", "00420")
