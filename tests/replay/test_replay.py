"""Events replay the same each time, and a journal is followed and verified as it was recorded."""

import gzip
import json
from datetime import date
from pathlib import Path
from random import Random

import pytest

import plantwin
from connectors.importers.mes_log import convert_log, save_events
from replay.simulator.demo_day import day_in
from replay.simulator.disruptions import STEP, DisruptionRates
from replay.simulator.factory import SHIFT_DAY, generate_plant
from replay.simulator.simulated_mes import SimulatedMes
from tests.support.plants import job, op, places, plant
from tests.support.random_days import random_day, random_story
from tests.support.story import Story, event, in_seconds
from twin_state.queries import site_queries

pytestmark = pytest.mark.slow

STORED = Path(__file__).parent / "stored"
PLANT = plant(job(op("A", "M1", 600)), timezone="Europe/Berlin")


def test_pending_triggers_are_settled_and_nothing_is_released_unasked(replay):
    events = [event(0, "plant.configured", **PLANT)]
    assert [replay(events)[key] for key in ("proposals", "releases", "released_plan")] == [1, 0, None]
    assert places(in_seconds(replay(events, auto_approve=True)["released_plan"])) == {"A": ("M1", 2, 602)}


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_a_file_and_its_repeats_change_nothing(replay, seed):
    events = random_day(seed)
    in_order = replay(events, auto_approve=True, verify=True)
    shuffled = replay(Random(seed).sample(events * 2, 2 * len(events)), auto_approve=True, verify=True)
    assert in_order["verification"]["identical"]
    assert in_order["releases"] > 1
    assert shuffled == in_order | {"events": in_order["events"] | {"duplicates": len(events)}}


def test_bad_lines_and_wild_dates_are_rejected_and_stop_nothing(replay):
    events = [event(0, "plant.configured", **PLANT), event(0, "resource.up", resource="M1")]
    wild = [event(at, "resource.up", resource="M1") for at in (-(10**9), 10**9)]
    report = replay([*map(json.dumps, events + wild), "oops"], auto_approve=True)
    assert report["events"] == {"accepted": 3, "duplicates": 0, "rejected": 2}
    assert [rejection["line"] for rejection in report["rejections"]] == [4, 5]
    assert places(in_seconds(report["released_plan"])) == {"A": ("M1", 2, 602)}


def test_a_day_folds_what_came_before_without_planning_and_sees_nothing_after(replay):
    midnight = 17 * 3_600  # In Berlin.
    events = [
        event(0, "plant.configured", **PLANT, replanning={"tolerance": 10**6}),
        event(midnight + 60, "resource.up", resource="M1"),
        event(midnight + 86_400, "order.cancelled", id="job-A"),
    ]
    report = replay(events, auto_approve=True, day=date(2026, 3, 3))
    assert (report["events"]["accepted"], report["releases"]) == (1, 1)
    assert places(in_seconds(report["released_plan"])) == {"A": ("M1", midnight, midnight + 600)}
    assert replay(events, day=date(2026, 3, 1))["proposals"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_journal_with_rejections_and_refusals_verifies(replay, seed):
    story = random_story(seed)
    report = replay(story.lines(), verify=True)
    assert report["verification"]["identical"]
    assert report["verification"]["proposals"] > 1
    assert report["released_plan"] == site_queries.released_plan(story.twin)


@pytest.mark.parametrize(
    ("kind", "difference"),
    [
        ("plantwin.proposal.made", "proposal p1, at position 4"),
        ("plantwin.plan.released", "release 1, at position 5"),
    ],
)
def test_the_first_difference_in_a_tampered_journal_is_named(replay, kind, difference):
    lines = Story(PLANT).approve().lines()
    lines = [line.replace("07:10:00", "07:11:00") if kind in line else line for line in lines]
    assert replay(lines, verify=True)["verification"]["difference"] == (
        f"{difference}: plan.operations[A].end is '2026-03-02T07:11:00+01:00' in the record "
        "and '2026-03-02T07:10:00+01:00' when computed again"
    )


def test_a_damaged_or_newer_journal_is_refused_with_its_line(replay):
    lines = Story(PLANT).approve().lines()
    with pytest.raises(plantwin.InputError, match="line 5: not a record as plantwin writes it"):
        replay([*lines[:4], lines[4].replace('"replaces"', '"x"')])
    with pytest.raises(plantwin.InputError, match="line 1: the journal has format 99"):
        replay([lines[0].replace('"format": 1', '"format": 99'), *lines[1:]])


def test_a_simulated_shop_without_disruptions_gets_no_second_proposal():
    random = Random(2)
    document = generate_plant(random, 30)
    document["replanning"] = {"tolerance": 900, "debounce": 0, "evaluations": 500}
    mes = SimulatedMes(day_in(document, random, DisruptionRates(0, 0, 0, 0)))
    story = Story(begins=-3_600)
    for now in range(0, SHIFT_DAY, STEP):
        for message in mes.step(now):
            story.until(now - 3_600).receive(message)
        if story.until(now - 3_600).proposal:
            mes.follow(site_queries.released_plan(story.approve().twin), now)
    assert story.statuses == ["released"]
    assert story.anomalies == []
    assert sum(not task.activity for task in mes.floor.ended) > 50


def test_a_journal_of_format_1_opens_as_an_export_and_as_a_data_folder(tmp_path):
    (tmp_path / "journal.duckdb").write_bytes(gzip.decompress((STORED / "format-1.duckdb.gz").read_bytes()))
    for source in (STORED / "format-1.jsonl", tmp_path):
        report = plantwin.replay(source)
        assert report["events"] == {"accepted": 7, "duplicates": 0, "rejected": 1}
        assert [proposal["status"] for proposal in report["history"]] == ["released", "rejected", "released"]
        assert {operation["id"] for operation in report["released_plan"]["operations"]} == {"A-2", "B-1"}
        verification = plantwin.replay(source, verify=True)["verification"]
        assert verification == {"proposals": 3, "identical": True, "difference": None, "of_other_engines": 3}


@pytest.mark.parametrize(
    "day", [date(2012, 1, 2), date(2012, 1, 7), date(2012, 2, 15), date(2012, 3, 31)], ids=str
)
def test_a_day_of_the_real_log_replays_the_same_each_time(public_data, tmp_path, day):
    events = convert_log(public_data / "production-log" / "Production_Data.csv").events
    save_events(events, tmp_path / "log.jsonl", inputs=())
    first, second = (plantwin.replay(tmp_path / "log.jsonl", auto_approve=True, day=day) for _ in range(2))
    assert first == second
    on_the_day = sum(message["time"].startswith(str(day)) for message in events)
    assert first["events"] == {"accepted": on_the_day, "duplicates": 0, "rejected": 0}
    assert first["releases"] == first["proposals"] > 0
