"""Exports that overlap, each imported after the one before, give the twin of the whole log."""

import csv
import json
from copy import deepcopy
from datetime import datetime, timedelta
from hashlib import sha256

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from connectors.importers.event_ids import digest_of
from connectors.importers.importing import import_file
from connectors.importers.mes_log import TableOptions, convert_log
from core.errors import InputError
from plantwin.cli import app
from tests.support.folding import parse_events, state_of
from twin_state.observed.configuration import Configuration

pytestmark = pytest.mark.slow

HEADER = ["Order", "Activity", "Resource", "Start", "End", "Report Type", "Good", "Order Qty"]
END = HEADER.index("End")


def row(order, activity, resource, start, end, good=0, kind="D"):
    """Returns a row of the log. `start` and `end` are hours of 2 March 2026."""
    times = [str(datetime(2026, 3, 2) + timedelta(hours=hour)) for hour in (start, end)]
    return [order, activity, resource, *times, kind, good, 10]


def save(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def in_turn(path, header, exports):
    """Imports each export after the ones before it, and returns the events that each adds."""
    added = []
    for rows in exports:
        earlier = parse_events(event for events in added for event in events)
        added.append(import_file(save(path, header, rows), TableOptions(), earlier).events)
    return added


def observed(*imports):
    """Returns the part of the twin's state that the log gives without estimates, and the whole state."""
    state = state_of([event for events in imports for event in events])
    facts = ("status", "quantity", "actual_start", "actual_end", "quantity_done", "quantity_scrapped")
    work = {
        "orders": {order["id"]: (order["status"], order["quantity"]) for order in state["orders"]},
        "operations": {
            operation["id"]: [operation.get(fact) for fact in facts] for operation in state["operations"]
        },
        "waiting": state["waiting"],
    }
    return work, state


def test_a_later_export_keeps_the_settings_of_a_plant_that_has_no_execution(tmp_path):
    (first,) = in_turn(tmp_path / "log.csv", HEADER, [[row("A", "Turn", "M1", 0, 1)]])
    assert first[0]["data"]["replanning"].pop("execution") == "sequence"
    later = save(tmp_path / "later.csv", HEADER, [row("B", "Turn", "M2", 2, 3)])
    second = import_file(later, TableOptions(), parse_events(first)).events
    configuration = Configuration()
    for event in parse_events([*first, *second]):
        if event.type == "plant.configured":
            configuration.add(event)
    assert list(configuration.setup.resources) == ["M1", "M2"]
    assert configuration.revisions == []


def test_a_later_export_adds_its_new_rows_and_takes_back_a_premature_completion(tmp_path):
    rows = [row("A", "Turn", "M1", 0, 1, 4), row("A", "Turn", "M1", 2, 3, 6), row("A", "Turn", "M2", 4, 5, 1)]
    first, second, third = in_turn(tmp_path / "log.csv", HEADER, [rows[:2], rows[1:], rows])
    assert sorted(event["type"] for event in second) == [
        "event.retracted",
        "operation.completed",
        "operation.paused",
        "operation.progressed",
        "operation.resumed",
        "order.changed",
        "plant.configured",
    ]
    _, state = observed(first, second)
    (operation,) = state["operations"]
    assert (operation["quantity_done"], operation["actual_end"]) == (11, "2026-03-02T05:00:00+00:00")
    assert [anomaly["kind"] for anomaly in state["anomalies"]] == ["overproduction"]
    assert third == []


def test_an_older_export_reopens_nothing_though_the_row_that_ended_the_log_left_no_event(tmp_path):
    rows = [row("A", "Turn", "M1", 0, 1, 4), row("", "", "M1", 30, 30, kind="B")]
    assert in_turn(tmp_path / "log.csv", HEADER, [rows, rows[:1]])[1] == []


def has_time_or_pieces(cells):
    """A report with neither may leave no event."""
    _, _, _, start, end, _, good, _ = cells
    return start < end or good


_ROWS = st.builds(
    lambda start, hours, **rest: row(start=start, end=start + hours, **rest),
    order=st.sampled_from("AB"),
    activity=st.sampled_from(["Turn", "Mill"]),
    resource=st.sampled_from(["M1", "M2"]),
    start=st.sampled_from([0, 1, 2, 3, 4, 30, 31]),
    hours=st.integers(0, 3),
    good=st.integers(0, 6),
    kind=st.sampled_from("DDDB"),
).filter(has_time_or_pieces)


@settings(max_examples=40)
@given(st.lists(_ROWS, min_size=1, max_size=12), st.data())
def test_any_rows_in_overlapping_exports_give_the_work_of_the_whole_log(tmp_path_factory, rows, data):
    path = tmp_path_factory.getbasetemp() / "later.csv"
    ends = st.sampled_from(sorted({cells[END] for cells in rows}))
    since, until = sorted([data.draw(ends), data.draw(ends)])
    exports = [
        [cells for cells in rows if cells[END] <= until],
        [cells for cells in rows if cells[END] >= since],
    ]
    first, second, *again = in_turn(path, HEADER, [*exports, *exports, rows])
    assert again == [[], [], []]
    assert observed(first, second)[0] == observed(convert_log(save(path, HEADER, rows)).events)[0]


def test_the_command_continues_a_file_in_place_and_never_replaces_a_journal(tmp_path):
    def run(rows, *options):
        arguments = ["import", save(tmp_path / "log.csv", HEADER, rows), "--out", out, *options]
        CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        return out.read_text()

    out = tmp_path / "events.jsonl"
    rows = [row("A", "Turn", "M1", 0, 1, 10), row("B", "Turn", "M1", 1, 2, 10)]
    first = run(rows[:1])
    assert run(rows[:1], "--after", out) == first
    both = run(rows, "--after", out)
    assert both.startswith(first)
    assert len(state_of(both.splitlines())["orders"]) == 2
    with pytest.raises(InputError, match="no plant of the site 'north'"):
        run(rows, "--after", out, "--site", "north")
    out.write_text(both + json.dumps({"type": "a record of a journal"}))
    with pytest.raises(InputError, match="is an input"):
        run(rows, "--after", out)


@pytest.fixture(scope="module")
def real_log(public_data):
    path = next(public_data.rglob("Production_Data.csv"))
    return path, convert_log(path).events


def test_the_production_logs_events_are_those_that_journals_hold(real_log):
    plant, *others = deepcopy(real_log[1])
    # The first release wrote the same events, but for this one setting.
    assert plant["data"]["replanning"].pop("execution") == "sequence"
    plant["id"] = digest_of({key: plant[key] for key in ("site", "type", "time", "data")})
    written = "".join(json.dumps(event) + "\n" for event in (plant, *others))
    assert (
        sha256(written.encode()).hexdigest()
        == "386c40a0f07fd379084086236d080c1cc8ab5d3f3299452cf0cd9290d8dce275"
    )


def test_the_production_log_in_overlapping_months_gives_the_twin_of_the_whole(real_log, tmp_path):
    header, *rows = csv.reader(real_log[0].read_text().splitlines())
    months = (("2012/01", "2012/02/08"), ("2012/02/01", "2012/03/08"), ("2012/03/01", "2013"))
    end = header.index("Complete Timestamp")
    exports = [[cells for cells in rows if since <= cells[end] < until] for since, until in months]
    *added, again = in_turn(tmp_path / "log.csv", header, [*exports, rows])
    work, state = observed(*added)
    whole_work, whole = observed(real_log[1])
    assert again == []
    # The first month has no Machine 19, so this name keeps what later turns out to be a machine's label.
    same = json.dumps([work, state["resources"], state["anomalies"]]).replace(":Fix - Machine 19", ":Fix")
    assert json.loads(same) == json.loads(json.dumps([whole_work, whole["resources"], whole["anomalies"]]))
