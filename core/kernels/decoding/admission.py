"""Whether an operation may be its machine's next: by commitments, transitions, filters and policies."""

from core.kernels.decoding.placement import changeover_of
from core.kernels.decoding.readiness import readiness
from core.kernels.decoding.stock import supplied_at
from core.kernels.decoding.working_time import worked_by
from core.kernels.hooks import ask
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import CAMPAIGN, IDLE_GAP, NEVER, NONE, Model, Record
from core.kernels.schedule import (
    AGAINST_POLICY,
    FILTERED,
    NO_TRANSITION,
    OUT_OF_JOB_ORDER,
    OUT_OF_TURN,
    Schedule,
    Solution,
)
from core.model.units import FULL_RATE

#: When all work waits, one rule after another gives way: the solution's choice of mode; a policy, where the
#: work that it prefers cannot go; a pinned start that is in the way; a committed order.
STRICT, ANY_MODE, WAIVING, UNPINNING, OUT_OF_ORDER = range(5)


@kernel
def refuse(detail: Record, obstacle: int, culprit: int) -> bool:
    detail.obstacle, detail.culprit = obstacle, culprit
    return False


@subroutine
def may_follow(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, leeway: int
) -> bool:
    """Policies aside. Where it may not, its detail says why."""
    record, detail = model.modes[mode], schedule.details[index]
    if model.resources[record.resource].sequenced and record.work:
        if changeover_of(model, schedule, index, mode) == NONE:
            return refuse(detail, NO_TRANSITION, record.resource)
        if leeway < OUT_OF_ORDER and not detail.kept and jumps_queue(model, schedule, index, record.resource):
            return refuse(detail, OUT_OF_TURN, record.resource)
        if model.resources[record.resource].shares_job_order and not _keeps_job_order(
            model, solution, schedule, index, record.resource, leeway
        ):
            return refuse(detail, OUT_OF_JOB_ORDER, record.resource)
    for number in range(len(model.filters)):
        if not ask(schedule, model.filters[number], index, record.resource, record.number):
            return refuse(detail, FILTERED, model.filters[number].extension)
    return True


@kernel
def jumps_queue(model: Model, schedule: Schedule, index: int, machine: int) -> bool:
    """Whether it would split a block, or go before work that is committed to come first."""
    expected = schedule.floor.stations[machine].expects
    if expected != NONE and expected != index and not schedule.details[expected].done:
        return True
    for place in range(model.particulars[index].first_arc, model.particulars[index].last_arc):
        if model.arcs[place].order_only and not schedule.details[model.arcs[place].before].done:
            return True
    return False


@kernel
def awaits_leader(model: Model, schedule: Schedule, index: int) -> bool:
    leader = model.operations[index].leader
    return bool(leader != NONE and not schedule.details[leader].done)


@kernel
def _keeps_job_order(
    model: Model, solution: Solution, schedule: Schedule, index: int, machine: int, leeway: int
) -> bool:
    """A job is ranked when it first takes such a machine. It waits for the jobs ranked before it."""
    floor, reached = schedule.floor, schedule.floor.stations[machine].rank
    rank = floor.ranks[model.operations[index].job]
    if rank == NONE:
        rank = floor.ranking[len(floor.ranks)]
    for earlier in range(rank - 1, max(0, reached) - 1 if leeway < OUT_OF_ORDER else rank, -1):
        job = model.jobs[floor.ranking[earlier]]
        for place in range(job.first_member, job.last_member):
            other = model.members[place]
            if not schedule.details[other].done and _is_bound_for(model, solution, other, machine):
                schedule.details[index].awaits = other
                return False
    return bool(rank >= reached)


@kernel
def _is_bound_for(model: Model, solution: Solution, index: int, machine: int) -> bool:
    chosen, operation = solution.modes[index], model.operations[index]
    for mode in range(operation.first_mode, operation.last_mode):
        if chosen in (NONE, mode) and model.modes[mode].resource == machine and model.modes[mode].work:
            return True
    return False


@subroutine
def keeps_policies(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, ready: int, leeway: int
) -> bool:
    """It may go unless a rival keeps the machine's policies better, the first listed counting most."""
    machine, detail = model.modes[mode].resource, schedule.details[index]
    resource, priority = model.resources[machine], model.operations[index].priority
    ready = max(ready, supplied_at(model, schedule.floor, model.modes[mode]))
    lapses = _lapses(model, schedule, index, machine, ready, False)
    detail.fallbacks, detail.exemptions, detail.waived = 0, 0, False
    for number in range(len(model.policies)):
        policy, bit = model.policies[number], policy_bit(len(model.policies), number)
        if lapses & bit and priority >= policy.except_priority:
            detail.exemptions |= bit
        elif lapses & bit and policy.blocks:
            return refuse(detail, AGAINST_POLICY, number)
    detail.fallbacks = lapses & ~detail.exemptions
    for place in range(resource.first_rival, resource.last_rival if detail.fallbacks else 0):
        if _is_preferred(model, solution, schedule, index, model.rivals[place], detail.fallbacks):
            detail.waived = True
            if leeway < WAIVING:
                detail.awaits = model.modes[model.rivals[place]].operation
                return refuse(detail, OUT_OF_TURN, machine)
            break
    return True


@kernel
def policy_bit(count: int, number: int) -> int:
    """The first policy has the highest, so that a smaller set of bits is a better record."""
    return 1 << (count - 1 - number)


@kernel
def _is_preferred(
    model: Model, solution: Solution, schedule: Schedule, index: int, rival: int, lapses: int
) -> bool:
    record = model.modes[rival]
    other = record.operation
    if other == index or schedule.details[other].done or model.operations[other].pin < NEVER:
        return False
    ready = max(readiness(model, solution, schedule, other)[0], supplied_at(model, schedule.floor, record))
    if ready >= NEVER or awaits_leader(model, schedule, other):
        return False
    own = _lapses(model, schedule, other, record.resource, ready, True)
    for number in range(len(model.policies)):
        if own & policy_bit(len(model.policies), number) and model.policies[number].blocks:
            return False
    return own < lapses and may_follow(model, solution, schedule, other, rival, STRICT)


@subroutine
def _lapses(model: Model, schedule: Schedule, index: int, machine: int, ready: int, as_rival: bool) -> int:
    """A bit for each policy that it would not keep. A rival must also be there soon enough."""
    resource, station, particulars = (
        model.resources[machine],
        schedule.floor.stations[machine],
        model.particulars[index],
    )
    wait, lapses = 0, 0
    if ready > station.free:
        first, last = resource.first_window, resource.last_window
        wait = (
            worked_by(model, first, last, ready) - worked_by(model, first, last, station.free)
        ) // FULL_RATE
    for number in range(len(model.policies)):
        policy, bit = model.policies[number], policy_bit(len(model.policies), number)
        is_there = not as_rival or wait <= policy.max_wait
        if policy.kind == CAMPAIGN:
            is_over = station.family == NONE or station.campaign >= policy.threshold
            goes_on = particulars.family == station.family or (particulars.family == NONE and not as_rival)
            keeps = is_over or (goes_on and is_there)
        elif policy.kind == IDLE_GAP:
            keeps = wait <= policy.threshold
        else:
            is_urgent = particulars.urgent_by - station.free <= policy.threshold
            keeps = is_urgent and model.operations[index].priority >= policy.min_priority and is_there
        if not keeps:
            lapses |= bit & resource.policies
    return lapses
