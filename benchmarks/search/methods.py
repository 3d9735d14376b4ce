"""Runs the paper's twelve methods on its 69 instances by its protocol, and compares with its best values."""

from collections.abc import Callable, Iterable, Iterator
from statistics import mean, median
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.search.instances import SEEDS, Instance, hypervolume, paper_instances
from benchmarks.search.report import gap, table
from core.methods.names import DEFAULT_EVALUATIONS, PAPER_METHODS, PYMOO_METHODS
from core.methods.running import run_method
from core.model.problem import Problem
from core.search.budget import SearchBudget


class _Result(NamedTuple):
    """How far a run stays behind the paper's best values, in per cent, and how long it takes."""

    hypervolume_deficit: float
    makespan_gap: float
    flowtime_gap: float
    seconds: float


def measure() -> Iterator[Figure | str]:
    results_by_method: dict[str, list[_Result]] = {method: [] for method in (*PAPER_METHODS, *PYMOO_METHODS)}
    for instance in paper_instances():
        problem = instance.problem("makespan", "flowtime")
        for method, results in results_by_method.items():
            runs = [_run(instance, problem, method, seed) for seed in SEEDS]
            results.append(_summarise(runs, median))
    means = {method: _summarise(results, mean) for method, results in results_by_method.items()}
    header = ("Method", "Hypervolume deficit, %", "Makespan gap, %", "Flowtime gap, %", "Milliseconds")
    rows = [[f"`{method}`", *gaps, round(1e3 * seconds)] for method, (*gaps, seconds) in means.items()]
    yield table(header, rows)
    xhte = means["xhte"]
    yield Figure("XHTE, hypervolume deficit", xhte.hypervolume_deficit, "%", at_most=0.457)
    yield Figure("XHTE, makespan gap", xhte.makespan_gap, "%", at_most=1.717)
    yield Figure("XHTE, flowtime gap", xhte.flowtime_gap, "%", at_most=3.329)
    yield Figure("XHTE, time against NSGA-II", xhte.seconds / means["nsga2"].seconds, "times", at_most=3)


def _run(instance: Instance, problem: Problem, method: str, seed: int) -> _Result:
    run = run_method(problem, method, SearchBudget(seed, evaluations=DEFAULT_EVALUATIONS), pareto=True)
    return _Result(
        hypervolume_deficit=-gap(hypervolume(problem, run.front), instance.apex_hypervolume),
        makespan_gap=gap(min(plan.measures["makespan"] for plan in run.front), instance.apex_makespan),
        flowtime_gap=gap(min(plan.measures["flowtime"] for plan in run.front), instance.apex_flowtime),
        seconds=run.search_seconds,
    )


def _summarise(results: list[_Result], statistic: Callable[[Iterable[float]], float]) -> _Result:
    """Applies the statistic to each field by itself."""
    return _Result(*map(statistic, zip(*results, strict=True)))
