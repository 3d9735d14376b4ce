"""Maximum lags between operations, which are met by making the predecessor end later."""

from core.kernels.decoding.readiness import holds, product_ready
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model
from core.kernels.schedule import Schedule, Solution

#: In place of a position to go back to: the operation stays where it is.
MET = NEVER
#: A miss costs this plus its seconds late, so fewer misses come before smaller ones.
MISS = 10**7

#: How often one operation's lags are tried; and the steps, for each operation, that a decoding takes back.
_ATTEMPTS = 40
_REWINDS = 64


@subroutine
def first_to_delay(model: Model, solution: Solution, schedule: Schedule, index: int) -> int:
    """For an operation that is laid out: the position of the first predecessor that is now to end later."""
    detail = schedule.details[index]
    may_try = not detail.hopeless and schedule.cursor[0].rewound < _REWINDS * (len(solution.order) + 20)
    back = note_lags(model, solution, schedule, index, may_try)
    detail.attempts = 0 if back == MET else detail.attempts + 1
    if detail.attempts <= _ATTEMPTS:
        return back
    detail.hopeless, detail.attempts = True, 0
    return _undelay_chain(model, schedule, model.particulars[index].chain, False)


@subroutine
def release_chain(model: Model, schedule: Schedule, index: int) -> int:
    """For an operation that has found no room: it is better to miss a lag than to have pushed it out."""
    return _undelay_chain(model, schedule, model.particulars[index].chain, True)


@kernel
def note_lags(model: Model, solution: Solution, schedule: Schedule, index: int, may_try: bool) -> int:
    """Counts the lags that it misses. If it `may_try`, it sets the floors of predecessors that can move."""
    start, back, has_nearest = schedule.slots[index].start, MET, False
    schedule.details[index].overdue = 0
    for place in range(model.particulars[index].first_arc, model.particulars[index].last_arc):
        arc = model.arcs[place]
        if not holds(model, solution, schedule, arc, has_nearest):
            continue
        has_nearest |= arc.nearest != 0
        late = start - product_ready(schedule, arc) - arc.max_lag
        if late <= 0:
            continue
        schedule.details[index].overdue += MISS + late
        if may_try and arc.before != NONE and _can_move(model, schedule, arc.before):
            before = schedule.details[arc.before]
            before.floor, back = start - arc.max_lag, min(back, before.position)
    return back


@kernel
def _can_move(model: Model, schedule: Schedule, index: int) -> bool:
    """A pinned start ranks above a lag, but a follow-up that holds the product can still wait."""
    if schedule.details[index].position == NONE:
        return False
    slot = schedule.slots[index]
    return bool(slot.start != model.operations[index].pin or slot.ready > slot.end)


@kernel
def _undelay_chain(model: Model, schedule: Schedule, chain: int, for_good: bool) -> int:
    """A lag that cannot be met has pushed its predecessors far out for nothing."""
    back = schedule.cursor[0].placed
    for position in range(len(schedule.queue)):
        index = schedule.queue[position]
        if model.particulars[index].chain == chain:
            schedule.details[index].floor, back = -NEVER, min(back, position)
            if for_good:
                schedule.details[index].hopeless = schedule.details[index].released = True
    return int(back)
