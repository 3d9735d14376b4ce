"""Wires the parts: projection, greedy construction, local search, and the checker on all that leaves."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

from core.calendars import Availability
from core.checker import certify
from core.comparison import is_better
from core.effort import Effort
from core.extraction import plan_of
from core.extraction.allocation import allocate
from core.plan import Plan
from core.problem import Freeze, Job, Problem, Resource
from core.renumbering import by_start
from core.search import improve
from core.times import TimeBase
from core.work import Mode, Operation
from core.workbench import Candidate, Workbench
from core.workshop import Workshop


class Outcome(NamedTuple):
    plan: Plan
    #: The counted effort that gives this plan again.
    effort: Effort
    search_seconds: float


class Scheduler:
    """Plans one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._workshop = Workshop(problem)

    @cached_property
    def _prepared(self) -> tuple[Workbench, Candidate]:
        return self._workshop.prepare()

    @cached_property
    def projection(self) -> Plan:
        """What doing nothing gives: the released plan on today's facts, with new work appended."""
        return plan_of(*self._prepared)

    def retime(self, plan: Plan, freeze: Freeze) -> Plan:
        """A plan's assignments and order on today's facts, none earlier than it was, with new work appended.

        What it gives up is listed against `freeze`. Like the projection, it has not been checked.
        """
        bench, projection = self._workshop.prepare(plan)
        return plan_of(replace(bench, problem=replace(self.problem, freeze=freeze)), projection)

    def search(
        self, effort: Effort, min_gain: float = 0.0, interrupted: Callable[[], bool] = lambda: False
    ) -> Outcome:
        """A checked plan that is never worse than the projection.

        The released order is kept, at most with its gaps closed, unless another gains the share `min_gain`.
        """
        (bench, projected), objectives, began = self._prepared, self.problem.objectives, time.monotonic()
        closed_up = bench.evaluated(projected.solution)
        start = min([closed_up, *bench.constructions()], key=lambda candidate: candidate.score)
        local = by_start(bench.model, start)
        solution, spent = improve(local.model, local.candidate, effort, began, interrupted)
        seconds = time.monotonic() - began

        plan, found = self.projection, bench.evaluated(local.restore(solution))
        if closed_up.score != projected.score:
            plan = rival if is_better(rival := plan_of(bench, closed_up), plan, objectives) else plan
        if found.score != closed_up.score:
            margin = min_gain if self.problem.released else 0.0
            plan = rival if is_better(rival := plan_of(bench, found), plan, objectives, margin) else plan
        # Its approval would append what it blocks, if that then fits, and so find it out of date.
        while self.problem.live and len(plan.blocked) > len(bench.triage.blocked):
            if len((rival := self.retime(plan, self.problem.freeze)).blocked) >= len(plan.blocked):
                break
            plan = rival
        return Outcome(finish(self.problem, plan), spent, seconds)


def finish(problem: Problem, plan: Plan) -> Plan:
    """With its material allocated, and checked. No plan is shown to anyone without this."""
    return certify(problem, replace(plan, allocations=allocate(problem, plan.operations)))


def solve(problem: Problem, effort: Effort) -> Outcome:
    warm_up()
    return Scheduler(problem).search(effort)


@cache
def warm_up() -> None:
    """Compiles or loads every kernel, so that this is not counted against a time limit."""
    operations = {name: Operation(name, "job", (Mode("machine", 1),), (), 0) for name in "ab"}
    resources, jobs = {"machine": Resource("machine", 1, Availability())}, {"job": Job("job", 0, None, 1.0)}
    problem = Problem(TimeBase(), 0, resources, {}, jobs, operations, ({"makespan": 1.0},))
    Scheduler(problem).search(Effort(evaluations=2))
