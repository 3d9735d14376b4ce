"""From decisions to times (section 4.1 of the APEX paper), and from times to a score."""

from core.kernels.jit import entry, kernel, subroutine
from core.kernels.layout import (
    BROKEN_PINS,
    COST,
    FLOWTIME,
    MAKESPAN,
    MISSED_DEADLINES,
    NEVER,
    NONE,
    STABILITY,
    TARDINESS,
    UNPLACED,
    Model,
    Numbers,
    Schedule,
    Solution,
)
from core.kernels.placement import best_mode, fill, fit_mode, keeps_pin, occupy, readiness, take_material

#: A missed pin or deadline costs this plus its seconds late, so fewer misses come before smaller ones.
MISS = 1e7
#: This much delay to a released start counts as one change.
CHANGE_SECONDS = 3_600


@entry
def evaluate(model: Model, solution: Solution, schedule: Schedule) -> None:
    """Places each operation, in order, as early as it can go, and scores the result."""
    decode(model, solution, len(solution.order), schedule)
    measure(model, solution.order, schedule)


@subroutine
def decode(model: Model, solution: Solution, count: int, schedule: Schedule) -> None:
    for lane in schedule.lanes:
        lane.free, lane.last, lane.clear_until = lane.opening, NONE, -NEVER
    for wall in schedule.walls:
        wall.held = wall.held_at_opening
    for material in range(len(schedule.taken)):
        schedule.taken[material] = 0
    for position in range(count):
        index = solution.order[position]
        ready, cause = readiness(model, schedule, model.operations[index])
        if not _append(model, schedule, index, solution.modes[index], ready, cause):
            place(model, solution, schedule, index, ready, cause)


@kernel
def _append(model: Model, schedule: Schedule, index: int, mode: int, ready: int, cause: int) -> bool:
    """The common case of `place`: the work follows the last on a single machine, with nothing in its way."""
    operation = model.operations[index]
    if mode == NONE or operation.wall != NONE:
        return False
    lane = schedule.lanes[model.modes[mode].first_lane]
    start = max(ready, lane.free)
    end = start + model.modes[mode].work
    if not start < end <= lane.clear_until:
        return False
    slot = schedule.slots[index]
    fill(slot, mode, start, end, lane.last if start > ready else cause)
    slot.previous, lane.free, lane.last = lane.last, end, index
    take_material(model, schedule, operation)
    return True


@kernel
def place(model: Model, solution: Solution, schedule: Schedule, index: int, ready: int, cause: int) -> None:
    """Where the solution has no mode, or one that does not fit, it gets the one that ends first."""
    operation, slot = model.operations[index], schedule.slots[index]
    if operation.wall != NONE and keeps_pin(model, schedule, index, ready):
        solution.modes[index] = slot.mode
        return
    mode, start, end = solution.modes[index], NEVER, NEVER
    if mode != NONE:
        start, end = fit_mode(model, schedule, operation, mode, ready)
    if end == NEVER:
        mode, start, end = best_mode(model, schedule, index, ready, False)
        solution.modes[index] = mode
    fill(slot, mode, start, end, cause)
    if end < NEVER:
        take_material(model, schedule, operation)
    if start < end:
        occupy(model, schedule, model.resources[model.modes[mode].resource], index)
        if start > ready:
            slot.cause = slot.previous


@entry
def measure(model: Model, order: Numbers, schedule: Schedule) -> None:
    """Fills in the measures and the score. Changes of order are counted along `order`."""
    measures = schedule.measures
    for index in range(len(measures)):
        measures[index] = 0.0
    _measure_jobs(model, schedule)
    if len(model.watched):
        _measure_watched(model, schedule)
        measures[STABILITY] += _reordered(model, order, schedule)
    for level in range(len(schedule.score)):
        schedule.score[level] = 0.0
        for index in range(len(measures)):
            schedule.score[level] += model.weights[level, index] * measures[index]


@kernel
def _measure_jobs(model: Model, schedule: Schedule) -> None:
    measures, cost = schedule.measures, 0.0
    for finish in schedule.finishes:
        finish.end, finish.operation = -NEVER, NONE
    for index in range(len(model.operations)):
        slot, finish = schedule.slots[index], schedule.finishes[model.operations[index].job]
        if slot.end == NEVER:
            measures[UNPLACED] += 1
            continue
        cost += model.modes[slot.mode].cost
        if slot.end >= finish.end:
            finish.end, finish.operation = slot.end, index
    measures[COST] = cost
    for index in range(len(model.jobs)):
        job, finish = model.jobs[index], schedule.finishes[index]
        if finish.operation != NONE:
            measures[MAKESPAN] = max(measures[MAKESPAN], finish.end - model.now)
            measures[FLOWTIME] += finish.end - job.release
            measures[TARDINESS] += job.priority * max(0, finish.end - job.due)


@kernel
def _measure_watched(model: Model, schedule: Schedule) -> None:
    measures, delay = schedule.measures, 0
    for index in model.watched:
        operation, slot = model.operations[index], schedule.slots[index]
        if slot.end == NEVER:
            continue
        if slot.start > operation.pin:
            measures[BROKEN_PINS] += MISS + (slot.start - operation.pin)
        if slot.end > operation.deadline:
            measures[MISSED_DEADLINES] += MISS + (slot.end - operation.deadline)
        if slot.end > operation.due:
            measures[TARDINESS] += operation.priority * (slot.end - operation.due)
        if operation.released_start < NEVER:
            delay += max(0, slot.start - operation.released_start)
            if model.modes[slot.mode].resource != operation.released_resource:
                delay += CHANGE_SECONDS
    measures[STABILITY] = delay / CHANGE_SECONDS


@kernel
def _reordered(model: Model, order: Numbers, schedule: Schedule) -> int:
    """How often, on a single machine, released work follows work that was released to come after it."""
    count, released_start = 0, schedule.carried
    for resource in range(len(released_start)):
        released_start[resource] = -NEVER
    for index in order:
        operation, slot = model.operations[index], schedule.slots[index]
        resource = operation.released_resource
        if resource != model.modes[slot.mode].resource or slot.start == slot.end:
            continue
        if model.resources[resource].single:
            count += operation.released_start < released_start[resource]
            released_start[resource] = operation.released_start
    return count
