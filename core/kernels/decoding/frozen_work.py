"""Fixes the frozen part of the released plan, as near to where it was released as today's facts allow.

The records that these kernels take are `core.kernels.decoding.fixed_work.FROZEN_OPERATION`.
"""

from core.kernels.decoding.admission import STRICT, may_go_next
from core.kernels.decoding.lags import check_lags
from core.kernels.decoding.mode_choice import probe, try_mode, try_pin
from core.kernels.decoding.placement import IN_GAP, commit, fill_slot
from core.kernels.decoding.readiness import readiness
from core.kernels.decoding.sequence import endangered_pin, join_sequence
from core.kernels.decoding.stages import remove_tasks
from core.kernels.decoding.stock import supplied_at
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record, Records
from core.kernels.schedule import Schedule, Solution


@kernel
def place_frozen_work(model: Model, solution: Solution, schedule: Schedule, frozen: Records) -> None:
    """Fixes frozen work, giving up as little as it can: first the start, then the order, last the resource.

    The first pass keeps the released order. It skips an operation that cannot be ready within the freeze
    window, or that may leave a resource on which it would be late, so as not to hold up the rest. The second
    pass puts those into the first gap that is left.
    """
    for resource in range(len(schedule.resource_scratch)):
        schedule.resource_scratch[resource] = model.now
    for index in range(len(frozen)):
        schedule.details[frozen[index].operation].kept = True
        _fix_in_order(model, solution, schedule, frozen[index])
    for index in range(len(frozen)):
        if not schedule.details[frozen[index].operation].done:
            _fix_in_gap(model, solution, schedule, frozen[index])


@kernel
def _fix_in_order(model: Model, solution: Solution, schedule: Schedule, frozen_row: Record) -> None:
    """Fixes an operation behind the last frozen work on its machine, or skips it."""
    operation = frozen_row.operation
    mode = solution.modes[operation]
    # This is NEVER or later if a predecessor has been skipped.
    ready = readiness(model, solution, schedule, operation)[0]
    if schedule.details[operation].reserved:
        if ready <= model.operations[operation].pin:
            _fix_at_pin(model, solution, schedule, operation, ready)
        return
    if mode == NONE:
        return
    supplied = supplied_at(model, schedule.shop, model.modes[mode])
    if max(ready, supplied) > max(frozen_row.start, frozen_row.freeze_end):
        return
    resource = model.modes[mode].resource
    last_ends = schedule.resource_scratch
    occupies_machine = model.resources[resource].single and model.modes[mode].work > 0
    earliest = max(ready, frozen_row.start)
    if occupies_machine:
        earliest = max(earliest, last_ends[resource])
    if not _lay_out(model, solution, schedule, operation, mode, earliest):
        return
    slot = schedule.slots[operation]
    if slot.start > earliest and model.is_full:
        _retry_without_hints(model, solution, schedule, operation, earliest)
    may_be_skipped = frozen_row.may_leave or not (
        frozen_row.keeps_order or model.resources[resource].sequenced
    )
    if slot.start > frozen_row.start and may_be_skipped:
        _withdraw(model, schedule, operation)
        return
    _fix(model, solution, schedule, operation)
    if occupies_machine:
        last_ends[resource] = slot.end


@kernel
def _retry_without_hints(
    model: Model, solution: Solution, schedule: Schedule, operation: int, earliest: int
) -> None:
    """Lays late work out again if it starts sooner with other workers, or with earlier preparation."""
    slot = schedule.slots[operation]
    detail = schedule.details[operation]
    hinted_mode = slot.mode
    hinted_start = slot.start
    _withdraw(model, schedule, operation)
    detail.ignores_hints = True
    resource = model.modes[hinted_mode].resource
    mode = _soonest_mode(model, solution, schedule, operation, hinted_mode, resource, earliest)
    is_laid_out = mode != NONE and _lay_out(model, solution, schedule, operation, mode, earliest)
    if not is_laid_out or slot.start >= hinted_start:
        _withdraw(model, schedule, operation)
        detail.ignores_hints = False
        _lay_out(model, solution, schedule, operation, hinted_mode, earliest)


