"""The workspace in which offspring are made, with its random draws and the repair of a child's order."""

from typing import Self

import numpy as np

from core.kernels import heap
from core.kernels.bundle import Bundle
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Model, Numbers, Records, record
from core.kernels.random_draws import bits_at, uniform_at
from core.kernels.schedule import Solution

#: `draws` counts the random numbers that were used. `stamp` is the last stamp that was handed out.
COUNTERS = record("draws stamp")


class OffspringWorkspace(Bundle):
    """The child that is being made, and the scratch arrays that the operators need for it."""

    child: Solution
    #: The first position of an order that may change. The operations before it lead every order.
    first_movable: int
    #: Whether all work is on machines that share one job order.
    is_flow_line: int
    seed: int
    counters: Records
    #: An operation or a job is marked by writing a new stamp here, so old marks never need clearing.
    marks: Numbers
    job_marks: Numbers
    #: For each operation, how many of its predecessors are still to come in the order.
    missing_predecessors: Numbers
    #: The operations from which one is about to be drawn.
    eligible: Numbers
    #: One heap, which sorts an order.
    heap_entries: Records
    heap_sizes: Numbers

    @classmethod
    def of(cls, model: Model, solution: Solution, first_movable: int, seed: int) -> Self:
        count = len(model.operations)
        return cls(
            child=solution.copy(),
            first_movable=first_movable,
            is_flow_line=int(model.resources["shares_job_order"][model.modes["resource"]].all()),
            seed=seed,
            counters=np.zeros(1, COUNTERS),
            marks=np.zeros(count, np.int64),
            job_marks=np.zeros(len(model.jobs), np.int64),
            missing_predecessors=np.zeros(count, np.int64),
            eligible=np.zeros(count, np.int64),
            heap_entries=np.zeros(count + 1, heap.ENTRY),
            heap_sizes=np.zeros(1, np.int64),
        )


@kernel
def random_fraction(workspace: OffspringWorkspace) -> float:
    """Draws a number in [0, 1)."""
    workspace.counters[0].draws += 1
    return uniform_at(workspace.seed, workspace.counters[0].draws)


@kernel
def random_index(workspace: OffspringWorkspace, limit: int) -> int:
    """Draws an integer in [0, limit)."""
    return int(random_fraction(workspace) * limit)


@kernel
def new_stamp(workspace: OffspringWorkspace) -> int:
    """Returns a number that is greater than every mark so far."""
    workspace.counters[0].stamp += 1
    return int(workspace.counters[0].stamp)


@subroutine
def restore_precedence(model: Model, workspace: OffspringWorkspace) -> None:
    """Defers each operation of the child that stands before a predecessor until right after the last one.

    This is a topological sort in place. It leaves an order that is already feasible as it is.
    """
    order = workspace.child.order
    marks = workspace.marks
    missing = workspace.missing_predecessors
    # An operation is first unseen, then deferred, and has the mark 0 once it is placed.
    unseen = new_stamp(workspace)
    deferred = new_stamp(workspace)
    for position in range(workspace.first_movable, len(order)):
        marks[order[position]] = unseen

    write_at = workspace.first_movable
    for position in range(workspace.first_movable, len(order)):
        index = order[position]
        operation = model.operations[index]
        marks[index] = deferred
        missing[index] = 0
        for arc in range(operation.first_predecessor, operation.last_predecessor):
            missing[index] += marks[model.predecessors[arc]] >= unseen
        if missing[index]:
            continue

        # Placing it may free deferred successors. They queue up behind it, and may free others in turn.
        read_at = write_at
        order[write_at] = index
        write_at += 1
        while read_at < write_at:
            placed = model.operations[order[read_at]]
            marks[order[read_at]] = 0
            read_at += 1
            for arc in range(placed.first_successor, placed.last_successor):
                successor = model.successors[arc]
                if marks[successor] == deferred:
                    missing[successor] -= 1
                    if not missing[successor]:
                        order[write_at] = successor
                        write_at += 1


@subroutine
def fingerprint(solution: Solution) -> int:
    """Hashes the genes to 64 bits, so that two genomes of one search almost never share a fingerprint."""
    bits = 0
    for gene in range(len(solution.genes)):
        bits ^= bits_at(solution.genes[gene] << 32, gene)
    return bits
