"""How much of started work is left, and when to expect what is overdue."""

from collections.abc import Mapping

from core import plant as file
from core.calendars import DAY
from core.problem import Resource
from core.resolve import work_of
from core.times import whole_seconds
from twin_state.progress import Progress

#: The smallest step in which lateness is estimated, or a silent shop is looked at again.
LEAST_STEP = 60


def still_to_wait(late: int, tolerance: float) -> int:
    """How much longer to expect something that is this many seconds late.

    Within the tolerance it may come at any moment. Beyond it the estimate doubles each time that it is
    reached, growing by a day at most, so a long delay moves the plan only a few times.
    """
    if late < tolerance:
        return 1
    estimate = 2 * max(int(tolerance), LEAST_STEP)
    while estimate <= late and estimate < DAY:
        estimate *= 2
    return estimate - late if estimate > late else DAY - (late - estimate) % DAY


def work_left(
    progress: Progress,
    listed: file.Operation,
    mode: file.Mode,
    quantity: float,
    resources: Mapping[str, Resource],
    now: int,
) -> int:
    """Seconds of work in `mode`, the one that it is in now; below zero once it has overrun.

    The latest report that tells how far it is sets the amount, and working time since then lowers it.
    """
    total = work_of(mode, quantity)
    if progress.remaining_work is not None:
        left = progress.remaining_work
    elif progress.gauged_at is None:
        left = total
    else:
        pieces = max(0.0, quantity - progress.pieces)
        left = pieces * (mode.work_per_unit or total / max(quantity, progress.pieces))
    for start, end, resource in progress.stretches:
        start, end = max(start, progress.gauged_at or start), now if end is None else end
        if start >= end:
            continue
        where = resources.get(resource or mode.resource)
        worked = where.availability.worked(start, end) if where else end - start
        # Time on another machine counts for the share of the work that it did there.
        there = next((it for it in listed.modes if it.resource == resource != mode.resource), mode)
        left -= worked * (total / work_of(there, quantity) if work_of(there, quantity) else 1)
    return whole_seconds(left)
