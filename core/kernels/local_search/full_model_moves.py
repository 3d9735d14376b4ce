"""The moves that only an intricate model has. They need not keep predecessors ahead: the decoder does."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NONE, Model
from core.kernels.local_search.workspace import STAMP, AnnealingWorkspace, below, uniform


@subroutine
def rearrange(model: Model, strand: AnnealingWorkspace, index: int) -> bool:
    """Changes the trial in a way that bears on this operation, if the one drawn applies to it."""
    draw = uniform(strand)
    if draw < 0.25:
        return _reroute(model, strand, index)
    if draw < 0.45:
        return _choose_way(model, strand, index)
    if draw < 0.7:
        return _hold_back(model, strand, index)
    if draw < 0.75:
        strand.trial.fills_gaps[0] = model.may_fill_gaps and not strand.current.fills_gaps[0]
        return bool(model.may_fill_gaps)
    return _move_job(model, strand, index)


@kernel
def _hold_back(model: Model, strand: AnnealingWorkspace, index: int) -> bool:
    """Delays one of its phases or activities by about as long as other work takes, or undoes a delay."""
    delays, first = strand.trial.delays, model.particulars[index].first_span
    if not len(delays):
        return False
    spans, offset = model.particulars[index + 1].first_span - first, below(strand, len(delays))
    if uniform(strand) < 0.3:
        for step in range(len(delays)):
            if delays[(offset + step) % len(delays)]:
                span = (offset + step) % len(delays)
                delays[span] = below(strand, delays[span]) * below(strand, 2)
                return True
    work = model.phases[below(strand, len(model.phases))].work
    delays[first + below(strand, spans)] += 1 + below(strand, 2 * work) if uniform(strand) < 0.5 else work
    return True


@kernel
def _choose_way(model: Model, strand: AnnealingWorkspace, index: int) -> bool:
    """Sets the way of one of its activities or of a cleanup, or leaves it to the decoder again."""
    if not len(strand.trial.ways):
        return False
    owner = index if uniform(strand) < 0.9 else len(model.operations) + below(strand, len(model.resources))
    first, last = model.particulars[owner].first_task, model.particulars[owner].last_task
    for gene in range(first, last):
        if below(strand, last - first) < 2:
            strand.trial.ways[gene] = NONE if uniform(strand) < 0.3 else below(strand, 2**20)
    return bool(first < last)


@kernel
def _reroute(model: Model, strand: AnnealingWorkspace, index: int) -> bool:
    """Gives its job another route, whose operations take the places of those that leave."""
    job, choice, seen = model.jobs[model.operations[index].job], NONE, 0
    for place in range(job.first_choice, job.last_choice):
        if model.choices[place].last_route - model.choices[place].first_route > 1:
            seen += 1
            choice = place if below(strand, seen) == 0 else choice
    if choice == NONE:
        return False
    first, old = model.choices[choice].first_route, strand.current.routes[choice]
    new = first + below(strand, model.choices[choice].last_route - first - 1)
    new += new >= old
    strand.trial.routes[choice] = new
    leaving, coming = model.routes[old], model.routes[new]
    for step in range(coming.last_member - coming.first_member):
        member = model.members[coming.first_member + step]
        if strand.slots[member].mode != NONE:
            continue
        strand.trial.modes[member] = NONE
        if leaving.first_member < leaving.last_member:
            twin = model.members[min(leaving.first_member + step, leaving.last_member - 1)]
            _move_behind(strand, member, twin)
    return True


@subroutine
def _move_behind(strand: AnnealingWorkspace, index: int, other: int) -> None:
    order, origin, target = strand.trial.order, NONE, NONE
    for position in range(len(order)):
        origin = position if order[position] == index else origin
        target = position if order[position] == other else target
    if NONE in (origin, target):
        return
    step, target = (1, target) if origin < target else (-1, target + 1)
    for position in range(origin, target, step):
        order[position] = order[position + step]
    order[target] = index


@kernel
def _move_job(model: Model, strand: AnnealingWorkspace, index: int) -> bool:
    """Puts all the operations of its job together, at another place in the order."""
    job, order, source = model.jobs[model.operations[index].job], strand.trial.order, strand.current.order
    strand.counters[STAMP] += 1
    for place in range(job.first_member, job.last_member):
        strand.marks[model.members[place]] = strand.counters[STAMP]
    draw = uniform(strand)
    target = strand.positions[index] + int(draw * draw * len(order)) * (1 if uniform(strand) < 0.5 else -1)
    target, free = max(0, min(len(order), target)), 0
    for part in range(3):
        for position in range(target if part == 2 else 0, target if part == 0 else len(order)):
            if (strand.marks[source[position]] == strand.counters[STAMP]) == (part == 1):
                order[free] = source[position]
                free += 1
    return True
