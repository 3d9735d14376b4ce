"""From a decoded schedule back to a plan, with all that it fails to do listed."""

import numpy as np

from core.blocking import list_blocked
from core.explain import broken_commitments, missed_deadlines
from core.kernels.decoder import measure
from core.kernels.layout import HARD_LEVELS, MEASURES, NEVER
from core.limits import HORIZON, YEAR
from core.plan import Placement, Plan
from core.problem import Operation
from core.times import say_duration
from core.workbench import Candidate, Workbench


def plan_of(bench: Workbench, candidate: Candidate) -> Plan:
    compiled, schedule, slots = bench.compiled, candidate.schedule, candidate.schedule.slots
    # The search counts changes of order among the work that it moves; a plan counts them among all.
    by_start = np.argsort(slots["start"], kind="stable").astype(np.int64)
    measure(compiled.model, by_start, schedule)

    placements, reasons = [], dict(bench.triage.blocked)
    rows = zip(
        by_start.tolist(),
        *(slots[field][by_start].tolist() for field in ("start", "end", "mode")),
        strict=True,
    )
    for index, start, end, mode in rows:
        operation = compiled.operations[index]
        if end < NEVER:
            placements.append(_placement(operation, compiled.mode_numbers[mode], start, end))
        else:
            waits = any(name in reasons for name in operation.predecessors)
            reasons[operation.id] = None if waits else _no_room(operation)
    placements.sort(key=lambda placed: placed.start)

    values = zip(MEASURES[HARD_LEVELS:], schedule.measures[HARD_LEVELS:].tolist(), strict=True)
    measures = {name: int(value) if value.is_integer() else round(value, 6) for name, value in values}
    draft = Plan(tuple(placements), measures, list_blocked(bench.problem, reasons))
    return Plan(
        draft.operations,
        measures,
        draft.blocked,
        broken_commitments(bench.problem, draft),
        missed_deadlines(bench.problem, draft),
    )


def _placement(operation: Operation, number: int, start: int, end: int) -> Placement:
    resource = operation.modes[number].resource
    if operation.started is not None:
        resume = start if operation.paused else None
        return Placement(operation.id, operation.job, resource, operation.started, end, resume)
    ambiguous = len(operation.modes) > 1 and [mode.resource for mode in operation.modes].count(resource) > 1
    return Placement(operation.id, operation.job, resource, start, end, None, number if ambiguous else None)


def _no_room(operation: Operation) -> str:
    resources = " or ".join(dict.fromkeys(mode.resource for mode in operation.modes))
    work = say_duration(min(mode.work for mode in operation.modes))
    kind = (
        "working time"
        if operation.interruptible or operation.started is not None
        else "unbroken working time"
    )
    return f"no {work} of {kind} was found on {resources} within {HORIZON // YEAR} years"
