"""A replay can cover a range, stop at a moment or use another plant. No decision sees its future."""

import json
from datetime import date

import pytest

import plantwin
from replay.engine import run
from replay.engine.sources import read_source
from tests.support.plants import job, op, places, plant
from tests.support.random_days import random_day
from tests.support.served import as_lines
from tests.support.story import Story, by_id, event, in_seconds, iso
from twin_state.messages.records import read_time

pytestmark = pytest.mark.slow

PLANT = plant(job(op("A", "M1", 600)), timezone="Europe/Berlin", replanning={"tolerance": 10**6})
DAY = 86_400


@pytest.mark.parametrize(
    ("since", "until", "accepted"),
    [
        ("2026-03-03", "2026-03-04", 2),
        (date(2026, 3, 4), None, 2),
        (None, "2026-03-03", 2),
        ("2026-03-03 07:00", "2026-03-04T06:00Z", 1),
    ],
)
def test_a_range_includes_its_last_day_but_not_its_last_instant(replay, since, until, accepted):
    # One event a day, at 07:00 in Berlin.
    events = [
        event(0, "plant.configured", **PLANT),
        *(event(day * DAY, "resource.up", resource="M1") for day in (1, 2, 3)),
    ]
    assert replay(events, since=since, until=until)["events"]["accepted"] == accepted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "3/4/26"}, "--from: should be a day such as 2026-03-02"),
        ({"since": "2026-03-04", "until": "2026-03-02"}, "--to: should be after the beginning"),
        ({"at": "2026-10-25T02:30"}, r"write 2026-10-25T02:30:00\+02:00 or 2026-10-25T02:30:00\+01:00"),
        ({"day": date(2026, 3, 2), "until": "2026-03-04"}, "--day: is the whole period"),
        ({"plant": {"replaning": {}}}, "replaning: .*replanning"),
        ({"report": "no/such/folder.html"}, "--report: .* cannot be written"),
        ({"report": "pyproject.toml"}, "--report: should end in .html"),
    ],
)
def test_options_that_do_not_fit_are_refused(replay, options, message):
    with pytest.raises(plantwin.InputError, match=message):
        replay([event(0, "plant.configured", **PLANT)], **options)


def test_a_moment_shows_what_was_known_then_and_not_what_had_happened(replay):
    story = Story(PLANT).until(2).approve().until(500)
    story.receive(event(100, "operation.started", operation="A", resource="M1"))
    lines = story.until(900).lines()
    before, after = (replay(lines, at=iso(at)) for at in (499, 500))
    assert by_id(before["state"]["operations"])["A"]["status"] == "pending"
    assert by_id(after["state"]["operations"])["A"]["status"] == "running"
    assert before["status"]["clock"] == iso(499)
    assert before["released_plan"]["version"] == 1


def journal_of(path, events):
    """Replays events with each proposal approved, and returns the lines that the twin wrote."""
    path.write_text(as_lines(events))
    lines = []
    options = run.ReplayOptions(auto_approve=True, on_line=lambda _, line: lines.append(line))
    run.replay(read_source(path), options)
    return lines


def time_of(message):
    return read_time(message["time"])


def records_until(journal, instant):
    return [line for line in journal if isinstance(line, dict) and time_of(line) <= instant]


@pytest.mark.parametrize("seed", range(3))
def test_changing_the_future_changes_no_earlier_decision_or_forecast(tmp_path, seed):
    events = sorted(random_day(seed), key=time_of)
    cut = time_of(events[len(events) // 2])
    past = [message for message in events if time_of(message) <= cut]
    other_future = [
        message | {"source": "other"} for message in random_day(seed + 10) if time_of(message) > cut
    ]

    journal = journal_of(tmp_path / "events.jsonl", events)
    other_journal = journal_of(tmp_path / "events.jsonl", past + other_future)

    assert journal != other_journal
    early_records = records_until(journal, cut)
    assert early_records == records_until(other_journal, cut)
    proposals = [
        record["data"].get("proposal", {}) for record in early_records if record["type"].endswith("made")
    ]
    assert any(proposal.get("forecast") for proposal in proposals)


def test_another_plant_is_planned_on_the_same_events(replay, tmp_path):
    # A and B are due at 600. With room for both on M1, neither is late; else one is, by 600 s.
    story = Story(plant(job(op("A", "M1", 600), due=600), job(op("B", "M1", 600), due=600))).approve()
    (tmp_path / "other.yaml").write_text("resources: [{id: M1, capacity: 2}]")
    report = replay(story.lines(), plant=tmp_path / "other.yaml")
    sides = report["side_by_side"]
    assert (sides["recorded"]["planned_tardiness"], sides["other"]["planned_tardiness"]) == (600, 0)
    assert sides["changed"] == ["resources: M1"]
    released = places(in_seconds(report["released_plan"]))
    assert sorted(start for _, start, _ in released.values()) == [0, 600]


def test_a_setting_changes_alone_and_a_short_list_is_pointed_out(replay):
    first = plant(
        job(op("A", "M1", 600)), job(op("B", "M2", 600)), replanning={"freeze": 60, "debounce": 500}
    )
    events = [event(0, "plant.configured", **first), event(100, "resource.down", resource="M1", until=200)]
    same = replay(events, plant={"replanning": {"freeze": 60}})["side_by_side"]
    assert same["changed"] == []
    assert same["recorded"] == same["other"]
    fewer = replay(events, plant={"resources": [{"id": "M1"}], "jobs": first["jobs"][:1]})["side_by_side"]
    assert fewer["changed"] == ["resources: M2 is left out", "jobs: job-B is left out"]


def test_a_replay_with_nothing_to_show_says_why(replay, caplog):
    replay([event(0, "plant.configured", **PLANT)], day="2026-03-09")
    replay([event(0, "resource.up", resource="M1"), event(3_600, "plant.configured", **PLANT)])
    assert caplog.messages == [
        "No event falls within this period; the record runs from 2026-03-02 07:00 to 2026-03-02 07:00.",
        "The plant begins at 2026-03-02 08:00, after all its events; start it by 2026-03-02 07:00.",
    ]


def test_a_journal_is_planned_anew_as_its_events_came_and_not_as_they_happened(tmp_path):
    story = Story(PLANT).until(5_000)
    story.receive(event(100, "resource.down", resource="M1"))
    path = tmp_path / "journal.jsonl"
    path.write_text("\n".join(story.lines()))
    times = [(arrived, message.time) for arrived, message in read_source(path).without_plans().events()]
    assert len(times) == 2
    assert times[-1] == (read_time(iso(5_000)), read_time(iso(100)))
    assert json.loads(story.lines()[0])["type"] == "plantwin.journal.opened"
