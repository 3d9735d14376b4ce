"""Tests what each part of a dispatch policy does, on plants that are worked out by hand."""

import pytest

import plantwin
from core.dispatch.steering import stages_of
from tests.support.method_plants import job_shop, prepare
from tests.support.plants import job, op, places, plant


def dispatch(document, stages=(), **rule):
    """Returns the plan of the policy that has this rule and these stages."""
    policy = {"dispatch_policy": 1, "rule": rule, "stages": stages}
    return plantwin.solve(document, method="xg", policy=policy)


def sequence(plan, resource="M1"):
    """Returns the ids of a resource's operations in their order, joined into one string."""
    return "".join(operation["id"] for operation in plan["operations"] if operation["resource"] == resource)


THREE_JOBS = plant(
    job(op("a", "M1", 30), op("a2", "M2", 5), op("a3", "M3", 5), due=500, priority=6),
    job(op("b", "M1", 10), op("b2", "M2", 90), due=400),
    job(op("c", "M1", 20), due=390, priority=3),
)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ({"work": 1}, "bca"),
        ({"work": -1}, "acb"),
        ({"remaining_work": -1}, "bac"),  # 100, 40, 20
        ({"operations_left": 1}, "cba"),
        ({"next_work": 1}, "cab"),
        ({"priority": 1}, "bca"),
        ({"work_per_priority": 1}, "acb"),  # 5, 6.7, 10
        ({"due": 1}, "cba"),
        ({"latest_start": 1}, "bca"),  # 300, 370, 460
        ({"slack": 1}, "bca"),
        ({"critical_ratio": 1}, "bac"),  # 400/100; then 490/40 and 380/20
    ],
)
def test_a_signal_orders_the_queue(weights, expected):
    assert sequence(dispatch(THREE_JOBS, weights=weights)) == expected


def test_a_bend_lets_a_second_signal_outweigh_a_large_value():
    # Work above the least is 0, 10 and 90, so 0, 0.2 and 1.8; priority is 0, 0 and 1.
    # Straight, c scores 1.8 - 1.5. Bent by 9 it scores 1.05 - 1.5, and so goes before a's 0.
    document = plant(job(op("a", "M1", 10)), job(op("b", "M1", 20)), job(op("c", "M1", 100), priority=2))
    weights = {"work": 1, "priority": -1.5}
    assert sequence(dispatch(document, weights=weights)) == "abc"
    assert sequence(dispatch(document, weights=weights, bends={"work": 9})) == "cab"


def test_resources_that_stand_in_for_each_other_form_a_stage():
    document = plant(job(op("a", "M1", 1, "M4", 1), op("b", "M2", 1), op("c", "M3", 1, "M4", 1)))
    assert stages_of(prepare(document).model).tolist() == [0, 1, 0, 0]


def test_a_stage_has_its_own_rule():
    operations = [op("a", "M1", 10), op("b", "M1", 20), op("c", "M2", 10), op("d", "M2", 20)]
    stages = [{"resources": ["M2", "elsewhere"], "weights": {"work": -1}}]
    plan = dispatch(plant(*map(job, operations)), stages, weights={"work": 1})
    assert (sequence(plan), sequence(plan, "M2")) == ("ab", "dc")


@pytest.mark.parametrize(
    ("patience", "idle", "expected"), [(0, 0, "ab"), (0.05, 0, "ab"), (0.2, 0, "ba"), (0.2, 20, "ab")]
)
def test_with_patience_a_machine_waits_for_work_that_is_about_to_arrive(patience, idle, expected):
    # The mean work is 50, and b is 5 s away: 0.1 of that. At 20 its idle time costs 2, and a's work only 1.
    document = plant(job(op("a", "M1", 90)), job(op("b", "M1", 10), release=5))
    assert sequence(dispatch(document, weights={"work": 1, "idle": idle}, patience=patience)) == expected


def test_a_setup_averse_rule_keeps_a_family_together():
    jobs = (job(op(name, "M1", 10, family=family)) for name, family in zip("abcd", "xyxy", strict=True))
    document = plant(*jobs, transitions=[{"resources": ["M1"], "matrix": {"x": {"y": 5}, "y": {"x": 5}}}])
    assert sequence(dispatch(document)) == "abcd"
    assert sequence(dispatch(document, weights={"setup": 1})) == "acbd"


def test_work_goes_first_whose_next_resource_is_free():
    busy = {"resource": "M2", "start": 0, "remaining_work": 500}
    document = plant(
        job(op("a", "M1", 10), op("a2", "M2", 10)),
        job(op("b", "M1", 10), op("b2", "M3", 10)),
        job(op("x", "M2", 500, running=busy)),
    )
    assert sequence(dispatch(document, weights={"next_queue": 1})) == "ba"


def test_on_a_flow_line_the_job_goes_next_that_starves_later_machines_least():
    # M2 is idle until the first job has left M1, so c leads. It keeps M2 until 45: b is there at 35, a at 55.
    times = {"a": (50, 10), "b": (30, 30), "c": (5, 40)}
    jobs = (job(op(name, "M1", one), op(name.upper(), "M2", two)) for name, (one, two) in times.items())
    plan = dispatch(plant(*jobs, common_job_order=True), weights={"starving": 1})
    assert (sequence(plan), sequence(plan, "M2")) == ("cba", "CBA")


@pytest.mark.parametrize(
    ("mode_weights", "expected"),
    [({}, ("M2", 0, 30)), ({"work": 1}, ("M1", 25, 35)), ({"cost": 5}, ("M3", 0, 60))],
)
def test_the_mode_is_chosen_by_its_weights(mode_weights, expected):
    # It would end at 35, 30 or 60; with the work added once more that is 45, 60 or 120. Only M3 is free.
    flexible = op("b", "M1", 10, "M2", 30, "M3", 60)
    flexible["modes"][0]["cost"] = flexible["modes"][1]["cost"] = 1
    document = plant(job(op("a", "M1", 25)), job(flexible))
    assert places(dispatch(document, weights={"work": -1}, mode_weights=mode_weights))["b"] == expected


def test_a_queue_longer_than_what_is_weighed_is_still_taken_in_order():
    durations = [(number * 37) % 200 + 1 for number in range(200)]
    jobs = (job(op(str(work), "M1", work)) for work in durations)
    plan = dispatch(plant(*jobs), weights={"work": 1}, patience=1)
    assert [int(operation["id"]) for operation in plan["operations"]] == sorted(durations)


def test_xg_builds_one_plan_whatever_the_budget_and_seed():
    plans = [plantwin.solve(job_shop(), method="xg", seed=seed) for seed in (1, 2)]
    assert [plan.pop("search")["evaluations"] for plan in plans] == [1, 1]
    assert plans[0] == plans[1]
