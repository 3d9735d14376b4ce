"""Builds a plan by priority dispatching: as a clock runs, each free resource takes its most urgent work.

There are two kinds of event. An operation *arrives* when it is ready, and joins the queue of each resource
that can do it. A resource makes a *decision* when it could work, and takes an operation from its queue.

Urgency is either one fixed number for each operation, or the score that a dispatch policy gives it. The
dispatcher does not check the rules of a full model; the decoder then has the last word.
"""

from typing import Self

import numpy as np

from core.kernels import heap
from core.kernels.bundle import Bundle
from core.kernels.decoding.capacity_profiles import next_possible_start
from core.kernels.decoding.decoder import decode
from core.kernels.decoding.mode_choice import find_best_mode, place
from core.kernels.decoding.placement import AT_END, fill_slot
from core.kernels.decoding.readiness import UNKNOWN, readiness
from core.kernels.decoding.stock import supplied_at
from core.kernels.decoding.working_time import window_after
from core.kernels.dispatching import scoring
from core.kernels.dispatching.signals import NO_POLICY, CompiledPolicy
from core.kernels.hooks import call_hook
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records
from core.kernels.schedule import Schedule, Solution

# The states of an operation. A positive state is the number of its predecessors that are still to be placed.
_ARRIVING = 0
_QUEUED = -1
_PLACED = -2

#: This stands in place of an operation if none of those that a resource could take has arrived yet.
_NOT_YET = -2
#: How many entries at the top of a queue a dispatch policy scores at each decision.
_SCORED_ENTRIES = 48


class GreedyWorkspace(Bundle):
    """The dispatcher's rule, and its working memory."""

    #: For each operation, its urgency. Lower goes first.
    urgency: Numbers
    #: The signal hook that gives the urgency instead, when an operation arrives; or NONE.
    signal: int
    #: Whether an operation takes its cheapest mode, and not the one that is ready first.
    prefers_cheap: int
    #: Whether `policy` decides, in place of the three above. The modes that a solution names then stand.
    has_policy: int
    policy: CompiledPolicy
    #: Heap `r` is the queue of resource `r`, which holds modes. The last heap holds the coming events.
    entries: Records
    sizes: Numbers
    #: For each operation, its state.
    states: Numbers
    #: For each mode, whether it is in its resource's queue.
    is_queued: Numbers
    #: For each resource, whether it has a decision among the coming events.
    has_decision: Numbers
    #: The operations that wait for material to be produced. The last element is their count.
    parked: Numbers

    @classmethod
    def of(
        cls,
        model: Model,
        urgency: Numbers = (),
        prefers_cheap: bool = False,
        signal: int = NONE,
        policy: CompiledPolicy | None = None,
    ) -> Self:
        """Makes a workspace. One without a policy serves only one dispatch."""
        operation_count = len(model.operations)
        mode_count = len(model.modes)
        resource_count = len(model.resources)
        return cls(
            urgency=np.array(urgency, np.float64),
            signal=signal,
            prefers_cheap=int(prefers_cheap),
            has_policy=int(policy is not None),
            policy=policy or NO_POLICY,
            entries=np.zeros(mode_count + operation_count + resource_count + 1, heap.ENTRY),
            sizes=np.zeros(resource_count + 1, np.int64),
            states=np.full(operation_count, _PLACED, np.int64),
            is_queued=np.zeros(mode_count, np.int64),
            has_decision=np.zeros(resource_count, np.int64),
            parked=np.zeros(operation_count + 1, np.int64),
        )


