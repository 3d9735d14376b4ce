"""Decodes a full model, in which the order of a solution is only a list of priorities.

Each step places the first operation of the queue that its predecessors, its material and the rules admit.
If all operations wait, the rules are relaxed one at a time. If a maximum lag is missed, the decoder
backtracks to the predecessor and makes that end later.
"""

from core.kernels.decoding.admission import (
    ANY_MODE,
    BREAK_ORDER,
    BREAK_PINS,
    STRICT,
    breaks_committed_order,
    may_go_next,
    policies_admit,
    refuse,
    waits_for_leader,
)
from core.kernels.decoding.lags import NO_BACKTRACK, backtrack_target, give_up_chain
from core.kernels.decoding.mode_choice import claim_reservation, probe, try_mode, try_pin
from core.kernels.decoding.placement import (
    AT_END,
    IN_GAP,
    NO_CHANGEOVER,
    advance_family,
    changeover_for,
    commit,
    fill_slot,
    set_reservation,
    try_append,
)
from core.kernels.decoding.readiness import UNKNOWN, readiness
from core.kernels.decoding.sequence import endangered_pin, join_sequence, leave_sequence, place_cleanups
from core.kernels.decoding.stages import remove_tasks
from core.kernels.decoding.stock import book_material, supplied_at
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model
from core.kernels.schedule import (
    FILTERED,
    NO_MATERIAL,
    NO_ROOM,
    OUT_OF_SEQUENCE,
    PREDECESSOR_UNPLACED,
    Schedule,
    Solution,
)

#: The outcomes of trying an operation. One that is laid out has still to be committed.
_WAITS, _PLACED, _LAID_OUT, _GIVEN_UP = range(4)
#: After this many attempts at a maximum lag, no other work is placed between its two operations.
_ATTEMPTS_BEFORE_ADJOINING = 3


@subroutine
def decode_full(model: Model, solution: Solution, schedule: Schedule, count: int, kept: int) -> None:
    """Places the first `count` of the order. The first `kept` wait for no policy and no committed order."""
    _reset_operations(model, solution, schedule, kept)
    cursor = schedule.cursor[0]
    relaxation = STRICT
    while cursor.placed < count:
        if _step(model, solution, schedule, count, relaxation):
            relaxation = STRICT
        elif relaxation < BREAK_ORDER:
            relaxation += 1
        else:
            for position in range(cursor.placed, count):
                _give_up(model, schedule, schedule.queue[position], position)
            cursor.placed = count
    if model.has_cleanups and count == len(solution.order):
        place_cleanups(model, solution, schedule)


@kernel
def _reset_operations(model: Model, solution: Solution, schedule: Schedule, kept: int) -> None:
    """Queues all the work that is free to move. What the routes leave out is done from the start."""
    schedule.cursor[0].placed = 0
    schedule.cursor[0].backtracked = 0
    for position in range(len(solution.order)):
        operation = solution.order[position]
        schedule.queue[position] = operation
        extra = model.operation_extras[operation]
        detail = schedule.details[operation]
        detail.present = extra.choice == NONE
        for member in range(extra.first_route, extra.last_route):
            detail.present |= model.members[member] == solution.routes[extra.choice]
        detail.kept = position < kept
        detail.done = not detail.present
        detail.resource = NONE
        detail.waits_for = NONE
        detail.min_ready = -NEVER
        detail.lag_attempts = 0
        detail.lags_given_up = extra.lags_missed
        detail.chain_given_up = False
        detail.tasks = 0
        if not detail.present:
            fill_slot(schedule.slots[operation], NONE, NEVER, NEVER, NONE)
            set_reservation(model, schedule, operation, False)


@kernel
def _step(model: Model, solution: Solution, schedule: Schedule, count: int, relaxation: int) -> bool:
    """Places or gives up the first operation that need not wait, or backtracks. Returns False if all wait."""
    cursor = schedule.cursor[0]
    for position in range(cursor.placed, count):
        operation = schedule.queue[position]
        detail = schedule.details[operation]
        outcome = _PLACED
        if detail.present:
            awaited = detail.waits_for
            if relaxation == STRICT and awaited != NONE and not schedule.details[awaited].done:
                continue
            outcome = _try_operation(model, solution, schedule, operation, relaxation)
            if outcome == _WAITS:
                continue
        if outcome == _LAID_OUT and not _commit_or_backtrack(model, solution, schedule, operation, position):
            return True
        if outcome == _GIVEN_UP and _may_blame_lags(model, schedule, operation):
            _backtrack(model, schedule, give_up_chain(model, schedule, operation))
            return True
        _move_up(schedule, position, cursor.placed)
        if outcome == _GIVEN_UP:
            _give_up(model, schedule, operation, cursor.placed)
        detail.done = True
        detail.position = cursor.placed
        cursor.placed += 1
        return True
    return False


