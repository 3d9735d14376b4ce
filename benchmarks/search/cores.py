"""Measures how many more evaluations `auto` does in a second on two cores than on one."""

import os
from collections.abc import Iterator
from statistics import median

from benchmarks.figures import Figure
from benchmarks.search.disruptions import SIZES, disrupted
from benchmarks.search.instances import SEEDS, instances
from core.search.budget import SearchBudget
from core.solve import Scheduler

#: A job shop, a flexible job shop and a flow shop.
_INSTANCES = ("tai_jsp044", "mk10", "ta059")


def measure() -> Iterator[Figure | str]:
    problems = {instance.name: instance.problem() for instance in instances() if instance.name in _INSTANCES}
    for size in SIZES:
        _, after_breakdown = next(disrupted(size, "busy"))
        problems[f"a breakdown, {size:,} operations"] = after_breakdown
    for name, problem in problems.items():
        scheduler = Scheduler(problem)
        speedup = median(_rate(scheduler, seed, cores=2) / _rate(scheduler, seed, cores=1) for seed in SEEDS)
        yield Figure(f"Two cores against one, {name}", speedup, "times", at_least=1.7)


def _rate(scheduler: Scheduler, seed: int, cores: int) -> float:
    """Returns the evaluations a second of a search that is confined to this many cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        outcome = scheduler.search(SearchBudget(seed, 1.0))
    finally:
        os.sched_setaffinity(0, allowed)
    return outcome.budget.evaluations / outcome.search_seconds
