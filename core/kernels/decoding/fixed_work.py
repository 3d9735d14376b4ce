"""What is fixed before any search: started work, pinned starts, and the frozen part of the released plan."""

from core.kernels.bundle import Bundle, copy_into
from core.kernels.decoding.admission import STRICT, may_follow
from core.kernels.decoding.lags import note_lags
from core.kernels.decoding.mode_choice import keeps_pin, probe, try_mode
from core.kernels.decoding.placement import IN_GAP, commit, fill, set_wall
from core.kernels.decoding.readiness import readiness
from core.kernels.decoding.sequence import join_sequence, pin_in_the_way
from core.kernels.decoding.stages import MAIN, follow_hints, lift
from core.kernels.decoding.started import place_started
from core.kernels.decoding.stock import supplied_at
from core.kernels.decoding.tasks import fit_task
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Record, Records, record
from core.kernels.schedule import Schedule, Solution

#: Work to be fixed at `start` or as soon after as it can. It keeps its turn if it is ready by `patience`.
FROZEN = record("operation start patience keeps_order may_leave")


class FixedWork(Bundle):
    """Each in order of start."""

    running: Numbers
    ended: Numbers
    paused: Numbers
    frozen: Records


@subroutine
def lay_out_opening(model: Model, solution: Solution, schedule: Schedule, fixed: FixedWork) -> None:
    """Facts first, then pins, then the freeze. `solution` has the modes and routes to keep where possible.

    What it fixes is `done`. Frozen work that it cannot fix is left to the decoder.
    """
    place_started(model, solution, schedule, fixed.running, fixed.ended, fixed.paused)
    _reserve_pins(model, solution, schedule)
    _settle(model, solution, schedule, fixed.frozen)
    _set_material_aside(model, schedule, fixed.frozen)
    for place in range(len(model.pinned)):
        detail = schedule.details[model.pinned[place]]
        detail.walled_at_opening = detail.walled
    floor, opening = schedule.floor, schedule.opening
    copy_into(opening.stations, floor.stations)
    copy_into(opening.ends, floor.ends)
    copy_into(opening.entries, floor.entries)
    copy_into(opening.stocks, floor.stocks)
    copy_into(opening.steps, floor.steps)
    copy_into(opening.ranks, floor.ranks)
    copy_into(opening.ranking, floor.ranking)


@kernel
def _reserve_pins(model: Model, solution: Solution, schedule: Schedule) -> None:
    """Pins with one mode choose first."""
    for has_choice in range(2):
        for place in range(len(model.pinned)):
            index = model.pinned[place]
            operation = model.operations[index]
            if operation.pin < NEVER and has_choice == (operation.last_mode - operation.first_mode > 1):
                _reserve_pin(model, schedule, index, solution.modes[index])


@kernel
def _reserve_pin(model: Model, schedule: Schedule, index: int, preferred: int) -> None:
    operation, detail, best, best_end = model.operations[index], schedule.details[index], NONE, NEVER
    for mode in range(operation.first_mode, operation.last_mode):
        end = _fit_wall(model, schedule, index, mode)
        if end < NEVER and (mode == preferred or end < best_end):
            best, best_end = mode, -NEVER if mode == preferred else end
    if best == NONE:
        return
    _fit_wall(model, schedule, index, best)
    detail.wall_mode = best
    set_wall(model, schedule, index, True)
    machine = model.modes[best].resource
    if model.resources[machine].sequenced and model.modes[best].work:
        before, after = NONE, schedule.floor.stations[machine].first_wall
        while after != NONE and model.operations[after].pin <= operation.pin:
            before, after = after, schedule.details[after].next_wall
        detail.next_wall = after
        if before == NONE:
            schedule.floor.stations[machine].first_wall = index
        else:
            schedule.details[before].next_wall = index


