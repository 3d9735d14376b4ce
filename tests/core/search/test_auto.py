"""The search as a whole repeats its plans, and improves on its start."""

from random import Random

import pytest

import plantwin
from core.search.budget import SearchBudget
from core.solve import solve
from tests.core.search.shops import problem_from
from tests.support import tiers
from tests.support.plain_factory import generate_plant
from tests.support.plants import job, op, places, plant

PROBLEM = problem_from(generate_plant(Random(3), orders=30) | {"objectives": [{"flowtime": 1}]})


@pytest.mark.parametrize("threads", [None, 1, 5])
def test_a_timed_search_records_the_count_that_gives_its_plan_again(threads):
    timed = solve(PROBLEM, SearchBudget(seed=7, time_limit=0.1, threads=threads))
    assert solve(PROBLEM, timed.budget).plan == timed.plan


def test_a_counted_search_does_not_depend_on_the_cores(monkeypatch):
    plan = solve(PROBLEM, SearchBudget(evaluations=3_000)).plan
    monkeypatch.setattr("core.search.auto.available_cores", lambda: 16)
    assert solve(PROBLEM, SearchBudget(evaluations=3_000)).plan == plan
    assert solve(PROBLEM, SearchBudget(seed=1, evaluations=3_000)).plan != plan


def test_search_improves_on_greedy_construction():
    greedy = solve(PROBLEM, SearchBudget(evaluations=0)).plan
    searched = solve(PROBLEM, SearchBudget(evaluations=20_000)).plan
    assert searched.measures["flowtime"] < greedy.measures["flowtime"]


@tiers.seeds(range(10), wide=range(40))
def test_search_moves_work_that_waits_behind_blocked_work(seed):
    # The steel is enough for a1 or a2, and a3 would make more only after both.
    first = job(
        op("a1", "M", 4, consumes={"steel": 3}),
        op("a2", "M", 1, consumes={"steel": 2}),
        op("a3", "M", 1, produces={"steel": 1}),
    )
    second = job(op("c1", "M", 3, predecessors=["a3"]))
    document = plant(first, second, materials=[{"id": "steel", "stock": 3}])
    assert places(plantwin.solve(document, evaluations=20_000, seed=seed)) == {"a1": ("M", 0, 4)}


def test_many_blocks_that_the_listed_order_keeps_are_all_kept():
    random = Random(1)
    machines = [f"M{number}" for number in range(5)]
    jobs = []
    for number in range(120):
        route = random.sample(machines, 5)
        due = random.randint(0, 9_000)
        operations = [op(f"{number}-{machine}", machine, random.randint(1, 99)) for machine in route]
        jobs.append(job(*operations, due=due))
    blocks = []
    for machine in machines[:2]:
        for first in range(0, 120, 3):
            sequence = [f"{number}-{machine}" for number in range(first, first + 3)]
            blocks.append({"sequence": sequence, "resource": machine, "consecutive": True})
    assert plantwin.solve(plant(*jobs, commitments=blocks), evaluations=100)["broken_commitments"] == []
