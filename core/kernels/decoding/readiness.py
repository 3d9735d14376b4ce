"""When an operation's release and predecessors allow it to start."""

from core.kernels.jit import kernel
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.schedule import Schedule, Solution

#: In place of an instant: it waits for an operation that is not placed yet.
UNKNOWN = NEVER + 1


@kernel
def plain_readiness(model: Model, schedule: Schedule, operation: Record) -> tuple[int, int]:
    """The instant, and the predecessor that sets it, if any. All its predecessors have had their turn."""
    ready, cause = operation.release, NONE
    for arc in range(operation.first_predecessor, operation.last_predecessor):
        before = model.predecessors[arc]
        if schedule.slots[before].ready >= ready:
            ready, cause = schedule.slots[before].ready, before
    return ready, cause


@kernel
def readiness(model: Model, solution: Solution, schedule: Schedule, index: int) -> tuple[int, int]:
    """The same for any model and at any time."""
    if not model.intricate:
        return plain_readiness(model, schedule, model.operations[index])
    ready, cause, has_nearest = model.operations[index].release, NONE, False
    for place in range(model.particulars[index].first_arc, model.particulars[index].last_arc):
        arc = model.arcs[place]
        if not holds(model, solution, schedule, arc, has_nearest):
            continue
        has_nearest |= arc.nearest != 0
        if arc.before != NONE and not schedule.details[arc.before].done:
            return UNKNOWN, arc.before
        earliest = min(NEVER, product_ready(schedule, arc) + arc.min_lag)
        if earliest >= ready:
            ready, cause = earliest, arc.before
    return ready, cause


@kernel
def holds(model: Model, solution: Solution, schedule: Schedule, arc: Record, has_nearest: bool) -> bool:
    """Whether an arc sets times, on the routes taken and given the operation's earlier arcs."""
    if arc.order_only or (arc.nearest and has_nearest):
        return False
    if arc.route != NONE and solution.routes[model.routes[arc.route].choice] != arc.route:
        return False
    return bool(arc.before == NONE or schedule.details[arc.before].present)


@kernel
def product_ready(schedule: Schedule, arc: Record) -> int:
    return int(arc.at if arc.before == NONE else schedule.slots[arc.before].ready)
