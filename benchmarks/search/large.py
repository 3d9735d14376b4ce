"""The instances that APEX could not always finish, and those of up to 100,000 operations."""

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
_LARGEST, _ITS_BEST_KNOWN = "dct-short-1000-100000-1", 600_019
#: A child's peak memory counts that of its parent, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def measure() -> Iterator[Figure | str]:
    found = {it: makespan_after(it.problem(), 5.0) for it in instances() if not it.in_paper}
    holding = sum(makespan <= it.apex_makespan for it, makespan in found.items())
    yield Figure("Beyond the paper's 69, after 5 s at or below APEX's best", holding, "of 19", at_least=19)
    yield Figure(
        "  mean gap to the best known", mean(gap(own, it.best_known) for it, own in found.items()), "%"
    )
    yield Figure("  that of APEX's best", mean(gap(it.apex_makespan, it.best_known) for it in found), "%")

    rows = []
    for name, best_known in _BEST_KNOWN.items():
        problem = problem_of(read_instance(folder() / "large" / f"{name}.txt", "jsp"))
        makespan = makespan_after(problem, 10.0)
        rows.append([f"`{name}`", len(problem.operations), makespan, best_known, gap(makespan, best_known)])
    makespan, seconds, memory = map(median, zip(*map(_solve_largest, SEEDS), strict=True))
    largest = [f"`{_LARGEST}`", 100_000, makespan, _ITS_BEST_KNOWN, gap(makespan, _ITS_BEST_KNOWN)]
    yield table(("Instance", "Operations", "Makespan after 10 s", "Best known", "Gap, %"), [*rows, largest])
    yield Figure(
        "Up to 10,000 operations after 10 s, greatest gap", max(it[-1] for it in rows), "%", at_most=5
    )
    yield Figure("100,000 operations, the whole `solve` with 10 s of search", seconds, "s", at_most=30)
    yield Figure("  peak memory", memory / 1e6, "MB", at_most=2_000)


def _solve_largest(seed: int) -> tuple[int, float, int]:
    """The makespan of the checked plan, and the seconds and bytes of the command."""
    path, began = folder() / "large" / f"{_LARGEST}.txt", time.perf_counter()
    options = "--format", "jsp", "--time-limit", "10", "--seed", str(seed), "--json"
    command = [sys.executable, "-c", _WATCHER, *PLANTWIN, "solve", str(path), *options]
    done = subprocess.run(command, capture_output=True, check=True)
    seconds = time.perf_counter() - began
    return json.loads(done.stdout)["measures"]["makespan"], seconds, 1_024 * int(done.stderr.split()[-1])
