"""Judges whether a plan still holds, by how far its re-timed form has drifted from it."""

from collections.abc import Collection, Mapping
from itertools import islice

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.model.work import Operation
from core.times import say_duration
from twin_state.problem.causes import Cause
from twin_state.problem.remaining import MIN_STEP

#: The most causes of one sort. A few explain what happened, and a hundred that follow from them do not.
_MAX_CAUSES = 3
#: Rounding remaining work moves an expected end by up to so many seconds, which can break a tight lag.
_ROUNDING = 5


def drift_faults(problem: Problem, plan: Plan, retimed: Plan, tolerance: float) -> list[Cause]:
    """Lists what has gone wrong with the work that the plan has, beyond the tolerance.

    Under `sequence` execution, times may move freely.
    """
    was_blocked = {entry.operation for entry in plan.blocked}
    was_missed = {(entry.operation, entry.kind) for entry in plan.missed_deadlines}
    blocked = (
        Cause("blocked", name, f"{name} is blocked: {reason}")
        for name, reason, _, _ in retimed.blocked
        if name in plan.placements
    )
    unblocked = (
        Cause("unblocked", placed.id, f"{placed.id} is no longer blocked")
        for placed in retimed.operations
        if placed.id in was_blocked
    )
    missed = (
        Cause("deadline", miss.operation, f"{miss.operation} would miss its {miss.limit}: {miss.reason}")
        for miss in retimed.missed_deadlines
        if (miss.operation, miss.kind) not in was_missed
        and (miss.kind == "deadline" or (miss.late_by or 0) > _ROUNDING)
    )
    was_broken = {entry.rule for entry in plan.broken_rules}
    broken = (
        Cause("rule", name, f"{name} would not be kept: {reason}")
        for name, reason in retimed.broken_rules
        if name not in was_broken
    )
    was_unpinned = {entry.operation for entry in plan.broken_pins}
    # With timed execution, a pin that cannot be kept shows as a delay or a displacement.
    unpinned = (
        Cause("pin", entry.operation, f"{entry.operation} would break its pin: {entry.reason}")
        for entry in (() if problem.is_timed else retimed.broken_pins)
        if entry.operation not in was_unpinned
        and _is_far_from_its_pin(problem, retimed, entry.operation, tolerance)
    )
    rerouted = (
        Cause("displaced", name, f"{name} cannot stay on route {plan.routes[name]}")
        for name, route in retimed.routes.items()
        if plan.routes.get(name, route) != route
    )
    moved = filter(None, (_displacement(problem, plan, placed, tolerance) for placed in retimed.operations))
    return [
        cause
        for causes in (blocked, unblocked, missed, broken, unpinned, rerouted, moved)
        for cause in islice(causes, _MAX_CAUSES)
    ]


def _is_far_from_its_pin(problem: Problem, plan: Plan, name: str, tolerance: float) -> bool:
    """A start that is missed by less than the tolerance may be reported at any moment."""
    pinned_start = problem.pinned_starts.get(name)
    placed = plan.placements.get(name)
    return pinned_start is None or placed is None or not 0 < placed.start - pinned_start <= tolerance


def departures(
    problem: Problem, plan: Plan, retimed: Plan, finished: Mapping[str, int], tolerance: float
) -> list[Cause]:
    """Lists where the shop has left a plan without delaying it: on another resource, or well ahead."""
    # An early finish matters only while there is work left to plan.
    if not retimed.operations:
        return []
    ends = {**finished, **{placed.id: placed.end for placed in retimed.operations}}
    causes = []
    for planned in plan.operations:
        name = planned.id
        placed = retimed.placements.get(name)
        if placed and placed.resource != planned.resource:
            if problem.operations[name].started is not None:
                message = f"{name} runs on {placed.resource}, not on {planned.resource}"
                causes.append(Cause("elsewhere", name, message))
        elif name in ends and _exceeds(problem, planned.resource, ends[name], planned.end, tolerance):
            verb = "ends" if placed else "ended"
            lead = say_duration(planned.end - ends[name])
            causes.append(Cause("ahead", name, f"{name} {verb} {lead} sooner than planned"))
        if len(causes) == _MAX_CAUSES:
            break
    return causes


def changed_work(problem: Problem, plan: Plan, cancelled: Collection[str]) -> list[Cause]:
    """Returns a cause for the work that the plan lacks, and one for its work that is no longer wanted."""
    covered = plan.placements.keys() | {entry.operation for entry in plan.blocked}
    new = [
        name
        for name, operation in problem.operations.items()
        if name not in covered and not _is_left_out(problem, plan, operation)
    ]
    unwanted = [name for name in plan.placements if name in cancelled]
    causes = []
    if new:
        causes.append(Cause("new_work", new[0], f"{_as_subject(new)} not planned"))
    if unwanted:
        causes.append(Cause("cancelled_work", unwanted[0], f"{_as_subject(unwanted)} no longer wanted"))
    return causes


