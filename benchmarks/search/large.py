"""Measures `auto` on the instances that APEX could not always finish, and on up to 100,000 operations."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import mean, median

from benchmarks.figures import Figure
from benchmarks.search.instances import SEEDS, folder, instances, makespan_after
from benchmarks.search.report import gap, table
from connectors.importers.instances import read_instance
from core.resolve.problem import problem_of
from tests.support.served import PLANTWIN

_BEST_KNOWN = {"bel00": 766_329, "dct-short-100-10000-1": 600_000, "dct-long-100-10000-1": 600_000}
_LARGEST = "dct-short-1000-100000-1"
_LARGEST_BEST_KNOWN = 600_019
#: A child's peak memory includes that of its parent, so this small process starts the command.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def measure() -> Iterator[Figure | str]:
    yield from _beyond_the_paper()
    yield from _very_large()


def _beyond_the_paper() -> Iterator[Figure]:
    others = [instance for instance in instances() if not instance.in_paper]
    makespans = {instance: makespan_after(instance.problem(), 5.0) for instance in others}
    at_or_below = sum(makespans[instance] <= instance.apex_makespan for instance in others)
    auto_gap = mean(gap(makespans[instance], instance.best_known) for instance in others)
    apex_gap = mean(gap(instance.apex_makespan, instance.best_known) for instance in others)
    yield Figure(
        "Beyond the paper's 69, after 5 s at or below APEX's best", at_or_below, "of 19", at_least=19
    )
    yield Figure("  mean gap to the best known", auto_gap, "%")
    yield Figure("  that of APEX's best", apex_gap, "%")


def _very_large() -> Iterator[Figure | str]:
    rows = []
    for name, best_known in _BEST_KNOWN.items():
        problem = problem_of(read_instance(folder() / "large" / f"{name}.txt", "jsp"))
        makespan = makespan_after(problem, 10.0)
        rows.append([f"`{name}`", len(problem.operations), makespan, best_known, gap(makespan, best_known)])
    greatest_gap = max(row[-1] for row in rows)

    runs = [_solve_largest(seed) for seed in SEEDS]
    makespan, seconds, memory = map(median, zip(*runs, strict=True))
    rows.append([f"`{_LARGEST}`", 100_000, makespan, _LARGEST_BEST_KNOWN, gap(makespan, _LARGEST_BEST_KNOWN)])
    yield table(("Instance", "Operations", "Makespan after 10 s", "Best known", "Gap, %"), rows)
    yield Figure("Up to 10,000 operations after 10 s, greatest gap", greatest_gap, "%", at_most=5)
    yield Figure("100,000 operations, the whole `solve` with 10 s of search", seconds, "s", at_most=30)
    yield Figure("  peak memory", memory / 1e6, "MB", at_most=2_000)


def _solve_largest(seed: int) -> tuple[int, float, int]:
    """Runs `plantwin solve`. Returns the checked plan's makespan, the seconds, and the peak bytes."""
    path = folder() / "large" / f"{_LARGEST}.txt"
    options = ["--format", "jsp", "--time-limit", "10", "--seed", str(seed), "--json"]
    command = [sys.executable, "-c", _WATCHER, *PLANTWIN, "solve", str(path), *options]
    started_at = time.perf_counter()
    process = subprocess.run(command, capture_output=True, check=True)
    seconds = time.perf_counter() - started_at
    makespan = json.loads(process.stdout)["measures"]["makespan"]
    peak_kibibytes = int(process.stderr.split()[-1])
    return makespan, seconds, 1_024 * peak_kibibytes
