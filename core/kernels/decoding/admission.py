"""Decides whether an operation may go next on its machine, by commitments, changeovers, filters, policies."""

from core.kernels.decoding.placement import changeover_for
from core.kernels.decoding.readiness import readiness
from core.kernels.decoding.stock import supplied_at
from core.kernels.decoding.working_time import worked_by
from core.kernels.hooks import call_hook
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import CAMPAIGN, IDLE_GAP, NEVER, NONE, Model, Record
from core.kernels.schedule import (
    AGAINST_POLICY,
    FILTERED,
    NO_CHANGEOVER_ALLOWED,
    OUT_OF_JOB_ORDER,
    OUT_OF_SEQUENCE,
    Schedule,
    Solution,
)
from core.model.units import FULL_RATE

# The levels of relaxation. When all work waits, the decoder relaxes one rule after another.
STRICT = 0
#: An operation may take another mode than the solution's.
ANY_MODE = 1
#: A policy may be waived, since the work that it prefers cannot go.
WAIVE_POLICIES = 2
#: A pinned start that holds up other work may be missed.
BREAK_PINS = 3
#: A committed order may be broken.
BREAK_ORDER = 4


@kernel
def refuse(detail: Record, obstacle: int, culprit: int) -> bool:
    """Notes why an operation cannot go. Returns False, for the caller to return."""
    detail.obstacle = obstacle
    detail.culprit = culprit
    return False


@subroutine
def may_go_next(
    model: Model, solution: Solution, schedule: Schedule, operation: int, mode: int, relaxation: int
) -> bool:
    """Checks every rule but the policies. If the operation may not go, its detail says why."""
    mode_row = model.modes[mode]
    machine = mode_row.resource
    detail = schedule.details[operation]
    if model.resources[machine].sequenced and mode_row.work:
        if changeover_for(model, schedule, operation, mode) == NONE:
            return refuse(detail, NO_CHANGEOVER_ALLOWED, machine)
        must_keep_order = relaxation < BREAK_ORDER and not detail.kept
        if must_keep_order and breaks_committed_order(model, schedule, operation, machine):
            return refuse(detail, OUT_OF_SEQUENCE, machine)
        shares_job_order = model.resources[machine].shares_job_order
        if shares_job_order and not _keeps_job_order(
            model, solution, schedule, operation, machine, relaxation
        ):
            return refuse(detail, OUT_OF_JOB_ORDER, machine)
    for number in range(len(model.filters)):
        if not call_hook(schedule, model.filters[number], operation, machine, mode_row.number):
            return refuse(detail, FILTERED, model.filters[number].extension)
    return True


@kernel
def breaks_committed_order(model: Model, schedule: Schedule, operation: int, machine: int) -> bool:
    """Tells whether the operation would split a block, or go before work that is committed to come first."""
    expected = schedule.shop.resource_states[machine].next_in_block
    if expected != NONE and expected != operation and not schedule.details[expected].done:
        return True
    extra = model.operation_extras[operation]
    for arc in range(extra.first_arc, extra.last_arc):
        if model.arcs[arc].order_only and not schedule.details[model.arcs[arc].before].done:
            return True
    return False


@kernel
def waits_for_leader(model: Model, schedule: Schedule, operation: int) -> bool:
    leader = model.operations[operation].leader
    return bool(leader != NONE and not schedule.details[leader].done)


@kernel
def _keeps_job_order(
    model: Model, solution: Solution, schedule: Schedule, operation: int, machine: int, relaxation: int
) -> bool:
    """Checks the common job order.

    A job is ranked when it first takes a machine that shares the order. On each such machine it waits for
    the jobs that are ranked before it, and it may not follow one that is ranked after it.
    """
    shop = schedule.shop
    machine_rank = shop.resource_states[machine].rank
    rank = shop.ranks[model.operations[operation].job]
    if rank == NONE:
        rank = shop.ranking[len(shop.ranks)]
    if relaxation < BREAK_ORDER:
        for earlier_rank in range(rank - 1, max(0, machine_rank) - 1, -1):
            job_row = model.jobs[shop.ranking[earlier_rank]]
            for member in range(job_row.first_member, job_row.last_member):
                other = model.members[member]
                if not schedule.details[other].done and _may_take_machine(model, solution, other, machine):
                    schedule.details[operation].waits_for = other
                    return False
    return bool(rank >= machine_rank)


