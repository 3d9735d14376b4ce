"""Compares `auto`'s front of makespan and flowtime after one second with the best of APEX's 36 runs."""

from collections.abc import Iterator
from statistics import mean, median

from benchmarks.figures import Figure
from benchmarks.search.instances import SEEDS, hypervolume, paper_instances
from benchmarks.search.report import gap
from core.search.budget import SearchBudget
from core.solve import solve_front


def measure() -> Iterator[Figure | str]:
    gains = []
    for instance in paper_instances():
        problem = instance.problem("makespan", "flowtime")
        fronts = (solve_front(problem, SearchBudget(seed, 1.0))[0] for seed in SEEDS)
        volume = median(hypervolume(problem, front) for front in fronts)
        # The reference has nine decimals.
        gains.append(gap(round(volume, 9), instance.apex_hypervolume))
    at_or_above = sum(gain >= 0 for gain in gains)
    yield Figure("Hypervolume after 1 s at or above APEX's best", at_or_above, "of 69", at_least=62)
    yield Figure("  above it by, on average", mean(gains), "%")
    yield Figure("  above it by, at least", min(gains), "%")
