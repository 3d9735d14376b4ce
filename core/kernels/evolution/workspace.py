"""The workspace in which offspring are made, and the mending of their order."""

from typing import Self

import numpy as np

from core.kernels import heap
from core.kernels.bundle import Bundle
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Model, Numbers, Records, record
from core.kernels.random_draws import drawn, mixed
from core.kernels.schedule import Solution

#: `draws` counts the random numbers used. A mark counts only while it equals `stamp`.
COUNTERS = record("draws stamp")


class OffspringWorkspace(Bundle):
    child: Solution
    #: How many operations lead every order.
    leading: int
    #: Whether all work is on machines that share one job order.
    is_flow_line: int
    seed: int
    counters: Records
    marks: Numbers
    job_marks: Numbers
    #: For each operation, how many of its predecessors are still to come in the order.
    waits: Numbers
    scratch: Numbers
    entries: Records
    sizes: Numbers

    @classmethod
    def of(cls, model: Model, solution: Solution, leading: int, seed: int) -> Self:
        count = len(model.operations)
        return cls(
            child=solution.copy(),
            leading=leading,
            is_flow_line=int(model.resources["shares_job_order"][model.modes["resource"]].all()),
            seed=seed,
            counters=np.zeros(1, COUNTERS),
            marks=np.zeros(count, np.int64),
            job_marks=np.zeros(len(model.jobs), np.int64),
            waits=np.zeros(count, np.int64),
            scratch=np.zeros(count, np.int64),
            entries=np.zeros(count + 1, heap.ENTRY),
            sizes=np.zeros(1, np.int64),
        )


@kernel
def uniform(nursery: OffspringWorkspace) -> float:
    nursery.counters[0].draws += 1
    return drawn(nursery.seed, nursery.counters[0].draws)


@kernel
def below(nursery: OffspringWorkspace, limit: int) -> int:
    return int(uniform(nursery) * limit)


@kernel
def new_stamp(nursery: OffspringWorkspace) -> int:
    nursery.counters[0].stamp += 1
    return int(nursery.counters[0].stamp)


@subroutine
def mend(model: Model, nursery: OffspringWorkspace) -> None:
    """Defers each operation of the child that stands before a predecessor until right after the last."""
    order, marks, waits = nursery.child.order, nursery.marks, nursery.waits
    unseen, deferred = new_stamp(nursery), new_stamp(nursery)
    for position in range(nursery.leading, len(order)):
        marks[order[position]] = unseen
    free = nursery.leading
    for position in range(nursery.leading, len(order)):
        index = order[position]
        operation, marks[index], waits[index] = model.operations[index], deferred, 0
        for arc in range(operation.first_predecessor, operation.last_predecessor):
            waits[index] += marks[model.predecessors[arc]] >= unseen
        if waits[index]:
            continue
        order[free], done = index, free
        free += 1
        while done < free:
            operation, marks[order[done]] = model.operations[order[done]], 0
            done += 1
            for arc in range(operation.first_successor, operation.last_successor):
                after = model.successors[arc]
                if marks[after] == deferred:
                    waits[after] -= 1
                    if not waits[after]:
                        order[free] = after
                        free += 1


@subroutine
def fingerprint(solution: Solution) -> int:
    """64 bits, so that two genomes of one search all but never share them."""
    total = 0
    for place in range(len(solution.genes)):
        total ^= mixed(solution.genes[place] << 32, place)
    return total