def _is_left_out(problem: Problem, plan: Plan, operation: Operation) -> bool:
    """Tells whether the plan takes a route that is still open and does without this operation."""
    if operation.choice is None:
        return False
    route = problem.choices[operation.choice].routes.get(plan.routes.get(operation.choice, ""))
    return route is not None and operation.id not in route


def late_new_work(problem: Problem, plan: Plan, retimed: Plan) -> list[Cause]:
    """Lists new work that is late when it is appended. Other new work needs no new proposal."""
    causes = []
    for placed in retimed.operations:
        name = placed.id
        if name in plan.placements:
            continue
        due = problem.due_of(problem.operations[name]._replace(deadline=None))
        if due is not None and placed.ready > due:
            message = f"{name} is new, and would be late if it were only appended"
            causes.append(Cause("new_work", name, message))
            if len(causes) == _MAX_CAUSES:
                break
    return causes


def holds_until(problem: Problem, plan: Plan, tolerance: float) -> int | None:
    """Returns when a start or an end will be overdue, if no report comes."""
    # By resource, when its next report is expected.
    awaited: dict[str, int] = {}
    for placed in plan.operations:
        resource = placed.resource
        if placed.start > problem.now and resource in awaited and awaited[resource] <= placed.start:
            continue
        operation = problem.operations.get(placed.id)
        if not operation or resource not in problem.resources or operation.ended is not None:
            continue
        if operation.started is None:
            instant = placed.start
        elif operation.paused:
            instant = placed.resume or problem.now
        else:
            instant = placed.end
        awaited[resource] = min(instant, awaited.get(resource, instant))
    overdue = (
        problem.resources[name].availability.after_shift_time(instant, int(tolerance) + 1)
        for name, instant in awaited.items()
    )
    # What is overdue already is looked at again after one more tolerance.
    recheck = problem.now + max(int(tolerance), MIN_STEP)
    return min((instant if instant > problem.now else recheck for instant in overdue), default=None)


def _displacement(problem: Problem, plan: Plan, placed: Placement, tolerance: float) -> Cause | None:
    """Says how re-timing has moved an operation, or returns None if that is within the tolerance."""
    name = placed.id
    planned = plan.placements.get(name)
    if planned is None or planned == placed:
        return None
    resource = placed.resource
    if problem.operations[name].started is None:
        if resource != planned.resource:
            return Cause("displaced", name, f"{name} cannot stay on {planned.resource}")
        if placed.needs != planned.needs:
            needs = " and ".join(planned.needs) or "its mode"
            return Cause("displaced", name, f"{name} cannot stay with {needs}")
    if not problem.is_timed:
        return None
    if problem.operations[name].started is None:
        if planned.start - placed.start > tolerance:
            return Cause("displaced", name, f"{name} is pinned to an earlier start")
        if _exceeds(problem, resource, planned.start, placed.start, tolerance):
            if placed.start == problem.now:
                planned_start = problem.time.say(planned.start)
                return Cause("missed_start", name, f"{name} was not started at {planned_start}")
            return _delay(name, "start", placed.start - planned.start)
    if _exceeds(problem, resource, planned.end, placed.end, tolerance):
        return _delay(name, "end", placed.end - planned.end)
    if placed.held_until and _exceeds(problem, resource, planned.ready, placed.ready, tolerance):
        return _delay(name, "be ready", placed.ready - planned.ready)
    return None


def _delay(name: str, verb: str, seconds: int) -> Cause:
    return Cause("delay", name, f"{name} would {verb} {say_duration(seconds)} late")


def _exceeds(problem: Problem, resource_id: str, earlier: int, later: int, tolerance: float) -> bool:
    """Tells whether the time between two instants exceeds the tolerance.

    Only the resource's shift time counts: a minute that pushes work past a night is still a minute.
    """
    if later - earlier <= tolerance:
        return False
    resource = problem.resources.get(resource_id)
    return resource is None or resource.availability.shift_time(earlier, later) > tolerance


def _as_subject(names: list[str]) -> str:
    """Returns the beginning of a sentence about these operations, such as "A and 2 more are"."""
    return f"{names[0]} is" if len(names) == 1 else f"{names[0]} and {len(names) - 1} more are"
