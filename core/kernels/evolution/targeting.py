"""Picks the operation that a mutation changes.

Most picks lie on the critical path of a job that the objectives would like to end sooner. This is our own
heuristic.
"""

from core.kernels.evolution.genome import Genome
from core.kernels.evolution.workspace import OffspringWorkspace, random_fraction, random_index
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model

#: The kinds of operation that can be asked for. `genome.COUNTS` defines them.
MOVABLE, UNBOUND, FLEXIBLE = range(3)
#: The share of picks that try a critical path. The others are uniform, which keeps every change within reach.
_CRITICAL_SHARE = 0.85


@subroutine
def pick_operation(model: Model, workspace: OffspringWorkspace, parent: Genome, kind: int) -> int:
    """Draws an operation of this kind. The parent's counts must show that it has one."""
    if random_fraction(workspace) < _CRITICAL_SHARE:
        critical = _pick_critical(model, workspace, parent, kind)
        if critical != NONE:
            return critical
    order = parent.solution.order
    count = 0
    for position in range(len(order)):
        # An operation of another kind is overwritten by the next.
        workspace.eligible[count] = order[position]
        count += is_of_kind(model, parent, order[position], kind)
    return int(workspace.eligible[random_index(workspace, count)])


@kernel
def is_of_kind(model: Model, parent: Genome, index: int, kind: int) -> bool:
    """Returns whether an operation is of this kind. One that the parent's routes leave out is of none."""
    mode = parent.slots[index].mode
    if mode == NONE:
        return False
    if kind == FLEXIBLE:
        operation = model.operations[index]
        return bool(operation.last_mode - operation.first_mode > 1)
    is_bound = kind == UNBOUND and model.resources[model.modes[mode].resource].shares_job_order != 0
    return parent.positions[index] != NONE and not is_bound


@kernel
def _pick_critical(model: Model, workspace: OffspringWorkspace, parent: Genome, kind: int) -> int:
    """Draws an operation of this kind from a critical path, or returns NONE if the path has none.

    A change of order helps only an operation that waited for another job's work, so only those are drawn.
    """
    index = _critical_end(model, workspace, parent)
    count = 0
    for _ in range(len(workspace.eligible)):
        if index == NONE or parent.positions[index] == NONE:
            break
        cause = parent.slots[index].cause
        has_queued = cause != NONE and model.operations[cause].job != model.operations[index].job
        if (has_queued or kind == FLEXIBLE) and is_of_kind(model, parent, index, kind):
            workspace.eligible[count] = index
            count += 1
        index = cause
    if count == 0:
        return NONE
    return int(workspace.eligible[random_index(workspace, count)])


@kernel
def _critical_end(model: Model, workspace: OffspringWorkspace, parent: Genome) -> int:
    """Returns the last operation of a job that a random objective level would like to end sooner."""
    # The level, and then the late job, are each drawn in one pass by reservoir sampling.
    aim = model.level_drivers[0]
    level_count = 0
    for level in range(len(model.level_drivers)):
        level_aim = model.level_drivers[level]
        if level_aim.last_jobs or level_aim.late_work or level_aim.all_jobs:
            level_count += 1
            if random_index(workspace, level_count) == 0:
                aim = level_aim

    last_operation = NONE
    last_end = -NEVER
    late_operation = NONE
    late_count = 0
    for number in range(len(model.jobs)):
        job = model.jobs[number]
        finish = parent.finishes[number]
        if finish.end > last_end:
            last_operation = finish.operation
            last_end = finish.end
        if aim.late_work and finish.end > min(job.due, model.orders[job.order].due):
            late_count += 1
            if random_index(workspace, late_count) == 0:
                late_operation = finish.operation

    if late_operation != NONE:
        return late_operation
    if aim.last_jobs and not (aim.all_jobs and random_fraction(workspace) < 0.5):
        return last_operation
    return int(parent.finishes[random_index(workspace, len(model.jobs))].operation)
