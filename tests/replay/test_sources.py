"""Replay takes the files that people have, alone or together."""

import json
from datetime import UTC, datetime

import pytest
import yaml

import plantwin
from connectors.importers.mes_log import convert_log
from connectors.importers.messages import read_messages
from tests.connectors.importers.mes_log.test_later_exports import HEADER, observed, row, save
from tests.support.guides import ROOT
from tests.support.plants import job, op, plant
from tests.support.served import as_lines
from tests.support.story import event

ROWS = [
    row("A", "Saw", "M1", 0, 1, 10),
    row("A", "Turn", "M2", 2, 3, 4),
    row("A", "Turn", "M2", 4, 5, 6),
    row("A", "Pack", "M1", 6, 7, 10),
]
PLANT = plant(job(op("A", "M1", 600))) | {"origin": "2026-03-02T06:00", "timezone": "UTC"}


def operations(*paths, **options):
    """Replays files, and returns the observed facts of each operation after all their events."""
    state = plantwin.replay(paths, at="2026-03-03", **options)["state"]
    facts = ("status", "quantity", "actual_start", "actual_end", "quantity_done", "quantity_scrapped")
    return {operation["id"]: [operation.get(fact) for fact in facts] for operation in state["operations"]}


def test_overlapping_exports_are_one_history_and_a_repeated_one_adds_nothing(tmp_path):
    early = save(tmp_path / "a", HEADER, ROWS[:2])
    late = save(tmp_path / "b", HEADER, ROWS[1:])
    whole = save(tmp_path / "c", HEADER, ROWS)
    assert operations(early, late, late) == observed(convert_log(whole).events)[0]["operations"]


def test_exports_that_were_imported_separately_are_pointed_out(tmp_path, caplog):
    early = save(tmp_path / "a", HEADER, ROWS[:2])
    late = save(tmp_path / "b", HEADER, ROWS[1:])
    joined = tmp_path / "events"
    joined.write_text(2 * as_lines(convert_log(early).events))
    operations(joined)
    assert not caplog.text
    joined.write_text(joined.read_text() + as_lines(convert_log(late).events))
    operations(joined)
    assert "1 orders, such as 'A', were imported from several exports separately" in caplog.text


def test_an_unknown_header_names_the_option_and_a_skipped_row_reaches_the_report(tmp_path):
    rows = [*ROWS, ["B", "Saw", "M1", "2026-03-02 01:00", "soon", "D", 1, 1]]
    log = save(tmp_path / "log.csv", ["FA-Nr", *HEADER[1:]], rows)
    with pytest.raises(plantwin.InputError, match=r"(?s)order.*--map"):
        plantwin.replay(log)
    report = plantwin.replay(log, report=tmp_path / "report.html", reading={"columns": {"order": "FA-Nr"}})
    findings = report["validation"]["data_quality"]
    [skipped] = [finding for finding in findings if finding["finding"] == "skipped_row"]
    assert skipped["count"] == 1
    assert "line 6" in skipped["examples"][0]


def test_what_a_table_leaves_open_is_settled_from_python(tmp_path):
    log = save(tmp_path / "log.csv", HEADER[:5], [["A", "Saw", "M1", "02/03/2026 06:00", "02/03/2026 07:00"]])
    with pytest.raises(plantwin.InputError, match="--date-order"):
        operations(log)
    facts = operations(log, reading={"date_order": "day-first", "timezone": "Asia/Tokyo"})
    assert facts["A:Saw"][2] == "2026-03-02T06:00:00+09:00"
    for reading, message in (({"zone": "UTC"}, "'timezone'"), ({"date_order": "up"}, "date_order")):
        with pytest.raises(plantwin.InputError, match=message):
            operations(log, reading=reading)


@pytest.mark.parametrize(
    ("name", "write"), [("plant.yaml", yaml.safe_dump), ("plant.json", json.dumps), ("plant", json.dumps)]
)
def test_a_plant_file_goes_before_its_events_and_a_rejection_names_its_file(tmp_path, name, write):
    plant_file = tmp_path / name
    plant_file.write_text(write(PLANT), "utf-16")
    started = event(60, "operation.started", operation="A", resource="M1")
    events_file = tmp_path / "events.jsonl"
    events_file.write_text(as_lines([started, started | {"type": "nothing"}]))
    assert operations(plant_file, events_file)["A"][0] == "running"
    [rejection] = plantwin.replay([plant_file, events_file])["rejections"]
    assert rejection["line"] == 2
    assert rejection["reason"].startswith(f"{events_file}: type")


def test_a_plant_file_is_sent_once_unless_again_and_its_faults_have_their_lines(tmp_path):
    path = tmp_path / "plant.yaml"

    def ids(day, again=False):
        now = datetime(2026, 3, day, tzinfo=UTC)
        return [json.loads(message.text)["id"] for message in read_messages(path, None, now, again)]

    path.write_text("resources: [{id: M1}]\n")
    assert ids(1) == ids(2) != ids(2, again=True)
    with pytest.raises(plantwin.InputError, match="needs an origin"):
        plantwin.replay([path, ROOT / "examples/events.jsonl"])
    path.write_text("resource: [{id: M1}]\n")
    with pytest.raises(plantwin.InputError, match="did you mean 'resources'"):
        ids(1)
    path.write_text("timezone: UTC\nresources: [{id: M1, capacty: 2}]\n")
    with pytest.raises(plantwin.InputError, match=r"line 2: .*'capacity'"):
        ids(1)


def test_a_journal_is_not_joined_with_other_files():
    journal = next((ROOT / "tests/replay/stored").glob("*.jsonl"))
    with pytest.raises(plantwin.InputError, match="replay it alone"):
        plantwin.replay([ROOT / "examples/events.jsonl", journal])
