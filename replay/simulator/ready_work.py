"""Runs whole operations on a simulated shop floor, each as soon as it is chosen and without a timetable.

Dispatch rules and `sequence` execution differ only in how they choose. Both leave the rest to this: what is
ready, which changeover a machine needs, and the order of an operation's own tasks.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from core.model.changeovers import Changeover
from core.model.plan_steps import PlanStep
from core.model.problem import Problem
from core.model.routes import narrow_to_routes, take_routes
from core.model.work import Activity, Amounts, Mode, Operation
from replay.simulator.shop_floor import ShopFloor
from replay.simulator.tasks import FloorTask, TaskKey, Wait, tasks_until_ready


@dataclass
class _TakenOperation:
    """An operation that a resource has taken, and of which some task has not ended."""

    operation: Operation
    mode: Mode
    #: Its tasks that have not begun. Each comes in all the modes that it may take.
    to_begin: list[list[FloorTask]]
    #: The tasks for which it keeps its machine.
    on_machine: list[TaskKey]
    until_ready: list[TaskKey]


class ReadyWork:
    """Knows which operations could begin, and sees each one that is taken through to its end."""

    def __init__(self, floor: ShopFloor, problem: Problem) -> None:
        self._floor = floor
        self._taken: dict[str, _TakenOperation] = {}
        self._ever_taken: set[str] = set()
        #: For each operation, the tasks of other operations that its main work waits for.
        self._waits: dict[str, list[Wait]] = {}
        self.problem = problem
        #: The operations on the chosen routes that no resource has taken yet.
        self.untaken: dict[str, Operation] = {}
        #: For each machine, the families of the work that it has taken, oldest first.
        self.families: dict[str, list[str]] = {}

    def update(self, problem: Problem, routes: Mapping[str, str]) -> None:
        """Takes the open work as it now is. `routes` names a possible route for each choice."""
        self.problem = problem
        self._floor.take_resources(problem)
        for name, resource in problem.resources.items():
            self.families.setdefault(name, list(resource.families))
        self._drop_cancelled()
        self.untaken = {}
        for name, operation in narrow_to_routes(
            problem.operations, take_routes(problem.choices, routes)
        ).items():
            if name in self._ever_taken or operation.obstacle:
                continue
            self._waits[name] = self._waits_of(operation)
            if operation.started is None:
                self.untaken[name] = operation
            else:
                self._take(operation, operation.modes[0], self._tasks(operation, operation.modes[0], {}))

    def continue_operations(self, now: int) -> list[int | None]:
        """Begins the next tasks of the operations that are taken. Returns when to look again."""
        look_again: list[int | None] = []
        for name, taken in list(self._taken.items()):
            for task_modes in list(taken.to_begin):
                look_again += self._try_any(task_modes, now)
                if task_modes[0].key in self._floor.under_way:
                    taken.to_begin.remove(task_modes)
            if not taken.to_begin and not any(key.operation == name for key in self._floor.under_way):
                del self._taken[name]
        return look_again

    def busy_machines(self) -> set[str]:
        """Returns the single machines that an operation keeps, even if it is between two of its tasks."""
        return {
            taken.mode.resource
            for taken in self._taken.values()
            if self._floor.resources[taken.mode.resource].capacity == 1
            and not self._have_ended(taken.on_machine)
        }

    def ready_at(self, operation: Operation) -> int | None:
        """Returns when its release and its predecessors let it begin, or None while one of them is open."""
        ready = self._after(self._waits[operation.id])
        if ready is None:
            return None
        pinned_start = self.problem.pinned_starts.get(operation.id, 0)
        lags = (link.ready + link.min_lag for link in operation.links if link.ready is not None)
        return max(ready, operation.release, pinned_start, *lags)

    def is_on_its_way(self, operation: Operation) -> bool:
        """Tells whether all the work that it waits for has at least begun."""
        floor = self._floor
        awaited = (TaskKey(wait.task.operation) for wait in self._waits[operation.id])
        return all(key in floor.under_way or key in floor.ended for key in awaited)

    def has_material(self, amounts: Amounts, kept_for_others: Mapping[str, int]) -> bool:
        """Tells whether these amounts are in stock, beyond what other work has a claim to."""
        if not amounts:
            return True
        claimed = Counter(kept_for_others)
        for name, taken in self._taken.items():
            if any(task_modes[0].is_main_work for task_modes in taken.to_begin):
                claimed.update(dict(taken.operation.consumed_in(taken.mode)))
            elif TaskKey(name) in self._floor.ended and not self._have_ended(taken.until_ready):
                claimed.update(dict(taken.operation.produced_in(taken.mode)))
        return self._floor.has_stock(tuple((name, units + claimed[name]) for name, units in amounts))

    def changeover_for(self, operation: Operation, mode: Mode) -> Changeover | None:
        """Returns what the mode's machine must do first, or None if the operation may not follow its last."""
        rules = self.problem.resources[mode.resource].changeover_rules
        if rules is None or operation.family is None or operation.started is not None or not mode.work:
            return Changeover()
        changeover = rules.between(self.families[mode.resource][-rules.memory :], operation.family)
        return changeover and changeover.on(mode.resource)

    def try_to_take(
        self, operation: Operation, mode: Mode, now: int, activity_modes: Mapping[str, int]
    ) -> list[int | None]:
        """Takes an operation if its first task can begin now. Returns when it is worth trying again.

        An activity that `activity_modes` does not name takes the first of its modes that can begin.
        """
        if self.changeover_for(operation, mode) is None:
            return []
        tasks = self._tasks(operation, mode, activity_modes)
        look_again = self._try_any(tasks[0], now)
        if tasks[0][0].key in self._floor.under_way:
            self._take(operation, mode, tasks).to_begin.pop(0)
            del self.untaken[operation.id]
        return look_again

    def _take(self, operation: Operation, mode: Mode, tasks: list[list[FloorTask]]) -> _TakenOperation:
        on_machine = [modes[0].key for modes in tasks if modes[0].resource == mode.resource]
        until_ready = [TaskKey(operation.id)]
        until_ready += [
            TaskKey(operation.id, activity.id) for activity in mode.follow_up if activity.holds_product
        ]
        taken = _TakenOperation(operation, mode, list(tasks), on_machine, until_ready)
        self._taken[operation.id] = taken
        self._ever_taken.add(operation.id)
        if operation.ended is not None:
            self._floor.ended.setdefault(TaskKey(operation.id), operation.ended)
        elif operation.family is not None and mode.work:
            self.families[mode.resource].append(operation.family)
        return taken

    def _drop_cancelled(self) -> None:
        """Gives up the operations that are no longer wanted, if their main work has not begun."""
        for name, taken in list(self._taken.items()):
            if name not in self.problem.operations and any(modes[0].is_main_work for modes in taken.to_begin):
                del self._taken[name]
                self._ever_taken.remove(name)

    def _waits_of(self, operation: Operation) -> list[Wait]:
        """A twin may assume that an unreported inspection is over, so waits for taken work are kept."""
        waits = [wait for wait in self._waits.get(operation.id, ()) if wait.task.operation in self._taken]
        for link in operation.all_links():
            if link.ready is None:
                waits += [Wait(key, link.min_lag) for key in tasks_until_ready(self.problem, link.before)]
        return list(dict.fromkeys(waits))

    def _after(self, waits: Iterable[Wait]) -> int | None:
        """Returns when all these waits are over, or None while that is not known."""
        over = 0
        for key, lag in waits:
            if key in self._floor.ended:
                over = max(over, self._floor.ended[key] + lag)
            elif not key.activity or self._is_to_come(key):
                return None
        return over

    def _is_to_come(self, key: TaskKey) -> bool:
        """An activity that belongs only to another mode of its operation never comes."""
        if key in self._floor.under_way or key.operation not in self._ever_taken:
            return True
        taken = self._taken.get(key.operation)
        return taken is not None and any(modes[0].key == key for modes in taken.to_begin)

    def _have_ended(self, keys: Iterable[TaskKey]) -> bool:
        return all(key in self._floor.ended for key in keys)

    def _try_any(self, task_modes: Sequence[FloorTask], now: int) -> list[int | None]:
        ready = self._after(task_modes[0].waits)
        if ready is None:
            return []
        if (ready := max(ready, task_modes[0].planned_start)) > now:
            return [ready]
        look_again = []
        for task in task_modes:
            look_again.append(self._floor.try_to_begin(task, now))
            if task.key in self._floor.under_way:
                break
        return look_again

    def _tasks(
        self, operation: Operation, mode: Mode, activity_modes: Mapping[str, int]
    ) -> list[list[FloorTask]]:
        """Lays out an operation's tasks. Each stage waits for the whole of the stage before it."""
        changeover = self.changeover_for(operation, mode) or Changeover()
        before = [changeover.clearing, changeover.preparation + mode.preparation]
        if operation.paused:
            before.append(mode.restart)
        tasks: list[list[FloorTask]] = []
        for stage in before:
            tasks += self._stage(operation, stage, activity_modes, tasks)
        if operation.ended is None:
            tasks.append([self._main_work(operation, mode, tasks)])
        return tasks + self._stage(operation, mode.follow_up, activity_modes, tasks)

    def _main_work(self, operation: Operation, mode: Mode, earlier: list[list[FloorTask]]) -> FloorTask:
        steps = [PlanStep("", mode, phase, True) for phase in mode.phases_or(operation.interruptible)]
        task = FloorTask(TaskKey(operation.id), steps, mode.resource)
        task.waits = [Wait(modes[0].key) for modes in earlier] + self._waits[operation.id]
        task.consumes = operation.consumed_in(mode)
        task.planned_start = operation.held_until or 0
        if operation.started is not None:
            task.opens_with = "resumed" if operation.paused else None
            task.is_running = not operation.paused
        return task

    def _stage(
        self,
        operation: Operation,
        activities: Sequence[Activity],
        activity_modes: Mapping[str, int],
        earlier: list[list[FloorTask]],
    ) -> list[list[FloorTask]]:
        stage = []
        for activity in activities:
            number = (
                activity_modes.get(activity.id) if activity.started_mode is None else activity.started_mode
            )
            modes = activity.modes if number is None else activity.modes[number : number + 1]
            waits = [Wait(task_modes[0].key) for task_modes in earlier]
            waits += [Wait(TaskKey(operation.id, link.before), link.min_lag) for link in activity.links]
            task_modes = []
            for mode in modes or activity.modes:
                steps = [PlanStep(activity.id, mode, phase, False) for phase in mode.phases if phase.work]
                if steps and all(name in self._floor.resources for name in mode.resources()):
                    task_modes.append(
                        FloorTask(TaskKey(operation.id, activity.id), steps, mode.resource, 0, waits)
                    )
            if task_modes:
                stage.append(task_modes)
        return stage
