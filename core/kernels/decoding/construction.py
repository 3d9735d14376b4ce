"""Decoding an intricate model, in which the order of a solution is only a list of priorities.

Each step places the first operation of the queue that its predecessors, its material and the rules admit.
Where a maximum lag is missed, the steps since the predecessor are taken back and that is made to end later.
"""

from core.kernels.decoding.admission import (
    ANY_MODE,
    OUT_OF_ORDER,
    STRICT,
    UNPINNING,
    awaits_leader,
    jumps_queue,
    keeps_policies,
    may_follow,
    refuse,
)
from core.kernels.decoding.lags import MET, first_to_delay, release_chain
from core.kernels.decoding.mode_choice import is_at_wall, keeps_pin, probe, try_mode
from core.kernels.decoding.placement import (
    IN_GAP,
    IN_TURN,
    NO_CHANGEOVER,
    append,
    changeover_of,
    commit,
    fill,
    note_family,
    set_wall,
)
from core.kernels.decoding.readiness import UNKNOWN, readiness
from core.kernels.decoding.sequence import clean_up, join_sequence, leave_sequence, pin_in_the_way
from core.kernels.decoding.stages import lift
from core.kernels.decoding.stock import book, supplied_at
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model
from core.kernels.schedule import BEHIND, FILTERED, NO_MATERIAL, NO_ROOM, OUT_OF_TURN, Schedule, Solution

#: What comes of an operation's turn.
_WAITS, _PLACED, _LAID_OUT, _GIVEN_UP = range(4)
#: After this many attempts at a maximum lag, nothing is let in between the two operations.
_PATIENCE = 3


@subroutine
def construct(model: Model, solution: Solution, schedule: Schedule, count: int, kept: int) -> None:
    """Decodes the first `count` of the order. The first `kept` wait for no policy and no committed order."""
    _begin(model, solution, schedule, kept)
    cursor = schedule.cursor[0]
    leeway = STRICT
    while cursor.placed < count:
        if _step(model, solution, schedule, count, leeway):
            leeway = STRICT
        elif leeway < OUT_OF_ORDER:
            leeway += 1
        else:
            for position in range(cursor.placed, count):
                _give_up(model, schedule, schedule.queue[position], position)
            cursor.placed = count
    if model.has_cleanups and count == len(solution.order):
        clean_up(model, solution, schedule)


@kernel
def _begin(model: Model, solution: Solution, schedule: Schedule, kept: int) -> None:
    """Opens all the work that is free to move, but for what its routes leave out."""
    schedule.cursor[0].placed = schedule.cursor[0].rewound = 0
    for position in range(len(solution.order)):
        index = schedule.queue[position] = solution.order[position]
        particulars, detail = model.particulars[index], schedule.details[index]
        detail.present, detail.kept = particulars.choice == NONE, position < kept
        for place in range(particulars.first_route, particulars.last_route):
            detail.present |= model.members[place] == solution.routes[particulars.choice]
        detail.done, detail.resource, detail.awaits, detail.floor = not detail.present, NONE, NONE, -NEVER
        detail.attempts, detail.hopeless, detail.released, detail.tasks = 0, particulars.lags_missed, False, 0
        if not detail.present:
            fill(schedule.slots[index], NONE, NEVER, NEVER, NONE)
            set_wall(model, schedule, index, False)


@kernel
def _step(model: Model, solution: Solution, schedule: Schedule, count: int, leeway: int) -> bool:
    """Whether any operation could take its turn."""
    cursor = schedule.cursor[0]
    for position in range(cursor.placed, count):
        index = schedule.queue[position]
        detail, outcome = schedule.details[index], _PLACED
        if detail.present:
            if leeway == STRICT and detail.awaits != NONE and not schedule.details[detail.awaits].done:
                continue
            outcome = _take_turn(model, solution, schedule, index, leeway)
            if outcome == _WAITS:
                continue
        if outcome == _LAID_OUT and not _settle(model, solution, schedule, index, position):
            return True
        if (
            outcome == _GIVEN_UP
            and cursor.rewound
            and model.particulars[index].chain != NONE
            and not detail.released
        ):
            _rewind(model, schedule, release_chain(model, schedule, index))
            return True
        _move_up(schedule, position, cursor.placed)
        if outcome == _GIVEN_UP:
            _give_up(model, schedule, index, cursor.placed)
        detail.done, detail.position = True, cursor.placed
        cursor.placed += 1
        return True
    return False


