"""Greedy construction: a clock runs, and each resource that falls free takes the most urgent ready work.

Urgency is either one fixed number for each operation, or what a dispatch policy makes of its `signals`.
It places work without asking the rules of an intricate model for leave; the decoder then has the last word.
"""

from typing import Self

import numpy as np

from core.kernels import heap
from core.kernels.bundle import Bundle
from core.kernels.decoding.capacity_profiles import next_chance
from core.kernels.decoding.decoder import decode
from core.kernels.decoding.mode_choice import best_mode, place
from core.kernels.decoding.placement import IN_TURN, fill
from core.kernels.decoding.readiness import UNKNOWN, readiness
from core.kernels.decoding.stock import supplied_at
from core.kernels.decoding.working_time import window_after
from core.kernels.dispatching import signals
from core.kernels.dispatching.signals import Steering
from core.kernels.hooks import ask
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records
from core.kernels.schedule import Schedule, Solution

#: An operation's state, where it is not the number of predecessors still to be placed.
ARRIVING, QUEUED, PLACED = 0, -1, -2
#: In place of an operation: all that a resource could take is still on its way.
_NOT_YET = -2
#: How many entries at the top of a queue a dispatch policy weighs at each turn.
_SCANNED = 48


class GreedyWorkspace(Bundle):
    """The dispatcher's rule and workspace. Heap `r` is resource r's queue; the last has coming events."""

    #: Lower goes first. With a `signal`, that extension's hook gives it when the operation arrives.
    urgency: Numbers
    signal: int
    thrifty: int
    #: Whether `steering` decides, in place of the three above. The modes that a solution names then stand.
    steered: int
    steering: Steering
    entries: Records
    sizes: Numbers
    states: Numbers
    #: For each mode, whether it is in its resource's queue; for each resource, whether it has a turn coming.
    queued: Numbers
    called: Numbers
    #: The operations that wait for material to be produced, with their count at the end.
    parked: Numbers

    @classmethod
    def of(
        cls,
        model: Model,
        urgency: Numbers = (),
        thrifty: bool = False,
        signal: int = NONE,
        steering: Steering | None = None,
    ) -> Self:
        operations, modes, resources = len(model.operations), len(model.modes), len(model.resources)
        return cls(
            urgency=np.array(urgency, np.float64),
            signal=signal,
            thrifty=int(thrifty),
            steered=int(steering is not None),
            steering=steering or signals.UNSTEERED,
            entries=np.zeros(modes + operations + resources + 1, heap.ENTRY),
            sizes=np.zeros(resources + 1, np.int64),
            states=np.full(operations, PLACED, np.int64),
            queued=np.zeros(modes, np.int64),
            called=np.zeros(resources, np.int64),
            parked=np.zeros(operations + 1, np.int64),
        )


@subroutine
def dispatch(model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, kept: int) -> None:
    """Keeps the first `kept` of a solution's order, and decides the rest."""
    if kept < len(solution.order):
        decode(model, solution, schedule, kept, kept)
        if board.steered:
            _clear(board)
            signals.begin(model, schedule, board.steering)
        _call_first_arrivals(model, solution, schedule, board, kept)
    events, count = len(model.resources), kept
    while count < len(solution.order):
        if not board.sizes[events]:
            _unpark(model, solution, schedule, board, True)
        key, item = heap.pop(board.entries, board.sizes, events, len(model.modes))
        resource, time = item - len(model.operations), int(key)
        if board.steered:
            signals.note_progress(board.steering, count - kept, len(solution.order) - kept)
            if resource < 0:
                chosen = _approach(model, solution, schedule, board, item, time)
            else:
                chosen = _weigh_queue(model, solution, schedule, board, resource, time)
        elif resource < 0:
            chosen = _arrive(model, schedule, board, item, time)
        else:
            chosen = _take_turn(model, solution, schedule, board, resource, time)
        if chosen >= 0:
            _commit(model, solution, schedule, board, chosen)
            solution.order[count] = chosen
            count += 1
        if resource >= 0 and chosen != _NOT_YET:
            _call(model, schedule, board, resource, time)


@kernel
def _clear(board: GreedyWorkspace) -> None:
    """Of what the last dispatch has left."""
    for number in range(len(board.sizes)):
        board.sizes[number] = 0
    for resource in range(len(board.called)):
        board.called[resource] = False
    for mode in range(len(board.queued)):
        board.queued[mode] = False
    for index in range(len(board.states)):
        board.states[index] = PLACED


