"""`auto` with one second against CP-SAT with ten, on the paper's 69 instances."""

import math
from collections.abc import Iterator
from statistics import mean, median
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.search.cp_sat import least_makespan
from benchmarks.search.instances import CLASSES, SEEDS, Instance, instances, makespan_after
from benchmarks.search.report import gap, table


class _Result(NamedTuple):
    instance: Instance
    #: Gaps to the best known makespan; infinite without a plan.
    own: float
    peer: float

    @property
    def holds(self) -> bool:
        return self.own <= self.peer


def measure() -> Iterator[Figure | str]:
    results = [_compare(it) for it in instances() if it.in_paper]
    groups = {kind.upper(): [it for it in results if it.instance.kind == kind] for kind in CLASSES}
    header = "Class", "Instances", "`auto`, 1 s", "CP-SAT, 10 s", "CP-SAT without a plan", "APEX's best"
    yield table(
        [*header, "`auto` at or below CP-SAT"], (_row(*it) for it in (groups | {"All": results}).items())
    )
    losses = (f"{it.instance.name} ({it.own:.2f}% against {it.peer:.2f}%)" for it in results if not it.holds)
    yield f"CP-SAT is better on: {', '.join(losses) or 'none'}"
    yield Figure("Makespan after 1 s, mean gap", mean(it.own for it in results), "%", at_most=2)
    for name, own in groups.items():
        yield Figure(f"  {name}", mean(it.own for it in own), "%", at_most=3)
    yield Figure("  at or below CP-SAT with 10 s", sum(it.holds for it in results), "of 69", at_least=62)


def _compare(instance: Instance) -> _Result:
    problem = instance.problem()
    plans = (least_makespan(problem, 10, seed).plan for seed in SEEDS)
    peer = median(plan.measures["makespan"] if plan else math.inf for plan in plans)
    return _Result(instance, *(gap(it, instance.best_known) for it in (makespan_after(problem, 1.0), peer)))


def _row(name: str, results: list[_Result]) -> list[object]:
    planned = [it.peer for it in results if it.peer < math.inf]
    apex = mean(gap(it.instance.apex_makespan, it.instance.best_known) for it in results)
    own, holding = mean(it.own for it in results), sum(it.holds for it in results)
    return [name, len(results), own, mean(planned), len(results) - len(planned), apex, holding]
