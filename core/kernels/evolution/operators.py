"""The mutations and the crossover of schedule evolution.

Section 4.2 of the APEX paper (Grumbach and Görlitz, 2026) names these operators; their details are our own.
Each one changes the workspace's child, which begins as a copy of the parent.
"""

from core.kernels.bundle import copy_into
from core.kernels.evolution.genome import Genome
from core.kernels.evolution.targeting import FLEXIBLE, MOVABLE, UNBOUND, is_of_kind, pick_operation
from core.kernels.evolution.workspace import (
    OffspringWorkspace,
    new_stamp,
    random_fraction,
    random_index,
    restore_precedence,
)
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NONE, Model

OPERATOR_COUNT = 8
INSERTION, SWAP, JOB_BLOCK, RESOURCE_BLOCK, MODE, ROUTE, ACTIVITY_MODE, CROSSOVER = range(OPERATOR_COUNT)

#: The two directions along an order.
_EARLIER = -1
_LATER = 1
#: The probability that a move passes one more operation on its resource.
_PASS_ANOTHER = 0.4


@subroutine
def apply_operator(
    model: Model, workspace: OffspringWorkspace, operator: int, parent: Genome, mate: Genome
) -> None:
    """Makes the workspace's child. The operator must apply to the parent. Only crossover reads the mate."""
    copy_into(workspace.child.genes, parent.solution.genes)
    if operator == INSERTION:
        _insert(model, workspace, parent)
    elif operator == SWAP:
        _swap(model, workspace, parent)
    elif operator == JOB_BLOCK:
        _move_job_block(model, workspace, parent)
    elif operator == RESOURCE_BLOCK:
        _move_resource_block(model, workspace, parent)
    elif operator == MODE:
        _change_mode(model, workspace, parent)
    elif operator == ROUTE:
        _change_route(model, workspace)
    elif operator == ACTIVITY_MODE:
        _change_activity_mode(workspace, parent)
    else:
        _cross(model, workspace, parent, mate)
    restore_precedence(model, workspace)


@kernel
def _insert(model: Model, workspace: OffspringWorkspace, parent: Genome) -> None:
    """Moves an operation ahead of earlier work on its resource, or moves what it waited for behind it."""
    index = pick_operation(model, workspace, parent, UNBOUND)
    stamp = new_stamp(workspace)
    if random_fraction(workspace) < 0.5:
        target = _nearby_position(model, workspace, parent, index, _EARLIER)
        workspace.marks[index] = stamp
        _mark_ancestors(model, workspace, parent, stamp, target, parent.positions[index])
    else:
        cause = parent.slots[index].cause
        if cause != NONE and is_of_kind(model, parent, cause, UNBOUND):
            index = cause
        target = _nearby_position(model, workspace, parent, index, _LATER) + 1
        workspace.marks[index] = stamp
    _move_marked(workspace, parent, stamp, target, 0)


@kernel
def _swap(model: Model, workspace: OffspringWorkspace, parent: Genome) -> None:
    """Swaps two operations of one resource. Under a common job order it swaps two whole jobs."""
    order = workspace.child.order
    index = pick_operation(model, workspace, parent, MOVABLE)
    target = _nearby_position(model, workspace, parent, index, _EARLIER)
    if is_of_kind(model, parent, index, UNBOUND):
        order[parent.positions[index]] = order[target]
        order[target] = index
        return
    if random_fraction(workspace) < 0.5:
        target = workspace.first_movable + random_index(workspace, len(order) - workspace.first_movable)
    job = model.operations[index].job
    other_job = model.operations[order[target]].job
    if job != other_job:
        _swap_jobs(model, workspace, parent, job, other_job)


@kernel
def _swap_jobs(model: Model, workspace: OffspringWorkspace, parent: Genome, job: int, other_job: int) -> None:
    """Swaps the k-th operation of one job with the k-th of the other, for as long as both have one."""
    source = parent.solution.order
    order = workspace.child.order
    partner = workspace.first_movable
    for position in range(workspace.first_movable, len(order)):
        if model.operations[source[position]].job == job:
            while partner < len(order) and model.operations[source[partner]].job != other_job:
                partner += 1
            if partner < len(order):
                order[position] = source[partner]
                order[partner] = source[position]
                partner += 1


