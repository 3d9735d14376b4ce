"""Makes small changes to a solution, aimed at what makes it costly. Predecessors and leaders stay ahead.

The moves and their probabilities are our own heuristic.
"""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.kernels.local_search.full_model_moves import make_full_model_move
from core.kernels.local_search.workspace import (
    COSTLY_COUNT,
    LAST_TO_END,
    AnnealingWorkspace,
    below,
    new_stamp,
    uniform,
)

#: The furthest that one sort of the order moves an operation, which keeps the sort linear in time.
_SORT_REACH = 128


@subroutine
def make_move(model: Model, workspace: AnnealingWorkspace) -> None:
    """Changes the neighbour, which must be a copy of the current solution."""
    if model.is_full and uniform(workspace) < 0.25 and _try_full_model_move(model, workspace):
        return
    draw = uniform(workspace)
    if draw < 0.15:
        _shift(model, workspace, _any_operation(workspace))
    elif draw < 0.25:
        operation = _any_operation(workspace)
        if not _change_mode(model, workspace, operation):
            _overtake(model, workspace, operation)
    elif draw < 0.32:
        _expedite(model, workspace, _costly_operation(workspace))
    else:
        operation = _critical_operation(model, workspace, _costly_operation(workspace))
        if not (draw < 0.62 and _change_mode(model, workspace, operation)):
            _overtake(model, workspace, operation)


@kernel
def _try_full_model_move(model: Model, workspace: AnnealingWorkspace) -> bool:
    """Makes a move that only a full model has. Returns False if an ordinary move is to follow."""
    if uniform(workspace) < 0.03:
        sort_by_start(model, workspace, workspace.neighbour.order)
        return True
    if uniform(workspace) < 0.5:
        operation = _any_operation(workspace)
    else:
        operation = _critical_operation(model, workspace, _costly_operation(workspace))
    if make_full_model_move(model, workspace, operation) and uniform(workspace) < 0.8:
        return True
    # The ordinary moves rely on `positions`, so none can follow a change of the order.
    for position in range(len(workspace.neighbour.order)):
        if workspace.neighbour.order[position] != workspace.current.order[position]:
            return True
    return False


@subroutine
def sort_by_start(model: Model, workspace: AnnealingWorkspace, order: Numbers) -> None:
    """Sorts an order by insertion, so that what is near in it is near in time. That delays no plain work."""
    slots = workspace.slots
    for origin in range(len(order)):
        operation = order[origin]
        position = origin
        limit = max(0, origin - _SORT_REACH)
        while position > limit and slots[order[position - 1]].start > slots[operation].start:
            if order[position - 1] == model.operations[operation].leader:
                break
            order[position] = order[position - 1]
            position -= 1
        order[position] = operation


@kernel
def _any_operation(workspace: AnnealingWorkspace) -> int:
    return int(workspace.current.order[below(workspace, len(workspace.current.order))])


@subroutine
def _costly_operation(workspace: AnnealingWorkspace) -> int:
    """Draws a costly operation, or at times takes the last to end. If that cannot move, it draws any."""
    operation: int = workspace.counters[LAST_TO_END]
    if workspace.counters[COSTLY_COUNT] and uniform(workspace) < 0.9:
        operation = workspace.costly[below(workspace, workspace.counters[COSTLY_COUNT])]
    if operation == NONE or workspace.positions[operation] == NONE:
        return _any_operation(workspace)
    return operation


@subroutine
def _critical_operation(model: Model, workspace: AnnealingWorkspace, last: int) -> int:
    """Draws an operation that has something to change, from the chain of waits that ends in `last`."""
    candidates = workspace.scratch
    count = 0
    operation = last
    for _ in range(len(candidates)):
        if operation == NONE or workspace.positions[operation] == NONE:
            break
        slot = workspace.slots[operation]
        operation_row = model.operations[operation]
        mode_row = model.modes[operation_row.first_mode]
        has_other_modes = operation_row.last_mode - operation_row.first_mode > 1
        consumes_material = mode_row.first_product > mode_row.first_lot
        waited_for_resource = slot.cause != NONE and slot.cause == slot.previous
        if has_other_modes or consumes_material or waited_for_resource:
            candidates[count] = operation
            count += 1
        operation = slot.cause
    return int(candidates[below(workspace, count)]) if count else last


