"""Minimum and maximum lags, windows and the horizon."""

import pytest

from tests.core.model.stories import activity_at, at, down, interval, resources, solved, times, violations_in
from tests.support.plants import job, op, plant


def forging(**forge):
    steps = op("heat", "Furnace", 200), op("forge", "Forge", 100, min_lag=10, max_lag=60)
    return plant(job(*steps), resources=resources("Furnace", Forge=forge))


def test_a_minimum_lag_delays_the_successor():
    # [8]
    assert times(solved(forging())) == {"heat": (0, 200), "forge": (210, 310)}


def test_a_maximum_lag_delays_the_predecessor_no_more_than_it_must():
    # [8] The forge opens at 500, so the heating ends at 500 - 60.
    assert times(solved(forging(**down(0, 500)))) == {"heat": (240, 440), "forge": (500, 600)}


@pytest.mark.parametrize(
    ("start", "rules"), [(199, ["precedence"]), (209, ["min_lag"]), (210, []), (260, []), (261, ["max_lag"])]
)
def test_both_lags_are_checked_to_the_second(start, rules):
    # [8]
    plan = at("heat", "Furnace", 0, 200), at("forge", "Forge", start, start + 100)
    assert violations_in(forging(), *plan) == [(rule, "forge") for rule in rules]


def test_a_lag_counts_from_the_products_readiness():
    # [7, 8] 100 + 40 + 25.
    cool = {"id": "cool", "work": 40, "holds_product": True}
    document = plant(job(op("a", "M1", 100, follow_up=[cool]), op("b", "M2", 10, min_lag=25, max_lag=25)))
    assert times(solved(document)) == {"a": (0, 100), "b": (165, 175)}


def test_a_no_wait_chain_moves_as_one():
    # [8] c cannot start before 1000; b and a are counted back from there.
    chain = op("a", "M1", 100), op("b", "M2", 200, max_lag=0), op("c", "M3", 50, max_lag=0)
    plan = solved(plant(job(*chain), resources=resources("M1", "M2", M3=down(0, 1000))))
    assert times(plan) == {"a": (700, 800), "b": (800, 1000), "c": (1000, 1050)}


def test_two_no_wait_jobs_interlock():
    # [8] With a first, b2 starts at 400 and b1 ends then. With b first, the plan takes 200 + 100 + 300.
    a = job(op("a1", "M1", 100), op("a2", "M2", 300, max_lag=0))
    b = job(op("b1", "M1", 200), op("b2", "M2", 100, max_lag=0))
    assert times(solved(plant(a, b))) == {
        "a1": (0, 100),
        "a2": (100, 400),
        "b1": (200, 400),
        "b2": (400, 500),
    }


def test_a_delayed_predecessor_leaves_its_gap_to_other_work():
    # [8] The heating moves to 240, and x fits before it.
    document = forging(**down(0, 500))
    document["jobs"].append(job(op("x", "Furnace", 240)))
    assert times(solved(document)) == {"x": (0, 240), "heat": (240, 440), "forge": (500, 600)}


def test_a_join_delays_only_the_predecessor_with_the_maximum_lag():
    # [8] c waits for b until 500, and a ends 20 s before that.
    c = op("c", "M3", 10, predecessors=[{"id": "a", "max_lag": 20}, "b"])
    plan = solved(plant(job(op("a", "M1", 100), op("b", "M2", 500, predecessors=[]), c)))
    assert times(plan) == {"a": (380, 480), "b": (0, 500), "c": (500, 510)}


@pytest.mark.parametrize(
    ("interruptible", "mix", "pour"), [(True, (101, 1001), 1001), (False, (1000, 1200), 1200)]
)
def test_a_maximum_lag_carries_the_predecessor_across_the_night(interruptible, mix, pour):
    # [8] The day ends at 300, too soon for 200 + 150. So the mix keeps at least a second for the morning.
    document = plant(
        job(
            op("mix", "M1", 200, interruptible=interruptible),
            op("pour", "M2", 150, max_lag=30, interruptible=False),
        ),
        calendars=[{"id": "c", "periods": [interval(0, 300), interval(1000, 2000)]}],
        resources=resources(M1={"calendar": "c"}, M2={"calendar": "c"}),
    )
    assert times(solved(document)) == {"mix": mix, "pour": (pour, pour + 150)}


def test_a_maximum_lag_before_a_pinned_start_pulls_the_predecessor_up_to_it():
    # [8, 13]
    document = forging() | {"commitments": [{"operation": "forge", "start": 900}]}
    assert times(solved(document)) == {"heat": (640, 840), "forge": (900, 1000)}


def test_a_maximum_lag_that_cannot_be_met_is_listed():
    # [8] The heating is pinned to end at 200, so the forging is 500 - 260 s late.
    plan = solved(forging(**down(0, 500)) | {"commitments": [{"operation": "heat", "start": 0}]})
    (missed,) = plan["missed_deadlines"]
    assert (missed["operation"], missed["kind"], missed["late_by"]) == ("forge", "max_lag", 240)


WINDOWED = plant(
    job(op("a", "M1", 100, release=50, windows=[interval(300, 900), interval(200, 450)])),
    job(op("b", "M1", 360)),
)


def test_windows_are_intersected():
    # [9] a lies within 300 to 450. After b it would end at 460.
    assert times(solved(WINDOWED)) == {"a": (300, 400), "b": (400, 760)}


@pytest.mark.parametrize(("start", "rules"), [(299, ["release"]), (350, []), (351, ["deadline"])])
def test_the_tightest_bounds_are_checked_to_the_second(start, rules):
    # [9]
    plan = at("a", "M1", start, start + 100), at("b", "M1", 500, 860)
    assert violations_in(WINDOWED, *plan) == [(rule, "a") for rule in rules]


def swept(horizon):
    return plant(
        job(op("a", "M1", 100, deadline=100, follow_up=[{"id": "sweep", "work": 50}])), horizon=horizon
    )


def test_a_follow_up_may_pass_the_deadline_but_not_the_horizon():
    # [9] The sweep ends at 150.
    plan = solved(swept(150))
    assert (times(plan), plan["missed_deadlines"]) == ({"a": (0, 100)}, [])
    assert violations_in(
        swept(149), at("a", "M1", 0, 100, activity_at("follow_up", "sweep", "M1", 100, 150))
    ) == [("horizon", "a")]
    assert [(blocked["operation"], blocked["constraint"]) for blocked in solved(swept(149))["blocked"]] == [
        ("a", "horizon")
    ]


def test_a_deadline_goes_by_the_products_readiness():
    # [7, 9] Ready at 150.
    cool = {"id": "cool", "work": 50, "holds_product": True}
    plan = solved(plant(job(op("a", "M1", 100, deadline=120, follow_up=[cool]))))
    assert [(missed["operation"], missed["late_by"]) for missed in plan["missed_deadlines"]] == [("a", 30)]
