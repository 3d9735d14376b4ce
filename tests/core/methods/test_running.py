"""Tests what holds for every method, and how the phases of a hybrid share a search budget."""

from dataclasses import replace
from itertools import permutations

import pytest

import plantwin
from core.kernels.layout import HARD_LEVELS
from core.methods import running
from core.methods.evaluator import Evaluator
from core.methods.evolution import Evolution
from core.methods.names import PAPER_METHODS, PYMOO_METHODS
from core.methods.running import run_method, run_phases
from core.model.problem import FreezeWindow
from core.search.budget import SearchBudget
from core.solve import solve
from tests.support.method_plants import (
    costly_changeover,
    costly_follow_up,
    detour,
    job_shop,
    prepare,
    resolve,
    scarce_steel,
)
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant

pytestmark = pytest.mark.slow

METHODS = PAPER_METHODS + PYMOO_METHODS
#: Every method but greedy construction.
SEARCHES = METHODS[1:]


def objectives_of(score):
    """Returns the makespan and the flowtime in the score of a `job_shop()`."""
    return tuple(score[HARD_LEVELS : HARD_LEVELS + 2])


def flow_shop_measures(jobs):
    """Returns the makespan and the flowtime of a flow shop that takes the jobs in this order."""
    machine_ends = [0] * len(jobs[0]["operations"])
    flowtime = 0
    for entry in jobs:
        end = 0
        for machine, operation in enumerate(entry["operations"]):
            end = max(end, machine_ends[machine]) + operation["modes"][0]["work"]
            machine_ends[machine] = end
        flowtime += end
    return machine_ends[-1], flowtime


def dominates(point, other):
    return point != other and point[0] <= other[0] and point[1] <= other[1]


@pytest.mark.parametrize("method", METHODS)
def test_plans_and_fronts_for_random_plants_pass_the_checker(method):
    first = 8 * METHODS.index(method)
    for seed in range(first, first + 8):
        document = random_model(seed) if seed % 4 else random_plant(seed)
        evaluations = 130 if method in PYMOO_METHODS else 60
        plan = plantwin.solve(document, method=method, evaluations=evaluations, seed=seed, pareto=seed % 2)
        for returned in (plan, *plan.get("front", ())):
            assert plantwin.check(document, returned)["violations"] == [], seed


@pytest.mark.parametrize("method", ["xh", "xt", "xe", "nsga2"])
@pytest.mark.parametrize("dimensions", [("resource", "order"), ("resource", "order", "start")])
def test_frozen_work_keeps_its_resource_and_order(method, dimensions):
    free = resolve(job_shop(flexible=True))
    released = solve(replace(free, objectives=({"mode_cost": 1.0},)), SearchBudget(evaluations=0)).plan
    freeze = dict.fromkeys(free.resources, FreezeWindow(150, dimensions))
    live = replace(free, live=True, released=released.placements, freeze=freeze)

    plan = run_method(live, method, SearchBudget(evaluations=150)).plan

    for resource in live.resources:
        frozen = [name for name, placement in live.frozen.items() if placement.resource == resource]
        planned = [operation.id for operation in plan.operations if operation.resource == resource]
        assert planned[: len(frozen)] == frozen
    assert live.frozen
    assert plan.placements != released.placements


