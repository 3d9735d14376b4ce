"""Each fault in a plant is refused with its path and its cause."""

import contextlib
import copy
import re

import pytest

import plantwin
from tests.core.model.stories import interval, op_with_mode, resources
from tests.support.plants import job, op, plant

SHOP = resources("M1", "M2", "Ada", Pool={"capacity": 2})
OPERATION = "jobs[0].operations[0]"
MODE = f"{OPERATION}.modes[0]"
ACTIVITY = {"id": "x", "work": 5}
ROUTE = {"id": "r", "operations": ["a"]}


def in_plant(**keys):
    """Returns a valid plant with these keys changed. The functions below change keys further inside it."""
    return plant(job(op("a", "M1", 10), op("b", "M1", 10), id="J"), resources=SHOP) | keys


def in_job(**keys):
    return in_plant(jobs=[job(op("a", "M1", 10), op("b", "M1", 10), id="J") | keys])


def in_operation(**keys):
    return in_plant(jobs=[job(op("a", "M1", 10, **keys), op("b", "M1", 10))])


def in_mode(**keys):
    return in_plant(jobs=[job(op_with_mode("a", "M1", {"work": 10} | keys))])


def in_resource(**keys):
    return in_plant(resources=resources(M1=keys))


def in_order(**keys):
    return in_plant(orders=[{"id": "O", **keys}], workplans=[{"id": "lid", "operations": [op("p", "M1", 5)]}])


def in_period(**keys):
    return in_plant(calendars=[{"id": "c", "periods": [interval(0, 10) | keys]}])


def in_running(**keys):
    return in_operation(running={"resource": "M1", "start": -5} | keys)


def in_transitions(**keys):
    return in_plant(transitions=[{"resources": ["M1"], "matrix": {"x": {"y": 5}}} | keys])


def in_commitment(**keys):
    return in_plant(commitments=[keys])


def in_policy(**keys):
    return in_plant(policies=[{"kind": "campaign", "min_work": 5} | keys])


