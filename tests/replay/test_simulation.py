"""A simulated floor meets a period again, under dispatch rules and under the twin."""

import json
from dataclasses import replace

import pytest

import plantwin
from connectors.importers.messages import Message
from replay.engine.period import Period
from replay.engine.sources import JournalLines, events_of
from replay.simulator import comparison
from replay.simulator.demo_day import demo_day
from replay.simulator.disruptions import DisruptionRates
from replay.simulator.dynamic_shops import FAMILIES
from replay.simulator.world import world_of
from tests.support import tiers
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model
from tests.support.story import Story, event, in_seconds, iso, retraction

SETTINGS = {"freeze": 0, "debounce": 0, "tolerance": 1, "evaluations": 200, "change_cost": 0}
PLANNERS = ["fcfs", "edd", "wspt", "atc", "right_shift", "twin"]
EXECUTIONS = ["timed", "sequence"]


def world_with(events):
    return world_of(events_of([Message(0, json.dumps(sent)) for sent in events], None), Period())


def planner_named(name, world, **options):
    return dict(comparison.planners_for(world, comparison.SimulationOptions(**options)))[name]


def starts_under(name, events):
    """Returns when the floor starts each operation under this planner, in seconds."""
    world = world_with(events)
    told = []
    comparison.simulate(world, planner_named(name, world), on_event=told.append)
    started = (report for report in told if report.type == "operation.started")
    return {report.data["operation"]: report.time - world.start for report in started}


def worked(name, start, end, machine="M1"):
    return [
        event(start, "operation.started", operation=name, resource=machine),
        event(end, "operation.completed", operation=name),
    ]


def tardiness(report):
    assert report["simulation"]["simulated"]
    return {row["planner"]: row["weighted_tardiness"] for row in report["simulation"]["planners"]}


def test_each_planner_meets_the_recorded_arrivals_durations_and_outages(replay):
    # A takes 200 s for its standard of 100, and M1 is down for 100 s of it, so it ends at 300.
    # Then come B (100 s, due 400), and the newer R (100 s, due 450, priority 10) and S (50 s, due 350).
    first = plant(job(op("A", "M1", 100), due=100), job(op("B", "M1", 100), due=400), replanning=SETTINGS)
    events = [
        event(0, "plant.configured", **first),
        event(10, "order.created", **job(op("R", "M1", 100), due=450, priority=10)),
        event(20, "order.created", **job(op("S", "M1", 50), due=350)),
        event(50, "resource.down", resource="M1"),
        event(150, "resource.up", resource="M1"),
        *worked("B", 1_000, 1_100),
        *worked("A", 2_000, 2_200),
    ]
    assert tardiness(replay(events, simulate=True)) == {
        "fcfs": 200 + 0 + 10 * 50 + 200,  # A, B, R, S
        "edd": 200 + 0 + 50 + 10 * 100,  # A, S, B, R
        "wspt": 200 + 0 + 100 + 150,  # A, R, S, B
        "atc": 200 + 0 + 100 + 150,  # A, R, S, B
        "right_shift": 200 + 0 + 10 * 50 + 200,
        "twin": 200 + 0 + 0 + 150,  # A, S, R, B
    }


def test_a_period_begins_with_the_work_that_was_running(replay):
    # At 600, A has 400 s to go, though its standard has run out. B follows, and is 100 s late.
    first = plant(
        job(op("A", "M1", 500), op("B", "M1", 100), due=1_000), replanning=SETTINGS | {"tolerance": 10**4}
    )
    events = [event(0, "plant.configured", **first), *worked("A", 0, 1_000), *worked("B", 5_000, 5_100)]
    assert set(tardiness(replay(events, simulate=True, since=iso(600))).values()) == {100}


@pytest.mark.parametrize("execution", EXECUTIONS)
@pytest.mark.parametrize("name", PLANNERS)
def test_no_planner_sees_a_duration_or_a_repair_before_it_is_over(name, execution):
    jobs = job(op("A", "M1", 100, "M2", 110), due=100), job(op("B", "M1", 100, "M2", 110), release=30)
    first = plant(*jobs, replanning=SETTINGS | {"execution": execution})
    past = [event(0, "plant.configured", **first), event(20, "resource.down", resource="M2", until=60)]

    def run_with(future):
        world = world_with(past + future)
        planner = planner_named(name, world)
        respond = planner.respond
        seen = []

        def recorded(now, *state):
            answer = respond(now, *state)
            if now <= world.start + 50:
                seen.append(answer and answer[1])
            return answer

        def note_event(report):
            if report.time <= world.start + 50:
                seen.append(report)

        planner.respond = recorded
        return comparison.simulate(world, planner, on_event=note_event).results, seen

    mild, early = run_with([event(60, "resource.up", resource="M2"), *worked("A", 2_000, 2_100)])
    harsh, same = run_with([event(900, "resource.up", resource="M2"), *worked("A", 2_000, 2_900)])
    assert early == same
    assert any(early)
    assert mild != harsh


