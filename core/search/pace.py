"""Divides a search into rounds of counted work, so that the clock only chooses after which round it stops.

Work is counted in ticks, each about ten nanoseconds of one core. An evaluation is as many ticks as one
decoding of the whole plan takes. In a round, every thread does the same number of evaluations.
"""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from core.search.budget import COUNTED_THREADS, SearchBudget

T = TypeVar("T")

#: The usual length of a round, about ten milliseconds.
ROUND_TICKS = 1_000_000
_MOST_THREADS = 64


class Round(NamedTuple):
    """The work that each thread does between two looks at the clock."""

    ticks: int
    #: The shares of the work asked for that are done before this round and after it.
    since: float
    until: float


class Pace:
    """Hands out the rounds of one search, counts them against its budget, and owns its threads."""

    def __init__(
        self,
        budget: SearchBudget,
        ticks_per_evaluation: int,
        most_evaluations: int,
        began: float,
        interrupted: Callable[[], bool],
    ) -> None:
        """No thread does more than `most_evaluations`, whatever the budget."""
        self.threads = budget.threads or COUNTED_THREADS
        self.ticks_per_evaluation = ticks_per_evaluation
        self._budget = budget
        self._began = began
        self._interrupted = interrupted
        #: The evaluations that each thread may do, and those that it has done.
        self._allowed = most_evaluations
        if budget.evaluations is not None:
            self._allowed = min(most_evaluations, budget.evaluations // self.threads)
        self._done = 0
        self._pool = ThreadPoolExecutor(max(1, self.threads - 1), "plantwin-search")
        #: It changes only between rounds, since a counted search has to stop at the very same step.
        self.is_over = self._must_stop()

    def close(self) -> None:
        self._pool.shutdown()

    @property
    def ticks(self) -> int:
        """The ticks that each thread has done so far."""
        return self._done * self.ticks_per_evaluation

    @property
    def spent(self) -> SearchBudget:
        """The counted budget that repeats the search so far."""
        return replace(self._budget, evaluations=self._done * self.threads, threads=self.threads)

    def seeds(self, purpose: int) -> list[int]:
        """Returns a seed for each thread. Another `purpose` gives other seeds."""
        first = (self._budget.seed * 1_000_003 + purpose) * _MOST_THREADS
        return [(first + thread) * 0xD1342543DE82EF95 % 2**64 for thread in range(self.threads)]

    def rounds(self, ticks: float, step_ticks: int = 1) -> Iterator[Round]:
        """Yields rounds that add up to about these ticks, or fewer if the search ends.

        A round has room for a whole number of the caller's steps, and is a whole number of evaluations.
        """
        rough_count = max(1, round(ticks / ROUND_TICKS))
        steps_per_round = max(1, round(ticks / rough_count / step_ticks))
        evaluations_per_round = -(-steps_per_round * step_ticks // self.ticks_per_evaluation)  # Rounded up.
        count = max(1, round(ticks / (evaluations_per_round * self.ticks_per_evaluation)))
        for number in range(count):
            if self.is_over:
                return
            evaluations = min(evaluations_per_round, self._allowed - self._done)
            yield Round(evaluations * self.ticks_per_evaluation, number / count, (number + 1) / count)
            self._done += evaluations
            self.is_over = self._must_stop()

    def in_parallel(self, task: Callable[..., T], *argument_lists: Sequence[Any]) -> list[T]:
        """Works like `map`, with a thread for each call. The first call runs on the caller's thread."""
        first_call, *other_calls = zip(*argument_lists, strict=True)
        futures = [self._pool.submit(task, *arguments) for arguments in other_calls]
        return [task(*first_call), *(future.result() for future in futures)]

    def _must_stop(self) -> bool:
        is_timed = self._budget.evaluations is None
        is_late = is_timed and time.monotonic() - self._began >= self._budget.time_limit
        return self._done >= self._allowed or is_late or self._interrupted()


def available_cores() -> int:
    """Returns how many cores this process may use, up to the most threads that a search can have."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_THREADS)
