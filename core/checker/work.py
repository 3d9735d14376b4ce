"""Work is done phase by phase, in working time, and pauses only where a calendar or an outage forces it."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from core.checker.audit import Audit
from core.model.plan import Kind, Phases
from core.model.plan_activities import RequiredActivities
from core.model.resolved_plan import PlannedOperation
from core.model.units import FULL_RATE
from core.model.violation import Violation
from core.model.work import Mode, Phase


class WorkPiece(NamedTuple):
    """An operation's main work or one of its activities."""

    subject: str
    entry: PlannedOperation
    mode: Mode
    start: int
    end: int
    phases: tuple[Phase, ...]
    spans: Phases
    needs: tuple[str, ...]
    #: For running work, how many phases go on whatever else does: the first, and those continuous with it.
    facts: int = 0
    #: None for main work.
    kind: Kind | None = None


def pieces_of(audit: Audit, support: RequiredActivities) -> list[WorkPiece]:
    """All but the unstarted main work that is plainly in order: on one resource, in one stretch."""
    pieces, timelines = [], audit.timelines
    for entry in audit.operations:
        placed, operation, mode, begins = entry
        is_plain = not (operation.detailed or placed.phases or placed.needs) and operation.started is None
        if (
            is_plain
            and placed.end - begins == mode.work
            and timelines[placed.resource].is_plain(begins, placed.end)
        ):
            continue
        if operation.ended is None:
            phases = mode.phases_or(operation.interruptible)
            facts = 1 + len(list(takewhile(lambda it: it.continuous, phases[1:]))) if entry.is_running else 0
            spans = placed.phases or ((begins, placed.end),)
            pieces.append(
                WorkPiece(placed.id, entry, mode, begins, placed.end, phases, spans, placed.needs, facts)
            )
    for errand in support.errands:
        task, mode = errand.task, errand.mode
        spans = task.phases or ((task.start, task.end),)
        pieces.append(
            WorkPiece(
                errand.subject,
                errand.entry,
                mode,
                task.start,
                task.end,
                mode.phases,
                spans,
                task.needs,
                kind=task.kind,
            )
        )
    return pieces


def work(audit: Audit, pieces: list[WorkPiece]) -> Iterator[Violation]:
    for piece in pieces:
        if fault := _envelope(audit, piece) or next(
            filter(None, (_phase(audit, piece, it) for it in range(len(piece.phases)))), None
        ):
            yield Violation(fault[0], piece.subject, fault[1])


def _envelope(audit: Audit, piece: WorkPiece) -> tuple[str, str] | None:
    if piece.end < piece.start:
        return "work", f"ends at {audit.say(piece.end)}, before it begins"
    if piece.start < audit.problem.now:
        return "release", f"starts at {audit.say(piece.start)}, before the plan begins"
    if len(piece.spans) != len(piece.phases):
        return "phase_order", f"lists {len(piece.spans)} phases, but has {len(piece.phases)}"
    first = piece.spans[0][0]
    waits = (
        piece.facts
        and first >= piece.start
        and not audit.timeline_of(piece.mode, piece.phases[0]).seconds(piece.start, first)
    )
    if piece.spans[-1][1] != piece.end or not (first == piece.start or waits):
        return "phase_order", "should begin with its first phase and end with its last"
    if piece.needs and set(piece.needs) != set(piece.mode.resources()) - {piece.mode.resource}:
        return "mode", f"lists {', '.join(piece.needs)}, which is not what its mode needs"
    return None


def _phase(audit: Audit, piece: WorkPiece, number: int) -> tuple[str, str] | None:
    phase, (start, end), mode = piece.phases[number], piece.spans[number], piece.mode
    timeline, needed = audit.timeline_of(mode, phase), phase.work * FULL_RATE
    what = f"phase {phase.id or number + 1} " if len(piece.phases) > 1 else ""
    if number and start < (before := piece.spans[number - 1][1]):
        return "phase_order", f"{what}starts before the one before it ends at {audit.say(before)}"
    if phase.continuous and number >= max(1, piece.facts) and start > piece.spans[number - 1][1]:
        return (
            "continuity",
            f"{what}should start as the one before it ends, at {audit.say(piece.spans[number - 1][1])}",
        )
    crew = " with ".join(dict.fromkeys([mode.resource, *(need.resource for need in phase.needs)]))
    is_under_way = piece.entry.operation.started is not None and piece.kind is None and not number
    if not is_under_way and not timeline.works_at(start):
        return "calendar", f"{what}starts at {audit.say(start)}, when {crew} is not working"
    done = timeline.work(start, end)
    if done < needed or (
        end > start and timeline.works_at(end - 1) and timeline.work(start, end - 1) >= needed
    ):
        return "work", f"{what}needs {phase.work} s of work on {crew}, but has {done / FULL_RATE:.15g} s"
    if end < start or (end > start and not timeline.works_at(end - 1)):
        return "work", f"{what}ends at {audit.say(end)}, after its work is done"
    if not phase.interruptible and timeline.seconds(start, end) != end - start:
        return "calendar", f"{what}is interrupted, though it must run unbroken"
    return None