@subroutine
def _overtake(model: Model, workspace: AnnealingWorkspace, operation: int) -> None:
    """Lets an operation go before the one that precedes it on its resource, or before a still earlier one."""
    overtaken = workspace.slots[operation].previous
    if overtaken == NONE or (workspace.slots[operation].cause == NONE and uniform(workspace) < 0.5):
        _shift(model, workspace, operation)
        return
    while workspace.slots[overtaken].previous != NONE and uniform(workspace) < 0.45:
        overtaken = workspace.slots[overtaken].previous
    if uniform(workspace) < 0.5 or workspace.positions[overtaken] == NONE:
        _move_earlier(model, workspace, operation, max(0, workspace.positions[overtaken]), True)
    else:
        _move_later(model, workspace, overtaken, workspace.positions[operation], True)


@subroutine
def _change_mode(model: Model, workspace: AnnealingWorkspace, operation: int) -> bool:
    """Gives an operation the quickest of a few other modes drawn. Returns False if it has no other."""
    operation_row = model.operations[operation]
    old_mode = workspace.current.modes[operation]
    alternatives = operation_row.last_mode - operation_row.first_mode - 1
    if not alternatives or old_mode == NONE:
        return False
    new_mode = NONE
    for _ in range(1 + below(workspace, 4)):
        mode = operation_row.first_mode + below(workspace, alternatives)
        if mode >= old_mode:
            mode += 1
        if new_mode == NONE or model.modes[mode].work < model.modes[new_mode].work:
            new_mode = mode
    workspace.neighbour.modes[operation] = new_mode
    draw = uniform(workspace)
    if draw < 0.3:
        _swap_back(
            model, workspace, operation, model.modes[old_mode].resource, model.modes[new_mode].resource
        )
    elif draw < 0.75:
        _shift(model, workspace, operation)
    return True


@kernel
def _swap_back(
    model: Model, workspace: AnnealingWorkspace, operation: int, old_resource: int, new_resource: int
) -> None:
    """Sends work that is near in time from the operation's new resource to its old one."""
    order = workspace.current.order
    step = 1 if uniform(workspace) < 0.5 else -1
    position = workspace.positions[operation] + step
    while 0 <= position < len(order):
        other = order[position]
        slot = workspace.slots[other]
        is_on_new_resource = slot.end < NEVER and model.modes[slot.mode].resource == new_resource
        if is_on_new_resource and uniform(workspace) < 0.7:
            for mode in range(model.operations[other].first_mode, model.operations[other].last_mode):
                if model.modes[mode].resource == old_resource:
                    workspace.neighbour.modes[other] = mode
            return
        position += step


@subroutine
def _shift(model: Model, workspace: AnnealingWorkspace, operation: int) -> None:
    """Moves an operation earlier or later in the order, mostly not far."""
    count = len(workspace.current.order)
    position = workspace.positions[operation]
    draw = uniform(workspace)
    reach = count if uniform(workspace) < 0.2 else min(count, 4 * len(model.resources))
    distance = 1 + int(draw * draw * reach)
    if uniform(workspace) < 0.5:
        _move_earlier(model, workspace, operation, max(0, position - distance), False)
    else:
        _move_later(model, workspace, operation, min(count - 1, position + distance), False)


@kernel
def _expedite(model: Model, workspace: AnnealingWorkspace, last: int) -> None:
    """Lets a job go first at each of the operations that lead to `last`, from a random one on."""
    path = workspace.scratch  # It runs backwards from `last`.
    length = 0
    operation = last
    while operation != NONE and workspace.positions[operation] != NONE:
        path[length] = operation
        length += 1
        operation = _latest_predecessor(model, workspace, operation)
    length = 1 + below(workspace, length)

    first = path[length - 1]
    predecessor = _latest_predecessor(model, workspace, first)
    ready = model.operations[first].release if predecessor == NONE else workspace.slots[predecessor].ready
    ready += int(uniform(workspace) * uniform(workspace) * (workspace.slots[first].start - ready))
    for step in range(length - 1, -1, -1):
        operation = path[step]
        ready = max(ready, model.operations[operation].release)
        _move_before_instant(model, workspace, operation, ready)
        ready += workspace.slots[operation].end - workspace.slots[operation].start


