"""The paper's twelve methods on its 69 instances, by its own protocol, against its best observed values."""

from collections.abc import Iterator
from statistics import mean, median

from benchmarks.figures import Figure
from benchmarks.search.instances import SEEDS, Instance, hypervolume, instances
from benchmarks.search.report import gap, table
from core.methods.names import EVALUATIONS, EXTERNAL, NATIVE
from core.methods.running import run_method
from core.model.problem import Problem
from core.search.budget import SearchBudget


def measure() -> Iterator[Figure | str]:
    runs: dict[str, list[list[float]]] = {method: [] for method in (*NATIVE, *EXTERNAL)}
    for instance in (it for it in instances() if it.in_paper):
        problem = instance.problem("makespan", "flowtime")
        for method, own in runs.items():
            by_seed = (_run(instance, problem, method, seed) for seed in SEEDS)
            own.append([median(it) for it in zip(*by_seed, strict=True)])
    means = {method: [mean(it) for it in zip(*own, strict=True)] for method, own in runs.items()}
    header = "Method", "Hypervolume deficit, %", "Makespan gap, %", "Flowtime gap, %", "Milliseconds"
    yield table(header, ([f"`{method}`", *own[:3], round(1e3 * own[3])] for method, own in means.items()))
    deficit, makespan, flowtime, seconds = means["xhte"]
    yield Figure("XHTE, hypervolume deficit", deficit, "%", at_most=0.457)
    yield Figure("XHTE, makespan gap", makespan, "%", at_most=1.717)
    yield Figure("XHTE, flowtime gap", flowtime, "%", at_most=3.329)
    yield Figure("XHTE, time against NSGA-II", seconds / means["nsga2"][3], "times", at_most=3)


def _run(instance: Instance, problem: Problem, method: str, seed: int) -> tuple[float, ...]:
    result = run_method(problem, method, SearchBudget(seed, evaluations=EVALUATIONS), pareto=True)
    return (
        -gap(hypervolume(problem, result.front), instance.apex_hypervolume),
        gap(min(it.measures["makespan"] for it in result.front), instance.apex_makespan),
        gap(min(it.measures["flowtime"] for it in result.front), instance.apex_flowtime),
        result.search_seconds,
    )
