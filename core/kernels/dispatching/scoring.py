"""Scores waiting work, and the modes of chosen work, by a dispatch policy. Lower scores go first.

A score is a weighted sum of signals. The signals are our own choice; `signals` lists them.
"""

import numpy as np

from core.kernels.decoding.mode_choice import probe
from core.kernels.decoding.placement import AT_END, NO_CHANGEOVER, changeover_for
from core.kernels.dispatching.signals import (
    ARRIVAL,
    BENDS,
    BLOCKING,
    BY_COST,
    BY_DEMAND,
    BY_FINISH,
    BY_MOVED,
    BY_QUEUE,
    BY_SETUP,
    BY_TRANSITION_COST,
    BY_WORK,
    CHANCE,
    COST,
    CRITICAL_RATIO,
    EARLY_STARVING,
    EXTENSION,
    EXTRA_WORK,
    FIXED_COUNT,
    FUSSINESS,
    IDLE,
    NEXT_QUEUE,
    PATIENCE,
    SETUP,
    SLACK,
    STARVING,
    TRANSITION_COST,
    CompiledPolicy,
)
from core.kernels.hooks import call_hook
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.random_draws import uniform_at
from core.kernels.schedule import Schedule, Solution

#: This is beyond any sum of weighted signals.
_DECISIVE = 1e15


@kernel
def reset(model: Model, schedule: Schedule, policy: CompiledPolicy) -> None:
    """Prepares the policy's working memory for a new dispatch."""
    policy.dispatch_state[0].demand = 0
    for resource in range(len(policy.loads)):
        load = policy.loads[resource]
        load.queue = 0
        load.demand = load.total
        load.booked_until = max(model.now, schedule.shop.resource_states[resource].free)
        policy.dispatch_state[0].demand += load.total
    for operation in range(len(policy.operation_states)):
        state = policy.operation_states[operation]
        state.has_queued = state.is_early = False


@kernel
def note_progress(policy: CompiledPolicy, placed: int, total: int) -> None:
    state = policy.dispatch_state[0]
    state.progress = placed / total
    state.part = int(state.progress * len(policy.noise))


@kernel
def patience(policy: CompiledPolicy, operation: int) -> int:
    """Returns how many seconds before an operation is ready a resource may choose it, and wait for it."""
    return int(policy.rules[policy.operation_states[operation].rule + PATIENCE] * policy.mean_work)


@kernel
def is_worth_queueing(model: Model, policy: CompiledPolicy, mode: int) -> bool:
    """Tells whether a mode is quick enough for the rule's fussiness. A quickest mode always is."""
    state = policy.operation_states[model.modes[mode].operation]
    return bool(model.modes[mode].work * policy.rules[state.rule + FUSSINESS] <= state.work)


@kernel
def _weighted(policy: CompiledPolicy, rule: int, signal: int, value: float) -> float:
    """Returns a signal's term. A bend flattens large values, spreads small ones, and keeps 0 and 1."""
    weight = policy.rules[rule + signal]
    bend = policy.rules[rule + BENDS + signal]
    if bend:
        return float(weight * value * (1 + bend) / (1 + bend * abs(value)))
    return float(weight * value)


@subroutine
def note_queued(model: Model, schedule: Schedule, policy: CompiledPolicy, operation: int) -> None:
    """Scores the signals that do not change while an operation waits, and adds it to the queues' loads."""
    state = policy.operation_states[operation]
    rule = state.rule
    score = 0.0
    for signal in range(FIXED_COUNT):
        if policy.rules[rule + signal]:
            score += _weighted(policy, rule, signal, policy.features[operation * FIXED_COUNT + signal])
    score += _weighted(policy, rule, ARRIVAL, (state.arrival - model.now) / policy.mean_tail)
    draw = uniform_at(policy.dispatch_state[0].seed, model.operations[operation].job)
    score += _weighted(policy, rule, CHANCE, draw)
    if policy.rules[rule + EXTENSION]:
        for index in range(len(model.signals)):
            answer = call_hook(schedule, model.signals[index], operation, state.arrival, 0)
            score += _weighted(policy, rule, EXTENSION, max(-_DECISIVE, min(answer, _DECISIVE)))
    state.score = score
    if not state.has_queued:
        state.has_queued = True
        _add_to_loads(model, policy, operation, state.share, 0)


