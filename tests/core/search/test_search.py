from random import Random

import pytest

import plantwin
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.search.budget import SearchBudget
from core.solve import solve
from tests.support.plain_factory import generate_plant
from tests.support.plants import job, op, places, plant

PROBLEM = problem_of(validate_plant(generate_plant(Random(3), orders=30) | {"objectives": [{"flowtime": 1}]}))


@pytest.mark.parametrize("strands", [None, 1, 5])
def test_a_timed_search_records_the_count_that_gives_its_plan_again(strands):
    timed = solve(PROBLEM, SearchBudget(seed=7, time_limit=0.1, strands=strands))
    assert solve(PROBLEM, timed.effort).plan == timed.plan


def test_a_counted_search_does_not_depend_on_the_cores(monkeypatch):
    plan = solve(PROBLEM, SearchBudget(evaluations=3_000)).plan
    monkeypatch.setattr("core.search.auto.cores", lambda: 16)
    assert solve(PROBLEM, SearchBudget(evaluations=3_000)).plan == plan
    assert solve(PROBLEM, SearchBudget(seed=1, evaluations=3_000)).plan != plan


def test_search_improves_on_greedy_construction():
    greedy, searched = (solve(PROBLEM, SearchBudget(evaluations=count)).plan for count in (0, 20_000))
    assert searched.measures["flowtime"] < greedy.measures["flowtime"]


@pytest.mark.parametrize("seed", range(10))
def test_search_moves_work_that_waits_behind_blocked_work(seed):
    # The steel is enough for a1 or a2, and a3 would make more only after both.
    first = job(
        op("a1", "M", 4, consumes={"steel": 3}),
        op("a2", "M", 1, consumes={"steel": 2}),
        op("a3", "M", 1, produces={"steel": 1}),
    )
    document = plant(
        first, job(op("c1", "M", 3, predecessors=["a3"])), materials=[{"id": "steel", "stock": 3}]
    )
    assert places(plantwin.solve(document, evaluations=20_000, seed=seed)) == {"a1": ("M", 0, 4)}


def test_many_blocks_that_the_listed_order_keeps_are_all_kept():
    random, machines = Random(1), [f"M{number}" for number in range(5)]
    routes = (random.sample(machines, 5) for _ in range(120))
    jobs = [
        job(*(op(f"{n}-{it}", it, random.randint(1, 99)) for it in route), due=random.randint(0, 9_000))
        for n, route in enumerate(routes)
    ]
    blocks = [
        {"sequence": [f"{first + step}-{it}" for step in range(3)], "resource": it, "consecutive": True}
        for it in machines[:2]
        for first in range(0, 120, 3)
    ]
    assert plantwin.solve(plant(*jobs, commitments=blocks), evaluations=100)["broken_commitments"] == []
