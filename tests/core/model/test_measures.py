"""The value of each measure, and how objectives steer the search."""

import pytest

import plantwin
from tests.core.model.stories import op_with_mode, resources, solved, times, violations
from tests.support.plants import job, op, places, plant

# One plan is possible: a1 from 10 to 110, a2 to 310, b to 610; then a changeover to 650, and c to 700.
FORCED = plant(
    job(
        op_with_mode("c", "M1", {"work": 50, "cost": 4}, predecessors=["b"]),
        family="y",
        release=100,
        due=690,
        priority=7,
    ),
    resources=resources("M1"),
    orders=[
        {
            "id": "O",
            "release": 10,
            "due": 500,
            "priority": 2,
            "family": "x",
            "jobs": [
                job(
                    op("a1", "M1", 100, due=80, priority=5), op("a2", "M1", 200, due=310), due=290, priority=3
                ),
                job(
                    op_with_mode("b", "M1", {"work": 300, "cost": 1.5}, predecessors=["a2"]),
                    release=40,
                    due=610,
                ),
            ],
        }
    ],
    transitions=[
        {"resources": ["M1"], "matrix": {"x": {"y": {"work": 40, "cost": 6}}}, "cleanup": {"y": 25}}
    ],
)
MEASURES = {
    "makespan": 700 + 25,
    "flowtime": (310 - 10) + (610 - 40) + (700 - 100),
    # c's job is an order too, but its due date counts once.
    "weighted_tardiness": 5 * 30 + 3 * 20 + 2 * 110 + 7 * 10,
    "mode_cost": 4 + 1.5,
    "setup_time": 40 + 25,
    "stability": 0,
    "transition_cost": 6,
    "operation_tardiness": 5 * 30,
    "job_tardiness": 3 * 20 + 7 * 10,
    "order_tardiness": 2 * 110 + 7 * 10,
    "late_operations": 1,
    "late_jobs": 2,
    "late_orders": 2,
    "operation_flowtime": (110 - 10) + (310 - 10) + (610 - 40) + (700 - 100),
    "order_flowtime": (610 - 10) + (700 - 100),
    "max_tardiness": 110,
}


@pytest.mark.parametrize(("measure", "value"), MEASURES.items())
def test_each_measure_has_its_value_and_no_other_is_accepted(measure, value):
    document = FORCED | {"objectives": [{measure: 1}]}
    plan = solved(document)
    assert times(plan) == {"a1": (10, 110), "a2": (110, 310), "b": (310, 610), "c": (650, 700)}
    assert plan["measures"][measure] == plantwin.check(document, plan)["measures"][measure] == value
    assert violations(document, plan | {"measures": {measure: value + 1}}) == [("measure", measure)]


def test_a_plan_reports_the_first_six_measures_and_those_that_apply():
    assert set(solved(plant(job(op("a", "M1", 10))))["measures"]) == set(list(MEASURES)[:6])
    assert set(solved(FORCED)["measures"]) == set(list(MEASURES)[:7])


@pytest.mark.parametrize("level", ["operation", "job", "order"])
@pytest.mark.parametrize(
    ("measure", "first"),
    [("{}_tardiness", "long"), ("late_{}s", "short"), ("max_tardiness", "long"), ("{}_flowtime", "short")],
)
def test_each_measure_steers_the_search(level, measure, first):
    # Long first: they are 100 and 150 s late, weighing 9 x 100 + 150. Short first: only long is, by 200.
    dates = {"long": (300, {"due": 200, "priority": 9}), "short": (100, {"due": 250})}
    jobs = [
        job(op(name, "M1", work, **keys)) if level == "operation" else job(op(name, "M1", work), **keys)
        for name, (work, keys) in dates.items()
    ]
    section = "orders" if level == "order" else "jobs"
    document = {"resources": resources("M1"), section: jobs}
    objective = measure.format(level).replace("job_flowtime", "flowtime")
    assert times(solved(document, objectives=[objective]))[first][0] == 0


@pytest.mark.parametrize(
    ("objectives", "machine"),
    [
        # Fast takes 100 s and costs 50; Cheap takes 300 s and costs 10. They tie where a cost weighs 5 s.
        ([{"makespan": 1, "mode_cost": 4.9}], "Fast"),
        ([{"makespan": 1, "mode_cost": 5.1}], "Cheap"),
        ([{"makespan": {"scale": 4.9}, "mode_cost": 1}], "Fast"),
        ([{"makespan": {"scale": 5.1}, "mode_cost": 1}], "Cheap"),
        ([{"makespan": {"weight": 3, "scale": 30}, "mode_cost": {"weight": 2, "scale": 5}}], "Fast"),
        ([{"makespan": 1, "mode_cost": 5}, {"makespan": 1}], "Fast"),
        ([{"makespan": 1, "mode_cost": 5}, {"mode_cost": 1}], "Cheap"),
        ([{"mode_cost": 0.001}, {"makespan": 1000}], "Cheap"),
        ([{"makespan": 0}, {"mode_cost": 1}], "Cheap"),
    ],
)
def test_weights_and_scales_trade_within_a_level_but_not_across_levels(objectives, machine):
    modes = [{"resource": "Fast", "work": 100, "cost": 50}, {"resource": "Cheap", "work": 300, "cost": 10}]
    assert places(solved(plant(job({"id": "a", "modes": modes}), objectives=objectives)))["a"][0] == machine


def test_the_cost_of_an_activitys_mode_counts_and_steers():
    modes = [{"work": 10, "cost": 8}, {"work": 90, "cost": 3}]
    operation = op_with_mode(
        "a", "M1", {"work": 100, "cost": 1}, preparation=[{"id": "tool", "modes": modes}]
    )
    plan = solved(plant(job(operation)), objectives=["mode_cost"])
    assert (times(plan), plan["measures"]["mode_cost"]) == ({"a": (90, 190)}, 4)


def test_setup_time_is_work_and_not_the_time_that_it_takes():
    # 40 s of work take 80 s at half the rate.
    document = plant(
        job(op("a", "M1", 10), family="y"),
        resources=resources(M1={"rate": 0.5, "initial_family": "x"}),
        transitions=[{"resources": ["M1"], "matrix": {"x": {"y": 40}}}],
    )
    plan = solved(document)
    assert (times(plan), plan["measures"]["setup_time"]) == ({"a": (80, 100)}, 40)


def test_blocked_work_counts_only_as_late():
    stuck = job(op_with_mode("b", "M1", {"work": 900, "cost": 9}), due=0)
    measures = solved(plant(job(op("a", "M1", 100)), stuck, horizon=500))["measures"]
    names = ("makespan", "flowtime", "weighted_tardiness", "mode_cost")
    assert [measures[name] for name in names] == [100, 100, 86_400, 0]
