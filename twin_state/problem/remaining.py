"""How much of started work is left, and when to expect what is overdue."""

from collections.abc import Callable, Mapping
from itertools import takewhile

from core import plant as file
from core.model.calendars import DAY
from core.model.problem import Resource
from core.model.work import Mode, Operation
from core.model.working_time import crew_of, work_done
from core.resolve.execution import spread, stated_by_phase, worked_off
from twin_state.observed.progress import Progress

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
    operation: Operation,
    listed: file.ModeSpec,
    mode_of: Callable[[str, str | None], Mode],
    mode: Mode,
    quantity: float,
    resources: Mapping[str, Resource],
    now: int,
) -> list[float]:
    """Seconds of work in each phase of `mode`, the one that it is in now. The last is below zero on overrun.

    The latest report that tells how far it is sets the amount, and working time since then lowers it.
    `mode_of` gives the mode for a resource and what a report named.
    """
    left = last_known(progress, listed, mode, quantity)
    for start, end, resource, named in progress.stretches:
        start, end = max(start, progress.gauged_at or start), now if end is None else end
        if start >= end:
            continue
        there = mode_of(resource or mode.resource, named)
        if there == mode:
            left = worked_off(mode, left, start, end, resources)
            continue
        # Time in another mode counts for the share of the work that it did there.
        worked = work_done(crew_of(there, there.phases_or(True)[0], resources), start, end)
        is_listed = there.work and any(it.resource == there.resource for it in operation.modes)
        left = spread(mode, sum(left) - worked * (mode.work / there.work if is_listed else 1))
    return left


def last_known(progress: Progress, listed: file.ModeSpec, mode: Mode, quantity: float) -> list[float]:
    """The work that was left in each phase at the latest report that tells, or else at the start."""
    names, stated = [phase.id for phase in mode.phases], progress.remaining_work
    if progress.by_phase:
        return stated_by_phase(listed, mode, quantity, progress.by_phase)
    if stated is not None and progress.phase is not None and progress.phase in names:
        place = names.index(progress.phase)
        return [*[0.0] * place, stated, *(phase.work for phase in mode.phases[place + 1 :])]
    if stated is not None:
        return spread(mode, stated)
    if not progress.pieces or progress.gauged_at is None:
        return spread(mode, mode.work)
    pieces, each = (
        max(0.0, quantity - progress.pieces),
        sum(it.work_per_unit for it in (listed, *listed.phases)),
    )
    # The fixed work that follows the last phase with work for each piece is still to come.
    closing = takewhile(lambda phase: not phase.work_per_unit, reversed(listed.phases)) if each else ()
    return spread(
        mode, pieces * (each or mode.work / max(quantity, progress.pieces)) + sum(it.work for it in closing)
    )
