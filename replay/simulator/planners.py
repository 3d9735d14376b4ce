"""The ways to plan that the simulation compares. Each knows the shop only through its own twin."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from core.model.dispatch_rules import DispatchRule
from core.model.plan import Plan
from core.model.problem import Problem
from core.solve import Scheduler
from replay.engine.player import Player
from replay.simulator.dispatcher import Dispatcher
from replay.simulator.execution import Execution
from replay.simulator.sequence_execution import SequenceExecution
from replay.simulator.shop_floor import ShopFloor
from replay.simulator.timed_execution import TimedExecution
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.errors import Conflict, Stale
from twin_state.messages.journal_lines import WrittenLine
from twin_state.messages.records import RecordType
from twin_state.problem.builder import build_situation

#: A plan, with the problem that it was made for.
PlanForProblem = tuple[Problem, Plan]

_PERSON = "simulated planner"


class Planner:
    """A planner that gives the floor no plans. The others build on it."""

    def __init__(self, site: Site) -> None:
        self.site = site

    def execution(self, floor: ShopFloor) -> Execution:
        """Returns the way in which the floor works under this planner."""
        return execution_of(self.site.twin, floor)

    def respond(self, now: int, has_changed: bool, is_last_call: bool) -> PlanForProblem | None:
        """Returns a new plan, if it has one. `has_changed` says that work has ended or news has come."""
        return None

    def next_moment(self) -> int | None:
        """Returns when it wants to be asked again, if nothing happens before."""
        return None

    def decides_at(self) -> int | None:
        """Returns when a person will decide on the proposal that they are reading, if they are."""
        return None

    def figures(self) -> dict[str, int]:
        """Returns the counts that only this kind of planner has."""
        return {}


class RulePlanner(Planner):
    """Leaves the floor to a dispatch rule."""

    def __init__(self, site: Site, rule: DispatchRule) -> None:
        super().__init__(site)
        self._rule = rule

    def execution(self, floor: ShopFloor) -> Execution:
        return Dispatcher(floor, problem_under(self.site.twin, None), self._rule)


class TwinPlanner(Planner):
    """The real planning loop, and a person who approves each proposal after reading it.

    `reading_time` gives the seconds that the person takes over the next proposal. If it has been replaced by
    then, or no longer holds, the approval fails and the person turns to the proposal that is open now.
    """

    def __init__(self, site: Site, evaluations: int | None, reading_time: Callable[[], float]) -> None:
        super().__init__(site)
        self._player = Player(
            site, False, evaluations, self._count_release, forecasts=False, grants_standing_approval=True
        )
        self._reading_time = reading_time
        #: The proposal that the person is reading, and when they will be done.
        self._reading: tuple[str, int] | None = None
        self._counts = Counter(approvals=0, auto_releases=0, approvals_failed=0)

    def respond(self, now: int, has_changed: bool, is_last_call: bool) -> PlanForProblem | None:
        twin = self.site.twin
        version = twin.proposals.version
        self._player.run_until(now + 0.5)
        if is_last_call:
            self._player.settle()
        self._decide(now)
        if twin.released and twin.proposals.version > version:
            return twin.situation().problem, twin.released
        return None

    def next_moment(self) -> int | None:
        twin = self.site.twin
        review_due = twin.review_due()
        return None if review_due is None else math.ceil(max(review_due, twin.clock))

    def decides_at(self) -> int | None:
        return self._reading[1] if self._reading else None

    def figures(self) -> dict[str, int]:
        return dict(self._counts)

    def _decide(self, now: int) -> None:
        self._pick_up_proposal(now)
        if self._reading and self._reading[1] <= now:
            name, _ = self._reading
            self._reading = None
            try:
                self.site.approve(name, _PERSON, acknowledge=True)
            except (Conflict, Stale):
                self._counts["approvals_failed"] += 1
                self.site.tick(self.site.twin.clock + 1)  # Time moves on, so refusals cannot repeat for ever.
            self._player.flush_lines()
            self._pick_up_proposal(now)

    def _pick_up_proposal(self, now: int) -> None:
        if self._reading is None and (proposal := self.site.twin.proposals.open):
            self._reading = proposal.document["id"], now + math.ceil(self._reading_time())

    def _count_release(self, line: WrittenLine) -> None:
        if not isinstance(line, str) and line["type"] == RecordType.RELEASED:
            self._counts["auto_releases" if "standing" in line["data"] else "approvals"] += 1


class RightShiftPlanner(TwinPlanner):
    """Begins with the twin's first plan and never reorders it: work slips, and new work joins the end."""

    def __init__(self, site: Site, evaluations: int | None) -> None:
        super().__init__(site, evaluations, lambda: 0)
        self._plan: Plan | None = None

    def execution(self, floor: ShopFloor) -> Execution:
        return TimedExecution(floor)

    def respond(self, now: int, has_changed: bool, is_last_call: bool) -> PlanForProblem | None:
        if self._plan is None:
            answer = super().respond(now, has_changed, is_last_call)
        elif has_changed and self._lacks_work(self._plan):
            problem = replace(problem_under(self.site.twin, self._plan), freeze={})
            answer = problem, Scheduler(problem).projection
        else:
            return None
        self._plan = answer[1] if answer else None
        return answer

    def next_moment(self) -> int | None:
        return None if self._plan else super().next_moment()

    def figures(self) -> dict[str, int]:
        return {}

    def _lacks_work(self, plan: Plan) -> bool:
        """Tells whether work is blocked, or an order has come or changed since this was last asked."""
        trigger = self.site.twin.trigger
        event_types = [event_type for event_type, _ in trigger.news]
        trigger.news = {}
        has_new_orders = any(name.startswith(("order.", "plant.", "event.")) for name in event_types)
        return bool(plan.blocked) or has_new_orders


def execution_of(twin: Twin, floor: ShopFloor) -> Execution:
    """Returns the way of following plans that the twin's plant asks for."""
    if twin.settings.execution == "sequence":
        return SequenceExecution(floor, problem_under(twin, None))
    return TimedExecution(floor)


def problem_under(twin: Twin, plan: Plan | None) -> Problem:
    """Returns the twin's problem as it would be if this plan were the released one."""
    shop = twin.update_shop()
    assert shop is not None
    placements = plan.operations if plan else ()
    modes = {placed.id: placed.mode for placed in placements if placed.mode is not None}
    return build_situation(shop, twin.now, plan, modes, {}, shop.setup).problem
