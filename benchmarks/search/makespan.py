"""`auto` with one second against CP-SAT with ten, on the paper's 69 instances."""

import math
from collections.abc import Iterator
from statistics import mean, median
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.search.cp_sat import least_makespan
from benchmarks.search.instances import CLASSES, SEEDS, Instance, instances, makespan_after
from benchmarks.search.report import CURVES, gap, table

_OWN_SECONDS, _PEER_SECONDS = (0.03, 0.1, 0.3, 1.0), (1.0, 2.0, 5.0, 10.0)


class _Result(NamedTuple):
    instance: Instance
    #: Gaps to the best known makespan, by seconds; infinite without a plan.
    own: dict[float, float]
    peer: dict[float, float]

    @property
    def holds(self) -> bool:
        return self.own[1] <= self.peer[10]


def measure() -> Iterator[Figure | str]:
    results = [_compare(it) for it in instances() if it.in_paper]
    groups = {kind.upper(): [it for it in results if it.instance.kind == kind] for kind in CLASSES}
    header = "Class", "Instances", "`auto`, 1 s", "CP-SAT, 10 s", "CP-SAT without a plan", "APEX's best"
    yield table(
        [*header, "`auto` at or below CP-SAT"], (_row(*it) for it in (groups | {"All": results}).items())
    )
    losses = (
        f"{it.instance.name} ({it.own[1]:.2f}% against {it.peer[10]:.2f}%)" for it in results if not it.holds
    )
    yield f"CP-SAT is better on: {', '.join(losses) or 'none'}"
    yield Figure("Makespan after 1 s, mean gap", mean(it.own[1] for it in results), "%", at_most=2)
    for name, own in groups.items():
        yield Figure(f"  {name}", mean(it.own[1] for it in own), "%", at_most=3)
    yield Figure("  at or below CP-SAT with 10 s", sum(it.holds for it in results), "of 69", at_least=62)

    common = [it for it in results if it.peer[_PEER_SECONDS[0]] < math.inf]
    CURVES[f"Makespan above the best known\non the {len(common)} instances that CP-SAT can plan in 1 s"] = {
        "auto": [(seconds, mean(it.own[seconds] for it in common)) for seconds in _OWN_SECONDS],
        "CP-SAT": [(seconds, mean(it.peer[seconds] for it in common)) for seconds in _PEER_SECONDS],
    }


def _compare(instance: Instance) -> _Result:
    problem, courses = instance.problem(), []
    for seed in SEEDS:
        plan, course = least_makespan(problem, _PEER_SECONDS[-1], seed)
        courses.append([*course, (_PEER_SECONDS[-1], plan.measures["makespan"])] if plan else [])
    peer = {
        limit: median(min((value for at, value in it if at <= limit), default=math.inf) for it in courses)
        for limit in _PEER_SECONDS
    }
    own = {limit: makespan_after(problem, limit) for limit in _OWN_SECONDS}
    gaps = ({limit: gap(value, instance.best_known) for limit, value in it.items()} for it in (own, peer))
    return _Result(instance, *gaps)


def _row(name: str, results: list[_Result]) -> list[object]:
    planned = [it.peer[10] for it in results if it.peer[10] < math.inf]
    apex = mean(gap(it.instance.apex_makespan, it.instance.best_known) for it in results)
    own, holding = mean(it.own[1] for it in results), sum(it.holds for it in results)
    return [name, len(results), own, mean(planned), len(results) - len(planned), apex, holding]
