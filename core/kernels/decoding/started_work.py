"""Places what is left of started work. Each such operation has only one mode."""

from core.kernels.decoding.capacity_profiles import add_load
from core.kernels.decoding.placement import (
    RESUMING,
    RUNNING,
    commit,
    count_running_phases,
    fill_slot,
    lay_out,
    place_follow_up,
)
from core.kernels.decoding.stages import MAIN_WORK, begin_task, next_task
from core.kernels.decoding.tasks import fit_task, hold_phase
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.kernels.schedule import Schedule, Solution


@subroutine
def place_started_work(
    model: Model, solution: Solution, schedule: Schedule, running: Numbers, ended: Numbers, paused: Numbers
) -> None:
    """Running work goes on now, even beyond capacity. Paused work resumes as soon as there is room."""
    # The later phases of each running operation must wait for the running phases of all the others.
    for index in range(len(running)):
        _hold_running_phases(model, solution, schedule, running[index], 1)
    for index in range(len(running)):
        _hold_running_phases(model, solution, schedule, running[index], -1)
        _place_remainder(model, solution, schedule, running[index], RUNNING)
    for index in range(len(ended)):
        _place_ended(model, solution, schedule, ended[index])
    for index in range(len(paused)):
        if _place_remainder(model, solution, schedule, paused[index], RESUMING):
            _hold_until_resumed(model, schedule, paused[index])


@subroutine
def _hold_running_phases(
    model: Model, solution: Solution, schedule: Schedule, operation: int, sign: int
) -> None:
    """Holds the resources that running work has now, or with a `sign` of -1 gives them back."""
    task_mode = model.modes[model.operations[operation].first_mode].task_mode
    task_mode_row = model.task_modes[task_mode]
    task = schedule.tasks[next_task(model, schedule, operation)]
    running_phases = count_running_phases(model, task_mode)
    if sign > 0:
        task.work = NONE
        task.min_end = -NEVER
        begin_task(model, solution, schedule, operation, task, task_mode, MAIN_WORK)
        if not fit_task(model, schedule, task, model.now, running_phases):
            task.end = NEVER
    if task.end < NEVER:
        units = sign * task_mode_row.units
        add_load(model, schedule.shop, task_mode_row.profile, units, model.now, task.end, operation)
        for step in range(running_phases):
            phase = model.phases[task_mode_row.first_phase + step]
            hold_phase(model, schedule, phase, schedule.spans[task.first_span + step], operation, sign)


@subroutine
def _place_remainder(
    model: Model, solution: Solution, schedule: Schedule, operation: int, insertion: int
) -> bool:
    """Places the rest of running or paused work. Returns whether it has found room."""
    mode = model.operations[operation].first_mode
    slot = schedule.slots[operation]
    schedule.details[operation].done = True
    if not lay_out(
        model, solution, schedule, operation, mode, model.operations[operation].release, insertion
    ):
        fill_slot(slot, mode, NEVER, NEVER, NONE)
        return False
    commit(model, schedule, operation, insertion)
    slot.cause = slot.previous = NONE
    return True


@kernel
def _place_ended(model: Model, solution: Solution, schedule: Schedule, operation: int) -> None:
    """Places the follow-ups of an operation whose main work has ended."""
    mode = model.operations[operation].first_mode
    end = model.operation_extras[operation].ended
    fill_slot(schedule.slots[operation], mode, end, end, NONE)
    detail = schedule.details[operation]
    detail.done = True
    detail.last_end = end
    if not place_follow_up(model, solution, schedule, operation, model.now):
        fill_slot(schedule.slots[operation], mode, NEVER, NEVER, NONE)
        return
    commit(model, schedule, operation, RUNNING)
    if model.resources[detail.resource].single:
        state = schedule.shop.resource_states[detail.resource]
        state.free = max(state.free, detail.leaves_machine)


@kernel
def _hold_until_resumed(model: Model, schedule: Schedule, operation: int) -> None:
    """Holds the primary resource of paused work until it resumes, except while its restart holds that."""
    slot = schedule.slots[operation]
    task_mode_row = model.task_modes[model.modes[slot.mode].task_mode]
    profile = task_mode_row.profile
    since = model.now
    while since < slot.start:
        # This finds the next of its own tasks on the resource. The hold lasts until that starts.
        until = next_since = slot.start
        for index in range(
            model.operation_extras[operation].first_task, next_task(model, schedule, operation)
        ):
            task = schedule.tasks[index]
            is_on_resource = model.task_modes[task.task_mode].profile == profile
            if is_on_resource and since < task.end and task.start < min(until, task.end):
                until = task.start
                next_since = task.end
        if since < until:
            add_load(model, schedule.shop, profile, task_mode_row.units, since, until, operation)
        since = next_since