@kernel
def _take_turn(model: Model, solution: Solution, schedule: Schedule, index: int, leeway: int) -> int:
    detail, mode = schedule.details[index], solution.modes[index]
    ready, cause = readiness(model, solution, schedule, index)
    detail.awaits, detail.had_wall = cause if ready == UNKNOWN else NONE, detail.walled
    if ready == UNKNOWN or (leeway < OUT_OF_ORDER and awaits_leader(model, schedule, index)):
        refuse(detail, OUT_OF_TURN, NONE)
        return _WAITS
    if ready == NEVER:
        refuse(detail, BEHIND, NONE)
        return _GIVEN_UP
    detail.overdue = detail.breaks = detail.fallbacks = detail.exemptions = detail.waived = 0
    if mode != NONE and _appends(model, schedule, index, mode, ready, cause):
        return _PLACED
    outcome = _lay_out(model, solution, schedule, index, ready, leeway)
    if outcome == _LAID_OUT and schedule.slots[index].start == ready:
        schedule.slots[index].cause = cause
    return outcome


@kernel
def _appends(model: Model, schedule: Schedule, index: int, mode: int, ready: int, cause: int) -> bool:
    record, detail = model.modes[mode], schedule.details[index]
    if not record.plain or changeover_of(model, schedule, index, mode) != NO_CHANGEOVER:
        return False
    if model.rewinds:
        schedule.undo[index] = schedule.floor.stations[record.resource]
    if not append(
        model, schedule, index, mode, max(ready, supplied_at(model, schedule.floor, record)), cause
    ):
        return False
    detail.resource, detail.over, detail.tasks, detail.ranked = (
        record.resource,
        schedule.slots[index].end,
        0,
        False,
    )
    detail.setup, detail.cost, detail.charge, detail.prepared = 0, 0.0, 0.0, False
    note_family(model, schedule, index, record)
    return True


@subroutine
def _lay_out(
    model: Model, solution: Solution, schedule: Schedule, index: int, ready: int, leeway: int
) -> int:
    """At its pin, else in the solution's mode, else in the best that is admitted."""
    detail, operation = schedule.details[index], model.operations[index]
    detail.how = IN_GAP if solution.fills_gaps[0] else IN_TURN
    if is_at_wall(model, schedule, index, solution.modes[index]):
        if _is_admitted(model, solution, schedule, index, detail.wall_mode, ready, leeway):
            if keeps_pin(model, solution, schedule, index, ready):
                detail.how = IN_GAP
                return _LAID_OUT
        elif leeway < UNPINNING:
            return _WAITS
        set_wall(model, schedule, index, False)
    mode, insists = solution.modes[index], OUT_OF_ORDER if detail.kept else ANY_MODE
    if mode != NONE:
        if _is_admitted(model, solution, schedule, index, mode, ready, leeway):
            if try_mode(model, solution, schedule, index, mode, ready, detail.how):
                if _clears_pins(model, schedule, index, leeway):
                    return _LAID_OUT
                if leeway < insists:
                    return _WAITS
        elif leeway < insists and detail.obstacle != FILTERED:
            return _WAITS

    best, best_end, waits = NONE, NEVER, False
    for mode in range(operation.first_mode, operation.last_mode):
        if not _is_admitted(model, solution, schedule, index, mode, ready, leeway):
            waits = True
            continue
        end = probe(model, solution, schedule, index, mode, ready, detail.how)
        if end < NEVER and leeway < UNPINNING and _meets_pin(model, schedule, index, mode):
            waits = True
        elif end < best_end:
            best, best_end = mode, end
    if best == NONE:
        if not waits:
            detail.obstacle = NO_ROOM
        return _WAITS if waits else _GIVEN_UP
    _is_admitted(model, solution, schedule, index, best, ready, leeway)
    if not try_mode(model, solution, schedule, index, best, ready, detail.how):
        return _GIVEN_UP
    return _LAID_OUT if _clears_pins(model, schedule, index, leeway) else _WAITS


