"""Placing one operation: when it is ready, and where it fits among shifts, other work and reserved time."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record, Schedule


@kernel
def readiness(model: Model, schedule: Schedule, operation: Record) -> tuple[int, int]:
    """When its release, predecessors and material allow a start, and the predecessor that binds, if any."""
    ready, cause = operation.release, NONE
    for arc in range(operation.first_predecessor, operation.last_predecessor):
        before = model.predecessors[arc]
        if schedule.slots[before].end >= ready:
            ready, cause = schedule.slots[before].end, before
    for index in range(operation.first_need, operation.last_need):
        supplied = _supplied_at(model, schedule, model.needs[index])
        if supplied > ready:
            ready, cause = supplied, NONE
    return ready, cause


@kernel
def _supplied_at(model: Model, schedule: Schedule, need: Record) -> int:
    """Supply goes to operations in the order in which they are placed, so stock never falls below zero."""
    material = model.materials[need.material]
    wanted = schedule.taken[need.material] + need.quantity
    low, high = material.first_step, material.last_step
    while low < high:
        middle = (low + high) >> 1
        if model.steps[middle].level < wanted:
            low = middle + 1
        else:
            high = middle
    return model.steps[low].at if low < material.last_step else NEVER


@kernel
def take_material(model: Model, schedule: Schedule, operation: Record) -> None:
    for index in range(operation.first_need, operation.last_need):
        schedule.taken[model.needs[index].material] += model.needs[index].quantity


@kernel
def fit_calendar(
    model: Model, resource: Record, earliest: int, work: int, interruptible: int
) -> tuple[int, int]:
    """The first start and end for this much work, as if nothing else ran; NEVER if there is none."""
    windows, last = model.windows, resource.last_window
    for index in range(_window_after(model, resource, earliest), last):
        start = max(earliest, windows[index].start)
        if start + work <= windows[index].end:
            return start, start + work
        if interruptible:
            end = _when_worked(
                model, index, last, windows[index].worked + start - windows[index].start + work
            )
            return (start, end) if end < NEVER else (NEVER, NEVER)
    return NEVER, NEVER


@kernel
def _window_after(model: Model, resource: Record, instant: int) -> int:
    """The resource's first window that ends after this instant."""
    low, high = resource.first_window, resource.last_window
    while low < high:
        middle = (low + high) >> 1
        if model.windows[middle].end <= instant:
            low = middle + 1
        else:
            high = middle
    return int(low)


@kernel
def _when_worked(model: Model, low: int, last: int, total: int) -> int:
    high = last
    while low + 1 < high:
        middle = (low + high) >> 1
        if model.windows[middle].worked < total:
            low = middle
        else:
            high = middle
    window = model.windows[low]
    end = window.start + total - window.worked
    return end if end <= window.end else NEVER


@kernel
def fit(
    model: Model, schedule: Schedule, resource: Record, ready: int, work: int, interruptible: int
) -> tuple[int, int]:
    """The first start and end after the work on some lane and clear of walls. No work needs no room."""
    earliest = max(ready, _first_free(schedule, resource)) if work else ready
    wall = resource.first_wall
    while True:
        start, end = fit_calendar(model, resource, earliest, work, interruptible)
        if start >= resource.walled_until:
            return start, end
        while wall != NONE and schedule.walls[wall].end <= start:
            wall = schedule.walls[wall].next
        earliest = _next_chance(schedule, resource, wall, start, end)
        if earliest == start:
            return start, end


@kernel
def _first_free(schedule: Schedule, resource: Record) -> int:
    free: int = schedule.lanes[resource.first_lane].free
    for lane in range(resource.first_lane + 1, resource.last_lane):
        free = min(free, schedule.lanes[lane].free)
    return free


@kernel
def _next_chance(schedule: Schedule, resource: Record, first_wall: int, start: int, end: int) -> int:
    """`start` if there is room until `end`; else when the first crowd in between begins to clear."""
    instant = start
    while instant < end:
        busy, clears, wall = 0, NEVER, first_wall
        for lane in range(resource.first_lane, resource.last_lane):
            if schedule.lanes[lane].free > instant:
                busy, clears = busy + 1, min(clears, schedule.lanes[lane].free)
        while wall != NONE and schedule.walls[wall].start <= instant:
            if schedule.walls[wall].held and schedule.walls[wall].end > instant:
                busy, clears = busy + 1, min(clears, schedule.walls[wall].end)
            wall = schedule.walls[wall].next
        if busy >= resource.last_lane - resource.first_lane:
            return clears
        instant = NEVER if wall == NONE else schedule.walls[wall].start
    return start


@kernel
def fit_mode(model: Model, schedule: Schedule, operation: Record, mode: int, ready: int) -> tuple[int, int]:
    resource = model.resources[model.modes[mode].resource]
    return fit(model, schedule, resource, ready, model.modes[mode].work, operation.interruptible)


@subroutine
def best_mode(
    model: Model, schedule: Schedule, index: int, ready: int, thrifty: bool
) -> tuple[int, int, int]:
    """The mode that ends first, or if `thrifty` the cheapest that fits, with its start and end."""
    operation = model.operations[index]
    best, best_key = (operation.first_mode, NEVER, NEVER), (float(NEVER), float(NEVER))
    for mode in range(operation.first_mode, operation.last_mode):
        start, end = fit_mode(model, schedule, operation, mode, ready)
        key = (model.modes[mode].cost, float(end)) if thrifty else (float(end), model.modes[mode].cost)
        if end < NEVER and key < best_key:
            best, best_key = (mode, start, end), key
    return best


@kernel
def occupy(model: Model, schedule: Schedule, resource: Record, index: int) -> None:
    """Puts a placed operation on the lane where it leaves the least idle time."""
    slot = schedule.slots[index]
    lane = schedule.lanes[resource.first_lane]
    for other in range(resource.first_lane + 1, resource.last_lane):
        free = schedule.lanes[other].free
        if lane.free < free <= slot.start or (lane.free > slot.start and free < lane.free):
            lane = schedule.lanes[other]
    slot.previous = lane.last
    lane.free, lane.last = max(lane.free, slot.end), index
    if resource.single and lane.free >= resource.walled_until:
        lane.clear_until = model.windows[_window_after(model, resource, lane.free - 1)].end


@kernel
def fill(slot: Record, mode: int, start: int, end: int, cause: int) -> None:
    slot.mode, slot.start, slot.end, slot.cause, slot.previous = mode, start, end, cause, NONE


@kernel
def keeps_pin(model: Model, schedule: Schedule, index: int, ready: int) -> bool:
    """Places an operation in the time reserved for it, or gives that time up if it is not ready."""
    wall = schedule.walls[model.operations[index].wall]
    if ready > wall.start:
        wall.held = False
        return False
    fill(schedule.slots[index], wall.mode, wall.start, wall.end, NONE)
    take_material(model, schedule, model.operations[index])
    return True
