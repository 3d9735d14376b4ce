"""Finds when an operation's release and its predecessors allow it to start."""

from core.kernels.jit import kernel
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.schedule import Schedule, Solution

#: This stands in place of an instant while the operation waits for one that is not placed yet.
UNKNOWN = NEVER + 1


@kernel
def readiness(model: Model, solution: Solution, schedule: Schedule, operation: int) -> tuple[int, int]:
    """Returns when the operation is ready, and the predecessor that decides that, or NONE.

    In a full model the instant may be UNKNOWN. The predecessor is then one that is not done.
    """
    if not model.is_full:
        return plain_readiness(model, schedule, model.operations[operation])
    ready = model.operations[operation].release
    cause = NONE
    has_nearest = False
    extra = model.operation_extras[operation]
    for index in range(extra.first_arc, extra.last_arc):
        arc = model.arcs[index]
        if not arc_applies(model, solution, schedule, arc, has_nearest):
            continue
        has_nearest |= arc.nearest != 0
        if arc.before != NONE and not schedule.details[arc.before].done:
            return UNKNOWN, arc.before
        earliest = min(NEVER, product_ready(schedule, arc) + arc.min_lag)
        if earliest >= ready:
            ready = earliest
            cause = arc.before
    return ready, cause


@kernel
def plain_readiness(model: Model, schedule: Schedule, operation_row: Record) -> tuple[int, int]:
    """Does the same in a plain model, where the decoder has dealt with all the predecessors already."""
    ready = operation_row.release
    cause = NONE
    for index in range(operation_row.first_predecessor, operation_row.last_predecessor):
        predecessor = model.predecessors[index]
        if schedule.slots[predecessor].ready >= ready:
            ready = schedule.slots[predecessor].ready
            cause = predecessor
    return ready, cause


@kernel
def arc_applies(model: Model, solution: Solution, schedule: Schedule, arc: Record, has_nearest: bool) -> bool:
    """Tells whether an arc sets times on the routes taken. `has_nearest` is whether a `nearest` arc has."""
    if arc.order_only or (arc.nearest and has_nearest):
        return False
    if arc.route != NONE and solution.routes[model.routes[arc.route].choice] != arc.route:
        return False
    return bool(arc.before == NONE or schedule.details[arc.before].present)


@kernel
def product_ready(schedule: Schedule, arc: Record) -> int:
    """Returns when the product that an arc waits for is ready."""
    return int(arc.at if arc.before == NONE else schedule.slots[arc.before].ready)
