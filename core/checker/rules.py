"""The physical rules that every plan must keep."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator

from core.checker.audit import Audit, Violation
from core.limits import HORIZON
from core.plan import Plan
from core.problem import Problem, say_units


def coverage(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Every open operation is there once, planned on a resource that can do it or else listed as blocked."""
    listed = [placed.id for placed in plan.operations] + [entry.operation for entry in plan.blocked]
    if len(listed) != len(problem.operations) or problem.operations.keys() != set(listed):
        yield from _miscounted(problem, Counter(listed))
    horizon = problem.now + HORIZON
    for name, job, resource, _, end, _, number in plan.operations:
        if (operation := problem.operations.get(name)) is None:
            continue
        able = [
            mode.resource for mode in (operation.modes if number is None else operation.modes[number:][:1])
        ]
        if resource not in able or resource not in problem.resources:
            modes = ", ".join(able) or f"none has the number {number}"
            yield Violation("mode", name, f"is on {resource}, but its modes are: {modes}")
        if job and job != operation.job:
            yield Violation("coverage", name, f"belongs to {operation.job}, not to {job}")
        if end > horizon:
            yield Violation("horizon", name, "ends beyond the planning horizon")


def _miscounted(problem: Problem, counts: Counter[str]) -> Iterator[Violation]:
    for name, count in counts.items():
        if name not in problem.operations:
            yield Violation("coverage", name, "is not an open operation of the plant")
        elif count > 1:
            yield Violation("coverage", name, f"is listed {count} times")
    for name in problem.operations:
        if name not in counts:
            yield Violation("coverage", name, "is neither planned nor listed as blocked")


def work(audit: Audit) -> Iterator[Violation]:
    """Its work is done in working time, pausing only where the calendar or an outage forces it."""
    for placed, operation, mode, begins, worked, unbroken in audit.entries:
        if unbroken and worked == mode.work:
            continue
        name, needed, timeline = placed.id, mode.work, audit.timelines[placed.resource]
        if placed.end < begins:
            yield Violation("work", name, f"ends at {audit.say(placed.end)}, before it begins")
        elif begins < audit.problem.now:
            yield Violation("release", name, f"starts at {audit.say(begins)}, before the plan begins")
        elif operation.started is None and not timeline.works_at(begins):
            yield Violation(
                "calendar", name, f"starts at {audit.say(begins)}, when {placed.resource} is not working"
            )
        elif worked != needed:
            yield Violation(
                "work", name, f"needs {needed} s of work on {placed.resource}, but has {worked} s"
            )
        elif placed.end > begins and not (needed and timeline.works_at(placed.end - 1)):
            yield Violation("work", name, f"ends at {audit.say(placed.end)}, after its work is done")
        elif not operation.interruptible and operation.started is None and placed.end - begins != needed:
            yield Violation("calendar", name, "is interrupted, though it must run unbroken")


def readiness(audit: Audit) -> Iterator[Violation]:
    for entry in audit.entries:
        name, placed, operation = entry.placed.id, entry.placed, entry.operation
        if operation.started is not None:
            if placed.start != operation.started:
                yield Violation(
                    "running", name, f"must keep its actual start, {audit.say(operation.started)}"
                )
            continue
        if operation.obstacle:
            yield Violation("readiness", name, f"cannot be planned: {operation.obstacle}")
        if placed.start < operation.release:
            yield Violation("release", name, f"starts before its release at {audit.say(operation.release)}")
        for before in operation.predecessors:
            if before not in audit.placed:
                yield Violation("precedence", name, f"is planned, but its predecessor {before} is not")
            elif (end := audit.placed[before].end) > placed.start:
                yield Violation("precedence", name, f"starts before {before} ends at {audit.say(end)}")


def capacity(audit: Audit) -> Iterator[Violation]:
    """Running work may exceed a capacity, since it is a fact. Nothing may start into a full resource."""
    by_resource = defaultdict(list)
    for placed, operation, _, begins, _, _ in audit.entries:
        if begins < placed.end:
            planned = operation.started is None or operation.paused
            by_resource[placed.resource].append((begins, planned, placed.end, placed.id))
    for resource, intervals in by_resource.items():
        active: list[tuple[int, str]] = []
        for begins, planned, end, name in sorted(intervals):
            while active and active[0][0] <= begins:
                heapq.heappop(active)
            if planned and len(active) >= audit.problem.resources[resource].capacity:
                message = f"starts at {audit.say(begins)}, when {resource} is busy with {active[0][1]}"
                yield Violation("capacity", name, message)
            heapq.heappush(active, (end, name))


def stock(audit: Audit) -> Iterator[Violation]:
    """Material is taken at the start, and a receipt at that very instant is in time."""
    changes = defaultdict(list)
    for entry in audit.entries:
        for material, quantity in entry.operation.consumes:
            changes[material].append((entry.placed.start, entry.placed.id, -quantity))
    for material, takings in changes.items():
        supply = audit.problem.materials.get(material)
        level, receipts = (supply.stock, supply.receipts) if supply else (0, ())
        for at, name, change in sorted(takings + [(at, "", quantity) for at, quantity in receipts]):
            level += change
            if name and level < 0:
                yield Violation(
                    "material", name, f"lacks {say_units(-level)} of {material} at {audit.say(at)}"
                )
