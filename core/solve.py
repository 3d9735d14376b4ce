"""Plans a problem from end to end: the projection, the search, and the checker on every plan that leaves."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from core.checker import certify
from core.extraction import extract_plan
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
    """A checked plan, and what the search for it took."""

    plan: Plan
    #: The counted budget that gives this plan again.
    budget: SearchBudget
    search_seconds: float


class Scheduler:
    """Plans one problem. It prepares the problem once, however many plans are asked of it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._preparer = ProblemPreparer(problem)

    @cached_property
    def _prepared(self) -> tuple[PreparedProblem, Candidate]:
        """The prepared problem and its projection. A subclass may start from another projection."""
        return self._preparer.prepare()

    @cached_property
    def projection(self) -> Plan:
        """The plan that doing nothing gives: the released plan re-timed, with new work appended."""
        return extract_plan(*self._prepared)

    def retime(self, plan: Plan, freeze: Freeze) -> Plan:
        """Re-times a plan's assignments and order, with nothing earlier than it was, and appends new work.

        What the result gives up is listed against `freeze`. Like the projection, it has not been checked.
        """
        prepared, projection = self._preparer.prepare(plan)
        problem = replace(self.problem, freeze=freeze)
        return extract_plan(replace(prepared, problem=problem), projection)

    def close_gaps(self, plan: Plan) -> Plan:
        """Re-times a plan's assignments and order, with everything as early as those and the pins allow."""
        prepared, projection = self._preparer.prepare(plan)
        return extract_plan(prepared, prepared.evaluated(projection.solution))

    def dispatch(self, ranks: Mapping[str, int]) -> Plan:
        """Returns an unchecked plan in which each free resource takes the ready work of the lowest rank."""
        prepared, _ = self._prepared
        urgency = [ranks[operation.id] for operation in prepared.compiled.operations]
        return extract_plan(prepared, prepared.dispatched(GreedyWorkspace.of(prepared.model, urgency)))

    def search(
        self, budget: SearchBudget, min_gain: float = 0.0, interrupted: Callable[[], bool] = lambda: False
    ) -> SearchResult:
        """Searches for a checked plan that is never worse than the projection.

        The released order is kept, at most with its gaps closed, unless another gains the share `min_gain`.
        """
        prepared, projection = self._prepared
        began = time.monotonic()
        without_gaps = prepared.evaluated(projection.solution)
        (best,), spent = improve(prepared, without_gaps, budget, began, interrupted)
        seconds = time.monotonic() - began

        plan = self.projection
        if without_gaps.score != projection.score:
            plan = self._better_of(plan, extract_plan(prepared, without_gaps), margin=0.0)
        if best.score != without_gaps.score:
            margin = min_gain if self.problem.released else 0.0
            plan = self._better_of(plan, extract_plan(prepared, best), margin)
        if self.problem.live:
            plan = self._append_blocked_work(plan, len(prepared.triage.blocked))
        return SearchResult(allocate_and_check(self.problem, plan), spent, seconds)

    def _better_of(self, plan: Plan, rival: Plan, margin: float) -> Plan:
        """Returns the rival if it gains at least the share `margin`, and else the plan."""
        return rival if is_better(rival, plan, self.problem.objectives, margin) else plan

    def _append_blocked_work(self, plan: Plan, blocked_in_any_plan: int) -> Plan:
        """Re-times a plan for as long as that places more of the work that it blocks.

        Its approval would do the same, and would then find the plan out of date.
        """
        while len(plan.blocked) > blocked_in_any_plan:
            retimed = self.retime(plan, self.problem.freeze)
            if len(retimed.blocked) >= len(plan.blocked):
                break
            plan = retimed
        return plan


def allocate_and_check(problem: Problem, plan: Plan) -> Plan:
    """Allocates a plan's material, and checks the plan. No plan is shown to anyone without this."""
    return certify(problem, replace(plan, allocations=allocate(problem, plan.operations)))


def solve(problem: Problem, budget: SearchBudget) -> SearchResult:
    """Searches for the best plan. Loading the kernels does not count against the time limit."""
    warm_up()
    return Scheduler(problem).search(budget)


def solve_front(problem: Problem, budget: SearchBudget) -> tuple[list[Plan], SearchBudget, float]:
    """Searches for checked plans of which none dominates another, the lexicographic best first.

    Returns them with the counted budget that gives them again, and the seconds that the search took.
    """
    warm_up()
    prepared, projection = ProblemPreparer(problem).prepare()
    began = time.monotonic()
    without_gaps = prepared.evaluated(projection.solution)
    front, spent = improve(prepared, without_gaps, budget, began, interrupted=lambda: False, pareto=True)
    seconds = time.monotonic() - began
    plans = [allocate_and_check(problem, extract_plan(prepared, candidate)) for candidate in front]
    return plans, spent, seconds