@kernel
def _is_admitted(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, ready: int, leeway: int
) -> bool:
    record, detail = model.modes[mode], schedule.details[index]
    resource = model.resources[record.resource]
    detail.fallbacks = detail.exemptions = detail.waived = 0
    if supplied_at(model, schedule.floor, record) == NEVER:
        return refuse(detail, NO_MATERIAL, mode)
    if (
        resource.ruled or changeover_of(model, schedule, index, mode) == NONE or len(model.filters)
    ) and not may_follow(model, solution, schedule, index, mode, leeway):
        return False
    if (
        resource.policies
        and record.work
        and not (detail.kept or model.particulars[index].frozen)
        and model.operations[index].pin == NEVER
    ):
        return keeps_policies(model, solution, schedule, index, mode, ready, leeway)
    return True


@kernel
def _meets_pin(model: Model, schedule: Schedule, index: int, mode: int) -> bool:
    """Of a mode that has just been probed."""
    return (
        bool(model.resources[model.modes[mode].resource].sequenced)
        and pin_in_the_way(model, schedule, index) != NONE
    )


@kernel
def _clears_pins(model: Model, schedule: Schedule, index: int, leeway: int) -> bool:
    """On a sequenced machine, work that does not fit before a pinned start waits until that is placed."""
    pinned = pin_in_the_way(model, schedule, index)
    if pinned != NONE and leeway < UNPINNING:
        lift(model, schedule, index, 0)
        schedule.details[index].awaits = pinned
        return refuse(schedule.details[index], OUT_OF_TURN, NONE)
    return True


@subroutine
def _settle(model: Model, solution: Solution, schedule: Schedule, index: int, position: int) -> bool:
    """Commits an operation that is laid out, or goes back to where a predecessor can be delayed."""
    detail = schedule.details[index]
    if model.particulars[index].chain != NONE:
        back = first_to_delay(model, solution, schedule, index)
        if back != MET:
            lift(model, schedule, index, 0)
            set_wall(model, schedule, index, detail.had_wall != 0)
            _rewind(model, schedule, back)
            if detail.attempts > _PATIENCE and back < position:
                _move_up(schedule, position, back + 1)
            return False
    machine = model.modes[schedule.slots[index].mode].resource
    if model.rewinds:
        schedule.undo[index] = schedule.floor.stations[machine]
    detail.ranked = False
    if model.resources[machine].ruled and model.modes[schedule.slots[index].mode].work:
        detail.breaks = jumps_queue(model, schedule, index, machine)
        join_sequence(model, schedule, index, machine)
    commit(model, solution, schedule, index, detail.how)
    return True


@kernel
def _move_up(schedule: Schedule, position: int, target: int) -> None:
    index = schedule.queue[position]
    for later in range(position, target, -1):
        schedule.queue[later] = schedule.queue[later - 1]
    schedule.queue[target] = index


@kernel
def _give_up(model: Model, schedule: Schedule, index: int, position: int) -> None:
    detail = schedule.details[index]
    detail.done, detail.position, detail.tasks = True, position, 0
    if detail.present:
        fill(schedule.slots[index], model.operations[index].first_mode, NEVER, NEVER, NONE)
        set_wall(model, schedule, index, False)


@subroutine
def _rewind(model: Model, schedule: Schedule, position: int) -> None:
    cursor = schedule.cursor[0]
    cursor.rewound += 1 + cursor.placed - position
    while cursor.placed > position:
        cursor.placed -= 1
        index = schedule.queue[cursor.placed]
        slot, detail = schedule.slots[index], schedule.details[index]
        if detail.resource != NONE:
            lift(model, schedule, index, 0)
            book(model, schedule.floor, model.modes[slot.mode], slot.ready, -1)
            leave_sequence(model, schedule, index)
            schedule.floor.stations[detail.resource] = schedule.undo[index]
        detail.done, detail.resource = not detail.present, NONE
