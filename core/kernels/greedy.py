"""Greedy construction: a clock runs, and each resource that falls free takes the most urgent ready work.

It places work without asking the rules of an intricate model for leave; the decoder then has the last word.
"""

from typing import Self

import numpy as np

from core.kernels import heap
from core.kernels.bundle import Bundle
from core.kernels.choosing import best_mode, place
from core.kernels.decoder import decode
from core.kernels.hooks import ask
from core.kernels.hours import window_after
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records
from core.kernels.placement import IN_TURN, fill
from core.kernels.readiness import UNKNOWN, readiness
from core.kernels.schedule import Schedule, Solution
from core.kernels.stock import supplied_at
from core.kernels.tracks import next_chance

#: An operation's state, where it is not the number of predecessors still to be placed.
ARRIVING, QUEUED, PLACED = 0, -1, -2


class Board(Bundle):
    """The dispatcher's rule and workspace. Heap `r` is resource r's queue; the last has coming events."""

    #: Lower goes first. With a `signal`, that extension's hook gives it when the operation arrives.
    urgency: Numbers
    signal: int
    thrifty: int
    entries: Records
    sizes: Numbers
    states: Numbers
    #: For each mode, whether it is in its resource's queue; for each resource, whether it has a turn coming.
    queued: Numbers
    called: Numbers
    #: The operations that wait for material to be produced, with their count at the end.
    parked: Numbers

    @classmethod
    def of(cls, model: Model, urgency: Numbers, thrifty: bool = False, signal: int = NONE) -> Self:
        operations, modes, resources = len(model.operations), len(model.modes), len(model.resources)
        return cls(
            urgency=np.array(urgency, np.float64),
            signal=signal,
            thrifty=int(thrifty),
            entries=np.zeros(modes + operations + resources + 1, heap.ENTRY),
            sizes=np.zeros(resources + 1, np.int64),
            states=np.full(operations, PLACED, np.int64),
            queued=np.zeros(modes, np.int64),
            called=np.zeros(resources, np.int64),
            parked=np.zeros(operations + 1, np.int64),
        )


@subroutine
def dispatch(model: Model, solution: Solution, schedule: Schedule, board: Board, kept: int) -> None:
    """Keeps the first `kept` of a solution's order, and decides the rest."""
    if kept < len(solution.order):
        decode(model, solution, schedule, kept, kept)
        _call_first_arrivals(model, solution, schedule, board, kept)
    events, count = len(model.resources), kept
    while count < len(solution.order):
        if not board.sizes[events]:
            _unpark(model, solution, schedule, board, True)
        key, item = heap.pop(board.entries, board.sizes, events, len(model.modes))
        if item < len(model.operations):
            chosen = _arrive(model, schedule, board, item, int(key))
        else:
            chosen = _take_turn(model, solution, schedule, board, item - len(model.operations), int(key))
        if chosen != NONE:
            _commit(model, solution, schedule, board, chosen)
            solution.order[count] = chosen
            count += 1
        if item >= len(model.operations):
            _call(model, schedule, board, item - len(model.operations), int(key))


@kernel
def _call_first_arrivals(
    model: Model, solution: Solution, schedule: Schedule, board: Board, kept: int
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
def _ready(model: Model, solution: Solution, schedule: Schedule, index: int) -> tuple[int, bool]:
    """When it could start in some mode, and whether it lacks material in all."""
    operation, supplied = model.operations[index], NEVER
    for mode in range(
        operation.first_mode, operation.last_mode if model.intricate else operation.first_mode + 1
    ):
        supplied = min(supplied, supplied_at(model, schedule.floor, model.modes[mode]))
    ready = readiness(model, solution, schedule, index)[0]
    return max(operation.release if ready == UNKNOWN else ready, supplied), supplied == NEVER


@subroutine
def _expect(
    model: Model, solution: Solution, schedule: Schedule, board: Board, index: int, at_last: bool
) -> None:
    # At equal times arrivals come before turns, because operations have the lower item numbers.
    board.states[index] = ARRIVING
    ready, lacks = (
        _ready(model, solution, schedule, index) if schedule.details[index].present else (model.now, False)
    )
    if lacks and not at_last:
        board.parked[board.parked[len(board.states)]] = index
        board.parked[len(board.states)] += 1
    else:
        heap.push(board.entries, board.sizes, len(model.resources), len(model.modes), float(ready), index)


@subroutine
def _unpark(model: Model, solution: Solution, schedule: Schedule, board: Board, at_last: bool) -> None:
    count, board.parked[len(board.states)] = board.parked[len(board.states)], 0
    for place_in_line in range(count):
        _expect(model, solution, schedule, board, board.parked[place_in_line], at_last)


@subroutine
def _call(model: Model, schedule: Schedule, board: Board, resource: int, time: int) -> None:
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
def _arrive(model: Model, schedule: Schedule, board: Board, index: int, time: int) -> int:
    """Joins the queue of every resource that can do it. Work that need not queue is returned at once."""
    operation, detail = model.operations[index], schedule.details[index]
    if detail.walled or not detail.present or time == NEVER or model.modes[operation.first_mode].work == 0:
        return index
    board.states[index] = QUEUED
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
    model: Model, solution: Solution, schedule: Schedule, board: Board, resource: int, time: int
) -> int:
    board.called[resource] = False
    while board.sizes[resource]:
        mode = heap.pop(board.entries, board.sizes, resource, model.resources[resource].first_queued)[1]
        board.queued[mode] = False
        index: int = model.modes[mode].operation
        if board.states[index] == QUEUED:
            if _ready(model, solution, schedule, index)[0] <= time:
                return index
            _expect(model, solution, schedule, board, index, False)  # Other work took its material meanwhile.
    return NONE


@subroutine
def _commit(model: Model, solution: Solution, schedule: Schedule, board: Board, index: int) -> None:
    operation, slot = model.operations[index], schedule.slots[index]
    if schedule.details[index].present:
        ready, cause = readiness(model, solution, schedule, index)
        ready = operation.release if ready == UNKNOWN else ready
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


class Outlook(Bundle):
    """For each operation: the least work from its start to its job's end, and its latest useful starts."""

    tail: Numbers
    latest_for_due: Numbers
    latest_for_deadline: Numbers


@subroutine
def look_ahead(model: Model, outlook: Outlook) -> None:
    for index in range(len(model.operations) - 1, -1, -1):
        operation, work = model.operations[index], NEVER
        for mode in range(operation.first_mode, operation.last_mode):
            work = min(work, model.modes[mode].work)
        job = model.jobs[operation.job]
        following, due, deadline = (
            0,
            min(operation.due, job.due, model.orders[job.order].due),
            operation.deadline,
        )
        for arc in range(operation.first_successor, operation.last_successor):
            after = model.successors[arc]
            following = max(following, outlook.tail[after])
            due, deadline = (
                min(due, outlook.latest_for_due[after]),
                min(deadline, outlook.latest_for_deadline[after]),
            )
        outlook.tail[index] = work + following
        outlook.latest_for_due[index] = due - work if due < NEVER else NEVER
        outlook.latest_for_deadline[index] = min(
            operation.pin, deadline - work if deadline < NEVER else NEVER
        )
