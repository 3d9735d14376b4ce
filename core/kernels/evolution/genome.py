"""A parent in schedule evolution: its decisions, and the parts of its schedule that aim the operators."""

from typing import Self

import numpy as np

from core.kernels import heap
from core.kernels.bundle import Bundle, copy_into, copy_of
from core.kernels.evolution.workspace import OffspringWorkspace, new_stamp
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records, record
from core.kernels.schedule import Schedule, Solution

#: A placed activity that has several modes. `gene` chooses among them, and `current` is the one that it took.
FLEXIBLE_ACTIVITY = record("gene mode_count current")
#: How much the operators have to work on. Only operations on the genome's routes are counted.
#:
#: - `movable` operations may change their position in the order.
#: - `unbound` operations are movable, and are not bound by a common job order.
#: - `flexible` operations have several modes.
#: - `jobs` have a movable operation.
#: - `flexible_activities` are the entries in use of the genome's table of that name.
COUNTS = record("movable unbound flexible jobs flexible_activities")


class Genome(Bundle):
    """A solution, with copies of the operations' slots and the jobs' ends that decoding it gave."""

    solution: Solution
    slots: Records
    finishes: Records
    #: The position of each operation in the order, or NONE if it is fixed or leads every order.
    positions: Numbers
    flexible_activities: Records
    counts: Records

    @classmethod
    def like(cls, solution: Solution, schedule: Schedule) -> Self:
        """Allocates a genome that can hold any solution of the same problem."""
        return cls(
            solution=solution.copy(),
            slots=copy_of(schedule.slots),
            finishes=copy_of(schedule.finishes),
            positions=np.full(len(schedule.slots), NONE, np.int64),
            flexible_activities=np.zeros(len(solution.task_modes), FLEXIBLE_ACTIVITY),
            counts=np.zeros(1, COUNTS),
        )


@subroutine
def fill_from_schedule(
    model: Model, workspace: OffspringWorkspace, genome: Genome, solution: Solution, schedule: Schedule
) -> None:
    """Overwrites the genome with an evaluated solution, in the order and the modes that decoding gave it."""
    copy_into(genome.solution.genes, solution.genes)
    copy_into(genome.slots, schedule.slots)
    copy_into(genome.finishes, schedule.finishes)
    order = genome.solution.order
    if workspace.is_flow_line or not model.is_full:
        _sort_by_time(model, workspace, order, solution.order, schedule)
    else:
        _copy_decoding_order(workspace, order, solution.order, schedule.queue)

    counts = genome.counts[0]
    counts.movable = counts.unbound = counts.flexible = counts.jobs = counts.flexible_activities = 0
    counted = new_stamp(workspace)
    for position in range(len(order)):
        index = order[position]
        operation = model.operations[index]
        slot = schedule.slots[index]
        is_movable = position >= workspace.first_movable
        genome.positions[index] = position if is_movable else NONE
        if slot.mode == NONE:
            continue
        if slot.end < NEVER:
            genome.solution.modes[index] = slot.mode
            _list_flexible_activities(model, genome, schedule, index)
        counts.flexible += operation.last_mode - operation.first_mode > 1
        if is_movable:
            counts.movable += 1
            counts.unbound += not model.resources[model.modes[slot.mode].resource].shares_job_order
            counts.jobs += workspace.job_marks[operation.job] != counted
            workspace.job_marks[operation.job] = counted
    if model.has_cleanups:
        for machine in range(len(model.resources)):
            _list_flexible_activities(model, genome, schedule, len(model.operations) + machine)


@kernel
def _sort_by_time(
    model: Model, workspace: OffspringWorkspace, order: Numbers, source: Numbers, schedule: Schedule
) -> None:
    """Writes `source` into `order`, sorted by start.

    On a flow line it is sorted job by job instead, so that each job order has exactly one genome.
    """
    for position in range(workspace.first_movable, len(order)):
        index = source[position]
        key = schedule.slots[index].start
        if workspace.is_flow_line:
            key = schedule.shop.ranks[model.operations[index].job]
        heap.push(workspace.heap_entries, workspace.heap_sizes, 0, 0, float(key), position)
    for position in range(workspace.first_movable, len(order)):
        _, source_position = heap.pop(workspace.heap_entries, workspace.heap_sizes, 0, 0)
        order[position] = source[source_position]


@kernel
def _copy_decoding_order(
    workspace: OffspringWorkspace, order: Numbers, source: Numbers, queue: Numbers
) -> None:
    """Writes the order in which the decoder placed the work, but leaves the leading operations in front."""
    leads = new_stamp(workspace)
    for position in range(workspace.first_movable):
        workspace.marks[source[position]] = leads
    write_at = workspace.first_movable
    for position in range(len(queue)):
        if workspace.marks[queue[position]] != leads:
            order[write_at] = queue[position]
            write_at += 1


@kernel
def _list_flexible_activities(model: Model, genome: Genome, schedule: Schedule, owner: int) -> None:
    """Adds the owner's activities that have several modes. An owner is an operation or a cleanup."""
    if len(genome.flexible_activities) == 0:
        return
    extras = model.operation_extras[owner]
    counts = genome.counts[0]
    for offset in range(schedule.details[owner].tasks):
        task = schedule.tasks[extras.first_task + offset]
        if task.activity == NONE:
            continue
        activity = model.activities[task.activity]
        mode_count = activity.last_task_mode - activity.first_task_mode
        if mode_count > 1:
            base = extras.last_task if activity.gene < 0 else extras.first_task
            entry = genome.flexible_activities[counts.flexible_activities]
            entry.gene = base + activity.gene
            entry.mode_count = mode_count
            entry.current = task.task_mode - activity.first_task_mode
            counts.flexible_activities += 1