@subroutine
def _fit_wall(model: Model, schedule: Schedule, index: int, mode: int) -> int:
    """When its main work would end if it began at its pin; NEVER if it cannot."""
    operation, way = model.operations[index], model.ways[model.modes[mode].way]
    wall = schedule.tasks[operation.wall]
    wall.way, wall.work, wall.floor = model.modes[mode].way, NONE, -NEVER
    for phase in range(way.last_phase - way.first_phase):
        schedule.spans[wall.first_span + phase].floor = -NEVER
    follow_hints(model, schedule, index, wall, MAIN)
    fits = fit_task(model, schedule, wall, operation.release, 0) and wall.start == operation.pin
    return wall.end if fits else NEVER


@kernel
def _settle(model: Model, solution: Solution, schedule: Schedule, frozen: Records) -> None:
    """Fixes frozen work, giving up the least: a later start, then the order, and last the resource.

    The first pass keeps the released order. An operation that cannot be ready within the freeze, or that may
    leave a resource on which it would be late, steps aside so as not to hold up the rest. The second pass
    puts those in the first gap that is left.
    """
    for resource in range(len(schedule.carried)):
        schedule.carried[resource] = model.now
    for place in range(len(frozen)):
        schedule.details[frozen[place].operation].kept = True
        _settle_in_order(model, solution, schedule, frozen[place])
    for place in range(len(frozen)):
        if not schedule.details[frozen[place].operation].done:
            _settle_in_gap(model, solution, schedule, frozen[place])


@kernel
def _settle_in_order(model: Model, solution: Solution, schedule: Schedule, work: Record) -> None:
    index, mode = work.operation, solution.modes[work.operation]
    ready = readiness(model, solution, schedule, index)[0]  # NEVER or later behind one that has stepped aside
    if schedule.details[index].walled:
        if ready <= model.operations[index].pin:
            _settle_at_pin(model, solution, schedule, index, ready)
        return
    if mode == NONE or max(ready, supplied_at(model, schedule.floor, model.modes[mode])) > max(
        work.start, work.patience
    ):
        return
    resource = model.modes[mode].resource
    in_line = model.resources[resource].single and model.modes[mode].work > 0
    earliest = max(ready, work.start, schedule.carried[resource] if in_line else ready)
    if not _lay_out(model, solution, schedule, index, mode, earliest):
        return
    if schedule.slots[index].start > earliest and model.intricate:
        _hurry(model, solution, schedule, index, earliest)
    steps_aside = work.may_leave or not (work.keeps_order or model.resources[resource].sequenced)
    if schedule.slots[index].start > work.start and steps_aside:
        _withdraw(model, schedule, index)
        return
    _fix(model, solution, schedule, index)
    if in_line:
        schedule.carried[resource] = schedule.slots[index].end


@kernel
def _hurry(model: Model, solution: Solution, schedule: Schedule, index: int, earliest: int) -> None:
    """Lays late work out again if it starts sooner with other workers, or with earlier preparation."""
    slot, detail = schedule.slots[index], schedule.details[index]
    mode, start = slot.mode, slot.start
    _withdraw(model, schedule, index)
    detail.unhinted = True
    other = _soonest(model, solution, schedule, index, mode, model.modes[mode].resource, earliest)
    if (
        other == NONE
        or not _lay_out(model, solution, schedule, index, other, earliest)
        or slot.start >= start
    ):
        _withdraw(model, schedule, index)
        detail.unhinted = False
        _lay_out(model, solution, schedule, index, mode, earliest)


@kernel
def _settle_in_gap(model: Model, solution: Solution, schedule: Schedule, work: Record) -> None:
    index, mode = work.operation, solution.modes[work.operation]
    ready = readiness(model, solution, schedule, index)[0]
    if ready >= NEVER or (
        schedule.details[index].walled and _settle_at_pin(model, solution, schedule, index, ready)
    ):
        return
    ready = max(ready, work.start)
    if (
        mode == NONE
        or work.may_leave
        or probe(model, solution, schedule, index, mode, ready, IN_GAP) == NEVER
    ):
        mode = _soonest(model, solution, schedule, index, mode, NONE, ready)
    if (
        mode == NONE
        or schedule.details[index].walled
        or not _lay_out(model, solution, schedule, index, mode, ready)
    ):
        _withdraw(model, schedule, index)
        return
    # A sequenced machine takes nothing before fixed work, so it would stand idle until then.
    machine = model.modes[mode].resource
    if model.resources[machine].sequenced and ready > max(
        work.patience, schedule.floor.stations[machine].free
    ):
        _withdraw(model, schedule, index)
    else:
        _fix(model, solution, schedule, index)