@pytest.mark.parametrize("name", ["fcfs", "edd", "wspt", "atc", "twin"])
def test_orders_that_are_still_to_come_change_nothing_before_they_do(name):
    world = FAMILIES["load-90"](1_000, {"execution": "sequence", "auto_release": {"changes": "new_work"}})
    morning = replace(world, end=world.start + 4 * 3_600)
    without_afternoon = replace(morning, news=[known for known in world.news if known[0] <= morning.end])
    runs = []
    for variant in (morning, without_afternoon):
        runs.append([])
        planner = planner_named(name, variant, evaluations=500, approval_delay=600)
        comparison.simulate(variant, planner, on_event=runs[-1].append, works_off=False)
    assert runs[0] == runs[1]
    assert len(runs[0]) > 20


@pytest.mark.parametrize("execution", EXECUTIONS)
@tiers.seeds(range(1, 9), wide=range(1, 41))
def test_the_floor_keeps_the_rules_of_any_plant(seed, execution):
    settings = {"replanning": SETTINGS | {"execution": execution}, "origin": iso(0)}
    world = world_with([event(0, "plant.configured", **random_model(seed) | settings)])
    for name in ("atc", "twin"):
        assert comparison.simulate(world, planner_named(name, world, evaluations=50)).anomalies == 0, name


def test_a_demo_morning_is_worked_off_without_a_contradiction():
    day = demo_day(1, DisruptionRates(), {"execution": "timed"})
    morning = replace(day, end=day.start + 1_800)
    run = comparison.simulate(morning, planner_named("right_shift", morning, evaluations=0))
    assert (len(run.results), run.anomalies, run.counts["reassigned_operations"]) == (63, 0, 0)


def test_a_dispatcher_takes_what_is_ready_and_never_waits():
    # The urgent U reaches M2 at 100, but L is there first and holds it until 1,000.
    urgent = job(op("U1", "M1", 100), op("U2", "M2", 100), due=200, priority=10)
    first = plant(urgent, job(op("L", "M2", 1_000), due=10_000), replanning=SETTINGS)
    assert starts_under("atc", [event(0, "plant.configured", **first)]) == {"U1": 0, "L": 0, "U2": 1_000}


def test_atc_prefers_work_that_needs_no_changeover():
    machine = [{"id": "M1", "initial_family": "red"}]
    jobs = job(op("B", "M1", 100), family="blue", due=0), job(op("R", "M1", 110), family="red", due=0)
    changeovers = [{"resources": ["M1"], "matrix": {"*": {"*": 50}}}]
    events = [event(0, "plant.configured", **plant(*jobs, resources=machine, transitions=changeovers))]
    assert starts_under("wspt", events) == {"B": 50, "R": 200}
    assert starts_under("atc", events) == {"R": 0, "B": 160}


@pytest.mark.parametrize(("execution", "start_of_b"), [("timed", 600), ("sequence", 100)])
def test_only_a_timed_floor_waits_for_the_planned_start(execution, start_of_b):
    settings = SETTINGS | {"execution": execution, "tolerance": 10**4}
    first = plant(job(op("A", "M1", 600), op("B", "M1", 100)), replanning=settings)
    events = [event(0, "plant.configured", **first), *worked("A", 1, 101)]
    assert starts_under("twin", events) == {"A": 0, "B": start_of_b}


@pytest.mark.parametrize(
    ("dates", "start_of_c"), [({"due": 200}, 150), ({"deadline": 5_000, "due": 200}, 1_100)]
)
def test_in_sequence_ready_work_goes_ahead_of_late_work_unless_that_has_a_deadline(dates, start_of_c):
    # M2 is planned to do B at 100 and then C. But A takes until 1,000, and C is ready at 150.
    jobs = (
        job(op("A", "M1", 100), op("B", "M2", 100), priority=9, **dates),
        job(op("C", "M2", 100), release=150),
    )
    first = plant(*jobs, replanning=SETTINGS | {"execution": "sequence", "clear_gain": 10**6})
    events = [event(0, "plant.configured", **first), *worked("A", 1, 1_001)]
    assert starts_under("twin", events)["C"] == start_of_c


def test_the_planner_takes_the_approval_delay_and_the_twins_run_is_written(replay, tmp_path):
    first = plant(job(op("A", "M1", 100), due=100), replanning=SETTINGS | {"execution": "sequence"})
    events = [event(0, "plant.configured", **first), event(10, "resource.up", resource="M1")]
    written = tmp_path / "simulated.jsonl"

    report = replay(events, simulate=True, approval_delay="PT10M", simulated_events=written)

    twin = report["simulation"]["planners"][-1]
    figures = ("weighted_tardiness", "approvals", "auto_releases", "approvals_failed")
    assert [twin[key] for key in figures] == [600, 1, 0, 0]
    sent = in_seconds([json.loads(line) for line in written.read_text().splitlines()])
    assert [(line["type"], line["time"]) for line in sent] == [
        ("plant.configured", 0),
        ("operation.started", 600),
        ("operation.completed", 700),
    ]
    assert plantwin.replay(written)["events"] == {"accepted": 3, "duplicates": 0, "rejected": 0}


