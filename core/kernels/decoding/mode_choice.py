"""Placing one operation in the mode that a solution gives it, or else in the best that fits."""

from core.kernels.decoding.placement import IN_GAP, IN_TURN, commit, fill, lay_out, lay_out_at_pin, set_wall
from core.kernels.decoding.stages import MAIN, begin_task, lift, next_task
from core.kernels.decoding.stock import supplied_at
from core.kernels.decoding.tasks import fit_task
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model
from core.kernels.schedule import NO_MATERIAL, NO_ROOM, Schedule, Solution


@subroutine
def place(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, ready: int, cause: int
) -> bool:
    """Asks no rule for leave. Where nothing fits, the slot says NEVER."""
    how = IN_GAP if solution.fills_gaps[0] else IN_TURN
    if is_at_wall(model, schedule, index, mode) and keeps_pin(model, solution, schedule, index, ready):
        how = IN_GAP
    elif mode == NONE or not try_mode(model, solution, schedule, index, mode, ready, how):
        mode = best_mode(model, solution, schedule, index, ready, how, False)
        if not try_mode(model, solution, schedule, index, mode, ready, how):
            fill(schedule.slots[index], mode, NEVER, NEVER, cause)
            return False
    if schedule.slots[index].start == ready:
        schedule.slots[index].cause = cause
    commit(model, solution, schedule, index, how)
    return True


@kernel
def is_at_wall(model: Model, schedule: Schedule, index: int, mode: int) -> bool:
    """Whether time is held free for it. In another mode it lets that go, and takes its chance."""
    if schedule.details[index].walled and mode not in (NONE, schedule.details[index].wall_mode):
        set_wall(model, schedule, index, False)
    return bool(schedule.details[index].walled)


@kernel
def keeps_pin(model: Model, solution: Solution, schedule: Schedule, index: int, ready: int) -> bool:
    supplied = supplied_at(model, schedule.floor, model.modes[schedule.details[index].wall_mode])
    return lay_out_at_pin(model, solution, schedule, index, max(ready, supplied))


@kernel
def try_mode(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, ready: int, how: int
) -> bool:
    supplied = supplied_at(model, schedule.floor, model.modes[mode])
    schedule.details[index].obstacle = NO_MATERIAL if supplied == NEVER else NO_ROOM
    ready = max(ready, supplied)
    return ready < NEVER and lay_out(model, solution, schedule, index, mode, ready, how)


@subroutine
def best_mode(
    model: Model, solution: Solution, schedule: Schedule, index: int, ready: int, how: int, thrifty: bool
) -> int:
    """The mode whose product is ready first, or if `thrifty` the cheapest that fits; else its first."""
    operation = model.operations[index]
    best, best_key = operation.first_mode, (float(NEVER), float(NEVER))
    for mode in range(operation.first_mode, operation.last_mode if operation.last_mode > best + 1 else 0):
        end, cost = probe(model, solution, schedule, index, mode, ready, how), model.modes[mode].cost
        key = (cost, float(end)) if thrifty else (float(end), cost)
        if end < NEVER and key < best_key:
            best, best_key = mode, key
    return int(best)


@subroutine
def probe(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, ready: int, how: int
) -> int:
    """When its product would be ready in this mode."""
    record = model.modes[mode]
    resource = model.resources[record.resource]
    if resource.sequenced or record.first_activity < record.last_activity:
        if not try_mode(model, solution, schedule, index, mode, ready, how):
            return NEVER
        lift(model, schedule, index, 0)
        return int(schedule.slots[index].ready)
    ready, station = (
        max(ready, supplied_at(model, schedule.floor, record)),
        schedule.floor.stations[record.resource],
    )
    if how == IN_TURN and resource.single and record.work:
        ready = max(ready, station.free)
        if record.plain and ready + record.work <= station.clear_until:
            return int(ready + record.work)
    schedule.details[index].tasks = schedule.details[index].spans = 0
    task = schedule.tasks[next_task(model, schedule, index)]
    task.work, task.floor = NONE, -NEVER
    begin_task(model, solution, schedule, index, task, record.way, MAIN)
    return task.end if ready < NEVER and fit_task(model, schedule, task, ready, 0) else NEVER
