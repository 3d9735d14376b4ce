"""The work that `auto` does in a second on two cores against one."""

import os
from collections.abc import Iterator
from statistics import median

from benchmarks.figures import Figure
from benchmarks.search.disruptions import SIZES, disrupted
from benchmarks.search.instances import SEEDS, instances
from core.search.budget import SearchBudget
from core.solve import Scheduler


def measure() -> Iterator[Figure | str]:
    problems = {it.name: it.problem() for it in instances() if it.name in ("tai_jsp044", "mk10", "ta059")}
    problems |= {f"a breakdown, {size:,} operations": next(disrupted(size, "busy"))[1] for size in SIZES}
    for name, problem in problems.items():
        scheduler = Scheduler(problem)
        ratio = median(_rate(scheduler, seed, 2) / _rate(scheduler, seed, 1) for seed in SEEDS)
        yield Figure(f"Two cores against one, {name}", ratio, "times", at_least=1.7)


def _rate(scheduler: Scheduler, seed: int, cores: int) -> float:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        outcome = scheduler.search(SearchBudget(seed, 1.0))
    finally:
        os.sched_setaffinity(0, allowed)
    return outcome.effort.evaluations / outcome.search_seconds
