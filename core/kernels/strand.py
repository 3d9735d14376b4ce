"""One strand of the local search: its solutions, its workspace and its random numbers."""

from typing import Self

import numpy as np

from core.kernels.bundle import Bundle, copy_of
from core.kernels.jit import kernel
from core.kernels.layout import NONE, Numbers, Records
from core.kernels.schedule import Schedule, Solution

#: Places in `Strand.counters`.
STAMP, SORE_COUNT, LAST_TO_END = range(3)


class Strand(Bundle):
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
            random=np.full(16, seed % 2**64, np.uint64),
        )


@kernel
def uniform(strand: Strand) -> float:
    """A number in [0, 1), by Steele, Lea and Flood's SplitMix64: the same on every machine."""
    strand.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = strand.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2**53


@kernel
def below(strand: Strand, limit: int) -> int:
    return int(uniform(strand) * limit)
