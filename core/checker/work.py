"""Checks that work is done phase by phase, and pauses only where a calendar or an outage forces it to."""

from collections.abc import Iterator
from typing import NamedTuple

from core.checker.audit import Audit
from core.model.plan import ActivityKind, Phases
from core.model.plan_activities import RequiredActivities, RequiredActivity
from core.model.resolved_plan import PlannedOperation
from core.model.units import FULL_RATE
from core.model.violation import Violation
from core.model.work import Mode, Phase

#: (rule, message)
_Fault = tuple[str, str]


class WorkPiece(NamedTuple):
    """An operation's main work, or one of its activities."""

    subject: str
    owner: PlannedOperation
    mode: Mode
    start: int
    end: int
    #: The phases that its mode has, and the times that the plan gives them.
    phases: tuple[Phase, ...]
    phase_times: Phases
    #: The other resources that the plan says it uses.
    listed_needs: tuple[str, ...]
    #: For running work, how many phases go on whatever else does: the first, and those continuous with it.
    phases_under_way: int = 0
    #: This is None for main work.
    kind: ActivityKind | None = None


def pieces_to_examine(audit: Audit, activities: RequiredActivities) -> list[WorkPiece]:
    """Returns all work but that which is plainly in order: unstarted, on one resource and in one stretch."""
    pieces = []
    timelines = audit.resource_timelines
    for planned in audit.operations:
        placed, operation, mode, begins = planned
        is_plain = not (operation.detailed or placed.phases or placed.needs) and operation.started is None
        is_plainly_in_order = (
            is_plain
            and placed.end - begins == mode.work
            and timelines[placed.resource].works_at_full_rate(begins, placed.end)
        )
        if not is_plainly_in_order and operation.ended is None:
            pieces.append(_main_work_piece(planned))
    pieces += map(_activity_piece, activities.matched)
    return pieces


def _main_work_piece(planned: PlannedOperation) -> WorkPiece:
    placed, operation, mode, begins = planned
    phases = mode.phases_or(operation.interruptible)
    phase_times = placed.phases or ((begins, placed.end),)
    under_way = 0
    if planned.is_running:
        under_way = 1
        while under_way < len(phases) and phases[under_way].continuous:
            under_way += 1
    return WorkPiece(
        placed.id, planned, mode, begins, placed.end, phases, phase_times, placed.needs, under_way
    )


def _activity_piece(required: RequiredActivity) -> WorkPiece:
    owner, planned, _, mode = required
    start = planned.start
    end = planned.end
    phase_times = planned.phases or ((start, end),)
    return WorkPiece(
        required.subject, owner, mode, start, end, mode.phases, phase_times, planned.needs, kind=planned.kind
    )


def check_work(audit: Audit, pieces: list[WorkPiece]) -> Iterator[Violation]:
    """Reports the first fault of each piece of work."""
    for piece in pieces:
        if fault := _outline_fault(audit, piece) or _first_phase_fault(audit, piece):
            rule, message = fault
            yield Violation(rule, piece.subject, message)


def _outline_fault(audit: Audit, piece: WorkPiece) -> _Fault | None:
    """Looks for a fault in a piece as a whole: in its start and end, or in the phases and needs it lists."""
    if piece.end < piece.start:
        return "work", f"ends at {audit.say(piece.end)}, before it begins"
    if piece.start < audit.problem.now:
        return "release", f"starts at {audit.say(piece.start)}, before the plan begins"
    if len(piece.phase_times) != len(piece.phases):
        return "phase_order", f"lists {len(piece.phase_times)} phases, but has {len(piece.phases)}"
    first_start = piece.phase_times[0][0]
    last_end = piece.phase_times[-1][1]
    # Running work counts from now, but its first phase may go on only when its resources next work.
    waits_for_working_time = (
        piece.phases_under_way
        and first_start >= piece.start
        and not audit.timeline_of(piece.mode, piece.phases[0]).seconds(piece.start, first_start)
    )
    if last_end != piece.end or not (first_start == piece.start or waits_for_working_time):
        return "phase_order", "should begin with its first phase and end with its last"
    if piece.listed_needs and set(piece.listed_needs) != set(piece.mode.resources()) - {piece.mode.resource}:
        return "mode", f"lists {', '.join(piece.listed_needs)}, which is not what its mode needs"
    return None


def _first_phase_fault(audit: Audit, piece: WorkPiece) -> _Fault | None:
    """Looks for a fault in each phase in turn. The message names the phase if there are several."""
    for number, phase in enumerate(piece.phases):
        if fault := _succession_fault(audit, piece, number) or _working_time_fault(audit, piece, number):
            rule, message = fault
            if len(piece.phases) > 1:
                message = f"phase {phase.id or number + 1} {message}"
            return rule, message
    return None


def _succession_fault(audit: Audit, piece: WorkPiece, number: int) -> _Fault | None:
    """Looks for a fault in how a phase follows the one before it."""
    if number == 0:
        return None
    start = piece.phase_times[number][0]
    previous_end = piece.phase_times[number - 1][1]
    if start < previous_end:
        return "phase_order", f"starts before the one before it ends at {audit.say(previous_end)}"
    if piece.phases[number].continuous and number >= piece.phases_under_way and start > previous_end:
        return "continuity", f"should start as the one before it ends, at {audit.say(previous_end)}"
    return None


def _working_time_fault(audit: Audit, piece: WorkPiece, number: int) -> _Fault | None:
    """Looks for a phase that starts outside working time, or that does not end just as its work is done."""
    phase = piece.phases[number]
    start, end = piece.phase_times[number]
    timeline = audit.timeline_of(piece.mode, phase)
    has_started = piece.owner.operation.started is not None and piece.kind is None and number == 0
    if not has_started and not timeline.works_at(start):
        resources = _resource_names(piece.mode, phase)
        return "calendar", f"starts at {audit.say(start)}, when {resources} is not working"
    needed = phase.work * FULL_RATE
    done = timeline.work(start, end)
    works_in_last_second = end > start and timeline.works_at(end - 1)
    if done < needed or (works_in_last_second and timeline.work(start, end - 1) >= needed):
        resources = _resource_names(piece.mode, phase)
        return "work", f"needs {phase.work} s of work on {resources}, but has {done / FULL_RATE:.15g} s"
    if end != start and not works_in_last_second:
        return "work", f"ends at {audit.say(end)}, after its work is done"
    if not phase.interruptible and timeline.seconds(start, end) != end - start:
        return "calendar", "is interrupted, though it must run unbroken"
    return None


def _resource_names(mode: Mode, phase: Phase) -> str:
    """Words the resources of a phase for a message, such as `M1 with Ada`."""
    names = [mode.resource, *(need.resource for need in phase.needs)]
    return " with ".join(dict.fromkeys(names))
