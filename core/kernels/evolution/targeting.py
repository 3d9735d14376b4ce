"""Picks the operations that an operator changes: mostly those that a costly job has waited for."""

from core.kernels.evolution.genome import Genome
from core.kernels.evolution.workspace import OffspringWorkspace, below, uniform
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model

#: What is looked for: any work that may move, such work that is free of a common job order, or several modes.
MOVABLE, UNBOUND, FLEXIBLE = range(3)
#: The share of picks that are aimed; the rest keep every change within reach.
_AIMED = 0.85


@subroutine
def pick(model: Model, nursery: OffspringWorkspace, parent: Genome, wanted: int) -> int:
    """The parent's scope must show that there is one."""
    chosen = _on_critical_path(model, nursery, parent, wanted) if uniform(nursery) < _AIMED else NONE
    if chosen != NONE:
        return chosen
    order, count = parent.solution.order, 0
    for position in range(len(order)):
        nursery.scratch[count] = order[position]
        count += suits(model, parent, order[position], wanted)
    return int(nursery.scratch[below(nursery, count)])


@kernel
def suits(model: Model, parent: Genome, index: int, wanted: int) -> bool:
    mode, operation = parent.slots[index].mode, model.operations[index]
    if mode == NONE:
        return False
    if wanted == FLEXIBLE:
        return bool(operation.last_mode - operation.first_mode > 1)
    is_bound = wanted == UNBOUND and model.resources[model.modes[mode].resource].shares_job_order != 0
    return parent.positions[index] != NONE and not is_bound


@kernel
def _on_critical_path(model: Model, nursery: OffspringWorkspace, parent: Genome, wanted: int) -> int:
    """For a change of order, one that has waited for other work than its own job's."""
    index, count = _costly_end(model, nursery, parent), 0
    for _ in range(len(nursery.scratch)):
        if index == NONE or parent.positions[index] == NONE:
            break
        cause = parent.slots[index].cause
        has_queued = cause != NONE and model.operations[cause].job != model.operations[index].job
        if (has_queued or wanted == FLEXIBLE) and suits(model, parent, index, wanted):
            nursery.scratch[count] = index
            count += 1
        index = cause
    return int(nursery.scratch[below(nursery, count)]) if count else NONE


@kernel
def _costly_end(model: Model, nursery: OffspringWorkspace, parent: Genome) -> int:
    """The last operation of a job that one of the objectives, drawn at random, would like to end sooner."""
    aim, seen = model.aims[0], 0
    for level in range(len(model.aims)):
        own = model.aims[level]
        if own.last_jobs or own.late_work or own.all_jobs:
            seen += 1
            aim = own if below(nursery, seen) == 0 else aim
    last, latest, late, count = NONE, -NEVER, NONE, 0
    for number in range(len(model.jobs)):
        job, finish = model.jobs[number], parent.finishes[number]
        if finish.end > latest:
            last, latest = finish.operation, finish.end
        if aim.late_work and finish.end > min(job.due, model.orders[job.order].due):
            count += 1
            late = finish.operation if below(nursery, count) == 0 else late
    if late != NONE:
        return late
    if aim.last_jobs and not (aim.all_jobs and uniform(nursery) < 0.5):
        return last
    return int(parent.finishes[below(nursery, len(model.jobs))].operation)
