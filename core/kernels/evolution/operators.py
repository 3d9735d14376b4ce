"""The operators of schedule evolution (section 4.2 of the APEX paper). Each changes the nursery's child."""

from core.kernels.bundle import copy_into
from core.kernels.evolution.genome import Genome
from core.kernels.evolution.targeting import FLEXIBLE, MOVABLE, UNBOUND, pick, suits
from core.kernels.evolution.workspace import OffspringWorkspace, below, mend, new_stamp, uniform
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NONE, Model

INSERTION, SWAP, JOB_BLOCK, RESOURCE_BLOCK, MODE, ROUTE, WAY, CROSSOVER = range(8)


@subroutine
def breed(model: Model, nursery: OffspringWorkspace, operator: int, parent: Genome, other: Genome) -> None:
    """The operator must apply to the parent. Only crossover looks at the `other`."""
    copy_into(nursery.child.genes, parent.solution.genes)
    if operator == INSERTION:
        _insert(model, nursery, parent)
    elif operator == SWAP:
        _swap(model, nursery, parent)
    elif operator == JOB_BLOCK:
        _move_job(model, nursery, parent)
    elif operator == RESOURCE_BLOCK:
        _move_run(model, nursery, parent)
    elif operator == MODE:
        _change_mode(model, nursery, parent)
    elif operator == ROUTE:
        _change_route(model, nursery)
    elif operator == WAY:
        way = parent.ways[below(nursery, parent.scope[0].ways)]
        nursery.child.ways[way.gene] = (way.taken + 1 + below(nursery, way.count - 1)) % way.count
    else:
        _cross(model, nursery, parent, other)
    mend(model, nursery)


@subroutine
def _neighbour(model: Model, nursery: OffspringWorkspace, parent: Genome, index: int, step: int) -> int:
    """The place of the work before (-1) or after (1) it on its resource; else any place on that side."""
    order, resource = parent.solution.order, model.modes[parent.slots[index].mode].resource
    origin, end = parent.positions[index], nursery.leading - 1 if step < 0 else len(order)
    for position in range(origin + step, end, step):
        mode = parent.slots[order[position]].mode
        if mode != NONE and model.modes[mode].resource == resource:
            return position
    return int(origin + step * below(nursery, abs(end - origin)))


@subroutine
def _further(model: Model, nursery: OffspringWorkspace, parent: Genome, index: int, step: int) -> int:
    """The same, but at times a few further on."""
    position = _neighbour(model, nursery, parent, index, step)
    while uniform(nursery) < 0.4 and suits(model, parent, parent.solution.order[position], MOVABLE):
        position = _neighbour(model, nursery, parent, parent.solution.order[position], step)
    return position


@subroutine
def _gather(nursery: OffspringWorkspace, parent: Genome, stamp: int, target: int, distance: int) -> None:
    """Puts the marked operations together before place `target`; or, if that is NONE, each `distance` on."""
    source, order, marks = parent.solution.order, nursery.child.order, nursery.marks
    free = marked = nursery.leading
    for position in range(nursery.leading, len(order) + 1):
        while marked < len(order):
            if marks[source[marked]] == stamp:
                if position < min(len(order), marked + distance if target == NONE else target):
                    break
                order[free] = source[marked]
                free += 1
            marked += 1
        if position < len(order) and marks[source[position]] != stamp:
            order[free] = source[position]
            free += 1


@kernel
def _mark_ancestors(
    model: Model, nursery: OffspringWorkspace, parent: Genome, stamp: int, first: int, last: int
) -> None:
    """Those between two places that marked operations there wait for, so that they can come along."""
    for position in range(last, first - 1, -1):
        index = parent.solution.order[position]
        if nursery.marks[index] == stamp:
            for arc in range(
                model.operations[index].first_predecessor, model.operations[index].last_predecessor
            ):
                if parent.positions[model.predecessors[arc]] >= first:
                    nursery.marks[model.predecessors[arc]] = stamp


@kernel
def _insert(model: Model, nursery: OffspringWorkspace, parent: Genome) -> None:
    """An operation goes before earlier work on its resource, or what it has waited for goes behind it."""
    index, stamp = pick(model, nursery, parent, UNBOUND), new_stamp(nursery)
    ahead = parent.slots[index].cause
    if uniform(nursery) < 0.5:
        target, nursery.marks[index] = _further(model, nursery, parent, index, -1), stamp
        _mark_ancestors(model, nursery, parent, stamp, target, parent.positions[index])
    else:
        index = ahead if ahead != NONE and suits(model, parent, ahead, UNBOUND) else index
        target, nursery.marks[index] = _further(model, nursery, parent, index, 1) + 1, stamp
    _gather(nursery, parent, stamp, target, 0)