@kernel
def _fix_in_gap(model: Model, solution: Solution, schedule: Schedule, frozen_row: Record) -> None:
    """Fixes a skipped operation in the first gap that is left, or leaves it to the decoder."""
    operation = frozen_row.operation
    detail = schedule.details[operation]
    ready = readiness(model, solution, schedule, operation)[0]
    if ready >= NEVER:
        return
    if detail.reserved and _fix_at_pin(model, solution, schedule, operation, ready):
        return
    ready = max(ready, frozen_row.start)
    mode = solution.modes[operation]
    may_choose = mode == NONE or frozen_row.may_leave
    if may_choose or probe(model, solution, schedule, operation, mode, ready, IN_GAP) == NEVER:
        mode = _soonest_mode(model, solution, schedule, operation, mode, NONE, ready)
    if mode == NONE or detail.reserved or not _lay_out(model, solution, schedule, operation, mode, ready):
        _withdraw(model, schedule, operation)
        return
    # A sequenced machine takes nothing before fixed work, so it would stand idle until then.
    machine = model.modes[mode].resource
    latest_ready = max(frozen_row.freeze_end, schedule.shop.resource_states[machine].free)
    if model.resources[machine].sequenced and ready > latest_ready:
        _withdraw(model, schedule, operation)
    else:
        _fix(model, solution, schedule, operation)


@subroutine
def _fix_at_pin(model: Model, solution: Solution, schedule: Schedule, operation: int, ready: int) -> bool:
    """Fixes an operation in the time that is reserved for it. Returns whether it could."""
    mode = schedule.details[operation].reserved_mode
    if supplied_at(model, schedule.shop, model.modes[mode]) == NEVER:
        return False
    if not may_go_next(model, solution, schedule, operation, mode, STRICT):
        return False
    if not try_pin(model, solution, schedule, operation, ready):
        _withdraw(model, schedule, operation)
        return False
    _fix(model, solution, schedule, operation)
    return True


@subroutine
def _soonest_mode(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    preferred_mode: int,
    resource: int,
    ready: int,
) -> int:
    """Returns the mode that starts first on `resource`; or, if that is NONE, the one that is ready first.

    The preferred mode wins a tie. The answer is NONE if no mode fits.
    """
    best_mode = NONE
    best_key = (NEVER, True)
    for mode in range(model.operations[operation].first_mode, model.operations[operation].last_mode):
        is_eligible = resource in (NONE, model.modes[mode].resource)
        if is_eligible and _lay_out(model, solution, schedule, operation, mode, ready):
            slot = schedule.slots[operation]
            instant = slot.ready if resource == NONE else slot.start
            key = (instant, mode != preferred_mode)
            if key < best_key:
                best_mode = mode
                best_key = key
            _withdraw(model, schedule, operation)
    return best_mode


@subroutine
def _lay_out(
    model: Model, solution: Solution, schedule: Schedule, operation: int, mode: int, ready: int
) -> bool:
    """Lays an operation out in the first gap, unless that breaks a rule or a pin. Returns whether it did."""
    is_sequenced = model.resources[model.modes[mode].resource].sequenced
    if is_sequenced and not may_go_next(model, solution, schedule, operation, mode, STRICT):
        return False
    fits = try_mode(model, solution, schedule, operation, mode, ready, IN_GAP)
    if fits and endangered_pin(model, schedule, operation) == NONE:
        return True
    _withdraw(model, schedule, operation)
    return False


@subroutine
def _withdraw(model: Model, schedule: Schedule, operation: int) -> None:
    """Removes an operation's tasks, and marks its slot as unplaced."""
    remove_tasks(model, schedule, operation, 0)
    fill_slot(schedule.slots[operation], model.operations[operation].first_mode, NEVER, NEVER, NONE)


@subroutine
def _fix(model: Model, solution: Solution, schedule: Schedule, operation: int) -> None:
    """Commits an operation that is laid out, for good."""
    slot = schedule.slots[operation]
    machine = model.modes[slot.mode].resource
    if model.resources[machine].sequenced and model.modes[slot.mode].work:
        join_sequence(model, schedule, operation, machine)
    commit(model, schedule, operation, IN_GAP)
    check_lags(model, solution, schedule, operation, False)
    schedule.details[operation].done = True
    slot.cause = slot.previous = NONE


@kernel
def reserve_material(model: Model, schedule: Schedule, frozen: Records) -> None:
    """Lowers each supply to what other work may take without leaving the fixed work short, then or later."""
    shop = schedule.shop
    for index in range(len(frozen)):
        slot = schedule.slots[frozen[index].operation]
        if slot.start >= NEVER:
            continue
        for lot in range(model.modes[slot.mode].first_lot, model.modes[slot.mode].first_product):
            material = model.lots[lot].material
            quantity = model.lots[lot].quantity
            shop.stocks[material].taken -= quantity
            first_step = model.materials[material].first_step
            for step in range(shop.stocks[material].last_step - 1, first_step - 1, -1):
                shop.steps[step].level -= quantity
                if shop.steps[step].at <= slot.start:
                    break
    # What will be needed later may not be taken earlier either.
    for material in range(len(model.materials)):
        for step in range(shop.stocks[material].last_step - 1, model.materials[material].first_step, -1):
            shop.steps[step - 1].level = min(shop.steps[step - 1].level, shop.steps[step].level)