@kernel
def _move_job_block(model: Model, workspace: OffspringWorkspace, parent: Genome) -> None:
    """Shifts all operations of a job by one distance, which is mostly short, or gathers them in one place."""
    order = parent.solution.order
    index = pick_operation(model, workspace, parent, MOVABLE)
    job = model.operations[index].job
    stamp = new_stamp(workspace)
    for position in range(workspace.first_movable, len(order)):
        if model.operations[order[position]].job == job:
            workspace.marks[order[position]] = stamp

    draw = random_fraction(workspace)
    direction = _LATER if random_fraction(workspace) < 0.5 else _EARLIER
    movable_count = len(order) - workspace.first_movable
    mean_job_length = movable_count // parent.counts[0].jobs
    distance = direction * (1 + mean_job_length + int(draw * draw * movable_count / 2))
    if not workspace.is_flow_line and random_fraction(workspace) < 0.7:
        _move_marked(workspace, parent, stamp, NONE, distance)
        return

    target = max(workspace.first_movable, min(len(order), parent.positions[index] + distance))
    # On a flow line the order is sorted job by job, and the job must land between two others.
    while workspace.is_flow_line and workspace.first_movable < target < len(order):
        if model.operations[order[target - 1]].job != model.operations[order[target]].job:
            break
        target += direction
    _move_marked(workspace, parent, stamp, target, 0)


@kernel
def _move_resource_block(model: Model, workspace: OffspringWorkspace, parent: Genome) -> None:
    """Moves two to four consecutive operations of a resource past the work before or after them."""
    order = parent.solution.order
    stamp = new_stamp(workspace)
    first = pick_operation(model, workspace, parent, UNBOUND)
    workspace.marks[first] = stamp
    last = first
    for _ in range(1 + random_index(workspace, 3)):
        following = order[_neighbour_position(model, workspace, parent, last, _LATER)]
        if is_of_kind(model, parent, following, UNBOUND):
            workspace.marks[following] = stamp
            last = following
    if random_fraction(workspace) < 0.5:
        target = _nearby_position(model, workspace, parent, first, _EARLIER)
        _mark_ancestors(model, workspace, parent, stamp, target, parent.positions[last])
    else:
        target = _nearby_position(model, workspace, parent, last, _LATER) + 1
    _move_marked(workspace, parent, stamp, target, 0)


@kernel
def _change_mode(model: Model, workspace: OffspringWorkspace, parent: Genome) -> None:
    """Draws a few of an operation's other modes, and gives it the one with the least work."""
    index = pick_operation(model, workspace, parent, FLEXIBLE)
    operation = model.operations[index]
    other_count = operation.last_mode - operation.first_mode - 1
    quickest = NONE
    for _ in range(1 + random_index(workspace, 1 + other_count)):
        mode = operation.first_mode + random_index(workspace, other_count)
        if mode >= parent.slots[index].mode:
            mode += 1  # This skips the current mode.
        if quickest == NONE or model.modes[mode].work < model.modes[quickest].work:
            quickest = mode
    workspace.child.modes[index] = quickest


@kernel
def _change_route(model: Model, workspace: OffspringWorkspace) -> None:
    routes = workspace.child.routes
    number = random_index(workspace, len(model.choices))
    choice = model.choices[number]
    route = choice.first_route + random_index(workspace, choice.last_route - choice.first_route - 1)
    if route >= routes[number]:
        route += 1  # This skips the current route.
    routes[number] = route


@kernel
def _change_activity_mode(workspace: OffspringWorkspace, parent: Genome) -> None:
    activity = parent.flexible_activities[random_index(workspace, parent.counts[0].flexible_activities)]
    step = 1 + random_index(workspace, activity.mode_count - 1)
    workspace.child.task_modes[activity.gene] = (activity.current + step) % activity.mode_count


