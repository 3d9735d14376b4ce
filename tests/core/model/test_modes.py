"""Modes, phases and rates."""

import pytest

from tests.core.model.stories import (
    at,
    down,
    interval,
    op_with_mode,
    phases,
    placement,
    resources,
    solved,
    times,
    violations_in,
)
from tests.support.plants import job, op, places, plant

CHOICE = plant(
    job(op("a", "M1", 100, "M2", 250)), job(op("b", "M1", 200)), resources=resources("M1", "M2", "M3")
)


def test_the_slower_mode_is_chosen_where_it_ends_the_plan_sooner():
    # [2] Both on M1 take 300 s.
    assert places(solved(CHOICE)) == {"a": ("M2", 0, 250), "b": ("M1", 0, 200)}


@pytest.mark.parametrize(
    ("wrong", "rule"),
    [
        ([at("a", "M3", 0, 100)], "mode"),
        ([at("a", "M2", 0, 250, mode=0)], "mode"),
        ([at("a", "M2", 0, 250, mode=2)], "mode"),
        ([at("a", "M2", 0, 100)], "work"),
        ([at("a", "M2", 0, 250), at("a", "M1", 200, 300)], "coverage"),
    ],
)
def test_an_operation_is_done_in_exactly_one_of_its_modes(wrong, rule):
    # [2]
    assert violations_in(CHOICE, at("b", "M1", 0, 200), *wrong) == [(rule, "a")]


def test_two_modes_on_one_machine_differ_in_their_worker():
    # [2] Ada would end at 300 + 100; Ben ends at 150.
    modes = [
        {"resource": "M1", "work": work, "needs": [worker]} for worker, work in (("Ada", 100), ("Ben", 150))
    ]
    document = plant(job({"id": "a", "modes": modes}), resources=resources("M1", "Ben", Ada=down(0, 300)))
    placed = placement(solved(document), "a")
    assert (placed["mode"], placed["needs"], placed["start"], placed["end"]) == (1, ["Ben"], 0, 150)
    assert violations_in(document, at("a", "M1", 0, 150, mode=1, needs=["Ada"])) == [("mode", "a")]


def test_each_phase_has_its_fixed_work_and_its_work_per_unit():
    # [3] 20 + 7 x 3 = 41, then 7 x 1.5 = 10.5, which is rounded up.
    steps = [{"work": 20, "work_per_unit": 3}, {"work_per_unit": 1.5}]
    document = plant(job(op_with_mode("a", "M1", {"phases": steps}), quantity=7))
    assert phases(solved(document), "a") == [(0, 41), (41, 52)]
    assert violations_in(document, at("a", "M1", 0, 52, phase_times=[(0, 40), (40, 52)])) == [("work", "a")]


@pytest.mark.parametrize(
    ("work", "rate", "end"), [(100, 2, 50), (100, 3, 34), (100, 0.3, 334), (21, 0.7, 30), (1, 30, 1)]
)
def test_work_at_a_steady_rate_ends_with_the_second_that_completes_it(work, rate, end):
    # [3] The ceiling of work / rate.
    document = plant(job(op("a", "M1", work)), resources=resources(M1={"rate": rate}))
    assert times(solved(document)) == {"a": (0, end)}
    for wrong in (end - 1, end + 1):
        assert violations_in(document, at("a", "M1", 0, wrong)) == [("work", "a")]


@pytest.mark.parametrize(("work", "rate", "end"), [(3600, 1 / 3, 10_800), (3600, 2 / 3, 5400)])
def test_a_rate_that_is_no_short_decimal_is_true_to_the_second(work, rate, end):
    # [3] The nearest binary fraction lies just below the rate, which may cost one second.
    document = plant(job(op("a", "M1", work)), resources=resources(M1={"rate": rate}))
    assert times(solved(document))["a"] in [(0, end), (0, end + 1)]


def test_work_adds_up_over_periods_at_their_rates_times_the_resources_own():
    # [3] 100 x 2 x 1, nothing for 50 s, 100 x 2 x 0.25, and the last 51 at 2 x 2 take 13 s.
    periods = [
        interval(0, 100),
        interval(100, 150, rate=0),
        interval(150, 250, rate=0.25),
        interval(250, 900, rate=2),
    ]
    document = plant(
        job(op("a", "M1", 301)),
        calendars=[{"id": "c", "periods": periods}],
        resources=resources(M1={"calendar": "c", "rate": 2}),
    )
    assert times(solved(document)) == {"a": (0, 263)}


