"""A simulated shop floor for any plant. It follows the plan that it is given, and reports to a twin.

A machine keeps the plan's order, and a pool takes what is ready. Nothing begins before its planned start.
Like a plain MES it reports starts and ends, and nothing of how far the work has got.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from core.limits import HORIZON
from core.model.calendars import DAY
from core.model.plan import Placement, Plan
from core.model.problem import Problem, Resource
from core.model.working_time import crew_of, rates, when_done
from replay.simulator.tasks import FloorTask, Key, tasks_of
from replay.simulator.world import World
from twin_state.aggregate.twin import Twin
from twin_state.messages.events import Event
from twin_state.review.figures import has_moved

_LOOKED_AHEAD = 32 * DAY


class ShopFloor:
    def __init__(self, world: World, twin: Twin) -> None:
        self._world, self._twin, self._ids = world, twin, count()
        #: Each operation as it was first planned, and as it began if that was within the period.
        self.first_planned: dict[str, Placement] = {}
        self.begun: dict[str, Placement] = {}
        #: How many plans it was given, and how often one of them moved an operation.
        self.plans = self.changes = 0
        self._plan = Plan(())
        #: With their true outages.
        self._resources: dict[str, Resource] = {}
        self._queues: dict[str, list[FloorTask]] = {}
        self._to_do: set[Key] = set()
        self._under_way: dict[Key, FloorTask] = {}
        self._over: dict[Key, int] = {}
        self._taken: Counter[str] = Counter()
        self._set_up_for: dict[str, str] = {}

    def follow(self, problem: Problem, plan: Plan) -> None:
        before, outages = self._plan.placements, self._world.outages
        unstarted = [it for it in plan.operations if problem.operations[it.id].started is None]
        self.changes += sum(has_moved(before[it.id], it) for it in unstarted if it.id in before)
        self.first_planned = {it.id: it for it in unstarted} | self.first_planned
        self.plans, self._plan = self.plans + 1, plan
        self._resources = {
            name: it._replace(availability=replace(it.availability, outages=tuple(outages.get(name, ()))))
            for name, it in problem.resources.items()
        }
        tasks = {it.key: it for it in tasks_of(problem, plan)}
        owed = {it.key: it for it in self._owed(plan)}
        for earlier in (it for queue in self._queues.values() for it in queue if it.key in tasks):
            tasks[earlier.key].after += [(key, lag) for key, lag in earlier.after if key in owed]
        self._queues = defaultdict(list)
        for task in sorted(
            (tasks | owed).values(), key=lambda it: (not it.is_running, it.key not in owed, it.planned)
        ):
            task.is_owed = task.key in owed
            if task.sets_up and self._set_up_for.get(task.sets_up) != task.key.operation:
                self._over.pop(task.key, None)  # Other work has undone this changeover.
            if task.key not in self._under_way and task.key not in self._over:
                self._queues[task.resource].append(task)
        self._to_do = {it.key for queue in self._queues.values() for it in queue}

    def finish(self, now: int) -> bool:
        """Ends the steps that are due. Returns whether a task is over."""
        due = [it for it in self._under_way.values() if it.until is not None and it.until <= now]
        for task in due:
            self._taken.subtract(dict(task.steps.pop(0).uses))
            task.until = None
            if not task.steps:
                del self._under_way[task.key]
                self._over[task.key] = now
                self._report(now, task, "completed")
        return any(not it.steps for it in due)

    def begin(self, now: int) -> int | None:
        """Begins what can be begun. Returns when something next ends, or may begin."""
        wakes = [it.until or self._take_step(it, now) for it in self._under_way.values()]
        for resource, queue in self._queues.items():
            is_single = self._resources[resource].capacity == 1
            for task in list(queue):
                is_in_turn = not any(it.resource == resource for it in self._under_way.values())
                if is_single and not is_in_turn and not task.is_running:
                    break
                wakes.append(self._begin_task(task, now))
                if task.until is not None:
                    queue.remove(task)
                elif is_single or (task.planned > now and not task.is_owed):
                    break
        return min((it for it in wakes if it is not None and it < now + HORIZON // 2), default=None)

    def _owed(self, plan: Plan) -> Iterator[FloorTask]:
        """A twin takes an unreported activity to have run as planned. The floor knows what is still to do."""
        for task in (it for queue in self._queues.values() for it in queue if it.key.activity):
            placed = plan.placements.get(task.key.operation)
            if Key(task.key.operation) in self._over or (placed and placed.prepared and task.is_before_work):
                yield task

    def _begin_task(self, task: FloorTask, now: int) -> int | None:
        if any(key in self._to_do or key in self._under_way for key, _ in task.after):
            return None
        if (
            ready := max(
                [
                    0 if task.is_owed else task.planned,
                    *(self._over.get(key, 0) + lag for key, lag in task.after),
                ]
            )
        ) > now:
            return ready
        shop = self._twin.shop
        if shop and any(shop.stock(material).units < units for material, units in task.consumes):
            return None
        task.pace = self._pace_of(task)
        wake = self._take_step(task, now)
        if task.until is not None:
            self._under_way[task.key] = task
            self._to_do.remove(task.key)
            if task.sets_up:
                self._set_up_for[task.sets_up] = task.key.operation
            if task.opens_with:
                self._report(now, task, task.opens_with)
            if task.opens_with == "started" and not task.key.activity and now <= self._world.end:
                self.begun[task.key.operation] = Placement(task.key.operation, "", task.resource, now, now)
        return wake

    def _pace_of(self, task: FloorTask) -> float:
        """Activities, and work without recorded times, take their standard."""
        name, world = task.key.operation, self._world
        if task.key.activity:
            return 1.0
        if task.opens_with != "started" and name in world.left:
            return world.left[name] / max(1, sum(it.phase.work for it in task.steps))
        return world.paces.get(name, 1.0)

    def _take_step(self, task: FloorTask, now: int) -> int | None:
        """Returns when it ends, or else when it is worth trying again."""
        step = task.steps[0]
        is_a_fact, task.is_running = task.is_running, False
        if not is_a_fact and any(
            self._taken[it] + units > self._resources[it].capacity for it, units in step.uses
        ):
            return None
        crew = crew_of(step.mode, step.phase, self._resources)
        starts = rates(crew, now, now + _LOOKED_AHEAD).starts if step.uses and not is_a_fact else [now]
        if (start := int(starts[0]) if len(starts) else when_done(crew, now, 1) - 1) > now:
            return start
        self._taken.update(dict(step.uses))
        task.until = when_done(crew, now, step.phase.work * task.pace)
        return task.until

    def _report(self, now: int, task: FloorTask, what: str) -> None:
        operation, activity = task.key
        data = {
            "operation": operation,
            "resource": task.resource,
            "mode": task.steps[0].mode.id if task.steps else None,
        }
        type, data = (
            (f"activity.{what}", data | {"activity": activity}) if activity else (f"operation.{what}", data)
        )
        self._twin.observe(Event.of(now, "floor", str(next(self._ids)), type, data))
