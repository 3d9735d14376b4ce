"""Compares the makespan of `auto` after one second with CP-SAT's after ten, on the paper's 69 instances."""

import math
from collections.abc import Iterator
from statistics import mean, median
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.search.cp_sat import least_makespan
from benchmarks.search.instances import CLASSES, SEEDS, Instance, makespan_after, paper_instances
from benchmarks.search.report import gap, table

_HEADER = (
    "Class",
    "Instances",
    "`auto`, 1 s",
    "CP-SAT, 10 s",
    "CP-SAT without a plan",
    "APEX's best",
    "`auto` at or below CP-SAT",
)


class _Result(NamedTuple):
    """The gaps to the best known makespan of one instance. CP-SAT's is infinite if it found no plan."""

    instance: Instance
    auto_gap: float
    cp_sat_gap: float

    @property
    def keeps_up(self) -> bool:
        return self.auto_gap <= self.cp_sat_gap


def measure() -> Iterator[Figure | str]:
    results = [_compare(instance) for instance in paper_instances()]
    groups = {
        kind.upper(): [result for result in results if result.instance.kind == kind] for kind in CLASSES
    }
    rows = [_row(name, group) for name, group in groups.items()]
    yield table(_HEADER, [*rows, _row("All", results)])
    losses = [
        f"{result.instance.name} ({result.auto_gap:.2f}% against {result.cp_sat_gap:.2f}%)"
        for result in results
        if not result.keeps_up
    ]
    yield f"CP-SAT is better on: {', '.join(losses) or 'none'}"
    yield Figure("Makespan after 1 s, mean gap", mean(result.auto_gap for result in results), "%", at_most=2)
    for name, group in groups.items():
        yield Figure(f"  {name}", mean(result.auto_gap for result in group), "%", at_most=3)
    yield Figure("  at or below CP-SAT with 10 s", len(results) - len(losses), "of 69", at_least=62)


def _compare(instance: Instance) -> _Result:
    problem = instance.problem()
    plans = (least_makespan(problem, 10, seed).plan for seed in SEEDS)
    cp_sat_makespan = median(plan.measures["makespan"] if plan else math.inf for plan in plans)
    auto_makespan = makespan_after(problem, 1.0)
    return _Result(
        instance, gap(auto_makespan, instance.best_known), gap(cp_sat_makespan, instance.best_known)
    )


def _row(name: str, results: list[_Result]) -> list[object]:
    cp_sat_gaps = [result.cp_sat_gap for result in results if result.cp_sat_gap < math.inf]
    return [
        name,
        len(results),
        mean(result.auto_gap for result in results),
        mean(cp_sat_gaps),
        len(results) - len(cp_sat_gaps),
        mean(gap(result.instance.apex_makespan, result.instance.best_known) for result in results),
        sum(result.keeps_up for result in results),
    ]
