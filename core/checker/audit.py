"""A plan under examination, with the working time of its resources by the checker's own arithmetic."""

from functools import cached_property

from core.checker.hours import Hand, Timeline
from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.units import FULL_RATE
from core.model.work import Mode, Operation, Phase


class Audit(ResolvedPlan):
    """A resolved plan with all else that the checker's rules ask about it."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        super().__init__(problem, plan)
        self.say = problem.time.say
        self._timelines: dict[tuple[Hand, ...], Timeline] = {}
        used = {placed.resource for placed in plan.operations}
        #: The timeline of plain work on each resource.
        self.timelines = {name: self.timeline(self.hands_of(Mode(name, 0), Phase(0))) for name in used}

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

    @cached_property
    def with_material(self) -> list[PlannedOperation]:
        return [
            planned
            for planned in self.operations
            if planned.operation.consumes or planned.operation.produces or planned.operation.detailed
        ]

    def _unnamed_mode(self, placed: Placement, operation: Operation, begins: int) -> Mode:
        """A plan from elsewhere may name no mode. It then means the cheapest that has the planned work."""
        modes = [mode for mode in operation.modes if mode.resource == placed.resource]
        if len(modes) > 1:
            work = self.timelines[placed.resource].work(begins, placed.end)
            modes.sort(key=lambda mode: (mode.work * FULL_RATE != work, mode.cost))
        return modes[0]
