"""The moves that only a full model has. They need not keep predecessors ahead, since its decoder does."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NONE, Model
from core.kernels.local_search.workspace import STAMP, AnnealingWorkspace, below, new_stamp, uniform


@subroutine
def make_full_model_move(model: Model, workspace: AnnealingWorkspace, operation: int) -> bool:
    """Draws a kind of move, and makes it for this operation. Returns False if it does not apply."""
    draw = uniform(workspace)
    if draw < 0.25:
        return _change_route(model, workspace, operation)
    if draw < 0.45:
        return _change_task_modes(model, workspace, operation)
    if draw < 0.7:
        return _change_delay(model, workspace, operation)
    if draw < 0.75:
        workspace.neighbour.fills_gaps[0] = model.may_fill_gaps and not workspace.current.fills_gaps[0]
        return bool(model.may_fill_gaps)
    return _move_job(model, workspace, operation)


@kernel
def _change_delay(model: Model, workspace: AnnealingWorkspace, operation: int) -> bool:
    """Delays one of the operation's spans by about as long as other work takes, or shortens any delay."""
    delays = workspace.neighbour.delays
    if not len(delays):
        return False
    offset = below(workspace, len(delays))
    if uniform(workspace) < 0.3:
        for step in range(len(delays)):
            span = (offset + step) % len(delays)
            if delays[span]:
                shorter = below(workspace, delays[span])
                delays[span] = shorter if below(workspace, 2) else 0
                return True
    work = model.phases[below(workspace, len(model.phases))].work
    first_span = model.operation_extras[operation].first_span
    span_count = model.operation_extras[operation + 1].first_span - first_span
    span = first_span + below(workspace, span_count)
    if uniform(workspace) < 0.5:
        delays[span] += 1 + below(workspace, 2 * work)
    else:
        delays[span] += work
    return True


@kernel
def _change_task_modes(model: Model, workspace: AnnealingWorkspace, operation: int) -> bool:
    """Redraws about two task modes of an operation or a cleanup, or leaves them to the decoder again."""
    genes = workspace.neighbour.task_modes
    if not len(genes):
        return False
    owner = operation
    if uniform(workspace) >= 0.9:
        owner = len(model.operations) + below(workspace, len(model.resources))
    first = model.operation_extras[owner].first_task
    last = model.operation_extras[owner].last_task
    for gene in range(first, last):
        if below(workspace, last - first) < 2:
            # The decoder takes a gene modulo the number of task modes.
            genes[gene] = NONE if uniform(workspace) < 0.3 else below(workspace, 2**20)
    return bool(first < last)


@kernel
def _change_route(model: Model, workspace: AnnealingWorkspace, operation: int) -> bool:
    """Gives the operation's job another route, whose operations take the places of those that leave."""
    choice = _draw_choice(model, workspace, model.operations[operation].job)
    if choice == NONE:
        return False
    first_route = model.choices[choice].first_route
    old_route = workspace.current.routes[choice]
    new_route = first_route + below(workspace, model.choices[choice].last_route - first_route - 1)
    if new_route >= old_route:
        new_route += 1
    workspace.neighbour.routes[choice] = new_route
    old_row = model.routes[old_route]
    new_row = model.routes[new_route]
    for step in range(new_row.last_member - new_row.first_member):
        member = model.members[new_row.first_member + step]
        if workspace.slots[member].mode != NONE:  # It is on the old route too.
            continue
        workspace.neighbour.modes[member] = NONE
        if old_row.first_member < old_row.last_member:
            counterpart = model.members[min(old_row.first_member + step, old_row.last_member - 1)]
            _move_behind(workspace, member, counterpart)
    return True


@kernel
def _draw_choice(model: Model, workspace: AnnealingWorkspace, job: int) -> int:
    """Draws one of a job's choices that has several routes, by reservoir sampling; or returns NONE."""
    drawn = NONE
    seen = 0
    for choice in range(model.jobs[job].first_choice, model.jobs[job].last_choice):
        if model.choices[choice].last_route - model.choices[choice].first_route > 1:
            seen += 1
            if below(workspace, seen) == 0:
                drawn = choice
    return drawn


@subroutine
def _move_behind(workspace: AnnealingWorkspace, operation: int, other: int) -> None:
    """Puts an operation directly after another in the neighbour's order, if both are in it."""
    order = workspace.neighbour.order
    origin = target = NONE
    for position in range(len(order)):
        if order[position] == operation:
            origin = position
        if order[position] == other:
            target = position
    if NONE in (origin, target):
        return
    step = 1
    if origin >= target:
        step = -1
        target += 1
    for position in range(origin, target, step):
        order[position] = order[position + step]
    order[target] = operation


@kernel
def _move_job(model: Model, workspace: AnnealingWorkspace, operation: int) -> bool:
    """Puts all the operations of the operation's job together, at another place in the order."""
    job_row = model.jobs[model.operations[operation].job]
    stamp = new_stamp(workspace)
    for member in range(job_row.first_member, job_row.last_member):
        workspace.marks[model.members[member]] = stamp
    count = len(workspace.current.order)
    draw = uniform(workspace)
    distance = int(draw * draw * count)
    direction = 1 if uniform(workspace) < 0.5 else -1
    target = max(0, min(count, workspace.positions[operation] + direction * distance))
    written = _copy_order(workspace, 0, target, False, 0)
    written = _copy_order(workspace, 0, count, True, written)
    _copy_order(workspace, target, count, False, written)
    return True


@kernel
def _copy_order(workspace: AnnealingWorkspace, first: int, last: int, marked: bool, written: int) -> int:
    """Appends the marked or the unmarked operations of a part of the current order to the neighbour's.

    That has `written` operations so far. It returns how many it has afterwards.
    """
    stamp = workspace.counters[STAMP]
    for position in range(first, last):
        operation = workspace.current.order[position]
        if (workspace.marks[operation] == stamp) == marked:
            workspace.neighbour.order[written] = operation
            written += 1
    return written
