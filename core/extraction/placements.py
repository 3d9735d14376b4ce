"""Slots and tasks as placements with their activities, and the queue as the record of the construction."""

from itertools import repeat
from operator import attrgetter

import numpy as np

from core.compilation.compiler import CompiledProblem
from core.kernels.layout import NEVER, NONE, Numbers
from core.kernels.schedule import Schedule
from core.model.plan import ConstructionStep, Phases, Placement, PlannedActivity
from core.model.problem import Problem
from core.model.work import Mode


def placements_of(compiled: CompiledProblem, schedule: Schedule, order: Numbers) -> tuple[Placement, ...]:
    slots = schedule.slots.take(order)
    modes, operations = (
        compiled.model.modes.take(slots["mode"]),
        [compiled.operations[it] for it in order.tolist()],
    )
    columns = (
        [operation.id for operation in operations],
        [operation.job for operation in operations],
        [compiled.resources[number] for number in modes["resource"].tolist()],
        slots["start"].tolist(),
        slots["end"].tolist(),
        repeat(None),
        # A mode is named only where its operation has another on the same resource.
        np.where(compiled.is_ambiguous[slots["mode"]], modes["number"], np.array(None)).tolist(),
        *map(repeat, list(Placement._field_defaults.values())[2:]),
    )
    placements = list(map(tuple.__new__, repeat(Placement), zip(*columns, strict=False)))
    if compiled.model.intricate:
        reader = _Tasks(compiled, schedule)
        rows = zip(placements, order.tolist(), modes["number"].tolist(), slots["ready"].tolist(), strict=True)
        placements = [reader.detailed(*row) for row in rows]
    for place, operation in enumerate(operations):
        if operation.started is not None:
            resume = placements[place].start if operation.paused else None
            placements[place] = placements[place]._replace(start=operation.started, resume=resume)
    return tuple(sorted(placements, key=attrgetter("start")))


class _Tasks:
    def __init__(self, compiled: CompiledProblem, schedule: Schedule) -> None:
        model, self._compiled = compiled.model, compiled
        self._tasks = schedule.tasks[["activity", "way", "start", "end", "first_span"]].tolist()
        self._spans = schedule.spans[["start", "end"]].tolist()
        self._numbers = model.ways["number"].tolist()
        self._prepared = schedule.details["prepared"].tolist()
        firsts = model.particulars["first_task"]
        self._runs = list(map(range, firsts.tolist(), (firsts + schedule.details["tasks"]).tolist()))
        #: A machine's cleanup is listed with its last operation.
        lasts = schedule.floor.stations["last"].tolist()
        self._cleanups = dict(zip(lasts, self._runs[len(compiled.operations) :], strict=True))

    def detailed(self, placed: Placement, index: int, number: int, ready: int) -> Placement:
        mode, tasks = self._compiled.operations[index].modes[number], []
        phases: Phases = ()
        for place in (*self._runs[index], *self._cleanups.get(index, ())):
            row, way, start, end, first_span = self._tasks[place]
            if row == NONE:
                phases = self._phases(mode, first_span)
                continue
            (kind, activity), chosen = self._compiled.activities[row], self._numbers[way]
            own, named = activity.modes[chosen], chosen if len(activity.modes) > 1 else None
            tasks.append(
                PlannedActivity(
                    activity.id,
                    kind,
                    own.resource,
                    start,
                    end,
                    named,
                    self._phases(own, first_span),
                    _needs(own),
                    None if activity.begun_in is None else own.work,
                )
            )
        if not (tasks or mode.phases or self._prepared[index]):
            return placed
        return placed._replace(
            held_until=ready if ready > placed.end else None,
            phases=phases,
            needs=_needs(mode),
            activities=tuple(tasks),
            prepared=bool(self._prepared[index]),
        )

    def _phases(self, mode: Mode, first: int) -> Phases:
        return tuple(self._spans[first : first + len(mode.phases)]) if len(mode.phases) > 1 else ()


def _needs(mode: Mode) -> tuple[str, ...]:
    return tuple(dict.fromkeys(mode.resources()))[1:]


def construction_of(
    problem: Problem, compiled: CompiledProblem, schedule: Schedule
) -> tuple[ConstructionStep, ...]:
    if not problem.policies:
        return ()
    placed = schedule.queue[schedule.slots["end"][schedule.queue] < NEVER]
    rows = schedule.details[placed][["kept", "fallbacks", "exemptions", "waived"]].tolist()
    steps = []
    for index, (kept, fallbacks, exemptions, waived) in zip(placed.tolist(), rows, strict=True):
        exceptions = []
        for place, policy in enumerate(reversed(problem.policies) if fallbacks or exemptions else ()):
            # That there was no urgent work is no exception.
            if fallbacks >> place & 1 and (waived or policy.kind != "urgency"):
                exceptions.append((policy.name, "waived" if waived else "fallback"))
            elif exemptions >> place & 1 and policy.kind != "urgency":
                exceptions.append((policy.name, "priority"))
        steps.append(
            ConstructionStep(
                compiled.operations[index].id,
                tuple(reversed(exceptions)),
                bool(kept) or compiled.operations[index].id in problem.frozen,
            )
        )
    return tuple(steps)
