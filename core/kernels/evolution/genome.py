"""A parent in schedule evolution: its decisions, and what came of them, by which operators are aimed."""

from typing import Self

import numpy as np

from core.kernels import heap
from core.kernels.bundle import Bundle, copy_into, copy_of
from core.kernels.evolution.workspace import OffspringWorkspace
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records, record
from core.kernels.schedule import Schedule, Solution

#: An activity that was placed in the `taken`-th of `count` ways, and the gene that chooses among them.
OPEN_WAY = record("gene count taken")
#: How much each kind of operator has to work on: operations on its routes that may move, those of them that
#: need not follow a common job order, and those with several modes; jobs that may move; and open ways.
SCOPE = record("movable unbound flexible jobs ways")


class Genome(Bundle):
    solution: Solution
    slots: Records
    finishes: Records
    #: Each operation's place in the order; NONE for one that is fixed or leads.
    positions: Numbers
    ways: Records
    scope: Records

    @classmethod
    def like(cls, solution: Solution, schedule: Schedule) -> Self:
        """Room for any genome of this problem."""
        return cls(
            solution=solution.copy(),
            slots=copy_of(schedule.slots),
            finishes=copy_of(schedule.finishes),
            positions=np.full(len(schedule.slots), NONE, np.int64),
            ways=np.zeros(len(solution.ways), OPEN_WAY),
            scope=np.zeros(1, SCOPE),
        )


@subroutine
def adopt(
    model: Model, nursery: OffspringWorkspace, genome: Genome, solution: Solution, schedule: Schedule
) -> None:
    """Makes a genome of an evaluated solution, with the modes that it got and its order sorted by time."""
    copy_into(genome.solution.genes, solution.genes)
    copy_into(genome.slots, schedule.slots)
    copy_into(genome.finishes, schedule.finishes)
    order, first = genome.solution.order, nursery.leading
    if nursery.is_flow_line or not model.intricate:
        _sort(model, nursery, order, solution.order, schedule)
    else:
        _follow_queue(nursery, order, solution.order, schedule.queue)
    scope, stamp = genome.scope[0], nursery.counters[0].stamp + 1
    nursery.counters[0].stamp = stamp
    scope.movable = scope.unbound = scope.flexible = scope.jobs = scope.ways = 0
    for position in range(len(order)):
        index = order[position]
        operation, slot = model.operations[index], schedule.slots[index]
        genome.positions[index] = position if position >= first else NONE
        if slot.mode == NONE:
            continue
        if slot.end < NEVER:
            genome.solution.modes[index] = slot.mode
            _note_ways(model, genome, schedule, index)
        scope.flexible += operation.last_mode - operation.first_mode > 1
        if position >= first:
            scope.movable += 1
            scope.unbound += not model.resources[model.modes[slot.mode].resource].shares_job_order
            scope.jobs += nursery.job_marks[operation.job] != stamp
            nursery.job_marks[operation.job] = stamp
    for machine in range(len(model.resources) if model.has_cleanups else 0):
        _note_ways(model, genome, schedule, len(model.operations) + machine)


@kernel
def _sort(
    model: Model, nursery: OffspringWorkspace, order: Numbers, source: Numbers, schedule: Schedule
) -> None:
    """By start; or on a flow line job by job, so that one job order has one genome."""
    for position in range(nursery.leading, len(order)):
        index = source[position]
        key = schedule.slots[index].start
        if nursery.is_flow_line:
            key = schedule.floor.ranks[model.operations[index].job]
        heap.push(nursery.entries, nursery.sizes, 0, 0, float(key), position)
    for position in range(nursery.leading, len(order)):
        order[position] = source[heap.pop(nursery.entries, nursery.sizes, 0, 0)[1]]


@kernel
def _follow_queue(nursery: OffspringWorkspace, order: Numbers, source: Numbers, queue: Numbers) -> None:
    """The order in which the decoder took the work, but with the leading operations still in front."""
    nursery.counters[0].stamp += 1
    free, stamp = nursery.leading, nursery.counters[0].stamp
    for position in range(nursery.leading):
        nursery.marks[source[position]] = stamp
    for position in range(len(queue)):
        if nursery.marks[queue[position]] != stamp:
            order[free] = queue[position]
            free += 1


@kernel
def _note_ways(model: Model, genome: Genome, schedule: Schedule, owner: int) -> None:
    particulars, scope = model.particulars[owner], genome.scope[0]
    for place in range(schedule.details[owner].tasks if len(genome.ways) else 0):
        task = schedule.tasks[particulars.first_task + place]
        if task.activity == NONE:
            continue
        activity = model.activities[task.activity]
        if activity.last_way - activity.first_way > 1:
            way = genome.ways[scope.ways]
            way.gene = (
                particulars.last_task if activity.gene < 0 else particulars.first_task
            ) + activity.gene
            way.count, way.taken = activity.last_way - activity.first_way, task.way - activity.first_way
            scope.ways += 1