@kernel
def _move_before_instant(model: Model, workspace: AnnealingWorkspace, operation: int, instant: int) -> None:
    """Moves an operation ahead of the work that starts at this instant or later, as far as it may go."""
    order = workspace.neighbour.order
    position = workspace.positions[operation]
    # Blocked work may stand behind its successors, and then has pushed them on when it moved.
    while order[position] != operation:
        position += 1
    while position and workspace.slots[order[position - 1]].start >= instant:
        if _must_precede(model, order[position - 1], operation):
            break
        order[position] = order[position - 1]
        position -= 1
    order[position] = operation


@kernel
def _latest_predecessor(model: Model, workspace: AnnealingWorkspace, operation: int) -> int:
    """Returns the predecessor whose product is ready last, or NONE."""
    latest = NONE
    operation_row = model.operations[operation]
    for index in range(operation_row.first_predecessor, operation_row.last_predecessor):
        predecessor = model.predecessors[index]
        slot = workspace.slots[predecessor]
        if slot.mode != NONE and (latest == NONE or slot.ready > workspace.slots[latest].ready):
            latest = predecessor
    return latest


@kernel
def _must_precede(model: Model, other: int, operation: int) -> bool:
    operation_row = model.operations[operation]
    for index in range(operation_row.first_predecessor, operation_row.last_predecessor):
        if model.predecessors[index] == other:
            return True
    return bool(operation_row.leader == other)


@subroutine
def _move_earlier(
    model: Model, workspace: AnnealingWorkspace, operation: int, target: int, keeps_resource_orders: bool
) -> None:
    """Moves an operation to `target` with all that must precede it.

    If it `keeps_resource_orders`, those operations also take along what precedes them on their resources.
    """
    order = workspace.neighbour.order
    marks = workspace.marks
    stamp = new_stamp(workspace)
    marks[operation] = stamp
    vacant = workspace.positions[operation]
    moved = 0
    for position in range(workspace.positions[operation], target - 1, -1):
        other = order[position]
        if marks[other] != stamp:
            order[vacant] = other
            vacant -= 1
            continue
        workspace.scratch[moved] = other
        moved += 1
        other_row = model.operations[other]
        for index in range(other_row.first_predecessor, other_row.last_predecessor):
            marks[model.predecessors[index]] = stamp
        if other_row.leader != NONE:
            marks[other_row.leader] = stamp
        if keeps_resource_orders and other != operation and workspace.slots[other].previous != NONE:
            marks[workspace.slots[other].previous] = stamp
    for step in range(moved):
        order[vacant - step] = workspace.scratch[step]


@subroutine
def _move_later(
    model: Model, workspace: AnnealingWorkspace, operation: int, target: int, keeps_resource_orders: bool
) -> None:
    """Moves an operation to `target` with all that must follow it.

    If it `keeps_resource_orders`, those operations also take along what follows them on their resources.
    """
    order = workspace.neighbour.order
    marks = workspace.marks
    stamp = new_stamp(workspace)
    vacant = workspace.positions[operation]
    moved = 0
    for position in range(workspace.positions[operation], target + 1):
        other = order[position]
        other_row = model.operations[other]
        previous = workspace.slots[other].previous
        must_move = other == operation or (other_row.leader != NONE and marks[other_row.leader] == stamp)
        if keeps_resource_orders and previous != NONE and previous != operation:
            must_move |= marks[previous] == stamp
        for index in range(other_row.first_predecessor, other_row.last_predecessor):
            must_move |= marks[model.predecessors[index]] == stamp
        if must_move:
            marks[other] = stamp
            workspace.scratch[moved] = other
            moved += 1
        else:
            order[vacant] = other
            vacant += 1
    for step in range(moved):
        order[vacant + step] = workspace.scratch[step]