@kernel
def _may_take_machine(model: Model, solution: Solution, operation: int, machine: int) -> bool:
    """Tells whether the solution's mode has work on the machine; or any mode, if the solution names none."""
    chosen = solution.modes[operation]
    operation_row = model.operations[operation]
    for mode in range(operation_row.first_mode, operation_row.last_mode):
        if chosen in (NONE, mode) and model.modes[mode].resource == machine and model.modes[mode].work:
            return True
    return False


@subroutine
def policies_admit(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    mode: int,
    ready: int,
    relaxation: int,
) -> bool:
    """Checks the machine's policies, and notes in the operation's detail those that it does not keep.

    It may go unless one of those blocks it, or a competitor would keep them better.
    """
    machine = model.modes[mode].resource
    detail = schedule.details[operation]
    priority = model.operations[operation].priority
    ready = max(ready, supplied_at(model, schedule.shop, model.modes[mode]))
    violations = _policy_violations(model, schedule, operation, machine, ready, False)
    detail.fallbacks = detail.exemptions = detail.waived = 0
    for policy in range(len(model.policies)):
        bit = _policy_bit(model, policy)
        if violations & bit and priority >= model.policies[policy].except_priority:
            detail.exemptions |= bit
        elif violations & bit and model.policies[policy].blocks:
            return refuse(detail, AGAINST_POLICY, policy)
    detail.fallbacks = violations & ~detail.exemptions
    if not detail.fallbacks:
        return True
    machine_row = model.resources[machine]
    for competitor in range(machine_row.first_competitor, machine_row.last_competitor):
        competing_mode = model.competitors[competitor]
        if _keeps_policies_better(model, solution, schedule, operation, competing_mode, detail.fallbacks):
            detail.waived = True
            if relaxation < WAIVE_POLICIES:
                detail.waits_for = model.modes[competing_mode].operation
                return refuse(detail, OUT_OF_SEQUENCE, machine)
            break
    return True


@kernel
def _policy_bit(model: Model, policy: int) -> int:
    """The first policy counts most and has the highest bit, so a smaller set of bits is a better one."""
    return 1 << (len(model.policies) - 1 - policy)


@kernel
def _keeps_policies_better(
    model: Model, solution: Solution, schedule: Schedule, operation: int, competing_mode: int, violations: int
) -> bool:
    """Tells whether a competitor could go now, with lesser violations than those of the operation."""
    mode_row = model.modes[competing_mode]
    other = mode_row.operation
    if other == operation or schedule.details[other].done or model.operations[other].pin < NEVER:
        return False
    ready = readiness(model, solution, schedule, other)[0]
    ready = max(ready, supplied_at(model, schedule.shop, mode_row))
    if ready >= NEVER or waits_for_leader(model, schedule, other):
        return False
    other_violations = _policy_violations(model, schedule, other, mode_row.resource, ready, True)
    for policy in range(len(model.policies)):
        if other_violations & _policy_bit(model, policy) and model.policies[policy].blocks:
            return False
    if other_violations >= violations:
        return False
    return may_go_next(model, solution, schedule, other, competing_mode, STRICT)


@subroutine
def _policy_violations(
    model: Model, schedule: Schedule, operation: int, machine: int, ready: int, is_competitor: bool
) -> int:
    """Returns a bit for each policy that the operation would not keep. A competitor must be in time too."""
    machine_row = model.resources[machine]
    state = schedule.shop.resource_states[machine]
    extra = model.operation_extras[operation]
    idle = 0
    if ready > state.free:
        worked_when_ready = worked_by(model, machine_row.first_window, machine_row.last_window, ready)
        worked_when_free = worked_by(model, machine_row.first_window, machine_row.last_window, state.free)
        idle = (worked_when_ready - worked_when_free) // FULL_RATE
    violations = 0
    for policy in range(len(model.policies)):
        policy_row = model.policies[policy]
        is_in_time = not is_competitor or idle <= policy_row.max_wait
        if policy_row.kind == CAMPAIGN:
            is_complete = state.family == NONE or state.campaign >= policy_row.threshold
            continues = extra.family == state.family or (extra.family == NONE and not is_competitor)
            is_kept = is_complete or (continues and is_in_time)
        elif policy_row.kind == IDLE_GAP:
            is_kept = idle <= policy_row.threshold
        else:
            is_urgent = extra.urgent_by - state.free <= policy_row.threshold
            is_important = model.operations[operation].priority >= policy_row.min_priority
            is_kept = is_urgent and is_important and is_in_time
        if not is_kept:
            violations |= _policy_bit(model, policy) & machine_row.policies
    return violations
