"""What holds for every method, and how phases share an allowance."""

from dataclasses import replace
from itertools import permutations

import pytest

import plantwin
from core.dispatch.policy_search import PolicySearch
from core.methods import running
from core.methods.evaluator import Evaluator
from core.methods.evolution import Evolution
from core.methods.names import EXTERNAL, NATIVE
from core.methods.running import run_method, search
from core.model.problem import FreezeWindow
from core.search.budget import SearchBudget
from core.solve import solve
from tests.core.methods import benches
from tests.core.methods.benches import BOTH, bench, job_shop, problem
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant

METHODS = NATIVE + EXTERNAL
SEARCHES = METHODS[1:]


@pytest.mark.parametrize("method", METHODS)
def test_plans_and_fronts_for_random_plants_pass_the_checker(method):
    first = 8 * METHODS.index(method)
    for seed in range(first, first + 8):
        document = (random_model if seed % 4 else random_plant)(seed)
        evaluations = 130 if method in EXTERNAL else 60
        plan = plantwin.solve(document, method=method, evaluations=evaluations, seed=seed, pareto=seed % 2)
        for it in (plan, *plan.get("front", ())):
            assert plantwin.check(document, it)["violations"] == [], seed


@pytest.mark.parametrize("method", ["xh", "xt", "xe", "nsga2"])
@pytest.mark.parametrize("dimensions", [("resource", "order"), ("resource", "order", "start")])
def test_frozen_work_keeps_its_resource_and_order(method, dimensions):
    free = problem(job_shop(flexible=True))
    released = solve(replace(free, objectives=({"mode_cost": 1.0},)), SearchBudget(evaluations=0)).plan
    freeze = dict.fromkeys(free.resources, FreezeWindow(150, dimensions))
    live = replace(free, live=True, released=released.placements, freeze=freeze)

    plan = run_method(live, method, SearchBudget(evaluations=150)).plan

    for resource in live.resources:
        frozen = [name for name, it in live.frozen.items() if it.resource == resource]
        assert [it.id for it in plan.operations if it.resource == resource][: len(frozen)] == frozen
    assert live.frozen and plan.placements != released.placements


@pytest.mark.parametrize("method", SEARCHES)
def test_a_counted_search_spends_exactly_its_allowance_and_repeats_by_its_seed(method):
    one, again, other = (
        plantwin.solve(job_shop(12, 6, flexible=True), method=method, evaluations=137, seed=seed, pareto=True)
        for seed in (-5, -5, 6)
    )
    assert one["search"]["evaluations"] == 137
    assert one == again and one["front"] != other["front"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("jobs", [0, 1, 3])
def test_a_tiny_problem_ends_with_its_optimum(method, jobs):
    # Shortest first: 1, then 1 + 2, then 1 + 2 + 3.
    work = (job(op(f"a{it}", "M1", it)) for it in range(jobs, 0, -1))
    plan = plantwin.solve(plant(*work, objectives=[{"flowtime": 1}]), method=method, evaluations=120)
    assert plan["measures"]["flowtime"] == {0: 0, 1: 1, 3: 10}[jobs]


@pytest.mark.parametrize("method", ["xh", "xt", "xe", *EXTERNAL])
@pytest.mark.parametrize(
    ("story", "measure", "best"),
    [
        (benches.detour, "makespan", 100),
        (benches.scarce_steel, "makespan", 30),
        (benches.dear_test, "mode_cost", 2),
        (benches.dear_changeover, "mode_cost", 4),
    ],
)
def test_routes_modes_and_ways_are_searched(method, story, measure, best):
    assert plantwin.solve(story(), method="xg")["measures"][measure] > best
    assert plantwin.solve(story(), method=method, evaluations=100)["measures"][measure] == best


@pytest.mark.parametrize("method", ["xe", "xhte", *EXTERNAL])
def test_the_front_of_a_small_flow_shop_is_that_of_all_job_orders(method):
    document = job_shop(jobs=5, machines=3, seed=4, flow=True)
    outcomes = set()
    for order in permutations(document["jobs"]):
        ends, flowtime = [0] * 4, 0
        for it in order:
            for machine, step in enumerate(it["operations"], 1):
                ends[machine] = max(ends[machine - 1], ends[machine]) + step["modes"][0]["work"]
            flowtime += ends[-1]
        outcomes.add((ends[-1], flowtime))
    expected = sorted(
        a for a in outcomes if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in outcomes)
    )

    plan = plantwin.solve(document, method=method, evaluations=500, pareto=True)

    assert len(expected) > 1
    assert [(it["measures"]["makespan"], it["measures"]["flowtime"]) for it in plan["front"]] == expected
    assert plan["operations"] == plan["front"][0]["operations"]