@kernel
def _call_first_arrivals(
    model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, kept: int
) -> None:
    for position in range(kept, len(solution.order)):
        board.states[solution.order[position]] = ARRIVING
    for position in range(kept, len(solution.order)):
        index = solution.order[position]
        for arc in range(model.operations[index].first_predecessor, model.operations[index].last_predecessor):
            board.states[index] += board.states[model.predecessors[arc]] != PLACED
    for position in range(kept, len(solution.order)):
        if board.states[solution.order[position]] == ARRIVING:
            _expect(model, solution, schedule, board, solution.order[position], False)


@subroutine
def _ready(
    model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, index: int
) -> tuple[int, bool]:
    """When it could start in some mode, and whether it lacks material in all."""
    operation, supplied = model.operations[index], NEVER
    first, last = operation.first_mode, operation.last_mode if model.intricate else operation.first_mode + 1
    if board.steered and solution.modes[index] != NONE:
        first, last = solution.modes[index], solution.modes[index] + 1
    for mode in range(first, last):
        supplied = min(supplied, supplied_at(model, schedule.floor, model.modes[mode]))
    ready = readiness(model, solution, schedule, index)[0]
    return max(operation.release if ready == UNKNOWN else ready, supplied), supplied == NEVER


@subroutine
def _expect(
    model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, index: int, at_last: bool
) -> None:
    # At equal times arrivals come before turns, because operations have the lower item numbers.
    board.states[index] = ARRIVING
    ready, lacks = (
        _ready(model, solution, schedule, board, index)
        if schedule.details[index].present
        else (model.now, False)
    )
    if lacks and not at_last:
        board.parked[board.parked[len(board.states)]] = index
        board.parked[len(board.states)] += 1
        return
    if board.steered:
        board.steering.traits[index].arrival = ready
        if _must_queue(model, schedule, index, ready):
            ready -= signals.patience(board.steering, index)
    heap.push(board.entries, board.sizes, len(model.resources), len(model.modes), float(ready), index)


@kernel
def _must_queue(model: Model, schedule: Schedule, index: int, time: int) -> bool:
    detail, work = schedule.details[index], model.modes[model.operations[index].first_mode].work
    return not (detail.walled or not detail.present or time == NEVER or work == 0)


@subroutine
def _unpark(
    model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, at_last: bool
) -> None:
    count, board.parked[len(board.states)] = board.parked[len(board.states)], 0
    for place_in_line in range(count):
        _expect(model, solution, schedule, board, board.parked[place_in_line], at_last)


@subroutine
def _call(model: Model, schedule: Schedule, board: GreedyWorkspace, resource: int, time: int) -> None:
    """Gives a resource with a queue its next turn, at the first instant at which it could work."""
    if not board.sizes[resource] or board.called[resource]:
        return
    record, turn = model.resources[resource], max(time, schedule.floor.stations[resource].free)
    while turn < NEVER:
        window = window_after(model, record.first_window, record.last_window, turn)
        works = max(turn, model.windows[window].start) if window < record.last_window else NEVER
        turn = works if works == NEVER else next_chance(model, schedule, resource, 1, works, works + 1)
        if turn == works:
            break
    board.called[resource], item = True, len(model.operations) + resource
    heap.push(board.entries, board.sizes, len(model.resources), len(model.modes), float(turn), item)


@kernel
def _arrive(model: Model, schedule: Schedule, board: GreedyWorkspace, index: int, time: int) -> int:
    """Joins the queue of every resource that can do it. Work that need not queue is returned at once."""
    if not _must_queue(model, schedule, index, time):
        return index
    operation, board.states[index] = model.operations[index], QUEUED
    urgency = (
        board.urgency[index]
        if board.signal == NONE
        else ask(schedule, model.signals[board.signal], index, time, 0)
    )
    for mode in range(operation.first_mode, operation.last_mode):
        resource = model.modes[mode].resource
        if not board.queued[mode]:
            board.queued[mode] = True
            heap.push(
                board.entries, board.sizes, resource, model.resources[resource].first_queued, urgency, mode
            )
        _call(model, schedule, board, resource, time)
    return NONE


