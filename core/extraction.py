"""From a decoded schedule back to a plan, with all that it fails to do listed."""

from itertools import repeat
from operator import attrgetter

import numpy as np

from core.blocking import list_blocked
from core.compilation import Compiled
from core.explain import broken_commitments, missed_deadlines
from core.kernels.decoder import measure
from core.kernels.layout import HARD_LEVELS, MEASURES, NEVER, Numbers, Records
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

    is_placed = slots["end"][by_start] < NEVER
    placements, reasons = _placements(compiled, slots, by_start[is_placed]), dict(bench.triage.blocked)
    for operation in map(compiled.operations.__getitem__, by_start[~is_placed].tolist()):
        waits = any(name in reasons for name in operation.predecessors)
        reasons[operation.id] = None if waits else _no_room(operation)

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


def _placements(compiled: Compiled, slots: Records, order: Numbers) -> list[Placement]:
    modes, chosen = compiled.model.modes, slots["mode"][order]
    # A mode is named only where its operation has another on the same resource.
    pairs = modes["operation"] * len(compiled.resources) + modes["resource"]
    in_order = np.sort(pairs)
    is_ambiguous = np.isin(pairs[chosen], in_order[1:][in_order[1:] == in_order[:-1]])
    operations = [compiled.operations[index] for index in order.tolist()]
    columns = (
        [operation.id for operation in operations],
        [operation.job for operation in operations],
        [compiled.resources[number] for number in modes["resource"][chosen].tolist()],
        slots["start"][order].tolist(),
        slots["end"][order].tolist(),
        repeat(None),
        np.where(is_ambiguous, compiled.mode_numbers[chosen], np.array(None)).tolist(),
    )
    placements = list(map(Placement._make, zip(*columns, strict=False)))
    for place, operation in enumerate(operations):
        if operation.started is not None:
            resume = placements[place].start if operation.paused else None
            placements[place] = placements[place]._replace(start=operation.started, resume=resume)
    return sorted(placements, key=attrgetter("start"))


def _no_room(operation: Operation) -> str:
    resources = " or ".join(dict.fromkeys(mode.resource for mode in operation.modes))
    work = say_duration(min(mode.work for mode in operation.modes))
    kind = (
        "working time"
        if operation.interruptible or operation.started is not None
        else "unbroken working time"
    )
    return f"no {work} of {kind} was found on {resources} within {HORIZON // YEAR} years"
