"""Carries out a plan as an order of work: each resource takes the first work on its list that is ready."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.model.sequence_rules import SequenceRules
from core.model.work import Mode
from replay.simulator.ready_work import ReadyWork
from replay.simulator.shop_floor import ShopFloor


class SequenceExecution:
    """Follows the latest plan's resources and order, as far as `SequenceRules` ask for it."""

    def __init__(self, floor: ShopFloor, problem: Problem) -> None:
        self._work = ReadyWork(floor, problem)
        self._rules = SequenceRules(problem)
        self._plan = Plan(())

    def follow(self, problem: Problem, plan: Plan) -> None:
        self._plan = plan
        self._update(problem)

    def hear_news(self, current_problem: Callable[[], Problem]) -> None:
        self._update(current_problem())

    def begin_work(self, now: int) -> list[int | None]:
        look_again = self._work.continue_operations(now)
        look_again += self._take_ready_work(now)
        look_again += self._set_up_ahead(now)
        return look_again + self._work.continue_operations(now)

    def _update(self, problem: Problem) -> None:
        routes = {}
        for name, choice in problem.choices.items():
            planned_route = self._plan.routes.get(name, "")
            routes[name] = planned_route if planned_route in choice.routes else next(iter(choice.routes))
        self._work.update(problem, routes)
        self._rules = SequenceRules(problem)

    def _listed_work(self) -> Iterator[tuple[Placement, Mode]]:
        """Yields the released work that has not begun, in order."""
        for placed in self._plan.operations:
            operation = self._work.untaken.get(placed.id)
            if operation is None or placed.resource not in self._work.problem.resources:
                continue
            modes = operation.modes if placed.mode is None else operation.modes[placed.mode : placed.mode + 1]
            if mode := next((mode for mode in modes if mode.resource == placed.resource), None):
                yield placed, mode

    def _take_ready_work(self, now: int) -> list[int | None]:
        """Goes through the plan in order, so that earlier work has the first call on workers and material."""
        work = self._work
        listed = list(self._listed_work())
        lines = defaultdict[str, list[Placement]](list)
        for placed, _ in listed:
            lines[placed.resource].append(placed)
        busy = work.busy_machines()
        claims = Counter[str]()
        look_again: list[int | None] = []
        for placed, mode in listed:
            operation = work.untaken[placed.id]
            line = lines[placed.resource]
            ready = None if placed.resource in busy else work.ready_at(operation)
            if ready is not None and self._rules.keeps_its_start(placed, now):
                ready = max(ready, placed.start)
            if ready is not None and ready > now:
                look_again.append(ready)
            elif (
                ready is not None
                and work.has_material(operation.consumed_in(mode), claims)
                and self._rules.may_overtake(line, line.index(placed), work.families[placed.resource])
            ):
                look_again += work.try_to_take(operation, mode, now, _activity_modes(placed))
            if placed.id in work.untaken:
                claims.update(dict(operation.consumed_in(mode)))
            else:
                line.remove(placed)
                busy = work.busy_machines()
        return look_again

    def _set_up_ahead(self, now: int) -> list[int | None]:
        """Lets an idle machine change over for the first work on its list, once that is on its way."""
        work = self._work
        passed = work.busy_machines()
        claims = Counter[str]()
        look_again: list[int | None] = []
        for placed, mode in list(self._listed_work()):
            operation = work.untaken[placed.id]
            is_first = placed.resource not in passed and work.problem.resources[placed.resource].capacity == 1
            passed.add(placed.resource)
            changeover = work.changeover_for(operation, mode) if is_first else None
            if (
                changeover
                and (changeover.clearing or changeover.preparation)
                and operation.release <= now
                and not self._rules.keeps_its_start(placed, now)
                and work.is_on_its_way(operation)
                and work.has_material(operation.consumed_in(mode), claims)
            ):
                look_again += work.try_to_take(operation, mode, now, _activity_modes(placed))
            if placed.id in work.untaken:
                claims.update(dict(operation.consumed_in(mode)))
        return look_again


def _activity_modes(placed: Placement) -> dict[str, int]:
    return {activity.id: activity.mode or 0 for activity in placed.activities}