@subroutine
def _settle_at_pin(model: Model, solution: Solution, schedule: Schedule, index: int, ready: int) -> bool:
    mode = schedule.details[index].wall_mode
    if supplied_at(model, schedule.floor, model.modes[mode]) == NEVER or not may_follow(
        model, solution, schedule, index, mode, STRICT
    ):
        return False
    if not keeps_pin(model, solution, schedule, index, ready):
        _withdraw(model, schedule, index)
        return False
    _fix(model, solution, schedule, index)
    return True


@subroutine
def _soonest(
    model: Model, solution: Solution, schedule: Schedule, index: int, kept: int, resource: int, ready: int
) -> int:
    """The mode that starts first on `resource`, or without one that which ends first. `kept` wins a tie."""
    best, best_key = NONE, (NEVER, True)
    for mode in range(model.operations[index].first_mode, model.operations[index].last_mode):
        if resource in (NONE, model.modes[mode].resource) and _lay_out(
            model, solution, schedule, index, mode, ready
        ):
            slot = schedule.slots[index]
            key = (slot.ready if resource == NONE else slot.start), mode != kept
            if key < best_key:
                best, best_key = mode, key
            _withdraw(model, schedule, index)
    return best


@subroutine
def _lay_out(model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, ready: int) -> bool:
    is_bound = model.resources[model.modes[mode].resource].sequenced
    if is_bound and not may_follow(model, solution, schedule, index, mode, STRICT):
        return False
    if (
        try_mode(model, solution, schedule, index, mode, ready, IN_GAP)
        and pin_in_the_way(model, schedule, index) == NONE
    ):
        return True
    _withdraw(model, schedule, index)
    return False


@subroutine
def _withdraw(model: Model, schedule: Schedule, index: int) -> None:
    lift(model, schedule, index, 0)
    fill(schedule.slots[index], model.operations[index].first_mode, NEVER, NEVER, NONE)


@subroutine
def _fix(model: Model, solution: Solution, schedule: Schedule, index: int) -> None:
    slot = schedule.slots[index]
    machine = model.modes[slot.mode].resource
    if model.resources[machine].sequenced and model.modes[slot.mode].work:
        join_sequence(model, schedule, index, machine)
    commit(model, solution, schedule, index, IN_GAP)
    note_lags(model, solution, schedule, index, False)
    schedule.details[index].done, slot.cause, slot.previous = True, NONE, NONE


@kernel
def _set_material_aside(model: Model, schedule: Schedule, frozen: Records) -> None:
    """Lowers each supply to what other work may take without leaving settled work short, then or later."""
    floor = schedule.floor
    for place in range(len(frozen)):
        slot = schedule.slots[frozen[place].operation]
        mode = model.modes[slot.mode]
        for index in range(mode.first_lot, mode.first_product if slot.start < NEVER else 0):
            lot = model.lots[index]
            floor.stocks[lot.material].taken -= lot.quantity
            first = model.materials[lot.material].first_step
            for step in range(floor.stocks[lot.material].last_step - 1, first - 1, -1):
                floor.steps[step].level -= lot.quantity
                if floor.steps[step].at <= slot.start:
                    break
    for number in range(len(model.materials)):
        for step in range(floor.stocks[number].last_step - 1, model.materials[number].first_step, -1):
            floor.steps[step - 1].level = min(floor.steps[step - 1].level, floor.steps[step].level)
