"""Wires the parts: projection, greedy construction, local search, and the checker on all that leaves."""

import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from core.calendars import Availability
from core.checker import certify
from core.comparison import is_better
from core.effort import Effort
from core.extraction import plan_of
from core.plan import Plan
from core.problem import Job, Mode, Operation, Problem, Resource
from core.search import improve
from core.times import TimeBase
from core.workbench import prepare


class Outcome(NamedTuple):
    plan: Plan
    #: The counted effort that gives this plan again.
    effort: Effort
    search_seconds: float


class Scheduler:
    """Plans one problem. Its projection is there at once; a search is only made on request."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._bench, self._projected = prepare(problem)
        #: What doing nothing gives: the released plan on today's facts, with new work appended.
        self.projection = plan_of(self._bench, self._projected)

    def search(
        self, effort: Effort, min_gain: float = 0.0, interrupted: Callable[[], bool] = lambda: False
    ) -> Outcome:
        """A checked plan that is never worse than the projection.

        The released order is kept, at most with its gaps closed, unless another gains the share `min_gain`.
        """
        bench, objectives, began = self._bench, self.problem.objectives, time.monotonic()
        closed_up = bench.evaluated(self._projected.solution)
        start = min([closed_up, *bench.constructions()], key=lambda candidate: candidate.score)
        solution, spent = improve(bench.compiled.model, start, effort, began, interrupted)
        seconds = time.monotonic() - began

        plan, found = self.projection, plan_of(bench, bench.evaluated(solution))
        if closed_up.score != self._projected.score:
            plan = rival if is_better(rival := plan_of(bench, closed_up), plan, objectives) else plan
        if is_better(found, plan, objectives, by=min_gain if self.problem.released else 0.0):
            plan = found
        return Outcome(certify(self.problem, plan), spent, seconds)


def solve(problem: Problem, effort: Effort) -> Outcome:
    warm_up()
    return Scheduler(problem).search(effort)


def retime(problem: Problem, plan: Plan) -> Plan:
    """A plan's assignments and order on today's facts, none earlier than it was, with new work appended.

    Like a projection, it is a yardstick until the checker has passed it.
    """
    return plan_of(*prepare(problem, plan.placements))


@cache
def warm_up() -> None:
    """Compiles or loads every kernel, so that this is not counted against a time limit."""
    operations = {name: Operation(name, "job", (Mode("machine", 1),), (), 0) for name in "ab"}
    resources, jobs = {"machine": Resource("machine", 1, Availability())}, {"job": Job("job", 0, None, 1.0)}
    problem = Problem(TimeBase(), 0, resources, {}, jobs, operations, ({"makespan": 1.0},))
    Scheduler(problem).search(Effort(evaluations=2))
