"""A plan under examination, with the mode, the links and the machine's line of each operation looked up."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from core.checker.hours import Hand, Timeline
from core.model.plan import Placement, Plan
from core.model.problem import ExtensionVerdict, Problem
from core.model.units import FULL_RATE
from core.model.work import Link, Mode, Operation, Phase


class Violation(NamedTuple):
    rule: str
    subject: str
    message: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.message}"


class PlannedOperation(NamedTuple):
    """A planned operation with all that the rules ask about it."""

    placed: Placement
    operation: Operation
    mode: Mode
    #: From when its main work goes on, as far as the plan can say: not before now.
    begins: int

    @property
    def is_running(self) -> bool:
        return self.operation.started is not None and not self.operation.paused


def present_in(problem: Problem, routes: Mapping[str, str]) -> Mapping[str, Operation]:
    """The operations on a plan's routes, and those outside any choice."""
    if not problem.choices:
        return problem.operations
    return {
        name: it
        for name, it in problem.operations.items()
        if it.choice is None or name in problem.choices[it.choice].routes[routes[it.choice]]
    }


class Audit:
    """Holds a plan whose operations are all the problem's, each on a resource that it has a mode for."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.say = problem, plan, problem.time.say
        self.placed, self.present = plan.placements, present_in(problem, plan.routes)
        ends = [task.end for placed in plan.operations for task in placed.activities]
        self.last = max([problem.now, *ends, *[placed.end for placed in plan.operations]]) + 1
        self._timelines: dict[tuple[Hand, ...], Timeline] = {}
        used = {placed.resource for placed in plan.operations}
        #: Of plain work on each resource.
        self.timelines = {name: self.timeline(self.hands_of(Mode(name, 0), Phase(0))) for name in used}
        self.entries = [self._entry(placed) for placed in plan.operations]

    def hands_of(self, mode: Mode, phase: Phase) -> tuple[Hand, ...]:
        needs = {need.resource: need.units for need in phase.needs} | {mode.resource: mode.units}
        resources = ((self.problem.resources[name], units) for name, units in needs.items())
        pacer = phase.rate_resource or mode.resource
        return tuple(Hand(it.availability, it.capacity, units, it.id == pacer) for it, units in resources)

    def timeline_of(self, mode: Mode, phase: Phase) -> Timeline:
        if not phase.needs and mode.units == 1 and mode.resource in self.timelines:
            return self.timelines[mode.resource]
        return self.timeline(self.hands_of(mode, phase))

    def timeline(self, hands: tuple[Hand, ...]) -> Timeline:
        if (known := self._timelines.get(hands)) is None:
            known = self._timelines[hands] = Timeline(hands, self.problem.now, self.last)
        return known

    def links_of(self, operation: Operation) -> Iterator[Link]:
        """Those that hold on the plan's routes."""
        has_nearest = False
        for link in operation.all_links():
            is_there = (
                link.ready is not None
                or link.before in self.present
                or link.before not in self.problem.operations
            )
            is_taken = link.route is None or self.plan.routes[link.route[0]] == link.route[1]
            if is_there and is_taken and not (link.nearest and has_nearest):
                has_nearest |= link.nearest
                yield link

    def ready_of(self, link: Link) -> int | None:
        """None where the operation that it waits for is not planned."""
        before = self.placed.get(link.before)
        return before.ready if before and link.ready is None else link.ready

    @cached_property
    def lines(self) -> dict[str, list[PlannedOperation]]:
        """The work that takes a turn on each single machine: what runs, what is paused, then the rest."""
        lines = defaultdict(list)
        single = {name for name, resource in self.problem.resources.items() if resource.capacity == 1}
        for entry in self.entries:
            if entry.mode.work and entry.placed.resource in single:
                lines[entry.placed.resource].append(entry)
        for line in lines.values():
            line.sort(
                key=lambda it: (
                    it.operation.started is None,
                    it.operation.paused,
                    it.placed.start,
                    it.placed.id,
                )
            )
        return dict(lines)

    @cached_property
    def with_material(self) -> list[PlannedOperation]:
        return [
            it
            for it in self.entries
            if it.operation.consumes or it.operation.produces or it.operation.detailed
        ]

    @cached_property
    def judgements(self) -> dict[str, ExtensionVerdict]:
        return {it.name: it.judge(self.problem, self.plan) for it in self.problem.extensions}

    def _entry(self, placed: Placement) -> PlannedOperation:
        operation, begins = self.problem.operations[placed.id], placed.start
        if operation.started is not None:
            begins = placed.resume if operation.paused and placed.resume is not None else self.problem.now
        resource, modes = placed.resource, operation.modes
        if placed.mode is not None or len(modes) == 1:
            return tuple.__new__(PlannedOperation, (placed, operation, modes[placed.mode or 0], begins))
        here = [mode for mode in modes if mode.resource == resource]
        if len(here) > 1:
            # A plan that names no mode means the cheapest on the resource that has the work planned.
            work = self.timelines[placed.resource].work(begins, placed.end)
            here.sort(key=lambda mode: (mode.work * FULL_RATE != work, mode.cost))
        return tuple.__new__(PlannedOperation, (placed, operation, here[0], begins))
