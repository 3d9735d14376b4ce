"""A shop without a plan: whenever a resource is free, a dispatch rule gives it the most urgent ready work.

The dispatcher never waits for work that is still to come. It keeps releases, minimum lags, pins and the
changeover matrix. It ignores policies, maximum lags and committed orders, which can only favour it.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from core.model.dispatch_rules import DispatchRule, rule_inputs
from core.model.plan import Plan
from core.model.problem import Choice, Problem
from core.model.work import Mode, Operation
from replay.simulator.ready_work import ReadyWork
from replay.simulator.shop_floor import ShopFloor


class _Option(NamedTuple):
    """A ready operation in one mode whose resource is free."""

    operation: Operation
    mode: Mode
    #: The seconds of changeover that it needs there.
    setup: int


class Dispatcher:
    """Runs the floor by one rule. Each job takes its route with the least work."""

    def __init__(self, floor: ShopFloor, problem: Problem, rule: DispatchRule) -> None:
        self._work = ReadyWork(floor, problem)
        self._rule = rule
        self._update(problem)

    def follow(self, problem: Problem, plan: Plan) -> None:
        """A dispatcher takes no plans."""

    def hear_news(self, current_problem: Callable[[], Problem]) -> None:
        self._update(current_problem())

    def begin_work(self, now: int) -> list[int | None]:
        work = self._work
        look_again = work.continue_operations(now)
        ready_times = {name: work.ready_at(operation) for name, operation in work.untaken.items()}
        look_again += [at for at in ready_times.values() if at is not None and at > now]
        ready = [work.untaken[name] for name, at in ready_times.items() if at is not None and at <= now]
        busy = work.busy_machines()
        for operation, mode, _ in self._by_urgency(list(self._options(ready, busy)), now):
            is_open = operation.id in work.untaken and mode.resource not in busy
            if is_open and work.has_material(operation.consumed_in(mode), {}):
                look_again += work.try_to_take(operation, mode, now, {})
                busy = work.busy_machines()
        return look_again + work.continue_operations(now)

    def _update(self, problem: Problem) -> None:
        routes = {
            name: _shortest_route(choice, problem.operations) for name, choice in problem.choices.items()
        }
        self._work.update(problem, routes)
        self._places = {name: place for place, name in enumerate(self._work.untaken)}
        self._inputs = rule_inputs(problem, list(self._work.untaken.values()))

    def _options(self, ready: list[Operation], busy: set[str]) -> Iterator[_Option]:
        problem = self._work.problem
        for operation in ready:
            pin = problem.pins.get(operation.id)
            for mode in operation.modes:
                if mode.resource in busy or (pin and pin.resource not in (None, mode.resource)):
                    continue
                if not all(name in problem.resources for name in mode.resources()):
                    continue
                if changeover := self._work.changeover_for(operation, mode):
                    activities = changeover.clearing + changeover.preparation
                    yield _Option(operation, mode, sum(activity.modes[0].work for activity in activities))

    def _by_urgency(self, options: list[_Option], now: int) -> list[_Option]:
        """Among equally urgent options, the one that takes the least time goes first."""
        if not options:
            return []
        places = [self._places[option.operation.id] for option in options]
        work = np.array([option.mode.work for option in options])
        setup = np.array([option.setup for option in options])
        inputs = self._inputs.take(places)
        work_to_finish = inputs.work_to_finish - inputs.work + work
        inputs = inputs._replace(work=work, work_to_finish=work_to_finish, now=now, setup=setup)
        order = np.lexsort((work + setup, self._rule.urgency(inputs)))
        return [options[place] for place in order]


def _shortest_route(choice: Choice, operations: Mapping[str, Operation]) -> str:
    def work_on(route: str) -> int:
        members = (operations[name] for name in choice.routes[route] if name in operations)
        return sum(min(mode.work for mode in operation.modes) for operation in members)

    if choice.pinned and choice.pinned in choice.routes:
        return choice.pinned
    return min(choice.routes, key=work_on)
