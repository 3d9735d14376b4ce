"""Holds the plan that is being checked, with the working time of its resources."""

from functools import cached_property

from core.checker.timeline import Requirement, Timeline
from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.units import FULL_RATE
from core.model.work import Mode, Operation, Phase


class Audit(ResolvedPlan):
    """A resolved plan, with everything else that the checker's rules ask about it."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        super().__init__(problem, plan)
        #: Words an instant for a message.
        self.say = problem.time.say
        self._timeline_cache: dict[tuple[Requirement, ...], Timeline] = {}
        used_resources = {placed.resource for placed in plan.operations}
        #: For each resource, the timeline of work that needs one unit of it and nothing else.
        self.resource_timelines = {
            name: self.timeline(self.requirements_of(Mode(name, 0), Phase(0))) for name in used_resources
        }

    def requirements_of(self, mode: Mode, phase: Phase) -> tuple[Requirement, ...]:
        """Returns what a phase requires of each of its resources, including the mode's primary one."""
        units_by_resource = {need.resource: need.units for need in phase.needs}
        units_by_resource[mode.resource] = mode.units
        rate_resource = phase.rate_resource or mode.resource
        requirements = []
        for name, units in units_by_resource.items():
            resource = self.problem.resources[name]
            sets_rate = resource.id == rate_resource
            requirements.append(Requirement(resource.availability, resource.capacity, units, sets_rate))
        return tuple(requirements)

    def timeline_of(self, mode: Mode, phase: Phase) -> Timeline:
        """Returns the working time of a phase."""
        if not phase.needs and mode.units == 1 and mode.resource in self.resource_timelines:
            return self.resource_timelines[mode.resource]
        return self.timeline(self.requirements_of(mode, phase))

    def timeline(self, requirements: tuple[Requirement, ...]) -> Timeline:
        """Returns the time, from now to the plan's end, in which all the requirements are met."""
        timeline = self._timeline_cache.get(requirements)
        if timeline is None:
            timeline = Timeline(requirements, self.problem.now, self.last)
            self._timeline_cache[requirements] = timeline
        return timeline

    @cached_property
    def operations_with_material(self) -> list[PlannedOperation]:
        """The operations that may consume or produce material. A detailed one may do so through its mode."""
        return [
            planned
            for planned in self.operations
            if planned.operation.consumes or planned.operation.produces or planned.operation.detailed
        ]

    def _unnamed_mode(self, placed: Placement, operation: Operation, begins: int) -> Mode:
        """A plan from elsewhere may name no mode. It then means the cheapest that has the planned work."""
        modes = [mode for mode in operation.modes if mode.resource == placed.resource]
        if len(modes) > 1:
            planned_work = self.resource_timelines[placed.resource].work(begins, placed.end)
            modes.sort(key=lambda mode: (mode.work * FULL_RATE != planned_work, mode.cost))
        return modes[0]
