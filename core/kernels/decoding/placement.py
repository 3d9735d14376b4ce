"""Places one operation in one mode: its changeover, its preparation, its main work and its follow-up."""

import math

from core.kernels.decoding.stages import (
    MAIN_WORK,
    Stage,
    add_task,
    begin_task,
    machine_stage,
    next_task,
    place_stage,
    remove_tasks,
)
from core.kernels.decoding.stock import book_material
from core.kernels.decoding.tasks import fit_task, hold_task
from core.kernels.decoding.working_time import window_after
from core.kernels.hooks import call_hook
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.schedule import Schedule, Solution

#: The first changeover of every model, which has no activities and no cost.
NO_CHANGEOVER = 0

# The kinds of insertion, which say how an operation takes its machine.
#: It follows the work that is there.
AT_END = 0
#: It takes the first gap that fits, unless the machine is sequenced.
IN_GAP = 1
#: It is paused work, which follows what is there but needs no changeover.
RESUMING = 2
#: It is on the machine already.
RUNNING = 3

#: More work than this from an extension would not fit the integers of working time.
_MAX_EXTENSION_WORK = 3e9


@kernel
def fill_slot(slot: Record, mode: int, start: int, end: int, cause: int) -> None:
    slot.mode = mode
    slot.start = start
    slot.end = end
    slot.ready = end
    slot.cause = cause
    slot.previous = NONE


@kernel
def try_append(model: Model, schedule: Schedule, operation: int, mode: int, ready: int, cause: int) -> bool:
    """Places and commits the common case: plain work that follows the last on its machine without a break.

    It returns False, and changes nothing, in any other case.
    """
    mode_row = model.modes[mode]
    state = schedule.shop.resource_states[mode_row.resource]
    start = max(ready, state.free)
    end = start + mode_row.work
    if end > state.clear_until or not mode_row.plain:
        return False
    slot = schedule.slots[operation]
    fill_slot(slot, mode, start, end, state.last if start > ready else cause)
    slot.previous = state.last
    state.free = end
    state.last = operation
    book_material(model, schedule.shop, mode_row, end, 1)
    return True


@subroutine
def lay_out(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    mode: int,
    ready: int,
    insertion: int,
) -> bool:
    """Fills an operation's slot and holds its resources. Either `commit` or `remove_tasks` must follow.

    It returns False, and holds nothing, if it finds no room.
    """
    mode_row = model.modes[mode]
    resource_row = model.resources[mode_row.resource]
    state = schedule.shop.resource_states[mode_row.resource]
    detail = schedule.details[operation]
    detail.tasks = detail.spans = 0
    detail.uses_head_start = False
    detail.changeover_cost = 0.0

    occupies_machine = resource_row.single and mode_row.work > 0
    goes_last = occupies_machine and insertion != RUNNING and (insertion != IN_GAP or resource_row.sequenced)
    earliest = state.free if goes_last else model.now
    schedule.cursor[0].blocker = state.last if earliest > ready else NONE
    if (goes_last and resource_row.sequenced) or mode_row.first_activity < mode_row.first_follow_up:
        changes_over = goes_last and insertion != RESUMING
        earliest = _place_preparation(model, solution, schedule, operation, mode, earliest, changes_over)
    has_activities = detail.tasks > 0 or mode_row.first_follow_up < mode_row.last_activity

    start = max(earliest, ready)
    end = start + mode_row.work
    if not (mode_row.simple and insertion == AT_END and end <= state.clear_until):
        if start == NEVER or not _fit_main_work(model, solution, schedule, operation, mode, start, insertion):
            remove_tasks(model, schedule, operation, 0)
            return False
        main_work = schedule.tasks[next_task(model, schedule, operation)]
        add_task(model, schedule, operation, main_work)
        start = main_work.start
        end = main_work.end

    slot = schedule.slots[operation]
    fill_slot(slot, mode, start, end, schedule.cursor[0].blocker if start > ready else NONE)
    slot.previous = state.last if slot.cause == NONE and goes_last else slot.cause
    if slot.cause == operation:  # It has waited for its own preparation.
        slot.cause = slot.previous = state.last
    detail.leaves_machine = detail.last_end = end
    detail.setup_work = 0
    detail.activity_cost = 0.0
    return not has_activities or place_follow_up(model, solution, schedule, operation, end)


