"""Four ways to plan. Each sees the shop only through its own twin, which knows what was reported."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

from core.model.dispatch_rules import NAMED_RULES, ranks
from core.model.plan import Plan
from core.model.problem import Problem
from core.solve import Scheduler
from replay.engine.player import Player
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.problem.builder import build_situation

#: A plan, with the problem that it was made for.
Order = tuple[Problem, Plan]


class Planner(Protocol):
    site: Site

    def respond(self, now: int, has_changed: bool, is_last_call: bool) -> Order | None:
        """A new plan, if it has one. `has_changed` says that work has ended or news has come."""

    def next_moment(self) -> int | None:
        """When it wants to be asked, if nothing happens before."""


class TwinPlanner:
    """The real loop, with its freeze, tolerances and debouncing. Each proposal is approved at once."""

    def __init__(self, site: Site, evaluations: int | None) -> None:
        self.site, self._player = site, Player(site, True, evaluations, lambda entry: None, forecasts=False)

    def respond(self, now: int, has_changed: bool, is_last_call: bool) -> Order | None:
        twin, version = self.site.twin, self.site.twin.proposals.version
        self._player.run_until(now + 0.5)
        if is_last_call:
            self._player.settle()
        return (
            (twin.situation().problem, twin.released)
            if twin.released and twin.proposals.version > version
            else None
        )

    def next_moment(self) -> int | None:
        due = self.site.twin.review_due()
        return None if due is None else math.ceil(max(due, self.site.twin.clock))


class RightShiftPlanner(TwinPlanner):
    """It begins with the twin's first plan and never reorders: work slips, and new work joins the end."""

    _plan: Plan | None = None

    def respond(self, now: int, has_changed: bool, is_last_call: bool) -> Order | None:
        if self._plan is None:
            order = super().respond(now, has_changed, is_last_call)
        elif has_changed and _lacks_work(self.site.twin, self._plan):
            problem = replace(problem_under(self.site.twin, self._plan), freeze={})
            order = problem, Scheduler(problem).projection
        else:
            return None
        self._plan = order[1] if order else None
        return order

    def next_moment(self) -> int | None:
        return None if self._plan else super().next_moment()


class RulePlanner:
    """Whenever work ends or news comes, it lets a rule hand out all that has not begun."""

    def __init__(self, rule: str, site: Site, evaluations: int | None) -> None:
        self.site, self._rule = site, rule
        self._plan: Plan | None = None

    def respond(self, now: int, has_changed: bool, is_last_call: bool) -> Order | None:
        if self._plan and not has_changed:
            return None
        problem = replace(problem_under(self.site.twin, self._plan), freeze={}, released={})
        self._plan = Scheduler(problem).dispatch(ranks(problem, NAMED_RULES[self._rule]))
        return problem, self._plan

    def next_moment(self) -> int | None:
        return None


PLANNERS: dict[str, Callable[[Site, int | None], Planner]] = {
    "fcfs": partial(RulePlanner, "fcfs"),
    "edd": partial(RulePlanner, "edd"),
    "right_shift": RightShiftPlanner,
    "twin": TwinPlanner,
}


def problem_under(twin: Twin, plan: Plan | None) -> Problem:
    """Returns the twin's problem as it would be if this plan were the released one."""
    shop = twin.update_shop()
    assert shop is not None
    modes = {
        placed.id: placed.mode for placed in (plan.operations if plan else ()) if placed.mode is not None
    }
    return build_situation(shop, twin.now, plan, modes, {}, shop.setup).problem


def _lacks_work(twin: Twin, plan: Plan) -> bool:
    """Whether work is blocked, or an order has come or changed since it was last asked."""
    news, twin.trigger.news = twin.trigger.news, {}
    return bool(plan.blocked) or any(type.startswith(("order.", "plant.", "event.")) for type, _ in news)
