"""Work that is running or paused when the plan begins."""

import pytest

from tests.core.model.stories import (
    activities,
    activity_at,
    at,
    down,
    op_with_mode,
    phases,
    placement,
    resources,
    solved,
    times,
    violations_in,
)
from tests.support.plants import job, op, plant

WARM = {"id": "warm", "work": 40}


def under_way(start=-900, **fields):
    return {"resource": "M1", "start": start, **fields}


def two_phases(**running):
    return plant(
        job(op_with_mode("a", "M1", {"phases": [{"work": 300}, {"work": 200}]}, running=under_way(**running)))
    )


@pytest.mark.parametrize(
    ("running", "expected"),
    [
        ({"remaining_work": [50, 120]}, [(0, 50), (50, 170)]),
        ({"remaining_work": 230}, [(0, 30), (30, 230)]),
        ({"start": -100}, [(0, 200), (200, 400)]),
    ],
)
def test_what_remains_is_given_by_phase_or_in_total_or_follows_from_the_start(running, expected):
    # [12] A total fills the last phase first: 230 = 30 + 200.
    assert phases(solved(two_phases(**running)), "a") == expected


def test_only_working_time_since_the_start_counts_as_done_and_at_its_rate():
    # [12] 100 - 60 s at rate 2 did 80 of 300; the other 220 take 110 s.
    machine = resources(M1={"rate": 2, **down(-80, -20)})
    assert times(solved(plant(job(op("a", "M1", 300, running=under_way(-100))), resources=machine))) == {
        "a": (-100, 110)
    }


def test_running_work_keeps_its_slow_mode_and_has_had_its_preparation():
    # [12]
    operation = op("a", "M2", 10, "M1", 500, preparation=[WARM], running=under_way(-100))
    placed = placement(solved(plant(job(operation))), "a")
    assert (placed["resource"], placed["end"], placed.get("activities")) == ("M1", 400, None)
    assert violations_in(plant(job(operation)), at("a", "M2", -100, 10)) == [("mode", "a")]


HELD = plant(
    job(op("a", "M1", 500, restart=[WARM], running=under_way(remaining_work=70, held_until=100))),
    job(op("b", "M1", 60), due=60),
)


def test_held_work_keeps_its_machine_and_resumes_after_its_restart():
    # [12] 100 + 40 + 70. b would fit into the hold, but the machine is taken.
    plan = solved(HELD)
    assert times(plan) == {"a": (-900, 210), "b": (210, 270)}
    assert (activities(plan, "a"), placement(plan, "a")["resume"]) == ({"warm": ("M1", 100, 140)}, 140)


def resumed(resume=140, warm=100, start=-900, work=70):
    restart = [] if warm is None else [activity_at("restart", "warm", "M1", warm, warm + 40)]
    return at("a", "M1", start, resume + work, *restart, resume=resume)


@pytest.mark.parametrize(
    ("placed", "b_start", "expected"),
    [
        (resumed(), 300, []),
        (resumed(start=-800), 300, [("running", "a")]),
        (resumed(work=69), 300, [("work", "a")]),
        (resumed(warm=None), 300, [("restart", "a")]),
        (resumed(warm=210), 300, [("restart", "a (warm)")]),
        (resumed(warm=99), 300, [("release", "a (warm)")]),
        (resumed(resume=99, warm=59), 300, [("hold", "a"), ("release", "a (warm)")]),
    ],
)
def test_a_resumption_is_checked_against_the_record(placed, b_start, expected):
    # [12]
    assert violations_in(HELD, placed, at("b", "M1", b_start, b_start + 60)) == expected


def test_other_work_may_not_slip_into_a_hold():
    # [4, 12]
    assert ("hold", "b") in violations_in(HELD, resumed(), at("b", "M1", 0, 60))


def test_work_that_has_not_paused_needs_no_restart():
    # [12]
    plan = solved(plant(job(op("a", "M1", 500, restart=[WARM], running=under_way(remaining_work=70)))))
    assert (times(plan), placement(plan, "a").get("activities")) == ({"a": (-900, 70)}, None)


def test_a_restart_waits_for_its_worker_and_the_successor_for_the_follow_up():
    # [7, 12] Ada comes at 200: 200 + 40 + 70 + 30.
    operation = op(
        "a",
        "M1",
        500,
        restart=[WARM | {"needs": ["Ada"]}],
        follow_up=[{"id": "cool", "work": 30, "holds_product": True}],
        running=under_way(remaining_work=70, paused=True),
    )
    plan = solved(plant(job(operation, op("b", "M2", 10)), resources=resources("M1", "M2", Ada=down(0, 200))))
    assert times(plan) == {"a": (-900, 310), "b": (340, 350)}


def test_running_phases_go_on_beyond_a_capacity_and_new_work_waits_for_both():
    # [12] Ada is recorded on two machines at once.
    def attended(name, machine, work, **fields):
        return job(op_with_mode(name, machine, {"work": work, "needs": ["Ada"]}, **fields))

    document = plant(
        attended("a", "M1", 100, running=under_way(-10)),
        attended("b", "M2", 200, running=under_way(-10, resource="M2")),
        attended("c", "M3", 10),
        resources=resources("M1", "M2", "M3", "Ada"),
    )
    assert times(solved(document)) == {"a": (-10, 90), "b": (-10, 190), "c": (190, 200)}