def test_a_plan_that_misses_a_deadline_is_not_on_the_front():
    # M1 costs 5 and takes 10 s, M2 costs 3 and takes 20, and M3 is free but too slow.
    operation = op("a", "M1", 10, "M2", 20, "M3", 30, deadline=25)
    operation["modes"][0]["cost"], operation["modes"][1]["cost"] = 5, 3
    plan = plantwin.solve(
        plant(job(operation)), objectives=["mode_cost", "makespan"], method="xe", pareto=True
    )
    assert [it["operations"][0]["resource"] for it in plan["front"]] == ["M2", "M1"]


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
def test_phases_share_the_allowance(method, evaluations, phases):
    assert plantwin.solve(job_shop(), method=method, evaluations=evaluations)["search"]["phases"] == phases


def test_what_a_phase_leaves_goes_to_the_next():
    trials = Evaluator(bench(job_shop()), evaluations=9)
    trials.begin_phase(1, 3)
    trials.evaluate(trials.bench.guided)
    trials.begin_phase(2, 3)
    while trials.has_room():
        trials.evaluate(trials.bench.guided)
    assert trials.spent == 1 + 5


def test_phases_share_a_time_limit():
    trials = Evaluator(bench(job_shop()), None, time_limit=90, clock=lambda: 0)
    trials.seconds = lambda: trials.spent  # Each evaluation takes a second.
    assert search(trials, "xhte", 0)[0] == {"xh": 30, "xt": 30, "xe": 30}


@pytest.mark.parametrize("method", ["xh", "xhte", "nsga2"])
def test_no_time_at_all_still_gives_a_plan(method):
    plan = plantwin.solve(job_shop(), method=method, time_limit=0)
    assert (plan["search"]["evaluations"], len(plan["operations"])) == (1, 32)


@pytest.mark.parametrize("pareto", [False, True])
def test_each_phase_hands_on_its_best(monkeypatch, pareto):
    trials, scores, handed = Evaluator(bench(job_shop(12, 6)), 150, pareto=pareto), [], []
    note, tree, inherit = trials.note, running.TreeSearch, Evolution.inherit
    trials.note = lambda candidate: scores.append(tuple(candidate.score[5:7])) or note(candidate)

    def planted(trials, dispatcher, policy, seed):
        handed.append(tuple(dispatcher.run(policy).score[5:7]))
        return tree(trials, dispatcher, policy, seed)

    monkeypatch.setattr(running, "TreeSearch", planted)
    monkeypatch.setattr(
        Evolution, "inherit", lambda self, it: handed.append(tuple(it.score[5:7])) or inherit(self, it)
    )
    search(trials, "xhte", 0)

    key = (lambda it: it[0] / scores[0][0] + it[1] / scores[0][1]) if pareto else None
    assert handed == [min(scores[:50], key=key), min(scores[:100], key=key)]
    assert trials.best_score[5:7] == min(scores)
    assert pareto == (handed[0] != min(scores[:50]))


@pytest.mark.parametrize("method", ["xh", "xt", "xe"])
def test_a_search_improves_on_greedy_construction(method):
    document = job_shop(10, 6) | {"objectives": BOTH[1:]}
    greedy, searched = (plantwin.solve(document, method=it, evaluations=300) for it in ("xg", method))
    assert searched["measures"]["flowtime"] < greedy["measures"]["flowtime"]


def test_policy_search_begins_with_the_rule_that_suits_the_objective():
    # On one machine, weighted shortest first is best for work that is all late: b, c, a by 2, 5 and 10.
    work = (job(op(name, "M1", 10), due=0, priority=it) for name, it in zip("abc", (1, 5, 2), strict=True))
    assert PolicySearch(bench(plant(*work)), 0).step().score[5] == 5 * 10 + 2 * 20 + 30


def test_each_step_of_policy_search_scores_as_a_fresh_evaluation_does():
    for seed in range(20):
        workbench = bench(random_model(seed))
        policies = PolicySearch(workbench, seed)
        for _ in range(30):
            candidate = policies.step()
            assert candidate.score == workbench.evaluated(candidate.solution).score, seed
