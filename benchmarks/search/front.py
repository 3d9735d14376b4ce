"""`auto` with one second for makespan and flowtime, against the best of APEX's 36 runs."""

from collections.abc import Iterator
from statistics import mean, median

from benchmarks.figures import Figure
from benchmarks.search.instances import SEEDS, hypervolume, instances
from benchmarks.search.report import gap
from core.search.budget import SearchBudget
from core.solve import solve_front


def measure() -> Iterator[Figure | str]:
    gains = []
    for instance in (it for it in instances() if it.in_paper):
        problem = instance.problem("makespan", "flowtime")
        volume = median(
            hypervolume(problem, solve_front(problem, SearchBudget(seed, 1.0))[0]) for seed in SEEDS
        )
        # The reference has nine decimals.
        gains.append(gap(round(volume, 9), instance.apex_hypervolume))
    yield Figure(
        "Hypervolume after 1 s at or above APEX's best", sum(it >= 0 for it in gains), "of 69", at_least=62
    )
    yield Figure("  above it by, on average", mean(gains), "%")
    yield Figure("  above it by, at least", min(gains), "%")
