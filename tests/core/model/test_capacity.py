"""Workers, pools and fixtures: what work holds, and for how long."""

import pytest

from tests.core.model.stories import at, down, interval, op_with_mode, resources, solved, times, violations_in
from tests.support.plants import job, op, plant


def test_one_worker_serves_two_machines_in_turn():
    # [4] b is due first.
    document = plant(
        job(op_with_mode("a", "M1", {"work": 100, "needs": ["Ada"]})),
        job(op_with_mode("b", "M2", {"work": 60, "needs": ["Ada"]}), due=60),
        resources=resources("M1", "M2", "Ada"),
    )
    assert times(solved(document)) == {"b": (0, 60), "a": (60, 160)}
    assert violations_in(document, at("b", "M2", 0, 60), at("a", "M1", 59, 159)) == [("capacity", "a")]


def test_a_pool_runs_as_many_units_as_it_has():
    # [4] a and b fill all three units; c takes b's, and ends with a.
    document = plant(
        job(op_with_mode("a", "Pool", {"work": 300, "units": 2})),
        job(op("b", "Pool", 100), due=100),
        job(op("c", "Pool", 200)),
        resources=resources(Pool={"capacity": 3}),
    )
    assert times(solved(document)) == {"a": (0, 300), "b": (0, 100), "c": (100, 300)}
    crowded = at("a", "Pool", 0, 300), at("b", "Pool", 0, 100), at("c", "Pool", 99, 299)
    assert violations_in(document, *crowded) == [("capacity", "c")]


def crewed(*jobs):
    """Returns a plant with a crew of two, of which only one works from 100 to 200."""
    periods = [interval(0, 100), interval(100, 200, capacity=1), interval(200, 900)]
    crew = resources("M1", "M2", Crew={"capacity": 2, "calendar": "c"})
    return plant(*jobs, calendars=[{"id": "c", "periods": periods}], resources=crew)


def test_work_for_two_pauses_in_a_shift_of_one_and_leaves_that_one_free():
    # [4, 5] a does 100 s before the thin shift and 50 s after it; b fits into it.
    document = crewed(
        job(op_with_mode("a", "M1", {"work": 150, "needs": [{"resource": "Crew", "units": 2}]})),
        job(op_with_mode("b", "M2", {"work": 100, "needs": ["Crew"]})),
    )
    assert times(solved(document)) == {"a": (0, 250), "b": (100, 200)}


def test_a_shift_of_one_does_not_carry_two_operations():
    # [4] a has the one unit from 100 to 200. b cannot end before that, nor pause for a.
    document = crewed(job(op("a", "Crew", 200), deadline=200), job(op("b", "Crew", 150)))
    assert times(solved(document)) == {"a": (0, 200), "b": (200, 350)}
    assert violations_in(document, at("a", "Crew", 0, 200), at("b", "Crew", 10, 160)) == [("capacity", "b")]


def overnight(**fixture):
    """M1 stops from 100 to 500, with a half done. b wants its worker meanwhile, and c its fixture."""
    needs = ["Ada", {"resource": "Jig", "retained": True}]
    return plant(
        job(op_with_mode("a", "M1", {"work": 200, "needs": needs}), due=600, priority=9),
        job(op_with_mode("b", "M2", {"work": 150, "needs": ["Ada"]})),
        job(op_with_mode("c", "M3", {"work": 150, "needs": ["Jig"]})),
        resources=resources("M2", "M3", "Ada", M1=down(100, 500), Jig=fixture),
    )


def test_a_fixture_stays_clamped_overnight_while_the_worker_is_released():
    # [4]
    assert times(solved(overnight())) == {"a": (0, 600), "b": (100, 250), "c": (600, 750)}


def test_a_retained_fixture_may_not_be_borrowed_in_a_pause():
    # [4]
    plan = at("a", "M1", 0, 600), at("b", "M2", 100, 250), at("c", "M3", 100, 250)
    assert violations_in(overnight(), *plan) == [("capacity", "c")]


def test_work_does_not_begin_if_its_fixture_must_be_cleared_in_the_pause():
    # [4] The jig is away from 300 to 400, so a waits for M1's return.
    document = overnight(**down(300, 400, vacate=True))
    assert times(solved(document)) == {"b": (0, 150), "c": (0, 150), "a": (500, 700)}
    plan = at("a", "M1", 0, 600), at("b", "M2", 100, 250), at("c", "M3", 600, 750)
    assert violations_in(document, *plan) == [("retention", "a")]


@pytest.mark.parametrize(("keys", "expected"), [({}, (0, 250)), ({"retention_calendar": "c"}, (200, 350))])
def test_a_retention_calendar_keeps_paused_work_off_a_resource(keys, expected):
    # [4] 150 s do not fit into the first 100.
    calendar = {"id": "c", "periods": [interval(0, 100), interval(200, 900)]}
    oven = resources(Oven={"calendar": "c", **keys})
    document = plant(job(op("a", "Oven", 150)), calendars=[calendar], resources=oven)
    assert times(solved(document)) == {"a": expected}
    assert violations_in(document, at("a", "Oven", 0, 250)) == ([("retention", "a")] if keys else [])


def test_a_pool_may_hold_fewer_units_overnight_than_it_works_by_day():
    # [4] One of two may stay through the pause; the other starts after it.
    calendars = [
        {"id": "work", "periods": [interval(0, 100), interval(200, 900)]},
        {"id": "hold", "periods": [interval(0, 100), interval(100, 200, capacity=1), interval(200, 900)]},
    ]
    rack = resources(Rack={"capacity": 2, "calendar": "work", "retention_calendar": "hold"})
    document = plant(
        job(op("a", "Rack", 180)), job(op("b", "Rack", 120)), calendars=calendars, resources=rack
    )
    assert times(solved(document)) == {"a": (0, 280), "b": (200, 320)}


def test_an_unattended_phase_frees_the_worker():
    # [4] Ada loads a, then b, while a runs. The other order ends at 550.
    def loaded(name, machine, run):
        return job(op_with_mode(name, machine, {"phases": [{"work": 100, "needs": ["Ada"]}, {"work": run}]}))

    document = plant(loaded("a", "M1", 350), loaded("b", "M2", 250), resources=resources("M1", "M2", "Ada"))
    assert times(solved(document)) == {"a": (0, 450), "b": (100, 450)}


def test_later_work_uses_the_gap_before_a_pinned_start_only_if_it_fits():
    jobs = job(op("p", "M1", 100)), job(op("fits", "M1", 200)), job(op("long", "M1", 201))
    plan = solved(plant(*jobs, commitments=[{"operation": "p", "start": 200}]))
    assert times(plan) == {"fits": (0, 200), "p": (200, 300), "long": (300, 501)}


def test_a_worker_is_used_in_the_gap_between_two_attended_phases():
    # Ada is free from 50 to 250, which is just what b takes.
    steps = [{"work": 50, "needs": ["Ada"]}, {"work": 200}, {"work": 50, "needs": ["Ada"]}]
    jobs = job(op_with_mode("a", "M1", {"phases": steps})), job(op("b", "Ada", 200))
    assert times(solved(plant(*jobs))) == {"a": (0, 300), "b": (50, 250)}
