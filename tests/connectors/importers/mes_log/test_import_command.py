"""`plantwin import` turns a log into coherent events, accounts for every row, and writes safely."""

import json
import os
from pathlib import Path

import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from connectors.importers.mes_log import convert_log, save_events
from core.errors import InputError
from core.plant import JobSpec, Plant
from plantwin.cli.import_log import import_log

pytestmark = pytest.mark.slow

SAMPLE = Path(__file__).parents[4] / "examples" / "mes-export.csv"
HEADER = "Order,Activity,Resource,Start,End"
ROW = "A,Turn,M1,2026-03-02 06:00,2026-03-02 07:00"
#: Maps each step of an operation to the states that it may follow.
MAY_FOLLOW = {
    "started": {"created"},
    "progressed": {"started", "paused", "resumed"},
    "paused": {"started", "resumed"},
    "resumed": {"paused"},
    "completed": {"started", "paused", "resumed"},
}


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(import_log)

    def run(*lines, options=(), out="events.jsonl"):
        (tmp_path / "log.csv").write_text("\n".join(lines), encoding="utf-8")
        arguments = [str(tmp_path / "log.csv"), "--out", str(tmp_path / out), *map(str, options)]
        printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
        return printed, [json.loads(line) for line in (tmp_path / out).read_text().splitlines()]

    return run


@pytest.fixture
def real_logs():
    folder = os.environ.get("PLANTWIN_DATA")
    if not folder:
        pytest.skip("PLANTWIN_DATA does not name a folder with the public production log")
    return {path.name: path for path in Path(folder).rglob("Production_Data*.csv")}


def assert_coherent(events):
    assert Plant.model_validate(events[0]["data"]).jobs == ()
    assert len({event["id"] for event in events}) == len(events)
    assert [event["time"] for event in events] == sorted(event["time"] for event in events)
    states = {}
    for event in events:
        subject, step = event["type"].split(".")
        if subject == "order":
            for operation in JobSpec.model_validate(event["data"]).operations:
                states[operation.id] = step
        elif subject == "operation":
            assert states[event["data"]["operation"]] in MAY_FOLLOW[step]
            if step != "progressed":
                states[event["data"]["operation"]] = step


def test_the_sample_gives_a_plant_and_then_coherent_events(run):
    options = ["--timezone", "Europe/Berlin", "--site", "north"]
    printed, events = run(SAMPLE.read_text(encoding="utf-8"), options=options)
    assert_coherent(events)
    plant = events[0]["data"]
    assert (plant["origin"], plant["timezone"]) == ("2026-03-12T06:00:00+01:00", "Europe/Berlin")
    assert {event["site"] for event in events} == {"north"}
    assert events[1]["data"]["id"] == "00417"
    assert "Rows read: 15" in printed