@kernel
def _may_blame_lags(model: Model, schedule: Schedule, operation: int) -> bool:
    """Tells whether delays for maximum lags may be why an operation has found no room."""
    return bool(
        schedule.cursor[0].backtracked
        and model.operation_extras[operation].chain != NONE
        and not schedule.details[operation].chain_given_up
    )


@kernel
def _try_operation(
    model: Model, solution: Solution, schedule: Schedule, operation: int, relaxation: int
) -> int:
    """Tries to place an operation next. Returns the outcome."""
    detail = schedule.details[operation]
    mode = solution.modes[operation]
    ready, cause = readiness(model, solution, schedule, operation)
    detail.waits_for = cause if ready == UNKNOWN else NONE
    detail.was_reserved = detail.reserved
    if ready == UNKNOWN or (relaxation < BREAK_ORDER and waits_for_leader(model, schedule, operation)):
        refuse(detail, OUT_OF_SEQUENCE, NONE)
        return _WAITS
    if ready == NEVER:
        refuse(detail, PREDECESSOR_UNPLACED, NONE)
        return _GIVEN_UP
    detail.lag_penalty = detail.breaks_sequence = 0
    detail.fallbacks = detail.exemptions = detail.waived = 0
    if mode != NONE and _try_fast_path(model, schedule, operation, mode, ready, cause):
        return _PLACED
    outcome = _lay_out(model, solution, schedule, operation, ready, relaxation)
    if outcome == _LAID_OUT and schedule.slots[operation].start == ready:
        schedule.slots[operation].cause = cause
    return outcome


@kernel
def _try_fast_path(
    model: Model, schedule: Schedule, operation: int, mode: int, ready: int, cause: int
) -> bool:
    """Appends plain work that needs no changeover, as in a plain model. Returns whether it could."""
    mode_row = model.modes[mode]
    if not mode_row.plain or changeover_for(model, schedule, operation, mode) != NO_CHANGEOVER:
        return False
    if model.has_max_lags:
        schedule.undo[operation] = schedule.shop.resource_states[mode_row.resource]
    ready = max(ready, supplied_at(model, schedule.shop, mode_row))
    if not try_append(model, schedule, operation, mode, ready, cause):
        return False
    detail = schedule.details[operation]
    detail.resource = mode_row.resource
    detail.last_end = schedule.slots[operation].end
    detail.tasks = detail.setup_work = 0
    detail.ranked_its_job = detail.uses_head_start = False
    detail.activity_cost = detail.changeover_cost = 0.0
    advance_family(model, schedule, operation, mode_row)
    return True


@subroutine
def _lay_out(
    model: Model, solution: Solution, schedule: Schedule, operation: int, ready: int, relaxation: int
) -> int:
    """Lays an operation out at its pin, or else in the solution's mode, or else in the best one admitted."""
    detail = schedule.details[operation]
    mode = solution.modes[operation]
    detail.insertion = IN_GAP if solution.fills_gaps[0] else AT_END
    if claim_reservation(model, schedule, operation, mode):
        if _is_admitted(model, solution, schedule, operation, detail.reserved_mode, ready, relaxation):
            if try_pin(model, solution, schedule, operation, ready):
                detail.insertion = IN_GAP
                return _LAID_OUT
        elif relaxation < BREAK_PINS:
            return _WAITS
        set_reservation(model, schedule, operation, False)
    if mode != NONE:
        # The mode that an earlier plan has decided is the last thing to be relaxed.
        insists_on_mode = relaxation < (BREAK_ORDER if detail.kept else ANY_MODE)
        if _is_admitted(model, solution, schedule, operation, mode, ready, relaxation):
            if try_mode(model, solution, schedule, operation, mode, ready, detail.insertion):
                if _stays_before_pins(model, schedule, operation, relaxation):
                    return _LAID_OUT
                if insists_on_mode:
                    return _WAITS
        elif insists_on_mode and detail.obstacle != FILTERED:
            return _WAITS
    return _lay_out_in_best_mode(model, solution, schedule, operation, ready, relaxation)


@kernel
def _lay_out_in_best_mode(
    model: Model, solution: Solution, schedule: Schedule, operation: int, ready: int, relaxation: int
) -> int:
    """Takes the admitted mode whose product is ready first."""
    detail = schedule.details[operation]
    best_mode = NONE
    best_end = NEVER
    may_fit_later = False
    for mode in range(model.operations[operation].first_mode, model.operations[operation].last_mode):
        if not _is_admitted(model, solution, schedule, operation, mode, ready, relaxation):
            may_fit_later = True
            continue
        end = probe(model, solution, schedule, operation, mode, ready, detail.insertion)
        if end < NEVER and relaxation < BREAK_PINS and _probe_endangers_pin(model, schedule, operation, mode):
            may_fit_later = True
        elif end < best_end:
            best_mode = mode
            best_end = end
    if best_mode == NONE:
        if may_fit_later:
            return _WAITS
        detail.obstacle = NO_ROOM
        return _GIVEN_UP
    # Asking again makes the detail tell of this mode's policies, and not of the last mode's.
    _is_admitted(model, solution, schedule, operation, best_mode, ready, relaxation)
    if not try_mode(model, solution, schedule, operation, best_mode, ready, detail.insertion):
        return _GIVEN_UP
    return _LAID_OUT if _stays_before_pins(model, schedule, operation, relaxation) else _WAITS