@subroutine
def dispatch(
    model: Model, solution: Solution, schedule: Schedule, workspace: GreedyWorkspace, kept: int
) -> None:
    """Keeps the first `kept` of a solution's order, and decides the order and the modes of the rest."""
    if kept < len(solution.order):
        decode(model, solution, schedule, kept, kept)
        if workspace.has_policy:
            _clear(workspace)
            scoring.reset(model, schedule, workspace.policy)
        _expect_first_arrivals(model, solution, schedule, workspace, kept)
    event_heap = len(model.resources)
    placed = kept
    while placed < len(solution.order):
        if not workspace.sizes[event_heap]:
            _unpark(model, solution, schedule, workspace, True)
        key, event = heap.pop(workspace.entries, workspace.sizes, event_heap, len(model.modes))
        time = int(key)
        resource = event - len(model.operations)
        is_arrival = resource < 0
        if workspace.has_policy:
            scoring.note_progress(workspace.policy, placed - kept, len(solution.order) - kept)
            if is_arrival:
                chosen = _arrive_by_policy(model, solution, schedule, workspace, event, time)
            else:
                chosen = _decide_by_policy(model, solution, schedule, workspace, resource, time)
        elif is_arrival:
            chosen = _arrive(model, schedule, workspace, event, time)
        else:
            chosen = _decide(model, solution, schedule, workspace, resource, time)
        if chosen >= 0:
            _place_chosen(model, solution, schedule, workspace, chosen)
            solution.order[placed] = chosen
            placed += 1
        if not is_arrival and chosen != _NOT_YET:
            _expect_decision(model, schedule, workspace, resource, time)


@kernel
def _clear(workspace: GreedyWorkspace) -> None:
    """Removes what the last dispatch has left in the workspace."""
    for index in range(len(workspace.sizes)):
        workspace.sizes[index] = 0
    for resource in range(len(workspace.has_decision)):
        workspace.has_decision[resource] = False
    for mode in range(len(workspace.is_queued)):
        workspace.is_queued[mode] = False
    for operation in range(len(workspace.states)):
        workspace.states[operation] = _PLACED


@kernel
def _push_event(model: Model, workspace: GreedyWorkspace, event: int, time: int) -> None:
    """Adds an event: an arrival by its operation's number, or a decision by the numbers that follow those.

    So at equal times, arrivals come before decisions.
    """
    heap.push(workspace.entries, workspace.sizes, len(model.resources), len(model.modes), float(time), event)


@kernel
def _enqueue(model: Model, workspace: GreedyWorkspace, mode: int, key: float) -> None:
    resource = model.modes[mode].resource
    workspace.is_queued[mode] = True
    heap.push(workspace.entries, workspace.sizes, resource, model.resources[resource].queue_start, key, mode)


@kernel
def _expect_first_arrivals(
    model: Model, solution: Solution, schedule: Schedule, workspace: GreedyWorkspace, kept: int
) -> None:
    """Counts each operation's unplaced predecessors, and expects those operations that have none."""
    for position in range(kept, len(solution.order)):
        workspace.states[solution.order[position]] = _ARRIVING
    for position in range(kept, len(solution.order)):
        operation = solution.order[position]
        operation_row = model.operations[operation]
        for index in range(operation_row.first_predecessor, operation_row.last_predecessor):
            workspace.states[operation] += workspace.states[model.predecessors[index]] != _PLACED
    for position in range(kept, len(solution.order)):
        if workspace.states[solution.order[position]] == _ARRIVING:
            _expect_arrival(model, solution, schedule, workspace, solution.order[position], False)


@subroutine
def _arrival_time(
    model: Model, solution: Solution, schedule: Schedule, workspace: GreedyWorkspace, operation: int
) -> tuple[int, bool]:
    """Returns when an operation could start in some mode, and whether it lacks material in all of them."""
    operation_row = model.operations[operation]
    first_mode = operation_row.first_mode
    # In a plain model, all the modes of an operation consume the same.
    last_mode = operation_row.last_mode if model.is_full else first_mode + 1
    if workspace.has_policy and solution.modes[operation] != NONE:
        first_mode = solution.modes[operation]
        last_mode = first_mode + 1
    supplied = NEVER
    for mode in range(first_mode, last_mode):
        supplied = min(supplied, supplied_at(model, schedule.shop, model.modes[mode]))
    ready = readiness(model, solution, schedule, operation)[0]
    if ready == UNKNOWN:
        ready = operation_row.release
    return max(ready, supplied), supplied == NEVER


@subroutine
def _expect_arrival(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    workspace: GreedyWorkspace,
    operation: int,
    is_last_resort: bool,
) -> None:
    """Adds an operation's arrival to the events, or parks it for lack of material while others are left."""
    workspace.states[operation] = _ARRIVING
    time = model.now
    if schedule.details[operation].present:
        time, lacks_material = _arrival_time(model, solution, schedule, workspace, operation)
        if lacks_material and not is_last_resort:
            parked_count = workspace.parked[len(workspace.states)]
            workspace.parked[parked_count] = operation
            workspace.parked[len(workspace.states)] = parked_count + 1
            return
    if workspace.has_policy:
        workspace.policy.operation_states[operation].arrival = time
        if _must_queue(model, schedule, operation, time):
            time -= scoring.patience(workspace.policy, operation)
    _push_event(model, workspace, operation, time)


