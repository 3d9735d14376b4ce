"""The state of one search thread of decoder annealing: its solutions, working memory and random numbers."""

from typing import Self

import numpy as np

from core.kernels import random_stream
from core.kernels.bundle import Bundle, copy_of
from core.kernels.jit import kernel
from core.kernels.layout import NONE, Numbers, Records
from core.kernels.schedule import Schedule, Solution

# The places in `AnnealingWorkspace.counters`.
#: The value in `marks` that counts as marked now.
STAMP = 0
#: How much of `costly` is in use.
COSTLY_COUNT = 1
#: The operation that ends the last job.
LAST_TO_END = 2


class AnnealingWorkspace(Bundle):
    """All that one search thread reads and writes, besides the model."""

    current: Solution
    #: A copy of the current solution, with one move made.
    neighbour: Solution
    best: Solution
    current_score: Numbers
    best_score: Numbers
    #: The schedule of the neighbour.
    schedule: Schedule
    #: The slots of the current solution, by which moves are aimed.
    slots: Records
    #: For each operation, its place in the current order, or NONE if it is fixed.
    positions: Numbers
    #: The operations that are to blame for the first level of the score that is not yet zero.
    costly: Numbers
    #: For each level, the size of a small change for the worse.
    scales: Numbers
    #: For each operation, the stamp with which it was last marked. A new stamp clears all marks at once.
    marks: Numbers
    scratch: Numbers
    counters: Numbers
    random: Numbers

    @classmethod
    def of(cls, solution: Solution, schedule: Schedule, seed: int) -> Self:
        """Makes a workspace whose best is this solution, which `schedule` has scored."""
        operation_count = len(schedule.slots)
        return cls(
            current=solution.copy(),
            neighbour=solution.copy(),
            best=solution.copy(),
            current_score=schedule.score.copy(),
            best_score=schedule.score.copy(),
            schedule=schedule.copy(),
            slots=copy_of(schedule.slots),
            positions=np.full(operation_count, NONE, np.int64),
            costly=np.zeros(2 * operation_count, np.int64),
            scales=np.zeros(len(schedule.score)),
            marks=np.zeros(operation_count, np.int64),
            scratch=np.zeros(operation_count, np.int64),
            # It is padded, so that two threads never write to one cache line.
            counters=np.zeros(16, np.int64),
            random=random_stream.new_stream(seed),
        )


@kernel
def uniform(workspace: AnnealingWorkspace) -> float:
    """Draws a number in [0, 1)."""
    return random_stream.uniform(workspace.random)


@kernel
def below(workspace: AnnealingWorkspace, limit: int) -> int:
    """Draws an integer in [0, limit)."""
    return random_stream.below(workspace.random, limit)


@kernel
def new_stamp(workspace: AnnealingWorkspace) -> int:
    """Clears all marks. Returns the value that marks an operation from now on."""
    workspace.counters[STAMP] += 1
    return int(workspace.counters[STAMP])