def test_the_highest_rate_holds_where_periods_overlap():
    # 50 x 1 + 50 x 3, then 40 x 1.
    calendar = {"id": "c", "periods": [interval(0, 900), interval(50, 100, rate=3)]}
    document = plant(job(op("a", "M1", 240)), calendars=[calendar], resources=resources(M1={"calendar": "c"}))
    assert times(solved(document)) == {"a": (0, 140)}


@pytest.mark.parametrize(("keys", "end"), [({}, 50), ({"rate_resource": "Ada"}, 200)])
def test_only_the_rate_resource_sets_the_pace(keys, end):
    # [3] 100 / 2 by the machine, or 100 / 0.5 by the worker.
    operation = op_with_mode("a", "M1", {"work": 100, "needs": ["Ada"], **keys})
    document = plant(job(operation), resources=resources(M1={"rate": 2}, Ada={"rate": 0.5}))
    assert times(solved(document)) == {"a": (0, end)}


def unloading(*others, **second):
    """Returns a plant in which the second phase of a needs Ada, who comes at 300."""
    steps = [{"work": 100}, {"work": 50, "needs": ["Ada"], **second}]
    return plant(
        job(op_with_mode("a", "M1", {"phases": steps})), *others, resources=resources("M1", Ada=down(0, 300))
    )


def test_a_phase_waits_for_its_worker_and_the_machine_stays_taken():
    # [4, 5] b is released into the wait between the phases, but may not use it.
    document = unloading(job(op("b", "M1", 100), release=150))
    document["commitments"] = [{"operation": "a", "start": 0}]
    plan = solved(document)
    assert (phases(plan, "a"), times(plan)["b"]) == ([(0, 100), (300, 350)], (350, 450))
    inside = at("a", "M1", 0, 350, phase_times=[(0, 100), (300, 350)]), at("b", "M1", 150, 250)
    assert violations_in(document, *inside) == [("capacity", "b")]


def test_a_continuous_phase_delays_the_one_before_it():
    # [5] Ada comes at 300, so the first 100 s begin at 200.
    document = unloading(continuous=True)
    assert phases(solved(document), "a") == [(200, 300), (300, 350)]
    assert violations_in(document, at("a", "M1", 0, 350, phase_times=[(0, 100), (300, 350)])) == [
        ("continuity", "a")
    ]


@pytest.mark.parametrize(
    ("start", "end", "phase_times", "rule"),
    [
        (300, 440, [(300, 400), (390, 440)], "phase_order"),
        (300, 450, [(350, 450), (300, 350)], "phase_order"),
        (300, 450, [(300, 450)], "phase_order"),
        (0, 350, [(0, 100), (100, 350)], "calendar"),
    ],
)
def test_phases_follow_each_other_and_start_when_they_can_be_worked_on(start, end, phase_times, rule):
    # [5]
    assert violations_in(unloading(), at("a", "M1", start, end, phase_times=phase_times)) == [(rule, "a")]


def test_an_unbroken_phase_waits_for_a_stretch_that_is_long_enough():
    # [5] Only 50 of its 80 s fit before the outage.
    steps = [{"work": 100}, {"work": 80, "interruptible": False}]
    document = plant(job(op_with_mode("a", "M1", {"phases": steps})), resources=resources(M1=down(150, 200)))
    assert phases(solved(document), "a") == [(0, 100), (200, 280)]
    assert violations_in(document, at("a", "M1", 0, 230, phase_times=[(0, 100), (100, 230)])) == [
        ("calendar", "a")
    ]


def test_work_does_not_pause_to_lend_its_worker():
    # [5] b has Ada from 100 to 150, and a's 200 s do not fit before that.
    jobs = (
        job(op_with_mode(name, machine, {"work": work, "needs": ["Ada"]}))
        for name, machine, work in [("a", "M1", 200), ("b", "M2", 50)]
    )
    document = plant(
        *jobs, resources=resources("M1", "M2", "Ada"), commitments=[{"operation": "b", "start": 100}]
    )
    assert times(solved(document)) == {"b": (100, 150), "a": (150, 350)}
    assert ("work", "a") in violations_in(document, at("a", "M1", 0, 250), at("b", "M2", 100, 150))