@kernel
def _fit_main_work(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    mode: int,
    earliest: int,
    insertion: int,
) -> bool:
    """Finds room for the main work, as the operation's next task."""
    mode_row = model.modes[mode]
    task = schedule.tasks[next_task(model, schedule, operation)]
    task.activity = task.work = NONE
    task.min_end = schedule.details[operation].min_ready
    # If a follow-up holds the product, that waits for a maximum lag in place of the main work.
    for activity in range(mode_row.first_follow_up, mode_row.last_activity):
        if model.activities[activity].holds_product:
            task.min_end = -NEVER
    begin_task(model, solution, schedule, operation, task, mode_row.task_mode, MAIN_WORK)
    running_phases = count_running_phases(model, mode_row.task_mode) if insertion == RUNNING else 0
    return fit_task(model, schedule, task, earliest, running_phases)


@kernel
def count_running_phases(model: Model, task_mode: int) -> int:
    """Counts the phases of running work that cannot wait: the present one, and those continuous with it."""
    first = model.task_modes[task_mode].first_phase
    count = 1
    while first + count < model.task_modes[task_mode].last_phase and model.phases[first + count].continuous:
        count += 1
    return count


@kernel
def changeover_for(model: Model, schedule: Schedule, operation: int, mode: int) -> int:
    """Returns the changeover that the operation needs if it goes next, or NONE if it may not go next."""
    machine = model.modes[mode].resource
    matrix_start = model.resources[machine].matrix_start
    family = model.operation_extras[operation].family
    if matrix_start == NONE or family == NONE or not model.modes[mode].work:
        return NO_CHANGEOVER
    row = schedule.shop.resource_states[machine].matrix_row
    return int(model.changeover_matrix[matrix_start + row + family].changeover)


@kernel
def _place_preparation(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    mode: int,
    free: int,
    changes_over: bool,
) -> int:
    """Places all that comes before the main work, on a machine that is `free` from then on.

    It returns when the main work may start, or NEVER.
    """
    mode_row = model.modes[mode]
    machine = mode_row.resource
    machine_row = model.resources[machine]
    detail = schedule.details[operation]
    opens = model.operation_extras[operation].opens
    earliest = free
    if changes_over and machine_row.sequenced:
        changeover = changeover_for(model, schedule, operation, mode)
        if changeover == NONE:
            return NEVER
        detail.changeover_cost = model.changeovers[changeover].cost
        is_first = schedule.shop.resource_states[machine].last == NONE
        detail.uses_head_start = is_first and mode == machine_row.head_start_mode
        left = model.changeovers[machine_row.head_start if detail.uses_head_start else changeover]
        if left.first_activity < left.first_preparation:
            clearing = machine_stage(left.first_activity, left.first_preparation, free, machine, free)
            if place_stage(model, solution, schedule, operation, clearing) == NEVER:
                return NEVER
            earliest = free = _last_end_on(model, schedule, operation, machine, free)
        if left.first_preparation < left.last_activity:
            setup = machine_stage(left.first_preparation, left.last_activity, max(free, opens), machine, free)
            earliest = place_stage(model, solution, schedule, operation, setup)
        if len(model.changeover_hooks) and not detail.uses_head_start and earliest < NEVER:
            end = _place_extension_activities(model, solution, schedule, operation, machine, free)
            earliest = max(earliest, end)

    first = mode_row.first_activity
    last = mode_row.first_follow_up
    if detail.uses_head_start:
        first = model.changeovers[machine_row.head_start + 1].first_activity
        last = model.changeovers[machine_row.head_start + 1].last_activity
    if first < last and earliest < NEVER:
        preparation = machine_stage(first, last, opens, machine, free)
        earliest = max(earliest, place_stage(model, solution, schedule, operation, preparation))
    return earliest


@subroutine
def _place_extension_activities(
    model: Model, solution: Solution, schedule: Schedule, operation: int, machine: int, free: int
) -> int:
    """Places what extensions add to the changeover. Returns when the last of that ends, or NEVER."""
    end = free
    earliest = max(free, model.operation_extras[operation].opens)
    for index in range(len(model.changeover_hooks)):
        hook = model.changeover_hooks[index]
        activity = model.extension_activities[hook.target + machine]
        if activity == NONE:
            continue
        work = call_hook(schedule, hook, machine, schedule.shop.resource_states[machine].last, operation)
        if work > 0:
            seconds = math.ceil(min(work, _MAX_EXTENSION_WORK))
            stage = Stage(activity, activity + 1, earliest, machine, free, -NEVER, seconds)
            end = max(end, place_stage(model, solution, schedule, operation, stage))
    return end


@kernel
def _last_end_on(model: Model, schedule: Schedule, operation: int, machine: int, at_least: int) -> int:
    """Returns when the last of the operation's tasks on this machine ends."""
    end = at_least
    for index in range(model.operation_extras[operation].first_task, next_task(model, schedule, operation)):
        task = schedule.tasks[index]
        if model.task_modes[task.task_mode].resource == machine:
            end = max(end, task.end)
    return end


