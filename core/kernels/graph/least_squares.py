"""Finds the nearest times, by least squares, at which rows of operations do not overlap and fit a horizon.

A row is a job or a machine, and keeps its order. Measured from where it would be with the row packed end to
end, no operation may be shifted less than the one before it. That is an isotonic regression, which the
pool-adjacent-violators algorithm solves (Ayer, Brunk, Ewing, Reid and Silverman, 1955).
"""

from core.kernels.bundle import Bundle
from core.kernels.jit import subroutine
from core.kernels.layout import Numbers, Records, record

#: A block is `count` operations that stand end to end. `total_shift` sums the shifts to their targets.
BLOCK = record("count", floats="total_shift")


class SpacingProblem(Bundle):
    """Rows of operations with their target times, which `space_out` overwrites with the result."""

    horizon: float
    #: The operations, row by row and in their order there.
    order: Numbers
    #: For each operation: its row, its work, and the time of its middle.
    rows: Numbers
    work: Numbers
    middles: Numbers
    #: Room for one block for each operation.
    blocks: Records


@subroutine
def space_out(problem: SpacingProblem) -> None:
    """Moves the middles as little as possible, so that no two operations of a row overlap."""
    first = 0
    while first < len(problem.order):
        first = _space_out_row(problem, first)


@subroutine
def _space_out_row(problem: SpacingProblem, first: int) -> int:
    """Solves the row that begins at `first` in the order. Returns where the next row begins."""
    order = problem.order
    blocks = problem.blocks
    block_count = 0
    length = 0.0
    last = first
    while last < len(order) and problem.rows[order[last]] == problem.rows[order[first]]:
        operation = order[last]
        packed_middle = length + problem.work[operation] / 2
        total_shift = problem.middles[operation] - packed_middle
        problem.middles[operation] = packed_middle
        size = 1
        while block_count:
            # A block joins the one before it if its mean shift is the smaller, since they would overlap.
            previous = blocks[block_count - 1]
            if previous.total_shift * size <= total_shift * previous.count:
                break
            total_shift += previous.total_shift
            size += previous.count
            block_count -= 1
        blocks[block_count].total_shift = total_shift
        blocks[block_count].count = size
        block_count += 1
        length += problem.work[operation]
        last += 1

    shift = 0.0
    for number in range(block_count):
        block = blocks[number]
        shift = max(shift, min(block.total_shift / block.count, problem.horizon - length))
        for position in range(first, first + block.count):
            problem.middles[order[position]] += shift
        first += block.count
    return last
