"""`auto` with one second after a disruption, against CP-SAT and against itself with thirty."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.search.cp_sat_replanning import replan
from benchmarks.search.disruptions import LOADS, SIZES, disrupted
from benchmarks.search.instances import SEEDS
from benchmarks.search.report import gap, table
from core.model.plan import Plan
from core.model.problem import Problem
from core.search.budget import SearchBudget
from core.solve import Scheduler


class _Result(NamedTuple):
    size: int
    name: str
    projection: float
    peer: float
    own: dict[float, float]
    #: Of any run with one second.
    worst: float


def measure() -> Iterator[Figure | str]:
    results = [
        _compare(size, f"{load}, {name}", problem)
        for size in SIZES
        for load in LOADS
        for name, problem in disrupted(size, load)
    ]
    yield table(
        ("Case", "Projection", "CP-SAT, 30 s", "`auto`, 1 s", "`auto`, 30 s", "1 s above 30 s, %"),
        (
            [
                f"{it.size:,}, {it.name}",
                *map(round, (it.projection, it.peer, it.own[1], it.own[30])),
                gap(it.own[1], it.own[30]),
            ]
            for it in results
        ),
    )

    def share(holds: Iterator[bool]) -> float:
        return 100 * sum(holds) / len(results)

    gaps = [gap(it.own[1], it.own[30]) for it in results]
    yield Figure(
        "Replanning in 1 s, at or below CP-SAT with 30 s",
        share(it.own[1] <= it.peer for it in results),
        "%",
        at_least=90,
    )
    yield Figure("  within 5% of its own result with 30 s", share(it <= 5 for it in gaps), "%", at_least=100)
    yield Figure("  above its own result with 30 s, median", median(gaps), "%")
    yield Figure(
        "  never worse than the projection",
        share(it.worst <= it.projection for it in results),
        "%",
        at_least=100,
    )


def cost(problem: Problem, plan: Plan) -> float:
    """In weighted minutes late, with each change counted as the twin counts it."""
    assert not (plan.blocked or plan.broken_pins or plan.missed_deadlines)
    return (plan.measures["weighted_tardiness"] + problem.change_cost * plan.measures["stability"]) / 60


def _compare(size: int, name: str, problem: Problem) -> _Result:
    objective = partial(cost, problem)
    scheduler = Scheduler(problem)
    projection = objective(scheduler.projection)
    answers = (replan(problem, scheduler.projection, 30, seed).plan for seed in SEEDS)
    peer = median(min(projection, objective(plan)) if plan else projection for plan in answers)
    runs = {
        limit: [objective(scheduler.search(SearchBudget(seed, limit)).plan) for seed in SEEDS]
        for limit in (1, 30)
    }
    return _Result(
        size, name, projection, peer, {limit: median(it) for limit, it in runs.items()}, max(runs[1])
    )