@kernel
def _add_to_loads(model: Model, policy: CompiledPolicy, operation: int, queue: int, demand: int) -> None:
    """Changes the loads of the resources on which an operation is quickest."""
    for mode in range(model.operations[operation].first_mode, model.operations[operation].last_mode):
        if model.modes[mode].work == policy.operation_states[operation].work:
            load = policy.loads[model.modes[mode].resource]
            load.queue += queue
            load.demand += demand
            policy.dispatch_state[0].demand += demand


@kernel
def _job_rank(model: Model, schedule: Schedule, mode_row: Record) -> int:
    """Returns the job's rank in the common job order, or NONE if it has none that holds on this resource."""
    if not model.resources[mode_row.resource].shares_job_order:
        return NONE
    return int(schedule.shop.ranks[model.operations[mode_row.operation].job])


@kernel
def _static_score(policy: CompiledPolicy, state: Record, mode_row: Record) -> float:
    """Returns the part of a mode's score that does not change while its operation waits."""
    score: float = state.score
    if mode_row.work != state.work:
        score += _weighted(policy, state.rule, EXTRA_WORK, (mode_row.work - state.work) / policy.mean_work)
    if mode_row.cost:
        score += _weighted(policy, state.rule, COST, mode_row.cost / policy.mean_cost)
    return score


@kernel
def queue_key(model: Model, schedule: Schedule, policy: CompiledPolicy, mode: int) -> float:
    """Returns a mode's key in its queue, of which only the top is scored. Dates stand in for slack."""
    mode_row = model.modes[mode]
    rank = _job_rank(model, schedule, mode_row)
    if rank != NONE:
        return rank - _DECISIVE
    state = policy.operation_states[mode_row.operation]
    slack_weight = policy.rules[state.rule + SLACK] + policy.rules[state.rule + CRITICAL_RATIO]
    slack_term = slack_weight * (state.latest - model.now) / policy.mean_tail
    return float(_static_score(policy, state, mode_row) + slack_term)


@kernel
def score_at_decision(
    model: Model, schedule: Schedule, policy: CompiledPolicy, mode: int, time: int
) -> float:
    """Returns the score of a waiting operation, at a decision of this mode's resource."""
    mode_row = model.modes[mode]
    rank = _job_rank(model, schedule, mode_row)
    if rank != NONE:
        return rank - _DECISIVE
    state = policy.operation_states[mode_row.operation]
    rule = state.rule
    score = _static_score(policy, state, mode_row) + _noise(policy, mode)
    if state.arrival > time:
        score += _weighted(policy, rule, IDLE, (state.arrival - time) / policy.mean_work)
    if policy.rules[rule + SLACK]:
        score += _weighted(policy, rule, SLACK, max(0, state.latest - time) / policy.mean_tail)
    if policy.rules[rule + CRITICAL_RATIO]:
        until_due = state.latest + state.tail - time
        score += _weighted(policy, rule, CRITICAL_RATIO, until_due / max(1, state.tail))
    if policy.rules[rule + NEXT_QUEUE] and state.next_resource != NONE:
        still_busy = max(0, schedule.shop.resource_states[state.next_resource].free - time)
        work_ahead = still_busy + policy.loads[state.next_resource].queue
        score += _weighted(policy, rule, NEXT_QUEUE, work_ahead / policy.mean_work)
    if model.resources[mode_row.resource].sequenced:
        score += _sequence_score(model, schedule, policy, mode, time)
    return score


@kernel
def _noise(policy: CompiledPolicy, position: int) -> float:
    noise = policy.noise[policy.dispatch_state[0].part]
    return float(noise.size * uniform_at(noise.seed, position)) if noise.size else 0.0


@kernel
def _sequence_score(model: Model, schedule: Schedule, policy: CompiledPolicy, mode: int, time: int) -> float:
    """Scores what matters only on a sequenced machine: the changeover, and the common job order."""
    operation = model.modes[mode].operation
    changeover = changeover_for(model, schedule, operation, mode)
    if changeover == NONE:
        return _DECISIVE
    rule = policy.operation_states[operation].rule
    score = 0.0
    if changeover != NO_CHANGEOVER:
        score += _weighted(policy, rule, SETUP, policy.changeover_sizes[changeover].work)
        score += _weighted(policy, rule, TRANSITION_COST, policy.changeover_sizes[changeover].cost)
    if model.resources[model.modes[mode].resource].shares_job_order:
        score += _simulate_job(model, schedule, policy, operation, time, False)
    return score


