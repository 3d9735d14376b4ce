"""Estimates how much of started work is left, and when to expect something that is overdue."""

from collections.abc import Callable, Mapping
from itertools import takewhile

from core.model.calendars import DAY
from core.model.problem import Resource
from core.model.work import Mode, Operation
from core.model.working_time import crew_of, work_done
from core.plant import ModeSpec
from core.resolve.execution import split_over_phases, stated_work_by_phase, work_left_after
from twin_state.observed.progress import Progress

#: The smallest step, in seconds, in which lateness is estimated or a silent shop is reviewed again.
MIN_STEP = 60


def still_to_wait(late_by: int, tolerance: float) -> int:
    """Returns how much longer to wait for something that is this many seconds late.

    Within the tolerance it may come at any moment. Beyond that the estimate backs off exponentially: it
    doubles each time that it is reached, growing by a day at most, so a long delay moves the plan only a few
    times.
    """
    if late_by < tolerance:
        return 1
    estimate = 2 * max(int(tolerance), MIN_STEP)
    while estimate <= late_by and estimate < DAY:
        estimate *= 2
    if estimate > late_by:
        return estimate - late_by
    return DAY - (late_by - estimate) % DAY


def work_left(
    progress: Progress,
    operation: Operation,
    spec: ModeSpec,
    mode_for: Callable[[str, str | None], Mode],
    mode: Mode,
    quantity: float,
    resources: Mapping[str, Resource],
    now: int,
) -> list[float]:
    """Returns the seconds of work left in each phase of `mode`, which the operation is in now.

    The latest report of progress sets the amount, and the working time since then lowers it. `mode_for`
    gives the mode for a resource and for the mode id that a report named. The last entry is below zero if
    the work has overrun.
    """
    left = last_reported_work(progress, spec, mode, quantity)
    for start, end, resource, reported_mode in progress.stretches:
        start = max(start, progress.measured_at or start)
        if end is None:
            end = now
        if start >= end:
            continue
        mode_then = mode_for(resource or mode.resource, reported_mode)
        if mode_then == mode:
            left = work_left_after(mode, left, start, end, resources)
            continue
        # Time in another mode counts for the share of the work that was done there.
        worked = work_done(crew_of(mode_then, mode_then.phases_or(True)[0], resources), start, end)
        has_standard = mode_then.work and any(
            listed.resource == mode_then.resource for listed in operation.modes
        )
        scale = mode.work / mode_then.work if has_standard else 1
        left = split_over_phases(mode, sum(left) - worked * scale)
    return left


def last_reported_work(progress: Progress, spec: ModeSpec, mode: Mode, quantity: float) -> list[float]:
    """Returns the work that was left in each phase at the latest report of progress, or else at the start."""
    if progress.by_phase:
        return stated_work_by_phase(spec, mode, quantity, progress.by_phase)
    stated = progress.remaining_work
    if stated is not None:
        phase_ids = [phase.id for phase in mode.phases]
        if progress.phase is None or progress.phase not in phase_ids:
            return split_over_phases(mode, stated)
        current = phase_ids.index(progress.phase)
        earlier_phases = [0.0] * current
        later_phases = [phase.work for phase in mode.phases[current + 1 :]]
        return [*earlier_phases, stated, *later_phases]
    if not progress.pieces or progress.measured_at is None:
        return split_over_phases(mode, mode.work)
    return split_over_phases(mode, _work_after_pieces(progress.pieces, spec, mode, quantity))


def _work_after_pieces(pieces_made: float, spec: ModeSpec, mode: Mode, quantity: float) -> float:
    """Returns the seconds of work that are left once so many pieces are made."""
    pieces_left = max(0.0, quantity - pieces_made)
    work_per_piece = sum(part.work_per_unit for part in (spec, *spec.phases))
    if not work_per_piece:
        return pieces_left * (mode.work / max(quantity, pieces_made))
    # The fixed work that follows the last phase with work for each piece is still to come.
    closing_phases = takewhile(lambda phase: not phase.work_per_unit, reversed(spec.phases))
    return pieces_left * work_per_piece + sum(phase.work for phase in closing_phases)