@kernel
def _cross(model: Model, workspace: OffspringWorkspace, parent: Genome, mate: Genome) -> None:
    """Gives some jobs the mate's order and choices. The others keep the parent's positions and choices.

    The jobs that come from the mate are either drawn one by one, or are those that end after some instant.
    """
    child = workspace.child
    donor = mate.solution
    donated = new_stamp(workspace)
    cuts_by_time = random_fraction(workspace) < 0.5
    cut = parent.finishes[random_index(workspace, len(model.jobs))].end
    for job in range(len(model.jobs)):
        is_donated = parent.finishes[job].end > cut if cuts_by_time else random_fraction(workspace) < 0.5
        if is_donated:
            workspace.job_marks[job] = donated
            for choice in range(model.jobs[job].first_choice, model.jobs[job].last_choice):
                child.routes[choice] = donor.routes[choice]

    read_at = workspace.first_movable
    for position in range(workspace.first_movable, len(child.order)):
        if workspace.job_marks[model.operations[child.order[position]].job] != donated:
            continue
        while workspace.job_marks[model.operations[donor.order[read_at]].job] != donated:
            read_at += 1
        index = donor.order[read_at]
        read_at += 1
        child.order[position] = index
        child.modes[index] = donor.modes[index]
        if len(child.task_modes):
            extras = model.operation_extras[index]
            for gene in range(extras.first_task, extras.last_task):
                child.task_modes[gene] = donor.task_modes[gene]


@subroutine
def _neighbour_position(
    model: Model, workspace: OffspringWorkspace, parent: Genome, index: int, direction: int
) -> int:
    """Returns the position of the next work on an operation's resource, in this direction.

    If there is none, it draws any position from the operation's own to the end of the order on that side.
    """
    order = parent.solution.order
    resource = model.modes[parent.slots[index].mode].resource
    origin = parent.positions[index]
    end = workspace.first_movable - 1 if direction == _EARLIER else len(order)
    for position in range(origin + direction, end, direction):
        mode = parent.slots[order[position]].mode
        if mode != NONE and model.modes[mode].resource == resource:
            return position
    return int(origin + direction * random_index(workspace, abs(end - origin)))


@subroutine
def _nearby_position(
    model: Model, workspace: OffspringWorkspace, parent: Genome, index: int, direction: int
) -> int:
    """Returns the position of an operation's neighbour on its resource, or sometimes of work beyond that."""
    order = parent.solution.order
    position = _neighbour_position(model, workspace, parent, index, direction)
    while random_fraction(workspace) < _PASS_ANOTHER and is_of_kind(model, parent, order[position], MOVABLE):
        position = _neighbour_position(model, workspace, parent, order[position], direction)
    return position


@kernel
def _mark_ancestors(
    model: Model, workspace: OffspringWorkspace, parent: Genome, stamp: int, first: int, last: int
) -> None:
    """Marks all that marked operations must follow between two positions, so that it moves along too."""
    for position in range(last, first - 1, -1):
        index = parent.solution.order[position]
        if workspace.marks[index] == stamp:
            operation = model.operations[index]
            for arc in range(operation.first_predecessor, operation.last_predecessor):
                predecessor = model.predecessors[arc]
                if parent.positions[predecessor] >= first:
                    workspace.marks[predecessor] = stamp


@subroutine
def _move_marked(
    workspace: OffspringWorkspace, parent: Genome, stamp: int, target: int, distance: int
) -> None:
    """Writes the child's order, with the marked operations gathered just before the position `target`.

    If `target` is NONE, each marked operation is shifted by `distance` instead.
    """
    source = parent.solution.order
    order = workspace.child.order
    marks = workspace.marks
    write_at = workspace.first_movable
    next_marked = workspace.first_movable
    # This merges two streams. At each position it writes the marked operations whose destination is reached,
    # and then the position's own operation unless that is marked.
    for position in range(workspace.first_movable, len(order) + 1):
        while next_marked < len(order):
            if marks[source[next_marked]] == stamp:
                destination = next_marked + distance if target == NONE else target
                if position < min(len(order), destination):
                    break
                order[write_at] = source[next_marked]
                write_at += 1
            next_marked += 1
        if position < len(order) and marks[source[position]] != stamp:
            order[write_at] = source[position]
            write_at += 1
