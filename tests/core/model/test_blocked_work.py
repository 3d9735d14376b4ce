"""Blocked work costs by priority and due date, and counts as late."""

import pytest

import plantwin
from tests.core.model.stories import solved
from tests.support.plants import job, op, plant

DAY = 86_400
FAR = 150 * DAY


def blocked(plan):
    return {entry["operation"] for entry in plan["blocked"]}


def user(name, gears, **fields):
    return job(op(name, "Bench", 100, consumes={"gear": gears}), **fields)


def with_two_gears(source, *jobs):
    """Returns a plant whose two gears are in stock, are made, or are in stock and may be used by a route."""
    if source == "made":
        return plant(job(op("cut", "Hobber", 500, produces={"gear": 2})), *jobs, materials=[{"id": "gear"}])
    if source == "routed":
        routes = [{"id": name, "operations": [name]} for name in ("geared", "belted")]
        steps = op("geared", "Press", 10, consumes={"gear": 1}), op("belted", "Press", 20)
        jobs += (job(*steps, routes=routes),)
    return plant(*jobs, materials=[{"id": "gear", "stock": 2}])


SOURCES = pytest.mark.parametrize("source", ["stock", "made", "routed"])


@SOURCES
def test_one_urgent_order_is_served_before_two_unimportant_ones(source):
    jobs = user("a", 1, due=FAR), user("b", 1, due=FAR), user("urgent", 2, due=0, priority=5)
    assert blocked(solved(with_two_gears(source, *jobs))) == {"a", "b"}


@SOURCES
def test_among_equal_priorities_the_earlier_date_is_served_though_it_is_late(source):
    assert blocked(solved(with_two_gears(source, user("far", 2, due=FAR), user("near", 2, due=0)))) == {"far"}


@SOURCES
def test_an_order_costs_once_however_many_operations_it_has(source):
    steps = [op(f"step{number}", "Bench", 10) for number in range(8)]
    long = job(op("long", "Bench", 10, consumes={"gear": 2}), *steps)
    assert "short" not in blocked(solved(with_two_gears(source, long, user("short", 2, priority=2))))


def test_work_that_an_urgent_order_waits_for_has_its_claim():
    urgent = job(op("urgent", "Bench", 10, predecessors=["feeder"]), priority=9)
    jobs = user("other", 2, priority=2), user("feeder", 2), urgent
    assert blocked(solved(with_two_gears("stock", *jobs))) == {"other"}


def half_blocked():
    """Returns a plant whose job ends its first step at 300, which is 200 late, and cannot do its second."""
    steps = op("first", "M1", 300), op("second", "M1", 10, consumes={"gear": 1}, due=5_000)
    objectives = [{"late_orders": 1, "late_operations": 1, "max_tardiness": 1, "order_tardiness": 1}]
    return plant(job(*steps, due=100, priority=2), materials=[{"id": "gear"}], objectives=objectives)


def test_each_date_of_blocked_work_counts_as_missed_by_a_day_more():
    measures = solved(half_blocked())["measures"]
    assert measures["weighted_tardiness"] == 2 * (200 + DAY) + 2 * DAY
    assert measures["order_tardiness"] == 2 * (200 + DAY)
    assert (measures["late_orders"], measures["late_operations"], measures["max_tardiness"]) == (
        1,
        1,
        200 + DAY,
    )


@pytest.mark.parametrize(("tardiness", "is_valid"), [(400, True), (0, False)])
def test_the_checker_accepts_measures_of_the_planned_work_alone(tardiness, is_valid):
    plan = solved(half_blocked()) | {"measures": {"weighted_tardiness": tardiness}}
    assert (plantwin.check(half_blocked(), plan)["violations"] == []) == is_valid