@kernel
def place_follow_up(
    model: Model, solution: Solution, schedule: Schedule, operation: int, earliest: int
) -> bool:
    """Places what comes after the main work, and totals all the operation's activities.

    If it finds no room, it removes all the operation's tasks and returns False.
    """
    slot = schedule.slots[operation]
    detail = schedule.details[operation]
    mode_row = model.modes[slot.mode]
    first = mode_row.first_follow_up
    stage = Stage(first, mode_row.last_activity, earliest, NONE, earliest, detail.min_ready, NONE)
    if stage.first < stage.last and place_stage(model, solution, schedule, operation, stage) == NEVER:
        remove_tasks(model, schedule, operation, 0)
        return False
    slot.ready = max(slot.end, total_activities(model, schedule, operation))
    detail.leaves_machine = _last_end_on(model, schedule, operation, mode_row.resource, slot.end)
    return True


@kernel
def total_activities(model: Model, schedule: Schedule, operation: int) -> int:
    """Notes what an operation's activities cost and when they end. Returns when they free its product."""
    detail = schedule.details[operation]
    detail.setup_work = 0
    detail.activity_cost = 0.0
    held_until = -NEVER
    for index in range(model.operation_extras[operation].first_task, next_task(model, schedule, operation)):
        task = schedule.tasks[index]
        if task.activity == NONE:
            continue
        activity_row = model.activities[task.activity]
        task_mode_row = model.task_modes[task.task_mode]
        detail.last_end = max(detail.last_end, task.end)
        detail.activity_cost += task_mode_row.cost
        if activity_row.gene < 0:  # It is part of a changeover or a cleanup.
            detail.setup_work += task_mode_row.work if task.work == NONE else task.work
        if activity_row.holds_product:
            held_until = max(held_until, task.end)
    return held_until


@kernel
def commit(model: Model, schedule: Schedule, operation: int, insertion: int) -> None:
    """Books the material of an operation that is laid out, and advances its machine past it."""
    slot = schedule.slots[operation]
    mode_row = model.modes[slot.mode]
    resource_row = model.resources[mode_row.resource]
    book_material(model, schedule.shop, mode_row, slot.ready, 1)
    schedule.details[operation].resource = mode_row.resource
    if not (resource_row.single and mode_row.work):
        return
    if insertion == IN_GAP and not resource_row.sequenced:
        return
    state = schedule.shop.resource_states[mode_row.resource]
    state.free = max(state.free, schedule.details[operation].leaves_machine)
    state.last = operation
    advance_family(model, schedule, operation, mode_row)
    if resource_row.dedicated and insertion == AT_END and state.clear_until < state.free:
        _update_clear_until(model, schedule, mode_row.resource)


@kernel
def advance_family(model: Model, schedule: Schedule, operation: int, mode_row: Record) -> None:
    """Updates the machine's family, campaign and row in the changeover matrix for its new last work."""
    family = model.operation_extras[operation].family
    if family == NONE:
        return
    state = schedule.shop.resource_states[mode_row.resource]
    if family != state.family:
        state.campaign = 0
    state.campaign += mode_row.work
    state.family = family
    matrix_start = model.resources[mode_row.resource].matrix_start
    if matrix_start != NONE:
        state.matrix_row = model.changeover_matrix[matrix_start + state.matrix_row + family].next_row


@kernel
def _update_clear_until(model: Model, schedule: Schedule, machine: int) -> None:
    """Notes how far `try_append` may go, which neither reads nor writes the machine's capacity profile."""
    shop = schedule.shop
    state = shop.resource_states[machine]
    if shop.breakpoints[shop.profile_ends[machine] - 1].at <= state.free:
        machine_row = model.resources[machine]
        window = window_after(model, machine_row.first_window, machine_row.last_window, state.free - 1)
        state.clear_until = model.windows[window].end


@kernel
def set_reservation(model: Model, schedule: Schedule, operation: int, reserved: bool) -> None:
    """Reserves the time of a pinned start, or gives it back."""
    if schedule.details[operation].reserved != reserved:
        schedule.details[operation].reserved = reserved
        task = schedule.tasks[model.operations[operation].reservation]
        hold_task(model, schedule, task, operation, 1 if reserved else -1)


@subroutine
def lay_out_at_pin(model: Model, solution: Solution, schedule: Schedule, operation: int, ready: int) -> bool:
    """Lays an operation out in its reserved time. Returns whether it could; the reservation ends anyway."""
    set_reservation(model, schedule, operation, False)
    pin = model.operations[operation].pin
    mode = schedule.details[operation].reserved_mode
    if ready > pin or not lay_out(model, solution, schedule, operation, mode, pin, IN_GAP):
        return False
    if schedule.slots[operation].start > pin:
        remove_tasks(model, schedule, operation, 0)
    return bool(schedule.slots[operation].start == pin)
