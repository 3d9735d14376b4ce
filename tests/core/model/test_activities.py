"""Preparation and follow-up: their order, their modes, and when the product is ready."""

import pytest

from tests.core.model.stories import (
    activities,
    activity_at,
    at,
    down,
    placement,
    resources,
    solved,
    times,
    violations_in,
)
from tests.support.plants import job, op, plant

SHOP = resources("M1", "M2", "Lab", "Crane")
TOOL = {"id": "tool", "work": 50}
SWEEP = {"id": "sweep", "work": 20}
INSPECT = {"id": "inspect", "resource": "Lab", "work": 200, "holds_product": True}

STAGED = plant(
    job(op("a", "M1", 100, preparation=[TOOL], follow_up=[SWEEP]), due=150, priority=9),
    job(op("b", "M1", 30)),
    resources=SHOP,
)


def test_preparation_comes_before_the_main_work_and_follow_up_after_it():
    # [6] The sweep keeps the machine, but not the product: a is on time.
    plan = solved(STAGED)
    assert times(plan) == {"a": (50, 150), "b": (170, 200)}
    assert activities(plan, "a") == {"tool": ("M1", 0, 50), "sweep": ("M1", 150, 170)}
    assert plan["measures"]["weighted_tardiness"] == 0


def tool(start, resource="M1"):
    return activity_at("preparation", "tool", resource, start, start + 50)


def sweep(start):
    return activity_at("follow_up", "sweep", "M1", start, start + 20)


@pytest.mark.parametrize(
    ("planned_activities", "b_start", "expected"),
    [
        ([tool(0), sweep(200)], 300, []),
        ([tool(220), sweep(200)], 300, [("stage", "a (tool)")]),
        ([tool(0), sweep(50)], 300, [("stage", "a (sweep)")]),
        ([sweep(200)], 300, [("activity", "a")]),
        ([tool(0), sweep(200), activity_at("follow_up", "rest", "M1", 220, 230)], 300, [("activity", "a")]),
        ([tool(0, "M2"), sweep(200)], 300, [("mode", "a")]),
        ([tool(0), sweep(200)], 60, [("turn", "a")]),
        ([tool(0), sweep(230)], 200, [("turn", "b")]),
    ],
)
def test_activities_are_all_there_on_their_side_of_the_main_work(planned_activities, b_start, expected):
    # [6]
    assert (
        violations_in(
            STAGED, at("a", "M1", 100, 200, *planned_activities), at("b", "M1", b_start, b_start + 30)
        )
        == expected
    )


def test_preparation_overlaps_the_predecessor_but_waits_for_the_release():
    # [6, 9] The tool goes in from 80 to 130, while a runs until 100.
    document = plant(job(op("a", "M2", 100), op("b", "M1", 10, release=80, preparation=[TOOL])))
    plan = solved(document)
    assert (activities(plan, "b"), times(plan)["b"]) == ({"tool": ("M1", 80, 130)}, (130, 140))
    assert violations_in(document, at("a", "M2", 0, 100), at("b", "M1", 100, 110, tool(50))) == [
        ("release", "b (tool)")
    ]


INSPECTED = plant(
    job(op("a", "M1", 100, follow_up=[INSPECT]), op("next", "M2", 10)), job(op("b", "M1", 50)), resources=SHOP
)


def test_an_inspection_holds_the_product_but_frees_the_machine():
    # [7]
    plan = solved(INSPECTED)
    assert times(plan) == {"a": (0, 100), "b": (100, 150), "next": (300, 310)}
    assert placement(plan, "a")["ready"] == 300


@pytest.mark.parametrize(
    ("ready", "start", "violation"),
    [(100, 100, ("readiness", "a")), (301, 301, ("readiness", "a")), (300, 299, ("precedence", "next"))],
)
def test_a_product_is_ready_exactly_when_its_inspection_ends(ready, start, violation):
    # [7]
    inspected = at("a", "M1", 0, 100, activity_at("follow_up", "inspect", "Lab", 100, 300), ready=ready)
    rest = at("b", "M1", 100, 150), at("next", "M2", start, start + 10)
    assert violations_in(INSPECTED, inspected, *rest) == [violation]


def test_the_last_of_the_holding_follow_ups_makes_the_product_ready():
    # [7] Ready at max(300, 140); the filing until 600 counts only for the makespan.
    weigh = {"id": "weigh", "resource": "Crane", "work": 40, "holds_product": True, "predecessors": []}
    stage = [INSPECT, weigh, {"id": "file", "resource": "M2", "work": 460}]
    measures = solved(plant(job(op("a", "M1", 100, follow_up=stage), due=250), resources=SHOP))["measures"]
    assert (measures["flowtime"], measures["weighted_tardiness"], measures["makespan"]) == (300, 50, 600)


def joining_preparation(**machine):
    """The mount follows the fetch after 30 s or more, and the warming at once."""
    links = [{"id": "fetch", "min_lag": 30}, {"id": "warm", "max_lag": 0}]
    stage = [
        {"id": "fetch", "resource": "Crane", "work": 100},
        {"id": "warm", "resource": "Lab", "work": 60, "predecessors": []},
        {"id": "mount", "work": 20, "predecessors": links},
    ]
    return plant(job(op("a", "M1", 10, preparation=stage)), resources=resources("Crane", "Lab", M1=machine))


@pytest.mark.parametrize(("machine", "mount"), [({}, 130), (down(0, 400), 400)])
def test_parallel_branches_join_within_their_lags(machine, mount):
    # [6, 8] The mount waits for 100 + 30, or for the machine; the warming is put off to end just then.
    plan = solved(joining_preparation(**machine))
    planned = activities(plan, "a")
    assert (planned["warm"], planned["mount"]) == (("Lab", mount - 60, mount), ("M1", mount, mount + 20))
    assert times(plan) == {"a": (mount + 20, mount + 30)}


@pytest.mark.parametrize(
    ("warm", "mount", "rule"), [(69, 129, "min_lag"), (0, 130, "max_lag"), (71, 130, "stage")]
)
def test_a_lag_between_activities_is_checked(warm, mount, rule):
    # [8]
    preparation = [
        ("fetch", "Crane", 0, 100),
        ("warm", "Lab", warm, warm + 60),
        ("mount", "M1", mount, mount + 20),
    ]
    placed = at("a", "M1", 150, 160, *(activity_at("preparation", *fields) for fields in preparation))
    assert violations_in(joining_preparation(), placed) == [(rule, "a (mount)")]


def test_an_activity_takes_the_mode_that_ends_the_plan_sooner():
    # [2] The lab would end at 500 + 10.
    modes = [{"resource": "Lab", "work": 10}, {"resource": "M2", "work": 70}]
    operation = op("a", "M1", 100, follow_up=[{"id": "test", "modes": modes}])
    plan = solved(plant(job(operation), resources=resources("M1", "M2", Lab=down(0, 500))))
    assert activities(plan, "a") == {"test": ("M2", 100, 170)}


def test_a_modes_list_replaces_that_of_the_operation():
    # 50 + 100 on M1, against 120 with no preparation on M2.
    operation = op("a", "M1", 100, "M2", 120, preparation=[TOOL])
    operation["modes"][1]["preparation"] = []
    (placed,) = solved(plant(job(operation)))["operations"]
    assert (placed["resource"], placed["end"], placed.get("activities")) == ("M2", 120, None)
