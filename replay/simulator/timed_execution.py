"""Carries out a plan as a timetable: nothing begins before its planned start.

A machine keeps the plan's order, and a pool takes whatever is ready.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

from core.model.plan import Plan
from core.model.problem import Problem
from replay.simulator.shop_floor import ShopFloor
from replay.simulator.tasks import FloorTask, TaskKey, tasks_of_plan


class TimedExecution:
    """Hands the tasks of the latest plan to a shop floor, each when its time has come."""

    def __init__(self, floor: ShopFloor) -> None:
        self._floor = floor
        #: For each resource, the tasks that have not begun, in order.
        self._queues: dict[str, list[FloorTask]] = {}
        self._queued: set[TaskKey] = set()

    def follow(self, problem: Problem, plan: Plan) -> None:
        """Replaces the queues by those of a new plan."""
        floor = self._floor
        floor.take_resources(problem)
        tasks = {task.key: task for task in tasks_of_plan(problem, plan)}
        left_over = {task.key: task for task in self._left_over(plan)}
        for earlier in self._queued_tasks():
            if earlier.key in tasks:
                tasks[earlier.key].waits += [wait for wait in earlier.waits if wait.task in left_over]
        tasks |= left_over

        self._queues = defaultdict(list)
        for task in tasks.values():
            task.is_left_over = task.key in left_over
        for task in sorted(tasks.values(), key=_place_in_queue):
            if task.sets_up and floor.set_up_for.get(task.sets_up) != task.key.operation:
                floor.ended.pop(task.key, None)  # Other work has undone this changeover.
            if task.key not in floor.under_way and task.key not in floor.ended:
                self._queues[task.resource].append(task)
        self._queued = {task.key for task in self._queued_tasks()}

    def hear_news(self, current_problem: Callable[[], Problem]) -> None:
        """A timetable changes only with a new plan."""

    def begin_work(self, now: int) -> list[int | None]:
        """Begins all that can begin. Returns the instants at which it is worth looking again."""
        look_again: list[int | None] = []
        for resource, queue in self._queues.items():
            is_machine = self._floor.resources[resource].capacity == 1
            for task in list(queue):
                if is_machine and self._floor.is_busy(resource) and not task.is_running:
                    break
                look_again.append(self._try_to_begin(task, now))
                if task.key in self._floor.under_way:
                    queue.remove(task)
                    self._queued.remove(task.key)
                elif is_machine or (task.planned_start > now and not task.is_left_over):
                    break
        return look_again

    def _queued_tasks(self) -> Iterator[FloorTask]:
        for queue in self._queues.values():
            yield from queue

    def _left_over(self, plan: Plan) -> Iterator[FloorTask]:
        """Yields the activities that are still to be done, although the new plan lacks them.

        A twin assumes that an activity without a report has run as planned. The floor knows better.
        """
        for task in self._queued_tasks():
            if task.is_main_work:
                continue
            placed = plan.placements.get(task.key.operation)
            is_follow_up = TaskKey(task.key.operation) in self._floor.ended
            if is_follow_up or (placed and placed.prepared and task.is_before_main_work):
                yield task

    def _try_to_begin(self, task: FloorTask, now: int) -> int | None:
        floor = self._floor
        if any(wait.task in self._queued or wait.task in floor.under_way for wait in task.waits):
            return None
        ready = max((floor.ended.get(wait.task, 0) + wait.lag for wait in task.waits), default=0)
        if not task.is_left_over:
            ready = max(ready, task.planned_start)
        return ready if ready > now else floor.try_to_begin(task, now)


def _place_in_queue(task: FloorTask) -> tuple[bool, bool, int]:
    return not task.is_running, not task.is_left_over, task.planned_start
