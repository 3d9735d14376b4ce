"""The nearest places, by least squares, at which rows of operations do not overlap and fit a horizon."""

from core.kernels.bundle import Bundle
from core.kernels.jit import subroutine
from core.kernels.layout import Numbers, Records, record

#: Operations that stand end to end, with the sum of the shifts that they wish for.
POOL = record("count", floats="total")


class SpacingProblem(Bundle):
    horizon: float
    #: The operations, row by row and in their order there; and for each operation, its row and its work.
    order: Numbers
    rows: Numbers
    work: Numbers
    #: The middle of each operation: as wished, and then as found.
    middles: Numbers
    pools: Records


@subroutine
def line_up(rows: SpacingProblem) -> None:
    first = 0
    while first < len(rows.order):
        first = _line_up_row(rows, first)


@subroutine
def _line_up_row(rows: SpacingProblem, first: int) -> int:
    """Pools adjacent violators: a pool that wishes to be left of the one before joins it."""
    order, pools, last, count, length = rows.order, rows.pools, first, 0, 0.0
    while last < len(order) and rows.rows[order[last]] == rows.rows[order[first]]:
        index = order[last]
        packed = length + rows.work[index] / 2
        total, size, rows.middles[index] = rows.middles[index] - packed, 1, packed
        while count and pools[count - 1].total * size > total * pools[count - 1].count:
            count -= 1
            total, size = total + pools[count].total, size + pools[count].count
        pools[count].total, pools[count].count = total, size
        count, last, length = count + 1, last + 1, length + rows.work[index]
    shift = 0.0
    for number in range(count):
        shift = max(shift, min(pools[number].total / pools[number].count, rows.horizon - length))
        for place in range(first, first + pools[number].count):
            rows.middles[order[place]] += shift
        first += pools[number].count
    return last
