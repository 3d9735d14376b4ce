"""Breaks a plan into the steps that a shop floor takes: each phase of its main work and of its activities."""

from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from core.model.plan_activities import RequiredActivities, RequiredActivity
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.work import Mode, Phase

_BY_TIME = attrgetter("start", "end")


class PlanStep(NamedTuple):
    """One phase of an operation's main work or of one of its activities, with its planned times."""

    #: The id of its activity, which is empty for main work.
    activity: str
    mode: Mode
    phase: Phase
    #: Whether the operation's product is not ready before this step ends.
    holds_product: bool
    start: int = 0
    end: int = 0
    #: For main work that has started: the work that was left when that was last known, and that done since.
    observed_work: tuple[float, float] | None = None

    @property
    def uses(self) -> list[tuple[str, int]]:
        """The resources that it takes and their units, the primary one first. Without work it takes none."""
        if not self.phase.work:
            return []
        primary = self.mode.resource
        needs = [(need.resource, need.units) for need in self.phase.needs if need.resource != primary]
        return [(primary, self.mode.units), *needs]


def steps_of(resolved: ResolvedPlan) -> Iterator[tuple[PlannedOperation, list[PlanStep]]]:
    """Yields each operation with its steps, in order of start."""
    activities = _activities_by_operation(resolved)
    for planned in resolved.operations:
        placed, operation, mode, begins = planned
        if not (mode.phases or placed.phases or placed.id in activities) and operation.ended is None:
            phase = Phase(mode.work, (), operation.interruptible)
            # This skips the named tuple's own constructor, which is slow for thousands of operations.
            step = tuple.__new__(
                PlanStep, ("", mode, phase, True, begins, placed.end, operation.observed_work)
            )
            yield planned, [step]
            continue
        steps = _main_work_steps(planned)
        if placed.id in activities:
            for required in activities[placed.id]:
                steps += _activity_steps(required)
            steps.sort(key=_BY_TIME)
        yield planned, steps


def _activities_by_operation(resolved: ResolvedPlan) -> dict[str, list[RequiredActivity]]:
    activities: dict[str, list[RequiredActivity]] = defaultdict(list)
    if any(placed.activities for placed in resolved.plan.operations):
        for required in RequiredActivities(resolved).matched:
            activities[required.owner.placed.id].append(required)
    return activities


def _main_work_steps(planned: PlannedOperation) -> list[PlanStep]:
    placed, operation, mode, begins = planned
    if operation.ended is not None:
        return []
    phases = mode.phases_or(operation.interruptible)
    phase_times = placed.phases or ((begins, placed.end),)
    return [
        PlanStep("", mode, phase, True, start, end, operation.observed_work)
        for phase, (start, end) in zip(phases, phase_times, strict=False)
    ]


def _activity_steps(required: RequiredActivity) -> list[PlanStep]:
    _, planned, activity, mode = required
    phase_times = planned.phases or ((planned.start, planned.end),)
    return [
        PlanStep(planned.id, mode, phase, activity.holds_product, start, end)
        for phase, (start, end) in zip(mode.phases, phase_times, strict=False)
    ]