@pytest.mark.parametrize("method", SEARCHES)
def test_a_counted_search_spends_exactly_its_budget_and_repeats_by_its_seed(method):
    first, again, other = (
        plantwin.solve(job_shop(12, 6, flexible=True), method=method, evaluations=137, seed=seed, pareto=True)
        for seed in (-5, -5, 6)
    )
    assert first["search"]["evaluations"] == 137
    assert first == again
    assert first["front"] != other["front"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("jobs", [0, 1, 3])
def test_a_tiny_problem_ends_with_its_optimum(method, jobs):
    # Shortest first: 1, then 1 + 2, then 1 + 2 + 3.
    longest_first = (job(op(f"a{work}", "M1", work)) for work in range(jobs, 0, -1))
    plan = plantwin.solve(plant(*longest_first, objectives=[{"flowtime": 1}]), method=method, evaluations=120)
    assert plan["measures"]["flowtime"] == {0: 0, 1: 1, 3: 10}[jobs]


@pytest.mark.parametrize("method", ["xh", "xt", "xe", *PYMOO_METHODS])
@pytest.mark.parametrize(
    ("make_plant", "measure", "best"),
    [
        (detour, "makespan", 100),
        (scarce_steel, "makespan", 30),
        (costly_follow_up, "mode_cost", 2),
        (costly_changeover, "mode_cost", 4),
    ],
)
def test_routes_modes_and_activity_modes_are_searched(method, make_plant, measure, best):
    assert plantwin.solve(make_plant(), method="xg")["measures"][measure] > best
    assert plantwin.solve(make_plant(), method=method, evaluations=100)["measures"][measure] == best


@pytest.mark.parametrize("method", ["xe", "xhte", *PYMOO_METHODS])
def test_the_front_of_a_small_flow_shop_is_that_of_all_job_orders(method):
    document = job_shop(jobs=5, machines=3, seed=4, flow=True)
    points = {flow_shop_measures(order) for order in permutations(document["jobs"])}
    expected = sorted(point for point in points if not any(dominates(other, point) for other in points))

    plan = plantwin.solve(document, method=method, evaluations=500, pareto=True)

    assert len(expected) > 1
    front = [member["measures"] for member in plan["front"]]
    assert [(measures["makespan"], measures["flowtime"]) for measures in front] == expected
    assert plan["operations"] == plan["front"][0]["operations"]


def test_a_plan_that_misses_a_deadline_is_not_on_the_front():
    # M1 costs 5 and takes 10 s, M2 costs 3 and takes 20, and M3 is free but too slow.
    operation = op("a", "M1", 10, "M2", 20, "M3", 30, deadline=25)
    operation["modes"][0]["cost"] = 5
    operation["modes"][1]["cost"] = 3
    plan = plantwin.solve(
        plant(job(operation)), objectives=["mode_cost", "makespan"], method="xe", pareto=True
    )
    assert [member["operations"][0]["resource"] for member in plan["front"]] == ["M2", "M1"]


@pytest.mark.parametrize(
    ("method", "evaluations", "phases"),
    [
        ("xhte", None, {"xh": 333, "xt": 333, "xe": 334}),
        ("xht", None, {"xh": 500, "xt": 500}),
        ("xhe", 51, {"xh": 25, "xe": 26}),
        ("xhte", 1, {"xh": 0, "xt": 0, "xe": 1}),
        ("xte", 0, {"xt": 0, "xe": 0}),
    ],
)
def test_phases_share_the_budget(method, evaluations, phases):
    assert plantwin.solve(job_shop(), method=method, evaluations=evaluations)["search"]["phases"] == phases


def test_what_a_phase_leaves_goes_to_the_next():
    evaluator = Evaluator(prepare(job_shop()), evaluations=9)
    evaluator.begin_phase(1, 3)
    evaluator.evaluate(evaluator.prepared.baseline_solution)
    evaluator.begin_phase(2, 3)
    while evaluator.has_budget():
        evaluator.evaluate(evaluator.prepared.baseline_solution)
    assert evaluator.spent == 1 + 5


def test_phases_share_a_time_limit():
    evaluator = Evaluator(prepare(job_shop()), None, time_limit=90, clock=lambda: 0)
    evaluator.seconds = lambda: evaluator.spent  # Each evaluation takes a second.
    assert run_phases(evaluator, "xhte", 0)[0] == {"xh": 30, "xt": 30, "xe": 30}


@pytest.mark.parametrize("method", ["xh", "xhte", "nsga2"])
def test_no_time_at_all_still_gives_a_plan(method):
    plan = plantwin.solve(job_shop(), method=method, time_limit=0)
    assert (plan["search"]["evaluations"], len(plan["operations"])) == (1, 32)


@pytest.mark.parametrize("pareto", [False, True])
def test_each_phase_hands_on_its_best(monkeypatch, pareto):
    evaluator = Evaluator(prepare(job_shop(12, 6)), 150, pareto=pareto)
    record = evaluator.record
    tree_search = running.TreeSearch
    inherit = Evolution.inherit
    scores = []
    handed_on = []

    def watch_record(candidate):
        scores.append(objectives_of(candidate.score))
        return record(candidate)

    def watch_tree_search(evaluator, dispatcher, policy, seed):
        handed_on.append(objectives_of(dispatcher.run(policy).score))
        return tree_search(evaluator, dispatcher, policy, seed)

    def watch_inherit(evolution, candidate):
        handed_on.append(objectives_of(candidate.score))
        inherit(evolution, candidate)

    def scaled_sum(score):
        return score[0] / scores[0][0] + score[1] / scores[0][1]

    evaluator.record = watch_record
    monkeypatch.setattr(running, "TreeSearch", watch_tree_search)
    monkeypatch.setattr(Evolution, "inherit", watch_inherit)
    run_phases(evaluator, "xhte", 0)

    key = scaled_sum if pareto else None
    assert handed_on == [min(scores[:50], key=key), min(scores[:100], key=key)]
    assert objectives_of(evaluator.best_score) == min(scores)
    assert pareto == (handed_on[0] != min(scores[:50]))


@pytest.mark.parametrize("method", ["xh", "xt", "xe"])
def test_a_search_improves_on_greedy_construction(method):
    document = job_shop(10, 6) | {"objectives": [{"flowtime": 1}]}
    greedy = plantwin.solve(document, method="xg", evaluations=300)
    searched = plantwin.solve(document, method=method, evaluations=300)
    assert searched["measures"]["flowtime"] < greedy["measures"]["flowtime"]
