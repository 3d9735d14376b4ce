"""Wires the parts: projection, search, and the checker on all that leaves."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from core.checker import certify
from core.extraction import plan_of
from core.extraction.allocation import allocate
from core.kernels.dispatching.greedy import GreedyWorkspace
from core.model.comparison import is_better
from core.model.plan import Plan
from core.model.problem import Freeze, Problem
from core.retiming.prepare import ProblemPreparer
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.auto import improve
from core.search.budget import SearchBudget
from core.search.warm_up import warm_up


class SearchResult(NamedTuple):
    plan: Plan
    #: The counted effort that gives this plan again.
    effort: SearchBudget
    search_seconds: float


class Scheduler:
    """Plans one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._workshop = ProblemPreparer(problem)

    @cached_property
    def _prepared(self) -> tuple[PreparedProblem, Candidate]:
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

    def close_gaps(self, plan: Plan) -> Plan:
        """A plan's assignments and order on today's facts, as early as those and the pins allow."""
        bench, projection = self._workshop.prepare(plan)
        return plan_of(bench, bench.evaluated(projection.solution))

    def dispatch(self, ranks: Mapping[str, int]) -> Plan:
        """Each resource that falls free takes the ready work of the lowest rank. It has not been checked."""
        bench, _ = self._prepared
        urgency = [ranks[it.id] for it in bench.compiled.operations]
        return plan_of(bench, bench.dispatched(GreedyWorkspace.of(bench.model, urgency)))

    def search(
        self, effort: SearchBudget, min_gain: float = 0.0, interrupted: Callable[[], bool] = lambda: False
    ) -> SearchResult:
        """A checked plan that is never worse than the projection.

        The released order is kept, at most with its gaps closed, unless another gains the share `min_gain`.
        """
        (bench, projected), objectives, began = self._prepared, self.problem.objectives, time.monotonic()
        closed_up = bench.evaluated(projected.solution)
        (found,), spent = improve(bench, closed_up, effort, began, interrupted)
        seconds = time.monotonic() - began

        plan = self.projection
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
        return SearchResult(finish(self.problem, plan), spent, seconds)


def finish(problem: Problem, plan: Plan) -> Plan:
    """With its material allocated, and checked. No plan is shown to anyone without this."""
    return certify(problem, replace(plan, allocations=allocate(problem, plan.operations)))


def solve(problem: Problem, effort: SearchBudget) -> SearchResult:
    warm_up()
    return Scheduler(problem).search(effort)


def solve_front(problem: Problem, effort: SearchBudget) -> tuple[list[Plan], SearchBudget, float]:
    """Checked plans of which none is better than another on every level, the lexicographic best first."""
    warm_up()
    (bench, projected), began = ProblemPreparer(problem).prepare(), time.monotonic()
    front, spent = improve(
        bench, bench.evaluated(projected.solution), effort, began, lambda: False, pareto=True
    )
    seconds = time.monotonic() - began
    return [finish(problem, plan_of(bench, it)) for it in front], spent, seconds