@kernel
def _must_queue(model: Model, schedule: Schedule, operation: int, time: int) -> bool:
    """Work that is reserved, left out, impossible or instantaneous does not compete for a resource."""
    detail = schedule.details[operation]
    work = model.modes[model.operations[operation].first_mode].work
    return not (detail.reserved or not detail.present or time == NEVER or work == 0)


@subroutine
def _unpark(
    model: Model, solution: Solution, schedule: Schedule, workspace: GreedyWorkspace, is_last_resort: bool
) -> None:
    """Looks again at each operation that waits for material."""
    parked_count = workspace.parked[len(workspace.states)]
    workspace.parked[len(workspace.states)] = 0
    for index in range(parked_count):
        _expect_arrival(model, solution, schedule, workspace, workspace.parked[index], is_last_resort)


@subroutine
def _expect_decision(
    model: Model, schedule: Schedule, workspace: GreedyWorkspace, resource: int, time: int
) -> None:
    """Gives a resource that has a queue its next decision, at the first instant at which it could work."""
    if not workspace.sizes[resource] or workspace.has_decision[resource]:
        return
    resource_row = model.resources[resource]
    time = max(time, schedule.shop.resource_states[resource].free)
    while time < NEVER:
        window = window_after(model, resource_row.first_window, resource_row.last_window, time)
        if window >= resource_row.last_window:
            time = NEVER
            break
        working = max(time, model.windows[window].start)
        time = next_possible_start(model, schedule, resource, 1, working, working + 1)
        if time == working:
            break
    workspace.has_decision[resource] = True
    _push_event(model, workspace, len(model.operations) + resource, time)


@kernel
def _arrive(model: Model, schedule: Schedule, workspace: GreedyWorkspace, operation: int, time: int) -> int:
    """Queues an operation at each resource that can do it. Returns it if it need not queue, or else NONE."""
    if not _must_queue(model, schedule, operation, time):
        return operation
    workspace.states[operation] = _QUEUED
    if workspace.signal == NONE:
        urgency = workspace.urgency[operation]
    else:
        urgency = call_hook(schedule, model.signals[workspace.signal], operation, time, 0)
    for mode in range(model.operations[operation].first_mode, model.operations[operation].last_mode):
        if not workspace.is_queued[mode]:
            _enqueue(model, workspace, mode, urgency)
        _expect_decision(model, schedule, workspace, model.modes[mode].resource, time)
    return NONE


@kernel
def _decide(
    model: Model, solution: Solution, schedule: Schedule, workspace: GreedyWorkspace, resource: int, time: int
) -> int:
    """Returns the most urgent operation in a resource's queue that can start now, or NONE."""
    workspace.has_decision[resource] = False
    while workspace.sizes[resource]:
        mode = heap.pop(workspace.entries, workspace.sizes, resource, model.resources[resource].queue_start)[
            1
        ]
        workspace.is_queued[mode] = False
        operation: int = model.modes[mode].operation
        if workspace.states[operation] == _QUEUED:
            if _arrival_time(model, solution, schedule, workspace, operation)[0] <= time:
                return operation
            # Other work has taken its material meanwhile.
            _expect_arrival(model, solution, schedule, workspace, operation, False)
    return NONE


