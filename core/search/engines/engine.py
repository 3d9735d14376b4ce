"""What the engines of the search have in common."""

from collections.abc import Iterable
from typing import Protocol

from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.pace import Pace

#: About a millisecond. Below this, the work between turns would outweigh them.
LEAST_TICKS = 100_000


class Engine(Protocol):
    #: The share of the work that it gets while no engine gains, from 0 to 1.
    prior: float

    def turn(self, best: Candidate, pace: Pace) -> Iterable[Solution]:
        """Works for a while, and offers what it has found. One that does no work has no further turn."""


def steady_turn(pace: Pace) -> int:
    """The ticks of a turn that can be broken off anywhere: short at first, and never a large part of all."""
    return max(LEAST_TICKS, 10 * pace.price, pace.ticks // 10)
