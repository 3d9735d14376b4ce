"""Meets the maximum lags between operations, by making the predecessor end later."""

from core.kernels.decoding.readiness import arc_applies, product_ready
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model
from core.kernels.schedule import Schedule, Solution

#: This stands in place of a position to backtrack to, if the operation stays where it is.
NO_BACKTRACK = NEVER
#: A miss costs this plus its seconds late, so fewer misses rank before smaller ones.
MISS_PENALTY = 10**7

#: How often the lags of one operation are tried.
_MAX_ATTEMPTS = 40
#: How many steps one decoding may take back, for each operation that it has.
_BACKTRACKS_PER_OPERATION = 64


@subroutine
def backtrack_target(model: Model, solution: Solution, schedule: Schedule, operation: int) -> int:
    """Checks the lags of an operation that is laid out. Returns the position in the queue to backtrack to."""
    detail = schedule.details[operation]
    backtrack_limit = _BACKTRACKS_PER_OPERATION * (len(solution.order) + 20)
    may_delay = not detail.lags_given_up and schedule.cursor[0].backtracked < backtrack_limit
    target = check_lags(model, solution, schedule, operation, may_delay)
    detail.lag_attempts = 0 if target == NO_BACKTRACK else detail.lag_attempts + 1
    if detail.lag_attempts <= _MAX_ATTEMPTS:
        return target
    # A lag that cannot be met has pushed its predecessors far out for nothing.
    detail.lags_given_up = True
    detail.lag_attempts = 0
    return _cancel_delays(model, schedule, model.operation_extras[operation].chain, False)


@subroutine
def give_up_chain(model: Model, schedule: Schedule, operation: int) -> int:
    """Gives up the lags in the chain of an operation that has found no room. Returns where to backtrack to.

    It is better to miss a lag than to have pushed an operation out of the plan for it.
    """
    return _cancel_delays(model, schedule, model.operation_extras[operation].chain, True)


@kernel
def check_lags(model: Model, solution: Solution, schedule: Schedule, operation: int, may_delay: bool) -> int:
    """Notes the penalty for the lags that an operation misses.

    If it `may_delay`, it tells the predecessors that can move to end later. It returns the position of the
    first of those, or NO_BACKTRACK.
    """
    start = schedule.slots[operation].start
    target = NO_BACKTRACK
    has_nearest = False
    schedule.details[operation].lag_penalty = 0
    extra = model.operation_extras[operation]
    for index in range(extra.first_arc, extra.last_arc):
        arc = model.arcs[index]
        if not arc_applies(model, solution, schedule, arc, has_nearest):
            continue
        has_nearest |= arc.nearest != 0
        lateness = start - product_ready(schedule, arc) - arc.max_lag
        if lateness <= 0:
            continue
        schedule.details[operation].lag_penalty += MISS_PENALTY + lateness
        if may_delay and arc.before != NONE and _can_be_delayed(model, schedule, arc.before):
            predecessor_detail = schedule.details[arc.before]
            predecessor_detail.min_ready = start - arc.max_lag
            target = min(target, predecessor_detail.position)
    return target


@kernel
def _can_be_delayed(model: Model, schedule: Schedule, operation: int) -> bool:
    """Fixed work and pinned starts cannot move, but a follow-up that holds the product can still wait."""
    if schedule.details[operation].position == NONE:
        return False
    slot = schedule.slots[operation]
    return bool(slot.start != model.operations[operation].pin or slot.ready > slot.end)


@kernel
def _cancel_delays(model: Model, schedule: Schedule, chain: int, gives_up_chain: bool) -> int:
    """Lets the operations of a chain go as early as they can again. Returns the position of the first."""
    target = schedule.cursor[0].placed
    for position in range(len(schedule.queue)):
        operation = schedule.queue[position]
        if model.operation_extras[operation].chain == chain:
            detail = schedule.details[operation]
            detail.min_ready = -NEVER
            target = min(target, position)
            if gives_up_chain:
                detail.lags_given_up = detail.chain_given_up = True
    return int(target)