#: Each case is a plant, a part of the path in the error, and a part of its message.
CASES = [
    (in_order(), "orders[0]", "workplan"),
    (in_order(workplan="lit"), "orders[0].workplan", "did you mean 'lid'"),
    (in_order(workplan=["lid"]), "orders[0].workplan", "list"),
    (in_order(workplans="lid"), "orders[0].workplans", "list"),
    (in_order(workplan="lid", max_lot=0), "orders[0].max_lot", "than 0"),
    (in_order(workplan="lid", quantity=1e9, max_lot=1), "orders[0]", "lots"),
    (in_order(workplan="lid", id="J"), "jobs[0]", "'J'"),
    (in_order(jobs=["J"]), "orders[0].jobs[0]", "'J'"),
    (in_order(jobs=3), "orders[0].jobs", "list"),
    (in_job(family=["x"]), "jobs[0].family", "list"),
    (in_job(routes=2), "jobs[0].routes", "list"),
    (in_job(routes=[ROUTE | {"operations": ["z"]}]), "jobs[0].routes[0].operations", "'z'"),
    (in_job(routes=[ROUTE | {"operations": "a"}]), "jobs[0].routes[0].operations", "list"),
    (in_job(routes=[ROUTE, ROUTE]), "jobs[0].routes[1]", "'r'"),
    (in_job(routes=[ROUTE | {"choice": "c"}, ROUTE | {"choice": "d"}]), "jobs[0].routes[1]", "choice"),
    (in_job(routes=[ROUTE | {"dependencies": [interval("a", "z")]}]), "routes[0].dependencies[0]", "'z'"),
    (in_job(routes=[ROUTE | {"dependencies": [interval("b", "a")]}]), "jobs[0]", "cycle"),
    (in_mode(needs="Ada"), f"{MODE}.needs", "list"),
    (in_mode(needs=["Adam"]), f"{MODE}.needs[0]", "did you mean 'Ada'"),
    (in_mode(needs=[["Ada"]]), f"{MODE}.needs[0]", "list"),
    (in_mode(needs=["Ada", "Ada"]), f"{MODE}.needs", "twice"),
    (in_mode(needs=["M1"]), f"{MODE}.needs", "M1"),
    (in_mode(needs=[{"resource": "Pool", "units": 3}]), f"{MODE}.needs[0]", "2"),
    (in_mode(needs=[{"resource": "Ada", "retained": "overnight"}]), f"{MODE}.needs[0].retained", "boolean"),
    (in_mode(units=2), MODE, "M1"),
    (in_mode(units=1.5), f"{MODE}.units", "integer"),
    (in_mode(rate_resource="M2"), f"{MODE}.rate_resource", "needs"),
    (in_mode(phases=[{"work": 5}]), MODE, "phases"),
    (in_mode(work=None, phases=2), f"{MODE}.phases", "list"),
    (in_mode(work=None, phases=[5]), f"{MODE}.phases[0]", "5"),
    (in_mode(work=None, phases=[{"id": "x"}]), f"{MODE}.phases[0]", "work"),
    (in_mode(work=None, phases=[{"work": 5, "continous": True}]), f"{MODE}.phases[0]", "'continuous'"),
    (in_operation(preparation=30), f"{OPERATION}.preparation", "list"),
    (in_operation(preparation=[{"work": 5}]), f"{OPERATION}.preparation[0].id", "required"),
    (in_operation(preparation=[ACTIVITY], follow_up=[ACTIVITY]), OPERATION, "'x'"),
    (in_operation(preparation=[ACTIVITY | {"holds_product": True}]), f"{OPERATION}.preparation[0]", "follow"),
    (in_operation(follow_up=[ACTIVITY | {"resource": "Lab"}]), f"{OPERATION}.follow_up[0].resource", "'Lab'"),
    (in_operation(follow_up=[ACTIVITY | {"predecessors": ["z"]}]), "follow_up[0].predecessors", "'z'"),
    (in_operation(follow_up=[ACTIVITY | {"predecessors": ["x"]}]), f"{OPERATION}.follow_up", "x"),
    (in_operation(restart=[ACTIVITY | {"modes": [{"work": 5}]}]), f"{OPERATION}.restart[0]", "modes"),
    (in_operation(min_lag=9, max_lag=5), OPERATION, "less than"),
    (in_operation(min_lag=-1), f"{OPERATION}.min_lag", "-1"),
    (in_operation(max_lag=[5]), f"{OPERATION}.max_lag", "seconds"),
    (in_operation(predecessors=[{"max_lag": 5}]), f"{OPERATION}.predecessors[0].id", "required"),
    (in_operation(windows=interval(0, 50)), f"{OPERATION}.windows", "list"),
    (in_operation(windows=[interval(50, 0)]), f"{OPERATION}.windows[0]", "from"),
    (in_operation(windows=[interval("2026-01-01", None)]), f"{OPERATION}.windows[0].from", "origin"),
    (in_operation(produces={"gold": 1}), f"{OPERATION}.produces", "'gold'"),
    (in_operation(produces=["gold"]), f"{OPERATION}.produces", "list"),
    (in_running(mode="slow"), f"{OPERATION}.running.mode", "slow"),
    (in_running(remaining_work=[1, 2]), f"{OPERATION}.running.remaining_work", "phase"),
    (in_running(remaining_work={"x": 1}), f"{OPERATION}.running.remaining_work", "seconds"),
    (in_running(remaining_work=[-1]), f"{OPERATION}.running.remaining_work[0]", "-1"),
    (in_running(held_until="soon"), f"{OPERATION}.running.held_until", "soon"),
    (in_resource(rate=0), "resources[0].rate", "0.001"),
    (in_resource(rate="fast"), "resources[0].rate", "number"),
    (in_resource(retention_calendar="night"), "resources[0].retention_calendar", "'night'"),
    (in_resource(initial_family={"x": 1}), "resources[0].initial_family", "list"),
    (in_period(to=-5), "calendars[0].periods[0]", "from"),
    (in_period(rate=-1), "calendars[0].periods[0].rate", "0"),
    (in_period(capacity=[1]), "calendars[0].periods[0].capacity", "integer"),
    (in_transitions(resources="M1"), "transitions[0].resources", "list"),
    (in_transitions(resources=["Pool"]), "transitions[0].resources", "capacity"),
    (in_plant(transitions=in_transitions()["transitions"] * 2), "transitions[1]", "M1"),
    (in_transitions(matrix=[[0, 5], [5, 0]]), "transitions[0].matrix", "list"),
    (in_transitions(matrix={"x": 5}), "transitions[0].matrix.x", "5"),
    (in_transitions(matrix={"x": {"y": "long"}}), "transitions[0].matrix.x.y", "long"),
    (
        in_transitions(matrix={"x": {"y": {"follow_up": [ACTIVITY | {"holds_product": True}]}}}),
        "x.y.follow_up[0]",
        "own follow-up",
    ),
    (in_transitions(needs=["Bob"]), "transitions[0].needs[0]", "'Bob'"),
    (in_transitions(patterns=[{"families": ["x"], "work": 5}]), "transitions[0].patterns[0].families", "2"),
    (in_transitions(cleanup=30), "transitions[0].cleanup", "30"),
    (in_commitment(operation="a", mode=1), "commitments[0].mode", "1"),
    (in_commitment(operation="a", mode="²"), "commitments[0].mode", "²"),
    (in_commitment(operation="a", activities={"x": 0}), "commitments[0].activities", "'x'"),
    (in_commitment(operation="a", activities=["x"]), "commitments[0].activities", "list"),
    (in_commitment(operation="a", route="r"), "commitments[0]", "does not go with"),
    (in_commitment(job="J", route="r"), "commitments[0]", "route"),
    (in_commitment(job="K", route="r"), "commitments[0].job", "'K'"),
    (in_commitment(sequence=["a", "b"]), "commitments[0]", "resource"),
    (in_commitment(sequence="a", resource="M1"), "commitments[0].sequence", "list"),
    (in_commitment(sequence=["a", "a"], resource="M1"), "commitments[0].sequence", "twice"),
    (in_commitment(sequence=["a", "z"], resource="M1"), "commitments[0].sequence", "'z'"),
    (in_commitment(sequence=["a", "b"], resource="M2"), "commitments[0]", "M2"),
    (in_plant(common_job_order="M1"), "common_job_order", "list"),
    (in_plant(common_job_order=["M9"]), "common_job_order", "'M9'"),
    (in_plant(common_job_order=["Pool"]), "common_job_order", "capacity"),
    (in_plant(horizon=0), "horizon", "1"),
    (in_plant(horizon="2026-12-31"), "horizon", "duration"),
    (in_policy(kind="campain"), "policies[0].kind", "campaign"),
    (in_policy(min_work=None), "policies[0]", "min_work"),
    (in_policy(max_gap=5), "policies[0]", "does not go with"),
    (in_policy(fallback=True), "policies[0].fallback", "block"),
    (in_policy(resources=["Pool"]), "policies[0].resources", "capacity"),
    (in_plant(policies=[{"kind": "urgency", "within": 5}] * 2), "policies[1]", "urgency"),
    (in_plant(objectives=["makespan"]), "objectives[0]", "makespan"),
    (in_plant(objectives=[{"late_order": 1}]), "objectives[0]", "did you mean 'late_orders'"),
    (in_plant(objectives=[{"makespan": {"scale": 0}}]), "objectives[0].makespan.scale", "0"),
    (in_plant(objectives=[{"makespan": [1, 60]}]), "objectives[0].makespan", "number"),
]


