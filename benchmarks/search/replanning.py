"""Compares one second of `auto` after a disruption with thirty seconds of CP-SAT, and of `auto` itself."""

from collections.abc import Iterable, Iterator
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

_HEADER = ("Case", "Projection", "CP-SAT, 30 s", "`auto`, 1 s", "`auto`, 30 s", "1 s above 30 s, %")


class _Result(NamedTuple):
    """The costs of the plans for one case. That of a search is the median over the seeds."""

    name: str
    projection: float
    cp_sat: float
    after_1_s: float
    after_30_s: float
    worst_after_1_s: float

    @property
    def gap_to_30_s(self) -> float:
        return gap(self.after_1_s, self.after_30_s)


def measure() -> Iterator[Figure | str]:
    results = [
        _compare(f"{size:,}, {load}, {disruption}", problem)
        for size in SIZES
        for load in LOADS
        for disruption, problem in disrupted(size, load)
    ]
    yield table(_HEADER, map(_row, results))

    def percentage(outcomes: Iterable[bool]) -> float:
        return 100 * sum(outcomes) / len(results)

    keeps_up = percentage(result.after_1_s <= result.cp_sat for result in results)
    is_close = percentage(result.gap_to_30_s <= 5 for result in results)
    median_gap = median(result.gap_to_30_s for result in results)
    is_never_worse = percentage(result.worst_after_1_s <= result.projection for result in results)
    yield Figure("Replanning in 1 s, at or below CP-SAT with 30 s", keeps_up, "%", at_least=90)
    yield Figure("  within 5% of its own result with 30 s", is_close, "%", at_least=100)
    yield Figure("  above its own result with 30 s, median", median_gap, "%")
    yield Figure("  never worse than the projection", is_never_worse, "%", at_least=100)


def cost(problem: Problem, plan: Plan) -> float:
    """Returns a plan's weighted minutes of tardiness, with each change counted as the twin counts it."""
    assert not (plan.blocked or plan.broken_pins or plan.missed_deadlines)
    return (plan.measures["weighted_tardiness"] + problem.change_cost * plan.measures["stability"]) / 60


def _compare(name: str, problem: Problem) -> _Result:
    scheduler = Scheduler(problem)
    projection = cost(problem, scheduler.projection)

    def cp_sat_cost(seed: int) -> float:
        """CP-SAT is credited with the projection if it finds nothing better."""
        plan = replan(problem, scheduler.projection, 30, seed).plan
        return min(projection, cost(problem, plan)) if plan else projection

    def auto_costs(seconds: float) -> list[float]:
        return [cost(problem, scheduler.search(SearchBudget(seed, seconds)).plan) for seed in SEEDS]

    cp_sat = median(map(cp_sat_cost, SEEDS))
    short_runs = auto_costs(1)
    long_runs = auto_costs(30)
    return _Result(name, projection, cp_sat, median(short_runs), median(long_runs), max(short_runs))


def _row(result: _Result) -> list[object]:
    costs = (result.projection, result.cp_sat, result.after_1_s, result.after_30_s)
    return [result.name, *map(round, costs), result.gap_to_30_s]
