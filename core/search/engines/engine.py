"""Defines what the engines of the search have in common."""

from collections.abc import Iterable
from typing import Protocol

from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.pace import Pace

#: The shortest turn, of about a millisecond. The work between turns would outweigh a shorter one.
LEAST_TICKS = 100_000


class Engine(Protocol):
    """An algorithm that improves the best plan in turns. It may keep its state from one to the next."""

    #: The share of the work that it gets while no engine gains, from 0 to 1.
    base_share: float

    def take_turn(self, best: Candidate, pace: Pace) -> Iterable[Solution]:
        """Works for some rounds, and offers what it has found. An engine that does none is dropped."""


def steady_turn_ticks(pace: Pace) -> int:
    """Returns the length of a turn that can end anywhere: short at first, and later a tenth of all so far."""
    return max(LEAST_TICKS, 10 * pace.ticks_per_evaluation, pace.ticks // 10)
