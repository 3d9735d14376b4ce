"""Places one operation in the mode that a solution gives it, or else in the best mode that fits."""

from core.kernels.decoding.placement import (
    AT_END,
    IN_GAP,
    commit,
    fill_slot,
    lay_out,
    lay_out_at_pin,
    set_reservation,
)
from core.kernels.decoding.stages import MAIN_WORK, begin_task, next_task, remove_tasks
from core.kernels.decoding.stock import supplied_at
from core.kernels.decoding.tasks import fit_task
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model
from core.kernels.schedule import NO_MATERIAL, NO_ROOM, Schedule, Solution


@subroutine
def place(
    model: Model, solution: Solution, schedule: Schedule, operation: int, mode: int, ready: int, cause: int
) -> bool:
    """Lays an operation out and commits it, without checking the rules of `admission`.

    It returns False if no mode fits. The slot's times are then NEVER.
    """
    insertion = IN_GAP if solution.fills_gaps[0] else AT_END
    is_reserved = claim_reservation(model, schedule, operation, mode)
    if is_reserved and try_pin(model, solution, schedule, operation, ready):
        insertion = IN_GAP
    elif mode == NONE or not try_mode(model, solution, schedule, operation, mode, ready, insertion):
        mode = find_best_mode(model, solution, schedule, operation, ready, insertion, False)
        if not try_mode(model, solution, schedule, operation, mode, ready, insertion):
            fill_slot(schedule.slots[operation], mode, NEVER, NEVER, cause)
            return False
    if schedule.slots[operation].start == ready:
        schedule.slots[operation].cause = cause
    commit(model, schedule, operation, insertion)
    return True


@kernel
def claim_reservation(model: Model, schedule: Schedule, operation: int, mode: int) -> bool:
    """Tells whether time is reserved for the operation in this mode. A reservation in another is dropped."""
    detail = schedule.details[operation]
    if detail.reserved and mode not in (NONE, detail.reserved_mode):
        set_reservation(model, schedule, operation, False)
    return bool(detail.reserved)


@kernel
def try_pin(model: Model, solution: Solution, schedule: Schedule, operation: int, ready: int) -> bool:
    """Lays an operation out at its pin, if its material is there by then. Returns whether it could."""
    supplied = supplied_at(model, schedule.shop, model.modes[schedule.details[operation].reserved_mode])
    return lay_out_at_pin(model, solution, schedule, operation, max(ready, supplied))


@kernel
def try_mode(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    mode: int,
    ready: int,
    insertion: int,
) -> bool:
    """Lays an operation out in a mode, once its material is there. If it cannot, the detail says why."""
    supplied = supplied_at(model, schedule.shop, model.modes[mode])
    schedule.details[operation].obstacle = NO_MATERIAL if supplied == NEVER else NO_ROOM
    ready = max(ready, supplied)
    return ready < NEVER and lay_out(model, solution, schedule, operation, mode, ready, insertion)


@subroutine
def find_best_mode(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    ready: int,
    insertion: int,
    prefers_cheap: bool,
) -> int:
    """Returns the mode whose product is ready first, or the cheapest that fits. If none fits, the first."""
    operation_row = model.operations[operation]
    best_mode = operation_row.first_mode
    if operation_row.last_mode - operation_row.first_mode < 2:
        return int(best_mode)
    best_key = (float(NEVER), float(NEVER))
    for mode in range(operation_row.first_mode, operation_row.last_mode):
        end = probe(model, solution, schedule, operation, mode, ready, insertion)
        cost = model.modes[mode].cost
        key = (cost, float(end)) if prefers_cheap else (float(end), cost)
        if end < NEVER and key < best_key:
            best_mode = mode
            best_key = key
    return int(best_mode)


@subroutine
def probe(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    mode: int,
    ready: int,
    insertion: int,
) -> int:
    """Returns when the operation's product would be ready in this mode, or NEVER. It holds no resources."""
    mode_row = model.modes[mode]
    resource_row = model.resources[mode_row.resource]
    if resource_row.sequenced or mode_row.first_activity < mode_row.last_activity:
        if not try_mode(model, solution, schedule, operation, mode, ready, insertion):
            return NEVER
        remove_tasks(model, schedule, operation, 0)
        return int(schedule.slots[operation].ready)

    # There is only the main work, so it is enough to find room for that.
    ready = max(ready, supplied_at(model, schedule.shop, mode_row))
    state = schedule.shop.resource_states[mode_row.resource]
    if insertion == AT_END and resource_row.single and mode_row.work:
        ready = max(ready, state.free)
        if mode_row.plain and ready + mode_row.work <= state.clear_until:
            return int(ready + mode_row.work)
    schedule.details[operation].tasks = schedule.details[operation].spans = 0
    task = schedule.tasks[next_task(model, schedule, operation)]
    task.work = NONE
    task.min_end = -NEVER
    begin_task(model, solution, schedule, operation, task, mode_row.task_mode, MAIN_WORK)
    fits = ready < NEVER and fit_task(model, schedule, task, ready, 0)
    return task.end if fits else NEVER
