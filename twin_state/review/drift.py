"""Whether a plan still holds: how its re-timed form differs from it, beyond a tolerance."""

from collections.abc import Collection, Mapping
from itertools import islice

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.model.work import Operation
from core.times import say_duration
from twin_state.problem.causes import Cause
from twin_state.problem.remaining import LEAST_STEP

#: A few causes explain; a hundred that follow from them do not.
_MOST = 3
#: Seconds by which an expected end wavers, as remaining work is rounded, which a tight lag feels.
_ROUNDING = 5


def misfits(problem: Problem, plan: Plan, retimed: Plan, tolerance: float) -> list[Cause]:
    """What has gone wrong with the work that the plan knows."""
    was_blocked = {entry.operation for entry in plan.blocked}
    was_missed = {(entry.operation, entry.kind) for entry in plan.missed_deadlines}
    blocked = (
        Cause("blocked", name, f"{name} is blocked: {reason}")
        for name, reason, _, _ in retimed.blocked
        if name in plan.placements
    )
    freed = (
        Cause("unblocked", it.id, f"{it.id} is no longer blocked")
        for it in retimed.operations
        if it.id in was_blocked
    )
    missed = (
        Cause("deadline", it.operation, f"{it.operation} would miss its {it.limit}: {it.reason}")
        for it in retimed.missed_deadlines
        if (it.operation, it.kind) not in was_missed
        and (it.kind == "deadline" or (it.late_by or 0) > _ROUNDING)
    )
    was_broken = {entry.rule for entry in plan.broken_rules}
    broken = (
        Cause("rule", name, f"{name} would not be kept: {reason}")
        for name, reason in retimed.broken_rules
        if name not in was_broken
    )
    rerouted = (
        Cause("displaced", name, f"{name} cannot stay on route {plan.routes[name]}")
        for name, route in retimed.routes.items()
        if plan.routes.get(name, route) != route
    )
    moved = filter(None, (_move(problem, plan, placed, tolerance) for placed in retimed.operations))
    return [
        cause
        for causes in (blocked, freed, missed, broken, rerouted, moved)
        for cause in islice(causes, _MOST)
    ]


def departures(
    problem: Problem, plan: Plan, retimed: Plan, finished: Mapping[str, int], tolerance: float
) -> list[Cause]:
    """Where the shop has left a plan without delaying it: on another resource, or well ahead."""
    found = []
    # An early finish matters only while there is work left to plan.
    ends = (
        {**finished, **{placed.id: placed.end for placed in retimed.operations}} if retimed.operations else {}
    )
    for was in plan.operations:
        name, resource, planned = was.id, was.resource, was.end
        if (placed := retimed.placements.get(name)) and placed.resource != resource:
            if problem.operations[name].started is not None:
                found.append(Cause("elsewhere", name, f"{name} runs on {placed.resource}, not on {resource}"))
        elif name in ends and _is_late(problem, resource, ends[name], planned, tolerance):
            ends_when = f"{'ends' if placed else 'ended'} {say_duration(planned - ends[name])} sooner"
            found.append(Cause("ahead", name, f"{name} {ends_when} than planned"))
        if len(found) == _MOST:
            break
    return found


def changed_work(problem: Problem, plan: Plan, cancelled: Collection[str]) -> list[Cause]:
    """Work that the plan lacks, and work in it that is no longer wanted."""
    known = plan.placements.keys() | {entry.operation for entry in plan.blocked}
    new = [
        name
        for name, it in problem.operations.items()
        if name not in known and not _is_left_out(problem, plan, it)
    ]
    gone = [name for name in plan.placements if name in cancelled]
    kinds = ("new_work", new, "not planned"), ("cancelled_work", gone, "no longer wanted")
    return [Cause(kind, names[0], f"{_some(names)} {state}") for kind, names, state in kinds if names]


def _is_left_out(problem: Problem, plan: Plan, operation: Operation) -> bool:
    """Whether the plan takes a route, still open, that does without it."""
    if operation.choice is None:
        return False
    route = problem.choices[operation.choice].routes.get(plan.routes.get(operation.choice, ""))
    return route is not None and operation.id not in route


def late_newcomers(problem: Problem, plan: Plan, retimed: Plan) -> list[Cause]:
    """New work can be appended to a plan without a planner's look, unless that makes it late."""
    late = (
        Cause("new_work", it.id, f"{it.id} is new, and would be late if it were only appended")
        for it in retimed.operations
        if it.id not in plan.placements
        and (due := problem.due_of(problem.operations[it.id]._replace(deadline=None))) is not None
        and it.ready > due
    )
    return list(islice(late, _MOST))


def holds_until(problem: Problem, plan: Plan, tolerance: float) -> int | None:
    """When a start or an end will be overdue, if no report comes."""
    awaited: dict[str, int] = {}
    for placed in plan.operations:
        if (
            placed.start > problem.now
            and placed.resource in awaited
            and awaited[placed.resource] <= placed.start
        ):
            continue
        if (
            (operation := problem.operations.get(placed.id))
            and placed.resource in problem.resources
            and operation.ended is None
        ):
            if operation.started is None:
                instant = placed.start
            else:
                instant = (placed.resume or problem.now) if operation.paused else placed.end
            awaited[placed.resource] = min(instant, awaited.get(placed.resource, instant))
    overdue = (
        problem.resources[name].availability.after_shift_time(instant, int(tolerance) + 1)
        for name, instant in awaited.items()
    )
    later = problem.now + max(int(tolerance), LEAST_STEP)
    return min((instant if instant > problem.now else later for instant in overdue), default=None)


def _move(problem: Problem, plan: Plan, placed: Placement, tolerance: float) -> Cause | None:
    name, was = placed.id, plan.placements.get(placed.id)
    if was is None or was == placed:
        return None
    if problem.operations[name].started is None:
        if placed.resource != was.resource:
            return Cause("displaced", name, f"{name} cannot stay on {was.resource}")
        if placed.needs != was.needs:
            return Cause(
                "displaced", name, f"{name} cannot stay with {' and '.join(was.needs) or 'its mode'}"
            )
        if was.start - placed.start > tolerance:
            return Cause("displaced", name, f"{name} is pinned to an earlier start")
        if _is_late(problem, placed.resource, was.start, placed.start, tolerance):
            if placed.start == problem.now:
                return Cause("missed_start", name, f"{name} was not started at {problem.time.say(was.start)}")
            return Cause("delay", name, f"{name} would start {say_duration(placed.start - was.start)} late")
    if _is_late(problem, placed.resource, was.end, placed.end, tolerance):
        return Cause("delay", name, f"{name} would end {say_duration(placed.end - was.end)} late")
    if placed.held_until and _is_late(problem, placed.resource, was.ready, placed.ready, tolerance):
        return Cause("delay", name, f"{name} would be ready {say_duration(placed.ready - was.ready)} late")
    return None


def _is_late(problem: Problem, resource: str, earlier: int, later: int, tolerance: float) -> bool:
    """It is counted in shift time: a minute that pushes work past a night is still a minute."""
    if later - earlier <= tolerance:
        return False
    known = problem.resources.get(resource)
    return known is None or known.availability.shift_time(earlier, later) > tolerance


def _some(names: list[str]) -> str:
    return f"{names[0]} is" if len(names) == 1 else f"{names[0]} and {len(names) - 1} more are"
