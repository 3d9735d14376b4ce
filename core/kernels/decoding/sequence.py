"""Keeps the order of work on a sequenced machine: blocks, the common job order, pins, and the cleanup."""

from core.kernels.decoding.placement import set_reservation, total_activities
from core.kernels.decoding.stages import machine_stage, place_stage
from core.kernels.decoding.working_time import worked_by
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model
from core.kernels.schedule import Schedule, Solution
from core.model.units import FULL_RATE


@kernel
def join_sequence(model: Model, schedule: Schedule, operation: int, machine: int) -> None:
    """Makes an operation that is laid out its machine's last. Pins that it passes lose their reservation."""
    shop = schedule.shop
    state = shop.resource_states[machine]
    state.next_in_block = model.operation_extras[operation].next_in_block
    pinned = state.first_reservation
    while pinned != NONE and model.operations[pinned].pin < schedule.details[operation].leaves_machine:
        set_reservation(model, schedule, pinned, False)
        pinned = schedule.details[pinned].next_reservation
        state.first_reservation = pinned
    if model.resources[machine].shares_job_order:
        job = model.operations[operation].job
        if shop.ranks[job] == NONE:
            schedule.details[operation].ranked_its_job = True
            shop.ranks[job] = shop.ranking[len(shop.ranks)]
            shop.ranking[shop.ranks[job]] = job
            shop.ranking[len(shop.ranks)] += 1
        state.rank = shop.ranks[job]


@kernel
def leave_sequence(model: Model, schedule: Schedule, operation: int) -> None:
    """Takes back the rank that `join_sequence` gave the operation's job, and restores its own reservation."""
    shop = schedule.shop
    if schedule.details[operation].ranked_its_job:
        shop.ranks[model.operations[operation].job] = NONE
        shop.ranking[len(shop.ranks)] -= 1
    set_reservation(model, schedule, operation, schedule.details[operation].was_reserved != 0)


@kernel
def endangered_pin(model: Model, schedule: Schedule, operation: int) -> int:
    """Returns the pinned operation that one which is laid out would make late, or NONE."""
    mode_row = model.modes[schedule.slots[operation].mode]
    if not mode_row.work:
        return NONE
    pinned: int = schedule.shop.resource_states[mode_row.resource].first_reservation
    while pinned != NONE and not schedule.details[pinned].reserved:
        pinned = schedule.details[pinned].next_reservation
    if pinned == NONE or _leaves_time_to_prepare(model, schedule, operation, pinned):
        return NONE
    return pinned


@subroutine
def _leaves_time_to_prepare(model: Model, schedule: Schedule, operation: int, pinned: int) -> bool:
    """Estimates whether the changeover and the preparation of `pinned` fit between the operation and the pin.

    It adds up their work on the machine, and assumes that the other resources will be there.
    """
    mode_row = model.modes[schedule.details[pinned].reserved_mode]
    machine = mode_row.resource
    machine_row = model.resources[machine]
    work = _least_work_on(model, mode_row.first_activity, mode_row.first_follow_up, machine)
    pinned_family = model.operation_extras[pinned].family
    if machine_row.matrix_start != NONE and pinned_family != NONE:
        row = schedule.shop.resource_states[machine].matrix_row
        family = model.operation_extras[operation].family
        if family != NONE:
            row = model.changeover_matrix[machine_row.matrix_start + row + family].next_row
        changeover = model.changeover_matrix[machine_row.matrix_start + row + pinned_family].changeover
        if changeover == NONE:
            return False
        changeover_row = model.changeovers[changeover]
        work += _least_work_on(model, changeover_row.first_activity, changeover_row.last_activity, machine)
    free = schedule.details[operation].leaves_machine
    pin = model.operations[pinned].pin
    worked_at_pin = worked_by(model, machine_row.first_window, machine_row.last_window, pin)
    worked_when_free = worked_by(model, machine_row.first_window, machine_row.last_window, free)
    return bool(free <= pin and worked_at_pin - worked_when_free >= work * FULL_RATE)


@kernel
def _least_work_on(model: Model, first_activity: int, last_activity: int, machine: int) -> int:
    """Returns the least work that a run of activities puts on a machine, whichever task modes they take."""
    total = 0
    for activity in range(first_activity, last_activity):
        activity_row = model.activities[activity]
        least = NEVER
        for task_mode in range(activity_row.first_task_mode, activity_row.last_task_mode):
            task_mode_row = model.task_modes[task_mode]
            work = task_mode_row.work if task_mode_row.resource == machine else 0
            least = min(least, work)
        if least < NEVER:
            total += least
    return total


@subroutine
def place_cleanups(model: Model, solution: Solution, schedule: Schedule) -> None:
    """Gives each machine that has worked its cleanup, and notes those that find no room."""
    for machine in range(len(model.resources)):
        # A cleanup has a row after the operations' rows, and is placed as if it were one of them.
        owner = len(model.operations) + machine
        detail = schedule.details[owner]
        detail.tasks = detail.spans = detail.setup_work = 0
        detail.cleanup_failed = False
        detail.last_end = -NEVER
        detail.activity_cost = detail.changeover_cost = 0.0
        matrix_start = model.resources[machine].matrix_start
        state = schedule.shop.resource_states[machine]
        if matrix_start == NONE or state.last == NONE:
            continue
        cell = model.changeover_matrix[matrix_start + state.matrix_row + model.families]
        cleanup = model.changeovers[cell.changeover]
        stage = machine_stage(cleanup.first_activity, cleanup.last_activity, state.free, machine, state.free)
        if place_stage(model, solution, schedule, owner, stage) == NEVER:
            detail.cleanup_failed = True
        else:
            detail.changeover_cost = cleanup.cost
            total_activities(model, schedule, owner)
