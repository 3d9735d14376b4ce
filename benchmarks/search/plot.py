"""Plots quality against time for a sample of the other parts' cases, and saves the image in the docs."""

import math
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, mean, median

from matplotlib.figure import Figure as Drawing

from benchmarks.figures import Figure
from benchmarks.search.cp_sat import least_makespan
from benchmarks.search.disruptions import SIZES, disrupted
from benchmarks.search.instances import SEEDS, Instance, makespan_after, paper_instances
from benchmarks.search.replanning import cost
from benchmarks.search.report import gap
from core.model.problem import Problem
from core.search.budget import SearchBudget
from core.solve import Scheduler

_IMAGE = Path(__file__).parents[2] / "docs" / "search.png"
#: The sample takes one instance in this many.
_SAMPLE_STEP = 8

#: A curve maps a time limit in seconds to a value in per cent.
Curve = dict[float, float]


def measure() -> Iterator[Figure | str]:
    cp_sat_curves = {instance: _cp_sat_curve(instance) for instance in paper_instances()[::_SAMPLE_STEP]}
    # A mean needs a plan at every time limit, and CP-SAT's first limit is two seconds.
    sample = [instance for instance, curve in cp_sat_curves.items() if curve[2] < math.inf]
    makespan_curves = {
        "auto": _mean_curve([_auto_curve(instance) for instance in sample]),
        "CP-SAT": _mean_curve([cp_sat_curves[instance] for instance in sample]),
    }
    replanning_curves = {f"auto, {size:,} operations": _replanning_curve(size) for size in SIZES}
    panels = {
        f"Makespan above the best known, mean of {len(sample)} instances": makespan_curves,
        "Replanning: objective as a share of the projection's": replanning_curves,
    }
    yield f"Drawn into {_IMAGE}, from {', '.join(instance.name for instance in sample)}: {panels}"
    _draw(panels)


def _auto_curve(instance: Instance) -> Curve:
    problem = instance.problem()
    return {limit: gap(makespan_after(problem, limit), instance.best_known) for limit in (0.03, 0.1, 0.3, 1)}


def _cp_sat_curve(instance: Instance) -> Curve:
    """Runs CP-SAT for ten seconds, and reads the shorter limits off its progress."""
    runs = []
    for seed in SEEDS:
        plan, progress = least_makespan(instance.problem(), 10, seed)
        runs.append([*progress, (10, plan.measures["makespan"])] if plan else [])

    def best_by(limit: float, progress: list[tuple[float, float]]) -> float:
        return min((makespan for seconds, makespan in progress if seconds <= limit), default=math.inf)

    makespans = {limit: median(best_by(limit, progress) for progress in runs) for limit in (2, 3, 5, 10)}
    return {limit: gap(makespan, instance.best_known) for limit, makespan in makespans.items()}


def _replanning_curve(size: int) -> Curve:
    problems = [problem for _, problem in disrupted(size, "busy")]
    return {
        limit: geometric_mean(_share_of_projection(problem, limit) for problem in problems)
        for limit in (0.1, 0.3, 1, 3)
    }


def _share_of_projection(problem: Problem, limit: float) -> float:
    """Returns the cost after a search, in per cent of the cost of the projection."""
    scheduler = Scheduler(problem)
    searched = median(cost(problem, scheduler.search(SearchBudget(seed, limit)).plan) for seed in SEEDS)
    return 100 * searched / cost(problem, scheduler.projection)


def _mean_curve(curves: list[Curve]) -> Curve:
    return {limit: mean(curve[limit] for curve in curves) for limit in curves[0]}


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
