"""A simulated shop floor for any plant: its resources, and the tasks that run on them.

The floor does not choose its work. An execution, such as `timed_execution`, hands it tasks. Like a plain MES,
it reports starts and ends to a twin, and that twin is all that a planner knows of it.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from core.model.calendars import DAY
from core.model.plan import Placement
from core.model.problem import Problem, Resource
from core.model.work import Amounts
from core.model.working_time import crew_of, crew_rates, when_done, work_done
from replay.simulator.tasks import FloorTask, TaskKey
from replay.simulator.world import World
from twin_state.aggregate.twin import Twin
from twin_state.messages.events import Event

#: The next working time is nearly always within this, and is much quicker to find there.
_LOOKED_AHEAD = 32 * DAY


class ShopFloor:
    """Runs tasks with the world's true durations and outages. `on_event` sees all that the twin is told."""

    def __init__(self, world: World, twin: Twin, on_event: Callable[[Event], None]) -> None:
        self._world = world
        self._twin = twin
        self._on_event = on_event
        self._event_ids = count()
        self._news = list(reversed(world.news))
        self._units_taken: Counter[str] = Counter()
        #: The resources with their true outages, including those that are still to come.
        self.resources: dict[str, Resource] = {}
        self.under_way: dict[TaskKey, FloorTask] = {}
        #: When each finished task ended.
        self.ended: dict[TaskKey, int] = {}
        #: For each machine, the operation that it was last set up for.
        self.set_up_for: dict[str, str] = {}
        #: Where and when each operation began, if that was within the world's period.
        self.begun: dict[str, Placement] = {}

    def take_resources(self, problem: Problem) -> None:
        """Takes the resources of a problem, with their true outages in place of those that it knows."""
        self.resources = {}
        for name, resource in problem.resources.items():
            outages = tuple(self._world.outages.get(name, ()))
            self.resources[name] = resource._replace(
                availability=replace(resource.availability, outages=outages)
            )

    @property
    def next_news(self) -> int | None:
        """When the next event comes from outside."""
        return self._news[-1][0] if self._news else None

    def deliver_news(self, now: int) -> bool:
        """Passes on the events from outside that are due. Returns whether there were any."""
        has_news = False
        while self._news and self._news[-1][0] <= now:
            self._tell(self._news.pop()[1])
            has_news = True
        return has_news

    def end_steps(self, now: int) -> bool:
        """Ends the steps that are due. Returns whether that has finished any task."""
        due = [task for task in self.under_way.values() if task.step_end is not None and task.step_end <= now]
        for task in due:
            self._units_taken.subtract(dict(task.steps.pop(0).uses))
            task.step_end = None
            if not task.steps:
                del self.under_way[task.key]
                self.ended[task.key] = now
                self._report(now, task, "completed")
        return any(not task.steps for task in due)

    def continue_tasks(self, now: int) -> list[int | None]:
        """Begins the next step of each task that is between two. Returns when to look at each task again."""
        return [task.step_end or self._begin_step(task, now) for task in self.under_way.values()]

    def try_to_begin(self, task: FloorTask, now: int) -> int | None:
        """Begins a task if its material and resources are there, which puts it among those `under_way`.

        Returns when to look at it again, or None if other work has to end first.
        """
        if not self.has_stock(task.consumes):
            return None
        task.pace = self._pace_of(task)
        look_again = self._begin_step(task, now)
        if task.step_end is None:
            return look_again
        self.under_way[task.key] = task
        name = task.key.operation
        if task.sets_up:
            self.set_up_for[task.sets_up] = name
        if task.opens_with:
            self._report(now, task, task.opens_with)
        if task.opens_with == "started" and task.is_main_work and now <= self._world.end:
            self.begun[name] = Placement(name, "", task.resource, now, now)
        return look_again

    def has_stock(self, amounts: Amounts) -> bool:
        shop = self._twin.update_shop() if amounts else None
        return not shop or all(shop.stock(material).units >= units for material, units in amounts)

    def is_busy(self, resource: str) -> bool:
        """Tells whether a task is under way that has this as its primary resource."""
        return any(task.resource == resource for task in self.under_way.values())

    def work_left(self, task: FloorTask, now: int) -> int:
        """Returns the true seconds of work that are left of a task under way."""
        later_steps = task.steps if task.step_end is None else task.steps[1:]
        left = task.pace * sum(step.phase.work for step in later_steps)
        if task.step_end is not None:
            step = task.steps[0]
            left += work_done(crew_of(step.mode, step.phase, self.resources), now, task.step_end)
        return round(left)

    def _pace_of(self, task: FloorTask) -> float:
        """Activities, and work without recorded times, take their standard time."""
        name = task.key.operation
        if not task.is_main_work:
            return 1.0
        if task.opens_with != "started" and name in self._world.work_left:
            return self._world.work_left[name] / max(1, sum(step.phase.work for step in task.steps))
        return self._world.paces.get(name, 1.0)

    def _begin_step(self, task: FloorTask, now: int) -> int | None:
        """Returns when the step ends, or if it cannot begin, when it is worth trying again."""
        step = task.steps[0]
        was_running = task.is_running
        task.is_running = False
        if not was_running and not self._has_units(step.uses):
            return None
        crew = crew_of(step.mode, step.phase, self.resources)
        if step.uses and not was_running:
            starts = crew_rates(crew, now, now + _LOOKED_AHEAD).starts
            start = int(starts[0]) if len(starts) else when_done(crew, now, 1) - 1
            if start > now:
                return start
        self._units_taken.update(dict(step.uses))
        task.step_end = when_done(crew, now, step.phase.work * task.pace)
        return task.step_end

    def _has_units(self, uses: list[tuple[str, int]]) -> bool:
        return all(self._units_taken[name] + units <= self.resources[name].capacity for name, units in uses)

    def _report(self, now: int, task: FloorTask, what: str) -> None:
        data = {"operation": task.key.operation, "resource": task.resource}
        if task.steps and (mode := task.steps[0].mode.id) is not None:
            data["mode"] = mode
        if not task.is_main_work:
            data["activity"] = task.key.activity
        subject = "operation" if task.is_main_work else "activity"
        self._tell(Event.of(now, "floor", str(next(self._event_ids)), f"{subject}.{what}", data))

    def _tell(self, event: Event) -> None:
        self._twin.observe(event)
        self._on_event(event)
