"""What is fixed before any search: started work, pinned starts, and the frozen part of the released plan."""

from core.kernels.jit import entry, kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Record, Records, Schedule, Solution
from core.kernels.placement import (
    best_mode,
    fill,
    fit,
    fit_calendar,
    keeps_pin,
    occupy,
    readiness,
    take_material,
)


@entry
def lay_out_opening(
    model: Model, solution: Solution, schedule: Schedule, running: Numbers, paused: Numbers, frozen: Records
) -> None:
    """Facts first, then pins, then the freeze. `solution.modes` has the modes to keep where possible."""
    _place_started(model, schedule, running, paused)
    walls = _reserve_pins(model, solution, schedule)
    _settle(model, solution, schedule, frozen, walls)
    _set_material_aside(model, schedule, frozen)
    for wall in schedule.walls:
        wall.held_at_opening = wall.held
    for lane in schedule.lanes:
        lane.opening = lane.free


@kernel
def _place_started(model: Model, schedule: Schedule, running: Numbers, paused: Numbers) -> None:
    """Running work goes on now, even beyond capacity. Paused work resumes as soon as there is room."""
    for index in running:
        mode = model.modes[model.operations[index].first_mode]
        start, end = fit_calendar(model, model.resources[mode.resource], model.now, mode.work, 1)
        _place_fact(model, schedule, index, start, end)
    for index in paused:
        start, end = _fit(model, schedule, index, model.operations[index].first_mode, model.now)
        _place_fact(model, schedule, index, start, end)


@subroutine
def _place_fact(model: Model, schedule: Schedule, index: int, start: int, end: int) -> None:
    mode = model.operations[index].first_mode
    fill(schedule.slots[index], mode, start, end, NONE)
    if end < NEVER:
        occupy(model, schedule, model.resources[model.modes[mode].resource], index)


@kernel
def _reserve_pins(model: Model, solution: Solution, schedule: Schedule) -> int:
    """Pins with one mode choose first. Returns how many walls it used."""
    count = 0
    for has_choice in (False, True):
        for index in model.watched:
            operation = model.operations[index]
            if operation.pin < NEVER and has_choice == (operation.last_mode - operation.first_mode > 1):
                mode, end = _mode_at_pin(model, schedule, index, solution.modes[index])
                if end < NEVER:
                    operation.wall = count
                    _reserve(model, schedule, count, mode, operation.pin, end)
                    count += 1
    return count


@kernel
def _mode_at_pin(model: Model, schedule: Schedule, index: int, preferred: int) -> tuple[int, int]:
    operation, best, best_end = model.operations[index], NONE, NEVER
    for mode in range(operation.first_mode, operation.last_mode):
        start, end = _fit(model, schedule, index, mode, operation.release)
        if start == operation.pin and mode == preferred:
            return mode, end
        if start == operation.pin and end < best_end:
            best, best_end = mode, end
    return best, best_end


@kernel
def _settle(model: Model, solution: Solution, schedule: Schedule, frozen: Records, first_wall: int) -> None:
    """Fixes frozen work, giving up the least: a later start, then the order, and last the resource.

    The first pass keeps the released order. An operation that cannot be ready within the freeze, or that may
    leave a resource on which it would be late, steps aside so as not to hold up the rest. The second pass
    puts those in the first gap that is left.
    """
    for resource in range(len(schedule.carried)):
        schedule.carried[resource] = model.now
    for place in range(len(frozen)):
        work = frozen[place]
        work.settled = _settle_in_order(
            model, schedule, work, solution.modes[work.operation], first_wall + place
        )
    for place in range(len(frozen)):
        work = frozen[place]
        if not work.settled:
            _settle_in_gap(model, schedule, work, solution.modes[work.operation], first_wall + place)


@kernel
def _settle_in_order(model: Model, schedule: Schedule, work: Record, mode: int, wall: int) -> bool:
    index, operation = work.operation, model.operations[work.operation]
    ready = readiness(model, schedule, operation)[0]  # NEVER behind one that has stepped aside
    if mode == NONE or operation.wall != NONE or ready > max(work.start, work.patience):
        return operation.wall != NONE and ready <= operation.pin and keeps_pin(model, schedule, index, ready)
    resource = model.modes[mode].resource
    in_line = model.resources[resource].single and model.modes[mode].work > 0
    earliest = max(ready, work.start, schedule.carried[resource] if in_line else ready)
    start, end = _fit(model, schedule, index, mode, earliest)
    if end == NEVER or (start > work.start and (work.may_leave or not work.keeps_order)):
        return False
    _fix(model, schedule, index, wall, mode, start, end)
    if in_line:
        schedule.carried[resource] = end
    return True


@kernel
def _settle_in_gap(model: Model, schedule: Schedule, work: Record, mode: int, wall: int) -> None:
    index, operation = work.operation, model.operations[work.operation]
    ready = readiness(model, schedule, operation)[0]
    if operation.wall != NONE and keeps_pin(model, schedule, index, ready):
        return
    ready = max(ready, work.start)
    if mode == NONE or work.may_leave or _fit(model, schedule, index, mode, ready)[1] == NEVER:
        mode = best_mode(model, schedule, index, ready, False)[0]
    start, end = _fit(model, schedule, index, mode, ready)
    _fix(model, schedule, index, wall, mode, start, end)


@subroutine
def _fit(model: Model, schedule: Schedule, index: int, mode: int, ready: int) -> tuple[int, int]:
    resource, work = model.resources[model.modes[mode].resource], model.modes[mode].work
    return fit(model, schedule, resource, ready, work, model.operations[index].interruptible)


@subroutine
def _fix(model: Model, schedule: Schedule, index: int, wall: int, mode: int, start: int, end: int) -> None:
    fill(schedule.slots[index], mode, start, end, NONE)
    if end < NEVER:
        take_material(model, schedule, model.operations[index])
        _reserve(model, schedule, wall, mode, start, end)


@subroutine
def _reserve(model: Model, schedule: Schedule, index: int, mode: int, start: int, end: int) -> None:
    resource, wall = model.resources[model.modes[mode].resource], schedule.walls[index]
    before, after = NONE, resource.first_wall
    while after != NONE and schedule.walls[after].start <= start:
        before, after = after, schedule.walls[after].next
    wall.start, wall.end, wall.mode, wall.next, wall.held = start, end, mode, after, True
    if before == NONE:
        resource.first_wall = index
    else:
        schedule.walls[before].next = index
    resource.walled_until = max(resource.walled_until, end)


@kernel
def _set_material_aside(model: Model, schedule: Schedule, frozen: Records) -> None:
    """Lowers each supply to what other work may take without leaving settled work short, then or later."""
    for work in frozen:
        operation, start = model.operations[work.operation], schedule.slots[work.operation].start
        for index in range(operation.first_need, operation.last_need if start < NEVER else 0):
            material = model.materials[model.needs[index].material]
            for step in range(material.last_step - 1, material.first_step - 1, -1):
                model.steps[step].level -= model.needs[index].quantity
                if model.steps[step].at <= start:
                    break
    for material in model.materials:
        for step in range(material.last_step - 1, material.first_step, -1):
            model.steps[step - 1].level = min(model.steps[step - 1].level, model.steps[step].level)
