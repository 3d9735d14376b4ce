"""A plan as the tasks that a shop floor is given: main work and activities, each with what it waits for."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from core.extraction.allocation import allocate
from core.model.plan import Plan
from core.model.plan_steps import PlanStep, steps_of
from core.model.problem import Problem
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.work import Amounts


class Key(NamedTuple):
    operation: str
    #: Empty for the main work.
    activity: str = ""


@dataclass(eq=False)
class FloorTask:
    key: Key
    #: Those that are not over.
    steps: list[PlanStep]
    resource: str
    planned: int
    #: What must be over before it begins, and by how long.
    after: list[tuple[Key, int]]
    consumes: Amounts = ()
    #: What is reported when it begins; nothing for work that runs already.
    opens_with: str | None = "started"
    is_before_work: bool = False
    #: For main work and changeovers, the machine that they leave set up for their operation.
    sets_up: str | None = None
    is_running: bool = False
    #: Left over from an earlier plan, and so due at once.
    is_owed: bool = False
    pace: float = 1.0
    #: When its present step ends, while that runs.
    until: int | None = None


def tasks_of(problem: Problem, plan: Plan) -> Iterator[FloorTask]:
    resolved, makers = ResolvedPlan(problem, plan), defaultdict[str, list[tuple[str, int]]](list)
    for it in allocate(problem, plan.operations):
        makers[it.operation] += [(it.name, 0)] * (it.source == "operation")
    for entry, steps in steps_of(resolved):
        name, by_task = entry.placed.id, defaultdict[str, list[PlanStep]](list)
        for step in (it for it in steps if it.phase.work or not it.activity):
            by_task[step.activity].append(step)
        on_machine = {"", *(it.id for it in entry.placed.activities if it.kind in ("clearing", "changeover"))}
        earlier: list[FloorTask] = []
        for activity, own in by_task.items():
            after = [(it.key, 0) for it in earlier if it.steps[-1].end <= own[0].start]
            task = FloorTask(Key(name, activity), own, own[0].mode.resource, own[0].start, after)
            task.is_before_work = own[-1].end <= entry.begins and entry.operation.ended is None
            task.sets_up = entry.placed.resource if activity in on_machine else None
            if not activity:
                links = [(it.before, it.min_lag) for it in resolved.links_of(entry.operation)]
                _as_main_work(task, entry, problem, links + makers[name])
            earlier.append(task)
        yield from earlier


def _as_main_work(
    task: FloorTask, entry: PlannedOperation, problem: Problem, awaited: list[tuple[str, int]]
) -> None:
    operation = entry.operation
    task.after += [(key, lag) for name, lag in awaited for key in _until_ready(problem, name)]
    task.consumes, task.is_running = operation.consumed_in(entry.mode), entry.is_running
    task.opens_with = "started" if operation.started is None else "resumed" if operation.paused else None


def _until_ready(problem: Problem, name: str) -> list[Key]:
    modes = problem.operations[name].modes if name in problem.operations else ()
    return [Key(name), *(Key(name, it.id) for mode in modes for it in mode.follow_up if it.holds_product)]
