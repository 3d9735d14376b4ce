"""Work in rounds on all strands, so that the clock only chooses after which round a search stops.

Work is counted in ticks, each about ten nanoseconds of one core. An evaluation is as many as one decoding of
the whole plan takes. Every strand does the same count in a round.
"""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from core.search.budget import COUNTED_THREADS, SearchBudget

T = TypeVar("T")

ROUND_TICKS = 1_000_000
_MOST_STRANDS = 64


class Round(NamedTuple):
    ticks: int
    #: The shares of the work asked for that are done before it and after it.
    since: float
    until: float


class Pace:
    """`price` is the ticks of an evaluation, and `most` the evaluations that are worth a strand's while."""

    def __init__(
        self, effort: SearchBudget, price: int, most: int, began: float, interrupted: Callable[[], bool]
    ) -> None:
        self.width = effort.strands or COUNTED_THREADS
        self.price, self._effort, self._began, self._interrupted = price, effort, began, interrupted
        self._allowed = most if effort.evaluations is None else min(most, effort.evaluations // self.width)
        self._done = 0
        self._pool = ThreadPoolExecutor(max(1, self.width - 1), "plantwin-search")
        self._look_at_clock()

    def close(self) -> None:
        self._pool.shutdown()

    @property
    def ticks(self) -> int:
        """That each strand has done."""
        return self._done * self.price

    @property
    def spent(self) -> SearchBudget:
        """The counted effort that does the same again."""
        return replace(self._effort, evaluations=self._done * self.width, strands=self.width)

    def seeds(self, purpose: int) -> list[int]:
        first = (self._effort.seed * 1_000_003 + purpose) * _MOST_STRANDS
        return [(first + strand) * 0xD1342543DE82EF95 % 2**64 for strand in range(self.width)]

    def rounds(self, ticks: float, grain: int = 1) -> Iterator[Round]:
        """For about these ticks in whole grains. They end early if the search does."""
        count = max(1, round(ticks / ROUND_TICKS))
        size = -(-max(1, round(ticks / count / grain)) * grain // self.price)
        count = max(1, round(ticks / (size * self.price)))
        for number in range(count):
            if self.is_over:
                return
            evaluations = min(size, self._allowed - self._done)
            yield Round(evaluations * self.price, number / count, (number + 1) / count)
            self._done += evaluations
            self._look_at_clock()

    def together(self, task: Callable[..., T], *arguments: Sequence[Any]) -> list[T]:
        """Like `map`, with a thread for each call."""
        first, *others = zip(*arguments, strict=True)
        futures = [self._pool.submit(task, *own) for own in others]
        return [task(*first), *(future.result() for future in futures)]

    def _look_at_clock(self) -> None:
        """Only between rounds, since a counted search has to stop at the very same step."""
        is_late = (
            self._effort.evaluations is None and time.monotonic() - self._began >= self._effort.time_limit
        )
        self.is_over = self._done >= self._allowed or is_late or self._interrupted()


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_STRANDS)