@subroutine
def _arrive_by_policy(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    workspace: GreedyWorkspace,
    operation: int,
    time: int,
) -> int:
    """Does what `_arrive` does, under a dispatch policy.

    With patience an operation has two events: it joins the queues early, and asks for a decision on arrival.
    """
    if workspace.states[operation] == _PLACED:
        return NONE
    if not _must_queue(model, schedule, operation, time):
        return operation
    policy = workspace.policy
    if workspace.states[operation] != _QUEUED:
        scoring.note_queued(model, schedule, policy, operation)
    workspace.states[operation] = _QUEUED
    state = policy.operation_states[operation]
    state.is_early = time < state.arrival
    named_mode = solution.modes[operation]
    for mode in range(model.operations[operation].first_mode, model.operations[operation].last_mode):
        if mode == named_mode or (named_mode == NONE and scoring.is_worth_queueing(model, policy, mode)):
            if not workspace.is_queued[mode]:
                _enqueue(model, workspace, mode, scoring.queue_key(model, schedule, policy, mode))
            if not state.is_early:
                _expect_decision(model, schedule, workspace, model.modes[mode].resource, time)
    if state.is_early:
        _push_event(model, workspace, operation, state.arrival)
    return NONE


@subroutine
def _decide_by_policy(
    model: Model, solution: Solution, schedule: Schedule, workspace: GreedyWorkspace, resource: int, time: int
) -> int:
    """Returns the operation with the least score at the top of a resource's queue; or NONE, or _NOT_YET.

    That operation stays in the queue until a later decision comes across it.
    """
    policy = workspace.policy
    workspace.has_decision[resource] = False
    _drop_stale_entries(model, workspace, resource)
    queue_start = model.resources[resource].queue_start
    best = NONE
    best_score = 0.0
    any_has_arrived = False
    for position in range(min(workspace.sizes[resource], _SCORED_ENTRIES)):
        mode = workspace.entries[queue_start + position].item
        operation = model.modes[mode].operation
        score = scoring.score_at_decision(model, schedule, policy, mode, time)
        if best == NONE or score < best_score:
            best = operation
            best_score = score
        any_has_arrived |= not policy.operation_states[operation].is_early
    if not any_has_arrived and workspace.sizes[resource] <= _SCORED_ENTRIES:
        return _NOT_YET
    state = policy.operation_states[best]
    if _arrival_time(model, solution, schedule, workspace, best)[0] <= max(time, state.arrival):
        return int(best)
    # Other work has taken its material meanwhile. An operation has at most one event coming.
    workspace.states[best] = _ARRIVING
    if not state.is_early:
        _expect_arrival(model, solution, schedule, workspace, best, False)
    return NONE


@kernel
def _drop_stale_entries(model: Model, workspace: GreedyWorkspace, resource: int) -> None:
    """Leaves only work that is still waiting in the part of a queue that is scored."""
    queue_start = model.resources[resource].queue_start
    position = 0
    while position < min(workspace.sizes[resource], _SCORED_ENTRIES):
        mode = workspace.entries[queue_start + position].item
        if workspace.states[model.modes[mode].operation] == _QUEUED:
            position += 1
        else:
            workspace.is_queued[mode] = False
            position = heap.remove(workspace.entries, workspace.sizes, resource, queue_start, position)


@subroutine
def _place_chosen(
    model: Model, solution: Solution, schedule: Schedule, workspace: GreedyWorkspace, operation: int
) -> None:
    """Chooses an operation's mode, places it, and expects the successors that wait for nothing else."""
    operation_row = model.operations[operation]
    detail = schedule.details[operation]
    if detail.present:
        ready, cause = readiness(model, solution, schedule, operation)
        if ready == UNKNOWN:
            ready = operation_row.release
        if workspace.has_policy:
            mode = scoring.take(model, solution, schedule, workspace.policy, operation, ready)
        else:
            prefers_cheap = workspace.prefers_cheap != 0
            mode = find_best_mode(model, solution, schedule, operation, ready, AT_END, prefers_cheap)
        if detail.reserved:
            mode = detail.reserved_mode
        slot = schedule.slots[operation]
        if not place(model, solution, schedule, operation, mode, ready, cause) and model.is_full:
            fill_slot(slot, mode, ready, ready, NONE)  # The decoder may yet find it a place after other work.
        solution.modes[operation] = slot.mode
        if model.modes[slot.mode].first_product < model.modes[slot.mode].last_lot:
            _unpark(model, solution, schedule, workspace, False)
    workspace.states[operation] = _PLACED
    detail.done = True
    for index in range(operation_row.first_successor, operation_row.last_successor):
        successor = model.successors[index]
        workspace.states[successor] -= 1
        if workspace.states[successor] == _ARRIVING:
            _expect_arrival(model, solution, schedule, workspace, successor, False)
