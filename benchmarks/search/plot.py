"""Draws quality against time, for a sample of the other parts' cases, into the docs."""

import math
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, mean, median

from matplotlib.figure import Figure as Drawing

from benchmarks.figures import Figure
from benchmarks.search.cp_sat import least_makespan
from benchmarks.search.disruptions import SIZES, disrupted
from benchmarks.search.instances import SEEDS, Instance, instances, makespan_after
from benchmarks.search.replanning import cost
from benchmarks.search.report import gap
from core.model.problem import Problem
from core.search.budget import SearchBudget
from core.solve import Scheduler

_IMAGE = Path(__file__).parents[2] / "docs" / "search.png"
_EVERY = 8

#: Per cent, by seconds.
Curve = dict[float, float]


def measure() -> Iterator[Figure | str]:
    sample = [it for it in instances() if it.in_paper][::_EVERY]
    peers = {it: curve for it in sample if (curve := _peer(it))[2] < math.inf}
    panels = {
        f"Makespan above the best known, mean of {len(peers)} instances": {
            "auto": _mean([_own(it) for it in peers]),
            "CP-SAT": _mean(list(peers.values())),
        },
        "Replanning: objective as a share of the projection's": {
            f"auto, {size:,} operations": _replanning([problem for _, problem in disrupted(size, "busy")])
            for size in SIZES
        },
    }
    yield f"Drawn into {_IMAGE}, from {', '.join(it.name for it in peers)}: {panels}"
    _draw(panels)


def _own(instance: Instance) -> Curve:
    problem = instance.problem()
    return {limit: gap(makespan_after(problem, limit), instance.best_known) for limit in (0.03, 0.1, 0.3, 1)}


def _peer(instance: Instance) -> Curve:
    courses = []
    for seed in SEEDS:
        plan, course = least_makespan(instance.problem(), 10, seed)
        courses.append([*course, (10, plan.measures["makespan"])] if plan else [])

    def after(limit: float) -> float:
        return median(min((value for at, value in it if at <= limit), default=math.inf) for it in courses)

    return {limit: gap(after(limit), instance.best_known) for limit in (2, 3, 5, 10)}


def _replanning(problems: list[Problem]) -> Curve:
    def share(problem: Problem, limit: float) -> float:
        scheduler = Scheduler(problem)
        found = median(cost(problem, scheduler.search(SearchBudget(seed, limit)).plan) for seed in SEEDS)
        return 100 * found / cost(problem, scheduler.projection)

    return {limit: geometric_mean(share(it, limit) for it in problems) for limit in (0.1, 0.3, 1, 3)}


def _mean(curves: list[Curve]) -> Curve:
    return {limit: mean(it[limit] for it in curves) for limit in curves[0]}


def _draw(panels: dict[str, dict[str, Curve]]) -> None:
    drawing = Drawing(figsize=(10, 3.6), layout="tight")
    for panel, (title, curves) in zip(drawing.subplots(1, len(panels)), panels.items(), strict=True):
        for (name, curve), marker in zip(curves.items(), "os", strict=True):
            panel.plot(curve.keys(), curve.values(), marker=marker, label=name)
        panel.set(xscale="log", xlabel="time limit, seconds", ylabel="%", ylim=(0, None))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.set_title(title, fontsize=10)
        panel.grid(alpha=0.3)
        panel.legend()
    drawing.savefig(_IMAGE, dpi=110, metadata={"Software": None})