@kernel
def _swap(model: Model, nursery: OffspringWorkspace, parent: Genome) -> None:
    """Two operations of one resource change places. Under a common job order their whole jobs do."""
    order, index = nursery.child.order, pick(model, nursery, parent, MOVABLE)
    position, target = parent.positions[index], _further(model, nursery, parent, index, -1)
    if suits(model, parent, index, UNBOUND):
        order[position], order[target] = order[target], index
        return
    if uniform(nursery) < 0.5:
        target = nursery.leading + below(nursery, len(order) - nursery.leading)
    one, other = model.operations[index].job, model.operations[order[target]].job
    source, match = parent.solution.order, nursery.leading
    for position in range(nursery.leading, len(order) if one != other else 0):
        if model.operations[source[position]].job == one:
            while match < len(order) and model.operations[source[match]].job != other:
                match += 1
            if match < len(order):
                order[position], order[match] = source[match], source[position]
                match += 1


@kernel
def _move_job(model: Model, nursery: OffspringWorkspace, parent: Genome) -> None:
    """All the operations of a job move the same way, mostly not far; or they go to one place together."""
    order, index, stamp = parent.solution.order, pick(model, nursery, parent, MOVABLE), new_stamp(nursery)
    job, count = model.operations[index].job, len(order) - nursery.leading
    for position in range(nursery.leading, len(order)):
        if model.operations[order[position]].job == job:
            nursery.marks[order[position]] = stamp
    draw, step = uniform(nursery), 1 if uniform(nursery) < 0.5 else -1
    distance = step * (1 + count // parent.scope[0].jobs + int(draw * draw * count / 2))
    if not nursery.is_flow_line and uniform(nursery) < 0.7:
        _gather(nursery, parent, stamp, NONE, distance)
        return
    target = max(nursery.leading, min(len(order), parent.positions[index] + distance))
    while nursery.is_flow_line and nursery.leading < target < len(order):
        if model.operations[order[target - 1]].job != model.operations[order[target]].job:
            break
        target += step
    _gather(nursery, parent, stamp, target, 0)


@kernel
def _move_run(model: Model, nursery: OffspringWorkspace, parent: Genome) -> None:
    """Two to four operations that follow each other on a resource pass the work before or after them."""
    order, stamp = parent.solution.order, new_stamp(nursery)
    first = last = pick(model, nursery, parent, UNBOUND)
    nursery.marks[first] = stamp
    for _ in range(1 + below(nursery, 3)):
        other = order[_neighbour(model, nursery, parent, last, 1)]
        if suits(model, parent, other, UNBOUND):
            last, nursery.marks[other] = other, stamp
    if uniform(nursery) < 0.5:
        target = _further(model, nursery, parent, first, -1)
        _mark_ancestors(model, nursery, parent, stamp, target, parent.positions[last])
    else:
        target = _further(model, nursery, parent, last, 1) + 1
    _gather(nursery, parent, stamp, target, 0)


@kernel
def _change_mode(model: Model, nursery: OffspringWorkspace, parent: Genome) -> None:
    """To the shortest of a few others that are drawn."""
    index = pick(model, nursery, parent, FLEXIBLE)
    operation, chosen = model.operations[index], NONE
    others = operation.last_mode - operation.first_mode - 1
    for _ in range(1 + below(nursery, 1 + others)):
        mode = operation.first_mode + below(nursery, others)
        mode += mode >= parent.slots[index].mode
        if chosen == NONE or model.modes[mode].work < model.modes[chosen].work:
            chosen = mode
    nursery.child.modes[index] = chosen


@kernel
def _change_route(model: Model, nursery: OffspringWorkspace) -> None:
    number, routes = below(nursery, len(model.choices)), nursery.child.routes
    choice = model.choices[number]
    route = choice.first_route + below(nursery, choice.last_route - choice.first_route - 1)
    routes[number] = route + (route >= routes[number])


@kernel
def _cross(model: Model, nursery: OffspringWorkspace, parent: Genome, other: Genome) -> None:
    """Some jobs keep the parent's places and choices. The rest have the other's order and choices.

    Those that keep them are drawn one by one, or are the jobs that end before some instant.
    """
    child, donor, taken = nursery.child, other.solution, new_stamp(nursery)
    by_time, cut = uniform(nursery) < 0.5, parent.finishes[below(nursery, len(model.jobs))].end
    for number in range(len(model.jobs)):
        if parent.finishes[number].end > cut if by_time else uniform(nursery) < 0.5:
            nursery.job_marks[number] = taken
            for choice in range(model.jobs[number].first_choice, model.jobs[number].last_choice):
                child.routes[choice] = donor.routes[choice]
    place = nursery.leading
    for position in range(nursery.leading, len(child.order)):
        if nursery.job_marks[model.operations[child.order[position]].job] != taken:
            continue
        while nursery.job_marks[model.operations[donor.order[place]].job] != taken:
            place += 1
        index = child.order[position] = donor.order[place]
        child.modes[index], place = donor.modes[index], place + 1
        particulars = model.particulars[index]
        for gene in range(particulars.first_task, particulars.last_task if len(child.ways) else 0):
            child.ways[gene] = donor.ways[gene]