@subroutine
def _simulate_job(
    model: Model, schedule: Schedule, policy: CompiledPolicy, operation: int, time: int, books_machines: bool
) -> float:
    """Scores how the rest of a job, from this operation on, would fit behind the jobs that are ranked.

    Early starving is the weighted idle time of Liu and Reeves (2001): it counts most on the first machines,
    and while many jobs are still to come.
    """
    job_row = model.jobs[model.operations[operation].job]
    progress = policy.dispatch_state[0].progress
    step_count = job_row.last_member - job_row.first_member
    starving = blocking = 0
    early_starving = 0.0
    for step in range(step_count):
        member = model.members[job_row.first_member + step]
        if member < operation or schedule.details[member].done:
            continue
        state = policy.operation_states[member]
        load = policy.loads[state.resource]
        if member > operation and model.resources[state.resource].shares_job_order:
            machine_idle = max(0, time - load.booked_until)
            job_wait = max(0, load.booked_until - time)
            starving += machine_idle
            early_starving += machine_idle / (step + 1 + progress * (step_count - step - 1))
            blocking += job_wait
            time += job_wait
        time += state.work
        if books_machines:
            load.booked_until = time
    rule = policy.operation_states[operation].rule
    return (
        _weighted(policy, rule, STARVING, starving / policy.mean_tail)
        + _weighted(policy, rule, EARLY_STARVING, early_starving * (1 - progress) / policy.mean_work)
        + _weighted(policy, rule, BLOCKING, blocking / policy.mean_tail)
    )


@subroutine
def take(
    model: Model, solution: Solution, schedule: Schedule, policy: CompiledPolicy, operation: int, ready: int
) -> int:
    """Removes a chosen operation from the loads, and ranks its job if that is due. Returns its mode."""
    state = policy.operation_states[operation]
    queued_share = state.share if state.has_queued else 0
    _add_to_loads(model, policy, operation, -queued_share, -state.share)
    mode: int = solution.modes[operation]
    if mode == NONE:
        mode = _choose_mode(model, solution, schedule, policy, operation, ready)
    shop = schedule.shop
    job = model.operations[operation].job
    resource = model.modes[mode].resource
    if model.resources[resource].shares_job_order and shop.ranks[job] == NONE and ready < NEVER:
        shop.ranks[job] = shop.ranking[len(shop.ranks)]
        shop.ranking[len(shop.ranks)] += 1
        _simulate_job(
            model, schedule, policy, operation, max(ready, shop.resource_states[resource].free), True
        )
    return mode


@kernel
def _choose_mode(
    model: Model, solution: Solution, schedule: Schedule, policy: CompiledPolicy, operation: int, ready: int
) -> int:
    """Returns the mode with the least score of those that fit, or else the first."""
    operation_row = model.operations[operation]
    best_mode = operation_row.first_mode
    if operation_row.last_mode - operation_row.first_mode < 2:
        return int(best_mode)
    best_score = np.inf
    for mode in range(operation_row.first_mode, operation_row.last_mode):
        end = probe(model, solution, schedule, operation, mode, ready, AT_END)
        if end == NEVER:
            continue
        score = _mode_score(model, schedule, policy, operation, mode, end - ready)
        if score < best_score:
            best_mode = mode
            best_score = score
    return int(best_mode)


@kernel
def _mode_score(
    model: Model, schedule: Schedule, policy: CompiledPolicy, operation: int, mode: int, time_to_finish: int
) -> float:
    mode_row = model.modes[mode]
    rules = policy.rules
    rule = policy.operation_states[operation].rule
    load = policy.loads[mode_row.resource]
    relative_demand = load.demand * len(policy.loads) / max(1, policy.dispatch_state[0].demand)
    seconds = rules[rule + BY_FINISH] * time_to_finish + rules[rule + BY_QUEUE] * load.queue
    seconds += (rules[rule + BY_WORK] + rules[rule + BY_DEMAND] * relative_demand) * mode_row.work
    score: float = seconds / policy.mean_work + rules[rule + BY_COST] * mode_row.cost / policy.mean_cost
    # The first draws of the noise, one for each mode, are for the choice of operation.
    score += _noise(policy, len(model.modes) + mode)
    changeover = changeover_for(model, schedule, operation, mode)
    if changeover > NO_CHANGEOVER:
        score += rules[rule + BY_SETUP] * policy.changeover_sizes[changeover].work
        score += rules[rule + BY_TRANSITION_COST] * policy.changeover_sizes[changeover].cost
    if model.operations[operation].released_resource not in (NONE, mode_row.resource):
        score += rules[rule + BY_MOVED]
    return score