@pytest.mark.parametrize(
    ("document", "path", "cause"), CASES, ids=[f"{path}: {cause}" for _, path, cause in CASES]
)
def test_bad_input_is_refused_with_its_path_and_its_cause(document, path, cause):
    with pytest.raises(plantwin.InputError) as refusal:
        plantwin.solve(document, evaluations=0)
    actual_path, _, message = str(refusal.value).partition(": ")
    assert path in actual_path
    assert cause in message
    # A key that takes either of two types must not show the validator's names for them.
    assert re.findall(r"\.(?:bool|tuple|constrained-|function-)", str(refusal.value)) == []


def variants(value, wrong):
    """Yields the document with each of its parts in turn replaced by a wrong value."""
    if not isinstance(value, dict | list):
        return
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        for part in (wrong, *variants(value[key], wrong)):
            changed = copy.copy(value)
            changed[key] = part
            yield changed


def plant_with_every_feature():
    need = {"resource": "Pool", "units": 2, "retained": True}
    mode = {
        "id": "m",
        "phases": [{"work": 5, "needs": [need], "rate_resource": "Pool"}, {"work": 5, "continuous": True}],
    }
    held = {"resource": "M1", "start": -5, "mode": "m", "remaining_work": [1, 5], "held_until": 9}
    a = op_with_mode("a", "M1", mode, restart=[ACTIVITY], running=held, produces={"tin": 1})
    test = {"id": "t", "modes": [{"resource": "Ada", "work": 5}], "holds_product": True}
    b = op(
        "b", "M1", 5, predecessors=[{"id": "a", "max_lag": 99}], follow_up=[test], windows=[interval(0, 500)]
    )
    return in_order(workplans=["lid"], quantity=3, max_lot=2, family="y") | {
        "jobs": [
            job(
                a,
                b,
                id="J",
                family="x",
                routes=[ROUTE | {"choice": "c", "dependencies": [interval("a", "b")]}],
            )
        ],
        "horizon": 900,
        "calendars": [{"id": "c", "periods": [interval(0, 900, rate=2, capacity=1)]}],
        "resources": [
            *SHOP[1:],
            {"id": "M1", "calendar": "c", "retention_calendar": "c", "initial_family": ["x"]},
        ],
        "materials": [{"id": "tin"}],
        "transitions": in_transitions(
            needs=["Ada"], patterns=[{"families": ["y", "y"], "work": 1}], cleanup={"*": 1}
        )["transitions"],
        "commitments": [
            {"operation": "b", "mode": 0, "activities": {"t": 0}},
            {"job": "J", "choice": "c", "route": "r"},
            {"sequence": ["a", "b"], "resource": "M1", "consecutive": True},
        ],
        "common_job_order": ["M1"],
        "policies": in_policy(resources=["M1"], except_priority=2, fallback="allow")["policies"],
        "objectives": [{"late_orders": {"weight": 2, "scale": 3}}],
    }


@pytest.mark.parametrize(
    "wrong", [None, True, -1, 7, 1e30, "", "z", [], ["z"], [[1]], {}, {"z": 1}], ids=repr
)
def test_a_wrong_value_anywhere_gives_a_plan_or_an_input_error(wrong):
    document = plant_with_every_feature()
    assert plantwin.solve(document, evaluations=0)["blocked"] == []
    for variant in variants(document, wrong):
        with contextlib.suppress(plantwin.InputError):
            plantwin.solve(variant, evaluations=0)
