import json
from dataclasses import replace

import pytest

from connectors.importers.messages import Message
from replay.engine.period import Period
from replay.engine.sources import JournalLines, events_of
from replay.simulator import comparison
from replay.simulator.demo_day import demo_day
from replay.simulator.disruptions import DisruptionRates
from replay.simulator.planners import PLANNERS
from replay.simulator.world import world_of
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model
from tests.support.story import Story, event, iso, retraction

SETTINGS = {"freeze": 0, "debounce": 0, "tolerance": 1, "evaluations": 200, "change_cost": 0}


def worked(name, start, end, machine="M1"):
    return [
        event(start, "operation.started", operation=name, resource=machine),
        event(end, "operation.completed", operation=name),
    ]


def tardiness(report):
    assert report["simulation"]["simulated"]
    return {it["planner"]: it["weighted_tardiness"] for it in report["simulation"]["planners"]}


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


@pytest.mark.parametrize("name", PLANNERS)
def test_no_planner_sees_a_duration_or_a_repair_before_it_is_over(name):
    first = plant(
        job(op("A", "M1", 100, "M2", 110), due=100), job(op("B", "M1", 100, "M2", 110)), replanning=SETTINGS
    )
    past = [event(0, "plant.configured", **first), event(20, "resource.down", resource="M2", until=60)]

    def plans_until_50(future):
        world = world_of(events_of([Message(0, json.dumps(it)) for it in past + future], None), Period())
        planner, plans = PLANNERS[name](world.opening(), None), []
        respond = planner.respond

        def recorded(now, *state):
            plans.append((now, order := respond(now, *state)))
            return order

        planner.respond = recorded
        return comparison.simulate(world, planner).results, [
            (at, it and it[1]) for at, it in plans if at <= world.start + 50
        ]

    (mild, early), (harsh, same) = (
        plans_until_50([event(up, "resource.up", resource="M2"), *worked("A", 2_000, end)])
        for up, end in ((60, 2_100), (900, 2_900))
    )
    assert early == same and early[0][1] and mild != harsh


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_floor_keeps_the_rules_of_any_plant(seed):
    events = [event(0, "plant.configured", **random_model(seed) | {"replanning": SETTINGS, "origin": iso(0)})]
    world = world_of(events_of([Message(0, json.dumps(it)) for it in events], None), Period())
    runs = [comparison.simulate(world, PLANNERS[name](world.opening(), 50)) for name in ("edd", "twin")]
    assert [it.anomalies for it in runs] == [0, 0]


def test_a_demo_morning_is_worked_off_without_a_contradiction():
    day = demo_day(1, DisruptionRates())
    morning = replace(day, end=day.start + 1_800)
    found = comparison.simulate(morning, PLANNERS["right_shift"](morning.opening(), 0))
    assert (len(found.results), found.anomalies, found.churn["reassigned_operations"]) == (63, 0, 0)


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
    assert [sides[it]["simulated_weighted_tardiness"] for it in ("recorded", "other")] == [14 * 3_600, 0]


def test_overtime_is_not_work_that_takes_no_time(replay):
    events = [on_day_shifts(job(op("A", "M1", 400), due=100)), *worked("A", 9 * 3_600, 10 * 3_600)]
    assert set(tardiness(replay(events, simulate=True)).values()) == {300}


def test_an_order_left_unfinished_is_counted_and_charged(replay):
    first = plant(
        job(op("A", "M1", 100), due=100), job(op("B", "M1", 100, "M2", 300), due=200), replanning=SETTINGS
    )
    events = [event(0, "plant.configured", **first), event(100, "resource.down", resource="M1")]
    found = replay([*events, event(900, "resource.up", resource="M2")], simulate=True)["simulation"][
        "planners"
    ]
    assert [(it["weighted_tardiness"], it["unfinished_orders"]) for it in found[2:]] == [(700, 1), (200, 0)]


def test_a_retracted_cancellation_and_a_late_report_are_news_when_they_come(replay):
    story = Story(plant(job(op("A", "M2", 15)), job(op("B", "M1", 100), due=100, release=20)), **SETTINGS)
    story.until(10).receive(cancelled := event(10, "order.cancelled", id="job-B"))
    story.send_event(20, "resource.down", resource="M2")
    story.until(500).receive(retraction(500, cancelled))
    story.receive(event(30, "resource.up", resource="M2"))
    assert set(tardiness(replay(story.lines(), simulate=True)).values()) == {500}
    world = world_of(
        JournalLines("default", [Message(0, it) for it in story.lines()]).without_plans(), Period()
    )
    assert [at - world.start for at, it in world.news if it.type == "resource.up"] == [500]
