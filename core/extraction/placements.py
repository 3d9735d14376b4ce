"""Reads a plan's placements from a schedule's slots and tasks, and its construction from the queue."""

from collections.abc import Sequence
from itertools import repeat
from operator import attrgetter

import numpy as np

from core.compilation.compiler import CompiledProblem
from core.kernels.layout import NEVER, NONE, Numbers
from core.kernels.schedule import Schedule
from core.model.plan import ConstructionStep, Phases, Placement, PlannedActivity
from core.model.problem import Problem
from core.model.work import Mode
from core.plant import Policy


def extract_placements(
    compiled: CompiledProblem, schedule: Schedule, order: Numbers
) -> tuple[Placement, ...]:
    """Returns the placements of the operations in `order`, sorted by start."""
    slots = schedule.slots.take(order)
    modes = compiled.model.modes.take(slots["mode"])
    operations = [compiled.operations[number] for number in order.tolist()]
    # Placements are made a column at a time and without their constructor, which is much faster.
    columns = (
        [operation.id for operation in operations],
        [operation.job for operation in operations],
        [compiled.resources[number] for number in modes["resource"].tolist()],
        slots["start"].tolist(),
        slots["end"].tolist(),
        repeat(None),  # This is `resume`.
        # A mode is named only where its operation has another on the same resource.
        np.where(compiled.is_ambiguous[slots["mode"]], modes["number"], np.array(None)).tolist(),
        *map(repeat, list(Placement._field_defaults.values())[2:]),
    )
    placements = list(map(tuple.__new__, repeat(Placement), zip(*columns, strict=False)))
    if compiled.model.is_full:
        reader = _TaskReader(compiled, schedule)
        rows = zip(placements, order.tolist(), modes["number"].tolist(), slots["ready"].tolist(), strict=True)
        placements = [reader.with_tasks(*row) for row in rows]
    for position, operation in enumerate(operations):
        if operation.started is not None:
            # The schedule has only the remainder of started work.
            resume = placements[position].start if operation.paused else None
            placements[position] = placements[position]._replace(start=operation.started, resume=resume)
    return tuple(sorted(placements, key=attrgetter("start")))


class _TaskReader:
    """Reads phases and activities from a schedule. It keeps lists, which are faster to index than arrays."""

    def __init__(self, compiled: CompiledProblem, schedule: Schedule) -> None:
        self._compiled = compiled
        self._tasks = schedule.tasks[["activity", "task_mode", "start", "end", "first_span"]].tolist()
        self._spans = schedule.spans[["start", "end"]].tolist()
        self._mode_numbers = compiled.model.task_modes["number"].tolist()
        self._uses_head_start = schedule.details["uses_head_start"].tolist()
        first_tasks = compiled.model.operation_extras["first_task"]
        last_tasks = first_tasks + schedule.details["tasks"]
        self._task_runs = list(map(range, first_tasks.tolist(), last_tasks.tolist()))
        # A machine's cleanup is listed with its last operation.
        last_operations = schedule.shop.resource_states["last"].tolist()
        self._cleanup_runs = dict(
            zip(last_operations, self._task_runs[len(compiled.operations) :], strict=True)
        )

    def with_tasks(self, placement: Placement, operation: int, mode_number: int, ready: int) -> Placement:
        """Returns a placement with its phases and activities filled in."""
        mode = self._compiled.operations[operation].modes[mode_number]
        phases: Phases = ()
        activities = []
        for task in (*self._task_runs[operation], *self._cleanup_runs.get(operation, ())):
            activity_number, task_mode, start, end, first_span = self._tasks[task]
            if activity_number == NONE:
                phases = self._phases(mode, first_span)
                continue
            kind, activity = self._compiled.activities[activity_number]
            chosen = self._mode_numbers[task_mode]
            activity_mode = activity.modes[chosen]
            named_mode = chosen if len(activity.modes) > 1 else None
            work_left = None if activity.started_mode is None else activity_mode.work
            activities.append(
                PlannedActivity(
                    activity.id,
                    kind,
                    activity_mode.resource,
                    start,
                    end,
                    named_mode,
                    self._phases(activity_mode, first_span),
                    _secondary_resources(activity_mode),
                    work_left,
                )
            )
        if not (activities or mode.phases or self._uses_head_start[operation]):
            return placement
        return placement._replace(
            held_until=ready if ready > placement.end else None,
            phases=phases,
            needs=_secondary_resources(mode),
            activities=tuple(activities),
            prepared=bool(self._uses_head_start[operation]),
        )

    def _phases(self, mode: Mode, first_span: int) -> Phases:
        """Returns the start and end of each phase. A plan lists them only where there are several."""
        if len(mode.phases) < 2:
            return ()
        return tuple(self._spans[first_span : first_span + len(mode.phases)])


def _secondary_resources(mode: Mode) -> tuple[str, ...]:
    return tuple(dict.fromkeys(mode.resources()))[1:]


def extract_construction(
    problem: Problem, compiled: CompiledProblem, schedule: Schedule
) -> tuple[ConstructionStep, ...]:
    """Returns the order of placing, by which policies are judged. It is empty if there are no policies."""
    if not problem.policies:
        return ()
    placed = schedule.queue[schedule.slots["end"][schedule.queue] < NEVER]
    rows = schedule.details[placed][["kept", "fallbacks", "exemptions", "waived"]].tolist()
    steps = []
    for number, (kept, fallbacks, exemptions, waived) in zip(placed.tolist(), rows, strict=True):
        name = compiled.operations[number].id
        exceptions: tuple[tuple[str, str], ...] = ()
        if fallbacks or exemptions:
            exceptions = _policy_exceptions(problem.policies, fallbacks, exemptions, waived)
        steps.append(ConstructionStep(name, exceptions, bool(kept) or name in problem.frozen))
    return tuple(steps)


def _policy_exceptions(
    policies: Sequence[Policy], fallbacks: int, exemptions: int, waived: int
) -> tuple[tuple[str, str], ...]:
    """Names each policy that a step has not kept, with the ground on which it went all the same."""
    exceptions = []
    for number, policy in enumerate(policies):
        bit = 1 << (len(policies) - 1 - number)
        # That there was no urgent work is no exception.
        if fallbacks & bit and (waived or policy.kind != "urgency"):
            exceptions.append((policy.name, "waived" if waived else "fallback"))
        elif exemptions & bit and policy.kind != "urgency":
            exceptions.append((policy.name, "priority"))
    return tuple(exceptions)
