"""Lists the commitments and deadlines that a plan does not keep, each with its cause."""

from bisect import bisect_left
from collections import defaultdict
from functools import cached_property

from core.plan import BrokenCommitment, MissedDeadline, Placement, Plan
from core.problem import Problem
from core.replanning import Dimension
from core.times import say_duration


def missed_deadlines(problem: Problem, plan: Plan) -> tuple[MissedDeadline, ...]:
    missed = []
    for name, operation in problem.operations.items():
        if operation.deadline is None:
            continue
        if (placed := plan.placements.get(name)) is None:
            deadline = problem.time.say(operation.deadline)
            missed.append(MissedDeadline(name, f"it is blocked; its deadline is {deadline}"))
        elif (late := placed.end - operation.deadline) > 0:
            reason = (
                f"it ends {say_duration(late)} after its deadline of {problem.time.say(operation.deadline)}"
            )
            missed.append(MissedDeadline(name, reason, late))
    return tuple(missed)


def broken_commitments(problem: Problem, plan: Plan) -> tuple[BrokenCommitment, ...]:
    causes, broken = _Causes(problem, plan), []
    for name, (resource, start) in problem.pins.items():
        if name in problem.operations and (lost := _lost(plan.placements.get(name), resource, start)):
            broken.append(BrokenCommitment(name, causes.of(name, resource, start, lost), "pin", lost))

    kept, overtakers = problem.freeze.dimensions, _overtakers(problem, plan)
    for name, was in problem.frozen.items():
        lost = _lost(
            plan.placements.get(name),
            was.resource if "resource" in kept else None,
            was.start if "start" in kept else None,
        )
        if name in overtakers:
            lost += ("order",)
        if lost:
            pinned = name in problem.pins and not _lost(plan.placements.get(name), *problem.pins[name])
            if pinned and _lost(was, *problem.pins[name]):
                reason = "a pin puts it elsewhere"
            elif lost == ("order",):
                reason = f"{overtakers[name]} now runs before it"
            else:
                reason = causes.of(name, was.resource, was.start, lost)
            broken.append(BrokenCommitment(name, reason, "freeze", lost))
    return tuple(broken)


def _lost(placed: Placement | None, resource: str | None, start: int | None) -> tuple[Dimension, ...]:
    lost: tuple[Dimension, ...] = ()
    if resource is not None and (placed is None or placed.resource != resource):
        lost += ("resource",)
    if start is not None and (placed is None or placed.start != start):
        lost += ("start",)
    return lost


def _overtakers(problem: Problem, plan: Plan) -> dict[str, str]:
    """For each frozen operation that has lost its turn on a single machine, one that now runs before it."""
    if "order" not in problem.freeze.dimensions:
        return {}
    overtakers: dict[str, str] = {}
    first_behind: dict[str, Placement] = {}
    for name, was in reversed(problem.frozen.items()):
        placed = plan.placements.get(name)
        if not placed or placed.resource != was.resource or problem.resources[was.resource].capacity > 1:
            continue
        if placed.start == placed.end or was.start == was.end:
            continue
        if (other := first_behind.get(was.resource)) and other.start < placed.start:
            overtakers[name] = other.id
        else:
            first_behind[was.resource] = placed
    return overtakers


class _Causes:
    """Finds what stands in the way of an operation at the place that it was committed to."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.say = problem, plan, problem.time.say

    def of(self, name: str, resource: str | None, start: int | None, lost: tuple[Dimension, ...]) -> str:
        if (placed := self.plan.placements.get(name)) is None:
            return f"it is blocked: {self._blocked[name]}"
        resource = resource or placed.resource
        modes = self.problem.operations[name].modes
        if resource not in self.problem.resources or all(mode.resource != resource for mode in modes):
            return f"{resource} cannot do it"
        wanted = max(self.problem.now, placed.start if start is None else start)
        if "resource" in lost:
            end = wanted + max(1, placed.end - placed.start)
            cause = self._outage(resource, wanted, end) or self._outage(resource, wanted, None)
            return cause or f"{resource} has no room for it in time"
        return self._delay(placed, wanted) or f"it was not started at {self.say(start or 0)}"

    def _delay(self, placed: Placement, wanted: int) -> str | None:
        if placed.start <= wanted:
            return None
        operation = self.problem.operations[placed.id]
        ready, reason = max(
            [(operation.release, f"it is not released until {self.say(operation.release)}")]
            + [
                (before.end, f"it waits for {before.id}, which ends at {self.say(before.end)}")
                for before in map(self.plan.placements.__getitem__, operation.predecessors)
            ]
            + [
                (at, f"it waits for {material}, expected at {self.say(at)}")
                for material, _ in operation.consumes
                for at, _ in self.problem.materials[material].receipts
                if at == placed.start
            ]
        )
        return (
            (reason if ready == placed.start else None)
            or self._outage(placed.resource, wanted, placed.start)
            or (reason if ready > wanted else None)
            or self._occupant(placed, wanted)
            or self._material(placed, wanted)
            or f"{placed.resource} has no working time for it before {self.say(placed.start)}"
        )

    def _outage(self, resource: str, start: int, end: int | None) -> str | None:
        for down, up in reversed(self.problem.resources[resource].availability.outages):
            if (end is None or down < end) and (up is None or up > start):
                return f"{resource} is down " + (
                    "with no known end" if up is None else f"until {self.say(up)}"
                )
        return None

    def _occupant(self, placed: Placement, wanted: int) -> str | None:
        ends = self._ends[placed.resource]
        before = bisect_left(ends, (placed.start + 1, ""))
        if before and ends[before - 1][0] > wanted:
            end, other = ends[before - 1]
            return f"{placed.resource} is busy with {other} until {self.say(end)}"
        return None

    def _material(self, placed: Placement, wanted: int) -> str | None:
        for material, _ in self.problem.operations[placed.id].consumes:
            for at, _ in reversed(self.problem.materials[material].receipts):
                if wanted < at <= placed.start:
                    return f"it waits for {material}, expected at {self.say(at)}"
        return None

    @cached_property
    def _blocked(self) -> dict[str, str]:
        return {entry.operation: entry.reason for entry in self.plan.blocked}

    @cached_property
    def _ends(self) -> dict[str, list[tuple[int, str]]]:
        ends = defaultdict(list)
        for placed in sorted(self.plan.operations, key=lambda placed: (placed.end, placed.id)):
            if placed.start < placed.end:
                ends[placed.resource].append((placed.end, placed.id))
        return ends
