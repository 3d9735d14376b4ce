"""The tasks that a simulated shop floor carries out: the main work of operations, and their activities."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from core.extraction.allocation import allocate
from core.model.plan import Plan
from core.model.plan_steps import PlanStep, steps_of
from core.model.problem import Problem
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.work import Amounts


class TaskKey(NamedTuple):
    """Names a task from one plan to the next."""

    operation: str
    #: Empty for the main work.
    activity: str = ""


class Wait(NamedTuple):
    """Another task that must have ended, at least `lag` seconds before."""

    task: TaskKey
    lag: int = 0


@dataclass(eq=False)
class FloorTask:
    """An operation's main work, or one of its activities."""

    key: TaskKey
    #: The phases that are still to be done.
    steps: list[PlanStep]
    resource: str
    planned_start: int = 0
    waits: list[Wait] = field(default_factory=list)
    consumes: Amounts = ()
    #: What is reported when it begins. Work that is running already reports nothing.
    opens_with: Literal["started", "resumed"] | None = "started"
    is_before_main_work: bool = False
    #: For main work and changeovers, the machine that they leave set up for their operation.
    sets_up: str | None = None
    #: Whether it was running before the floor got it, so that it needs no free resource.
    is_running: bool = False
    #: Whether it is left over from an earlier plan, and so is due at once.
    is_left_over: bool = False
    #: Its actual work as a multiple of the standard.
    pace: float = 1.0
    #: When its present step ends. It is None while no step runs.
    step_end: int | None = None

    @property
    def is_main_work(self) -> bool:
        return not self.key.activity


def tasks_of_plan(problem: Problem, plan: Plan) -> Iterator[FloorTask]:
    """Yields each task of a plan, with all that it waits for apart from its resources."""
    resolved = ResolvedPlan(problem, plan)
    suppliers = defaultdict[str, list[str]](list)
    for allocation in plan.allocations or allocate(problem, plan.operations):
        if allocation.source == "operation":
            suppliers[allocation.operation].append(allocation.name)
    for planned, steps in steps_of(resolved):
        products = [(link.before, link.min_lag) for link in resolved.links_of(planned.operation)]
        products += [(supplier, 0) for supplier in suppliers[planned.placed.id]]
        product_waits = [Wait(key, lag) for name, lag in products for key in tasks_until_ready(problem, name)]
        yield from _tasks_of_operation(planned, steps, product_waits)


def tasks_until_ready(problem: Problem, operation: str) -> list[TaskKey]:
    """Lists the tasks that must end before an operation's product can move on."""
    modes = problem.operations[operation].modes if operation in problem.operations else ()
    holding = (activity for mode in modes for activity in mode.follow_up if activity.holds_product)
    return [TaskKey(operation), *(TaskKey(operation, activity.id) for activity in holding)]


def _tasks_of_operation(
    planned: PlannedOperation, steps: list[PlanStep], product_waits: list[Wait]
) -> list[FloorTask]:
    placed, operation = planned.placed, planned.operation
    steps_by_activity = defaultdict[str, list[PlanStep]](list)
    for step in steps:
        if step.phase.work or not step.activity:
            steps_by_activity[step.activity].append(step)
    changeovers = {
        activity.id for activity in placed.activities if activity.kind in ("clearing", "changeover")
    }

    tasks: list[FloorTask] = []
    for activity, task_steps in steps_by_activity.items():
        start = task_steps[0].start
        task = FloorTask(TaskKey(placed.id, activity), task_steps, task_steps[0].mode.resource, start)
        task.waits = [Wait(earlier.key) for earlier in tasks if earlier.steps[-1].end <= start]
        task.is_before_main_work = task_steps[-1].end <= planned.begins and operation.ended is None
        if task.is_main_work or activity in changeovers:
            task.sets_up = placed.resource
        if task.is_main_work:
            task.waits += product_waits
            task.consumes = operation.consumed_in(planned.mode)
            task.is_running = planned.is_running
            if operation.started is not None:
                task.opens_with = "resumed" if operation.paused else None
        tasks.append(task)
    return tasks