@kernel
def _is_admitted(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    mode: int,
    ready: int,
    relaxation: int,
) -> bool:
    """Checks material, rules and policies. If the operation may not go in this mode, its detail says why."""
    mode_row = model.modes[mode]
    machine_row = model.resources[mode_row.resource]
    detail = schedule.details[operation]
    detail.fallbacks = detail.exemptions = detail.waived = 0
    if supplied_at(model, schedule.shop, mode_row) == NEVER:
        return refuse(detail, NO_MATERIAL, mode)
    may_be_refused = (
        machine_row.has_order_rules
        or changeover_for(model, schedule, operation, mode) == NONE
        or len(model.filters)
    )
    if may_be_refused and not may_go_next(model, solution, schedule, operation, mode, relaxation):
        return False
    if not (machine_row.policies and mode_row.work):
        return True
    # Policies do not judge work whose place has been decided already.
    if detail.kept or model.operation_extras[operation].frozen or model.operations[operation].pin != NEVER:
        return True
    return policies_admit(model, solution, schedule, operation, mode, ready, relaxation)


@kernel
def _probe_endangers_pin(model: Model, schedule: Schedule, operation: int, mode: int) -> bool:
    """Tells whether the mode that has just been probed would make a pinned start late."""
    is_sequenced = bool(model.resources[model.modes[mode].resource].sequenced)
    return is_sequenced and endangered_pin(model, schedule, operation) != NONE


@kernel
def _stays_before_pins(model: Model, schedule: Schedule, operation: int, relaxation: int) -> bool:
    """Tells whether an operation that is laid out may stay.

    On a sequenced machine, work that does not fit before a pinned start is removed, and waits for that.
    """
    pinned = endangered_pin(model, schedule, operation)
    if pinned != NONE and relaxation < BREAK_PINS:
        remove_tasks(model, schedule, operation, 0)
        schedule.details[operation].waits_for = pinned
        return refuse(schedule.details[operation], OUT_OF_SEQUENCE, NONE)
    return True


@subroutine
def _commit_or_backtrack(
    model: Model, solution: Solution, schedule: Schedule, operation: int, position: int
) -> bool:
    """Commits an operation that is laid out. Returns False if it backtracks to delay a predecessor."""
    detail = schedule.details[operation]
    if model.operation_extras[operation].chain != NONE:
        target = backtrack_target(model, solution, schedule, operation)
        if target != NO_BACKTRACK:
            remove_tasks(model, schedule, operation, 0)
            set_reservation(model, schedule, operation, detail.was_reserved != 0)
            _backtrack(model, schedule, target)
            if detail.lag_attempts > _ATTEMPTS_BEFORE_ADJOINING and target < position:
                _move_up(schedule, position, target + 1)
            return False
    mode_row = model.modes[schedule.slots[operation].mode]
    machine = mode_row.resource
    if model.has_max_lags:
        schedule.undo[operation] = schedule.shop.resource_states[machine]
    detail.ranked_its_job = False
    if model.resources[machine].has_order_rules and mode_row.work:
        detail.breaks_sequence = breaks_committed_order(model, schedule, operation, machine)
        join_sequence(model, schedule, operation, machine)
    commit(model, schedule, operation, detail.insertion)
    return True


@kernel
def _move_up(schedule: Schedule, position: int, target: int) -> None:
    """Moves the operation at `position` in the queue to the earlier `target`."""
    operation = schedule.queue[position]
    for later in range(position, target, -1):
        schedule.queue[later] = schedule.queue[later - 1]
    schedule.queue[target] = operation


@kernel
def _give_up(model: Model, schedule: Schedule, operation: int, position: int) -> None:
    """Marks an operation as done, but unplaced."""
    detail = schedule.details[operation]
    detail.done = True
    detail.position = position
    detail.tasks = 0
    if detail.present:
        fill_slot(schedule.slots[operation], model.operations[operation].first_mode, NEVER, NEVER, NONE)
        set_reservation(model, schedule, operation, False)


@subroutine
def _backtrack(model: Model, schedule: Schedule, position: int) -> None:
    """Takes back every operation from this position in the queue on."""
    cursor = schedule.cursor[0]
    cursor.backtracked += 1 + cursor.placed - position
    while cursor.placed > position:
        cursor.placed -= 1
        operation = schedule.queue[cursor.placed]
        slot = schedule.slots[operation]
        detail = schedule.details[operation]
        if detail.resource != NONE:
            remove_tasks(model, schedule, operation, 0)
            book_material(model, schedule.shop, model.modes[slot.mode], slot.ready, -1)
            leave_sequence(model, schedule, operation)
            schedule.shop.resource_states[detail.resource] = schedule.undo[operation]
        detail.done = not detail.present
        detail.resource = NONE
