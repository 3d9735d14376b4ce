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
    counts = Counter([placed.id for placed in plan.operations] + [entry.operation for entry in plan.blocked])
    for name, count in counts.items():
        if name not in problem.operations:
            yield Violation("coverage", name, "is not an open operation of the plant")
        elif count > 1:
            yield Violation("coverage", name, f"is listed {count} times")
    for name in problem.operations:
        if name not in counts:
            yield Violation("coverage", name, "is neither planned nor listed as blocked")
    for placed in plan.operations:
        if (operation := problem.operations.get(placed.id)) is None:
            continue
        modes = operation.modes if placed.mode is None else operation.modes[placed.mode : placed.mode + 1]
        if placed.resource not in problem.resources or placed.resource not in [it.resource for it in modes]:
            able = ", ".join(mode.resource for mode in modes) or f"none has the number {placed.mode}"
            yield Violation("mode", placed.id, f"is on {placed.resource}, but its modes are: {able}")
        if placed.job and placed.job != operation.job:
            yield Violation("coverage", placed.id, f"belongs to {operation.job}, not to {placed.job}")
        if placed.end > problem.now + HORIZON:
            yield Violation("horizon", placed.id, "ends beyond the planning horizon")


def work(audit: Audit) -> Iterator[Violation]:
    """Its work is done in working time, pausing only where the calendar or an outage forces it."""
    for name, placed in audit.placed.items():
        operation, timeline = audit.problem.operations[name], audit.timelines[placed.resource]
        begins, needed, worked = audit.begins[name], audit.modes[name].work, audit.worked[name]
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
    for name, placed in audit.placed.items():
        operation = audit.problem.operations[name]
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
    for name, placed in audit.placed.items():
        operation = audit.problem.operations[name]
        if audit.begins[name] < placed.end:
            planned = operation.started is None or operation.paused
            by_resource[placed.resource].append((audit.begins[name], planned, placed.end, name))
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
    for name, placed in audit.placed.items():
        for material, quantity in audit.problem.operations[name].consumes:
            changes[material].append((placed.start, name, -quantity))
    for material, takings in changes.items():
        supply = audit.problem.materials.get(material)
        level, receipts = (supply.stock, supply.receipts) if supply else (0, ())
        for at, name, change in sorted(takings + [(at, "", quantity) for at, quantity in receipts]):
            level += change
            if name and level < 0:
                yield Violation(
                    "material", name, f"lacks {say_units(-level)} of {material} at {audit.say(at)}"
                )
