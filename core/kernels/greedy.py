"""Greedy construction: a clock runs, and each resource that falls free takes the most urgent ready work."""

from typing import NamedTuple

import numpy as np

from core.kernels import heap
from core.kernels.decoder import decode, measure, place
from core.kernels.jit import entry, kernel, subroutine
from core.kernels.layout import HEAP_ENTRY, NEVER, NONE, Model, Numbers, Records, Schedule, Solution
from core.kernels.placement import best_mode, fit, readiness

#: An operation's state, where it is not the number of predecessors still to be placed.
ARRIVING, QUEUED, PLACED = 0, -1, -2


class Board(NamedTuple):
    """The dispatcher's workspace. Heap `r` is resource r's queue; the last heap holds the coming events."""

    entries: Records
    sizes: Numbers
    states: Numbers
    #: For each mode, whether it is in its resource's queue; for each resource, whether it has a turn coming.
    queued: Numbers
    called: Numbers

    @classmethod
    def of(cls, model: Model) -> "Board":
        operations, modes, resources = len(model.operations), len(model.modes), len(model.resources)
        return cls(
            np.zeros(modes + operations + resources + 1, HEAP_ENTRY),
            np.zeros(resources + 1, np.int64),
            np.full(operations, PLACED, np.int64),
            np.zeros(modes, np.bool_),
            np.zeros(resources, np.bool_),
        )


@entry
def dispatch(
    model: Model,
    solution: Solution,
    kept: int,
    urgency: Numbers,
    thrifty: bool,
    schedule: Schedule,
    board: Board,
) -> None:
    """Keeps the first `kept` of a solution's order and decides the rest. Lower `urgency` goes first."""
    decode(model, solution, kept, schedule)
    _call_first_arrivals(model, solution, kept, schedule, board)
    events, count = len(model.resources), kept
    while board.sizes[events]:
        key, item = heap.pop(board.entries, board.sizes, events, len(model.modes))
        if item < len(model.operations):
            chosen = _arrive(model, schedule, board, urgency, item, int(key))
        else:
            chosen = _take_turn(model, schedule, board, item - len(model.operations), int(key))
        if chosen != NONE:
            _commit(model, solution, schedule, board, chosen, thrifty)
            solution.order[count] = chosen
            count += 1
        if item >= len(model.operations):
            _call(model, schedule, board, item - len(model.operations), int(key))
    measure(model, solution.order, schedule)


@kernel
def _call_first_arrivals(
    model: Model, solution: Solution, kept: int, schedule: Schedule, board: Board
) -> None:
    rest = solution.order[kept:]
    for index in rest:
        board.states[index] = ARRIVING
    for index in rest:
        operation = model.operations[index]
        for arc in range(operation.first_predecessor, operation.last_predecessor):
            board.states[index] += board.states[model.predecessors[arc]] != PLACED
    for index in rest:
        if board.states[index] == ARRIVING:
            _expect(model, schedule, board, index)


@subroutine
def _expect(model: Model, schedule: Schedule, board: Board, index: int) -> None:
    # At equal times arrivals come before turns, because operations have the lower item numbers.
    board.states[index] = ARRIVING
    ready = readiness(model, schedule, model.operations[index])[0]
    heap.push(board.entries, board.sizes, len(model.resources), len(model.modes), float(ready), index)


@subroutine
def _call(model: Model, schedule: Schedule, board: Board, resource: int, time: int) -> None:
    """Gives a resource with a queue its next turn, at the first instant at which it could work."""
    if board.sizes[resource] and not board.called[resource]:
        board.called[resource] = True
        turn = fit(model, schedule, model.resources[resource], time, 1, 1)[0]
        item = len(model.operations) + resource
        heap.push(board.entries, board.sizes, len(model.resources), len(model.modes), float(turn), item)


@kernel
def _arrive(model: Model, schedule: Schedule, board: Board, urgency: Numbers, index: int, time: int) -> int:
    """Joins the queue of every resource that can do it. Work that need not queue is returned at once."""
    operation = model.operations[index]
    if operation.wall != NONE or time == NEVER or model.modes[operation.first_mode].work == 0:
        return index
    board.states[index] = QUEUED
    for mode in range(operation.first_mode, operation.last_mode):
        resource = model.modes[mode].resource
        if not board.queued[mode]:
            board.queued[mode] = True
            base = model.resources[resource].first_queued
            heap.push(board.entries, board.sizes, resource, base, urgency[index], mode)
        _call(model, schedule, board, resource, time)
    return NONE


@kernel
def _take_turn(model: Model, schedule: Schedule, board: Board, resource: int, time: int) -> int:
    board.called[resource] = False
    while board.sizes[resource]:
        mode = heap.pop(board.entries, board.sizes, resource, model.resources[resource].first_queued)[1]
        board.queued[mode] = False
        index: int = model.modes[mode].operation
        if board.states[index] == QUEUED:
            if readiness(model, schedule, model.operations[index])[0] <= time:
                return index
            _expect(model, schedule, board, index)  # Other work took its material while it queued.
    return NONE


@subroutine
def _commit(
    model: Model, solution: Solution, schedule: Schedule, board: Board, index: int, thrifty: bool
) -> None:
    operation = model.operations[index]
    ready, cause = readiness(model, schedule, operation)
    solution.modes[index] = best_mode(model, schedule, index, ready, thrifty)[0]
    place(model, solution, schedule, index, ready, cause)
    board.states[index] = PLACED
    for arc in range(operation.first_successor, operation.last_successor):
        after = model.successors[arc]
        board.states[after] -= 1
        if board.states[after] == ARRIVING:
            _expect(model, schedule, board, after)


@entry
def look_ahead(model: Model, tail: Numbers, latest_for_due: Numbers, latest_for_deadline: Numbers) -> None:
    """For each operation: the least work from its start to its job's end, and its latest useful starts."""
    for index in range(len(model.operations) - 1, -1, -1):
        operation, work = model.operations[index], NEVER
        for mode in range(operation.first_mode, operation.last_mode):
            work = min(work, model.modes[mode].work)
        following, due, deadline = 0, min(operation.due, model.jobs[operation.job].due), operation.deadline
        for arc in range(operation.first_successor, operation.last_successor):
            after = model.successors[arc]
            following = max(following, tail[after])
            due, deadline = min(due, latest_for_due[after]), min(deadline, latest_for_deadline[after])
        tail[index] = work + following
        latest_for_due[index] = due - work if due < NEVER else NEVER
        latest_for_deadline[index] = min(operation.pin, deadline - work if deadline < NEVER else NEVER)
