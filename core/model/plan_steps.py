"""A plan as the steps that a shop floor takes: each phase of its main work and of its activities."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from core.model.plan_activities import RequiredActivities, RequiredActivity
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.work import Mode, Phase


class PlanStep(NamedTuple):
    #: Empty for main work.
    activity: str
    mode: Mode
    phase: Phase
    #: Whether the product is not ready before it ends.
    holds_product: bool
    start: int = 0
    end: int = 0
    #: That of its operation, for main work that has begun.
    gauge: tuple[float, float] | None = None

    @property
    def uses(self) -> list[tuple[str, int]]:
        """Resources and their units, the primary one first. A step without work takes none."""
        needs = [need[:2] for need in self.phase.needs if need.resource != self.mode.resource]
        return [(self.mode.resource, self.mode.units), *needs] if self.phase.work else []


def steps_of(resolved: ResolvedPlan) -> Iterator[tuple[PlannedOperation, list[PlanStep]]]:
    """Each operation with its steps, in order of start."""
    errands: dict[str, list[RequiredActivity]] = defaultdict(list)
    for errand in (
        RequiredActivities(resolved).errands if any(it.activities for it in resolved.plan.operations) else ()
    ):
        errands[errand.entry.placed.id].append(errand)
    for entry in resolved.operations:
        placed, operation, mode, begins = entry
        if not (mode.phases or placed.phases or placed.id in errands) and operation.ended is None:
            phase = Phase(mode.work, (), operation.interruptible)
            yield (
                entry,
                [tuple.__new__(PlanStep, ("", mode, phase, True, begins, placed.end, operation.gauge))],
            )
            continue
        spans = placed.phases or ((begins, placed.end),)
        phases = mode.phases_or(operation.interruptible) if operation.ended is None else ()
        steps = [
            PlanStep("", mode, phase, True, a, b, operation.gauge)
            for phase, (a, b) in zip(phases, spans, strict=False)
        ]
        if placed.id in errands:
            steps += (step for errand in errands[placed.id] for step in _steps_in(errand))
            steps.sort(key=lambda step: (step.start, step.end))
        yield entry, steps


def _steps_in(errand: RequiredActivity) -> Iterator[PlanStep]:
    task, mode, holds = errand.task, errand.mode, errand.activity.holds_product
    spans = task.phases or ((task.start, task.end),)
    return (
        PlanStep(task.id, mode, phase, holds, *span) for phase, span in zip(mode.phases, spans, strict=False)
    )
