"""One strand of the local search: its solutions, its workspace and its random numbers."""

from typing import Self

import numpy as np

from core.kernels import random_stream
from core.kernels.bundle import Bundle, copy_of
from core.kernels.jit import kernel
from core.kernels.layout import NONE, Numbers, Records
from core.kernels.schedule import Schedule, Solution

#: Places in `AnnealingWorkspace.counters`.
STAMP, SORE_COUNT, LAST_TO_END = range(3)


class AnnealingWorkspace(Bundle):
    current: Solution
    trial: Solution
    best: Solution
    current_score: Numbers
    best_score: Numbers
    #: The trial's schedule, and the slots of the current solution, by which moves are aimed.
    schedule: Schedule
    slots: Records
    #: Each operation's place in the current order; NONE for one that is fixed.
    positions: Numbers
    #: The operations that cost most on the first level that is not yet zero.
    sore: Numbers
    #: For each level, the size of a small change for the worse.
    scales: Numbers
    marks: Numbers
    scratch: Numbers
    counters: Numbers
    random: Numbers

    @classmethod
    def of(cls, solution: Solution, schedule: Schedule, seed: int) -> Self:
        """A strand whose best is this solution, which `schedule` has scored."""
        count = len(schedule.slots)
        return cls(
            current=solution.copy(),
            trial=solution.copy(),
            best=solution.copy(),
            current_score=schedule.score.copy(),
            best_score=schedule.score.copy(),
            schedule=schedule.copy(),
            slots=copy_of(schedule.slots),
            positions=np.full(count, NONE, np.int64),
            sore=np.zeros(2 * count, np.int64),
            scales=np.zeros(len(schedule.score)),
            marks=np.zeros(count, np.int64),
            scratch=np.zeros(count, np.int64),
            # Padded, so that two strands never write to one cache line.
            counters=np.zeros(16, np.int64),
            random=random_stream.generator(seed),
        )


@kernel
def uniform(strand: AnnealingWorkspace) -> float:
    return random_stream.uniform(strand.random)


@kernel
def below(strand: AnnealingWorkspace, limit: int) -> int:
    return random_stream.below(strand.random, limit)
