"""Times pieces of work against each other."""

import time
from collections.abc import Callable, Sequence
from statistics import median

Run = Callable[[], object]


def seconds_of(run: Run) -> float:
    began = time.perf_counter()
    run()
    return time.perf_counter() - began


def median_seconds(runs: Sequence[Run], rounds: int, warm_up_rounds: int = 0) -> list[float]:
    """Returns the median time of each run. They take turns, so that a slow spell meets all of them alike."""
    times_by_round = [[seconds_of(run) for run in runs] for _ in range(warm_up_rounds + rounds)]
    times_by_run = zip(*times_by_round[warm_up_rounds:], strict=True)
    return [median(times) for times in times_by_run]