def test_the_order_of_rows_and_their_repeats_leave_no_trace(run, tmp_path):
    header, *rows = SAMPLE.read_text(encoding="utf-8").splitlines()
    run(header, *rows, out="first")
    run(header, *reversed(rows), *rows[:3], out="second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


@pytest.mark.parametrize(
    "lines",
    [
        ("Rückmeldungen", "Auftrag;Vorgang;Arbeitsplatz;Beginn;Ende", "A;Turn;M1;2.3.26 23:00;3.3.26 1:00"),
        (
            "case:concept:name,concept:name,org:resource,start_timestamp,time:timestamp",
            "A,Turn,M1,2026-03-03T00:00+01:00,2026-03-03T02:00+01:00",
        ),
        ("Job,Step,Machine,Start Date,End Date", "A,Turn,M1,2026-03-02 23:00,2026-03-03 01:00"),
        (
            "Job,Step,Machine,Start Date,Start Time,End Date,End Time",
            "A,Turn,M1,2026-03-02,23:00,2026-03-03,1:00",
        ),
        ("Job,Step,Machine,Date,From,To", "A,Turn,M1,2026-03-02,11:00 PM,1:00 AM"),
    ],
    ids=["german", "xes", "dates", "dates-and-times", "past-midnight"],
)
def test_other_layouts_give_the_same_events(run, lines):
    assert run(*lines)[1] == run(HEADER, "A,Turn,M1,2026-03-02 23:00,2026-03-03 01:00")[1]


def test_options_settle_what_the_file_leaves_open(run):
    lines = f"{HEADER},Good", "A,Turn,M1,11/01/2026 00:30,11/01/2026 01:30,1.200"
    options = (
        "--date-order month-first --decimal-mark comma --timezone America/Chicago --repeated-hour second"
    )
    completed = run(*lines, options=options.split())[1][-1]
    assert completed["time"] == "2026-11-01T01:30:00-06:00"
    assert completed["data"] == {"operation": "A:Turn", "quantity_done": 1200}


def test_a_missing_column_names_the_headers_and_the_map_fixes_it(run, tmp_path):
    lines = "Lot,Activity,Resource,Start,End", ROW
    with pytest.raises(InputError, match=r"(?s)no column for order.*'Lot', 'Activity'.*--map"):
        run(*lines)
    (tmp_path / "map.yaml").write_text("order: Lot")
    assert run(*lines, options=["--map", tmp_path / "map.yaml"])[1] == run(HEADER, ROW)[1]


def test_every_row_is_accounted_for_and_bad_rows_stop_no_other(run):
    lines = [
        f"{HEADER},Good,Report Type",
        f"{ROW},1,D",
        f"{ROW},1,D",
        f"{ROW},0,B",
        "A,Turn,M1,2026-03-02 08:00,2026-03-02 08:00,1,D",
        "A,Turn,M1,2026-03-02 08:00,2026-03-02 07:00,1,D",
        f"{ROW},-1,D",
        f"{ROW},1,X",
        f"1.23E+11{ROW[1:]},1,D",
        'Total,,,,,"1,234",',
    ]
    summary = json.loads(run(*lines, options=["--json"])[0])
    assert summary["rows_read"] == 9
    assert summary["rows"] == {"work": 1, "breakdown": 1, "zero_length": 1, "repeated": 1, "skipped": 5}
    assert [(row["line"], row["column"]) for row in summary["skipped"]] == [
        (6, "End"),
        (7, "Good"),
        (8, "Report Type"),
        (9, "Order"),
        (10, "Start"),
    ]
    assert "line 7, column 'Good': should be a quantity from 0 to 1000000000, not '-1'" in run(*lines)[0]


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ([HEADER], [], "no row follows the header"),
        (
            [HEADER, "A,Turn,M1,24:00.0,43:00.0"],
            [],
            "line 2, column 'Start'.*the date and the hour were lost",
        ),
        ([HEADER, ROW], ["--timezone", "Europe/Berln"], "--timezone.*did you mean 'Europe/Berlin'"),
        ([HEADER, ROW], ["--site", ""], "--site"),
    ],
)
def test_a_refused_import_writes_nothing(run, tmp_path, lines, options, cause):
    with pytest.raises(InputError, match=cause):
        run(*lines, options=options)
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]


@pytest.mark.parametrize(
    ("out", "cause"), [("log.csv", "is an input"), (".", "is not a file"), ("no/events", "cannot be written")]
)
def test_an_unfit_output_is_refused_and_the_log_is_kept(run, tmp_path, out, cause):
    with pytest.raises(InputError, match=cause):
        run(HEADER, ROW, out=out)
    assert (tmp_path / "log.csv").read_text() == f"{HEADER}\n{ROW}"


def test_a_write_that_fails_midway_leaves_the_earlier_file(tmp_path):
    def until_the_disk_is_full():
        yield {"id": "1"}
        raise OSError(28, "No space left on device")

    (tmp_path / "events").write_text("earlier")
    with pytest.raises(InputError, match="No space left"):
        save_events(until_the_disk_is_full(), tmp_path / "events")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


_TIMES = st.sampled_from([*(f"2026-03-02 0{hour}:00" for hour in range(5)), "2199-12-31 23:00", "soon"])
_AMOUNTS = st.sampled_from(["", "0", "3", "1e9", "1e-300", "1e999"])
_NAMES = st.sampled_from(["A", "B", "A - B", '"'])
_ROWS = st.tuples(_NAMES, _NAMES, _NAMES, _TIMES, _TIMES, st.sampled_from("DSB"), _AMOUNTS, _AMOUNTS)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.lists(_ROWS.map(",".join), max_size=40))
def test_any_rows_give_coherent_events_and_counts_that_add_up(tmp_path_factory, rows):
    log = tmp_path_factory.getbasetemp() / "any-rows.csv"
    log.write_text("\n".join([f"{HEADER},Report Type,Good,Order Qty", ROW, *rows]))
    events, summary = convert_log(log)
    assert_coherent(events)
    assert sum(summary.rows.values()) == summary.rows_read


def test_the_production_log_imports_with_no_options(real_logs):
    events, summary = convert_log(real_logs["Production_Data.csv"])
    assert_coherent(events)
    assert summary.rows == {"work": 4459, "breakdown": 53, "zero_length": 9, "repeated": 22, "skipped": 0}
    assert (summary.rows_read, summary.orders, len(summary.capacities)) == (4543, 225, 31)
    assert len(summary.activities["Turning & Milling"]) == 6


def test_the_production_log_that_excel_ruined_is_refused(real_logs):
    with pytest.raises(InputError, match=r"line 2, column 'Start Timestamp': '24:00.0' has only minutes"):
        convert_log(real_logs["Production_Data.dates-lost.csv"])