@kernel
def _take_turn(
    model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, resource: int, time: int
) -> int:
    board.called[resource] = False
    while board.sizes[resource]:
        mode = heap.pop(board.entries, board.sizes, resource, model.resources[resource].first_queued)[1]
        board.queued[mode] = False
        index: int = model.modes[mode].operation
        if board.states[index] == QUEUED:
            if _ready(model, solution, schedule, board, index)[0] <= time:
                return index
            _expect(model, solution, schedule, board, index, False)  # Other work took its material meanwhile.
    return NONE


@subroutine
def _approach(
    model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, index: int, time: int
) -> int:
    """Arrives under a dispatch policy. With patience it joins the queues early, and calls once there."""
    operation, trait, named = model.operations[index], board.steering.traits[index], solution.modes[index]
    if board.states[index] == PLACED:
        return NONE
    if not _must_queue(model, schedule, index, time):
        return index
    if board.states[index] != QUEUED:
        signals.enter(model, schedule, board.steering, index)
    board.states[index], trait.on_its_way = QUEUED, time < trait.arrival
    for mode in range(operation.first_mode, operation.last_mode):
        if mode != named and (named != NONE or not signals.is_worth_queueing(model, board.steering, mode)):
            continue
        resource = model.modes[mode].resource
        if not board.queued[mode]:
            board.queued[mode], key = True, signals.standing(model, schedule, board.steering, mode)
            heap.push(board.entries, board.sizes, resource, model.resources[resource].first_queued, key, mode)
        if not trait.on_its_way:
            _call(model, schedule, board, resource, time)
    if trait.on_its_way:
        heap.push(
            board.entries, board.sizes, len(model.resources), len(model.modes), float(trait.arrival), index
        )
    return NONE


@subroutine
def _weigh_queue(
    model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, resource: int, time: int
) -> int:
    """Takes a turn under a dispatch policy. What it takes stays in the queue until a later turn meets it."""
    board.called[resource], base = False, model.resources[resource].first_queued
    _drop_taken(model, board, resource)
    best, least, is_anyone_there = NONE, 0.0, False
    for position in range(min(board.sizes[resource], _SCANNED)):
        mode = board.entries[base + position].item
        index = model.modes[mode].operation
        score = signals.weigh(model, schedule, board.steering, mode, time)
        if best == NONE or score < least:
            best, least = index, score
        is_anyone_there |= not board.steering.traits[index].on_its_way
    if not is_anyone_there and board.sizes[resource] <= _SCANNED:
        return _NOT_YET
    trait = board.steering.traits[best]
    if _ready(model, solution, schedule, board, best)[0] <= max(time, trait.arrival):
        return int(best)
    # Other work took its material meanwhile. An operation has at most one event coming.
    board.states[best] = ARRIVING
    if not trait.on_its_way:
        _expect(model, solution, schedule, board, best, False)
    return NONE


@kernel
def _drop_taken(model: Model, board: GreedyWorkspace, resource: int) -> None:
    """Leaves only waiting work in the part of a queue that is weighed."""
    base, position = model.resources[resource].first_queued, 0
    while position < min(board.sizes[resource], _SCANNED):
        mode = board.entries[base + position].item
        if board.states[model.modes[mode].operation] == QUEUED:
            position += 1
        else:
            board.queued[mode] = False
            position = heap.remove(board.entries, board.sizes, resource, base, position)


@subroutine
def _commit(model: Model, solution: Solution, schedule: Schedule, board: GreedyWorkspace, index: int) -> None:
    operation, slot = model.operations[index], schedule.slots[index]
    if schedule.details[index].present:
        ready, cause = readiness(model, solution, schedule, index)
        ready = operation.release if ready == UNKNOWN else ready
        if board.steered:
            mode = signals.take(model, solution, schedule, board.steering, index, ready)
        else:
            mode = best_mode(model, solution, schedule, index, ready, IN_TURN, board.thrifty != 0)
        mode = schedule.details[index].wall_mode if schedule.details[index].walled else mode
        if not place(model, solution, schedule, index, mode, ready, cause) and model.intricate:
            fill(slot, mode, ready, ready, NONE)  # It may yet find a place after other work.
        solution.modes[index] = slot.mode
        if model.modes[slot.mode].first_product < model.modes[slot.mode].last_lot:
            _unpark(model, solution, schedule, board, False)
    board.states[index], schedule.details[index].done = PLACED, True
    for arc in range(operation.first_successor, operation.last_successor):
        after = model.successors[arc]
        board.states[after] -= 1
        if board.states[after] == ARRIVING:
            _expect(model, solution, schedule, board, after, False)