def test_a_standing_approval_in_a_file_applies_as_it_is_written(replay):
    settings = SETTINGS | {"execution": "sequence", "auto_release": {"changes": "new_work"}}
    first = plant(job(op("A", "M1", 100), due=100), replanning=settings)
    events = [event(0, "plant.configured", **first), event(10, "order.created", **job(op("B", "M1", 100)))]
    report = replay(events, simulate=True, approval_delay=600, verify=True)
    twin = report["simulation"]["planners"][-1]
    assert (twin["weighted_tardiness"], twin["approvals"], twin["auto_releases"]) == (0, 0, 2)
    assert (report["releases"], report["verification"]["identical"]) == (2, True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"approval_delay": 60}, "--approval-delay: belongs to the simulated comparison"),
        ({"simulated_events": "out.jsonl"}, "--simulated-events: belongs to the simulated comparison"),
        ({"simulate": True, "approval_delay": "soon"}, "--approval-delay: should be seconds or an ISO 8601"),
        ({"simulate": True, "approval_delay": -1}, "--approval-delay: should be seconds or an ISO 8601"),
    ],
)
def test_a_bad_option_of_the_simulation_is_named(replay, options, cause):
    with pytest.raises(plantwin.InputError, match=cause):
        replay([event(0, "plant.configured", **plant(job(op("A", "M1", 100))))], **options)


def on_day_shifts(*jobs):
    calendars = [{"id": "day", "shifts": [{"days": ["mon", "tue"], "from": "06:00", "to": "14:00"}]}]
    resources = [{"id": "M1", "calendar": "day"}]
    return event(
        0, "plant.configured", **plant(*jobs, calendars=calendars, resources=resources, replanning=SETTINGS)
    )


def test_putting_work_off_beyond_the_period_does_not_shorten_it(replay):
    first = plant(job(op("A", "M1", 100), due=200), job(op("B", "M1", 100), due=100), replanning=SETTINGS)
    events = [event(0, "plant.configured", **first), *worked("A", 1, 501), *worked("B", 501, 601)]
    assert tardiness(replay(events, simulate=True, until=iso(50)))["twin"] == 400


def test_added_shifts_help_since_the_work_stays_what_it_was(replay):
    events = [on_day_shifts(job(op("A", "M1", 10 * 3_600), due=12 * 3_600)), *worked("A", 1, 26 * 3_600 + 1)]
    sides = replay(events, simulate=True, plant={"resources": [{"id": "M1"}]})["side_by_side"]
    assert [sides[side]["simulated_weighted_tardiness"] for side in ("recorded", "other")] == [14 * 3_600, 0]


def test_overtime_is_not_work_that_takes_no_time(replay):
    events = [on_day_shifts(job(op("A", "M1", 400), due=100)), *worked("A", 9 * 3_600, 10 * 3_600)]
    assert set(tardiness(replay(events, simulate=True)).values()) == {300}


def test_an_order_left_unfinished_is_counted_and_charged(replay):
    first = plant(
        job(op("A", "M1", 100), due=100), job(op("B", "M1", 100, "M2", 300), due=200), replanning=SETTINGS
    )
    events = [event(0, "plant.configured", **first), event(100, "resource.down", resource="M1")]
    rows = replay([*events, event(900, "resource.up", resource="M2")], simulate=True)["simulation"][
        "planners"
    ]
    assert [(row["weighted_tardiness"], row["unfinished_orders"]) for row in rows[-2:]] == [
        (700, 1),
        (200, 0),
    ]


def test_a_retracted_cancellation_and_a_late_report_are_news_when_they_come(replay):
    story = Story(plant(job(op("A", "M2", 15)), job(op("B", "M1", 100), due=100, release=20)), **SETTINGS)
    story.until(10).receive(cancelled := event(10, "order.cancelled", id="job-B"))
    story.send_event(20, "resource.down", resource="M2")
    story.until(500).receive(retraction(500, cancelled))
    story.receive(event(30, "resource.up", resource="M2"))
    assert set(tardiness(replay(story.lines(), simulate=True)).values()) == {500}
    world = world_of(
        JournalLines("default", [Message(0, line) for line in story.lines()]).without_plans(), Period()
    )
    assert [at - world.start for at, sent in world.news if sent.type == "resource.up"] == [500]


def test_a_later_plant_in_a_file_can_end_a_standing_approval(replay):
    first = plant(job(op("A", "M1", 100)), replanning=SETTINGS | {"auto_release": {"changes": "any"}})
    events = [
        event(0, "plant.configured", **first),
        event(10, "plant.configured", **first | {"replanning": SETTINGS}),
        event(20, "order.created", **job(op("B", "M1", 100))),
    ]
    assert replay(events)["releases"] == 1
