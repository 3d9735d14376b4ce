"""Plans a problem from end to end: the projection, the search, and the checker on every plan that leaves."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from core.checker import certify
from core.extraction import extract_plan
from core.extraction.allocation import allocate
from core.extraction.shortfalls import broken_commitments
from core.model.comparison import ANY_GAIN, Margin, is_preferable
from core.model.decisions import decision_changes
from core.model.plan import Plan
from core.model.problem import Freeze, FreezeWindow, Problem
from core.plant.replanning import Dimension
from core.retiming.prepare import ProblemPreparer
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.auto import improve
from core.search.budget import SearchBudget
from core.search.warm_up import warm_up

#: The search for the places of new work has so many evaluations, but places no more than so many operations.
_EVALUATIONS_FOR_NEW_WORK = 2_000
_PLACEMENTS_FOR_NEW_WORK = 4_000_000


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
        """The released plan on today's facts, with new work appended. A search starts from it."""
        return extract_plan(*self._prepared)

    def retime(self, plan: Plan, freeze: Freeze) -> Plan:
        """Re-times a plan's assignments and order as the projection does, and appends new work.

        What the result gives up is listed against `freeze`. Like the projection, it has not been checked.
        """
        prepared, projection = self._preparer.prepare(plan)
        problem = replace(self.problem, freeze=freeze)
        return extract_plan(replace(prepared, problem=problem), projection)

    def close_gaps(self, plan: Plan) -> Plan:
        """Re-times a plan's assignments and order, with everything as early as those and the pins allow."""
        prepared, projection = self._preparer.prepare(plan)
        return extract_plan(prepared, prepared.evaluated(projection.solution))

    def search(
        self, budget: SearchBudget, margin: Margin = ANY_GAIN, interrupted: Callable[[], bool] = lambda: False
    ) -> SearchResult:
        """Searches for a checked plan that is never worse than the projection.

        Released work keeps its resources and order unless changing them gains the margin. Closing gaps and
        finding a good place for new work need no margin.
        """
        problem = self.problem
        calm, best, spent, seconds = self._search(budget, interrupted)
        changes = decision_changes(problem, best, problem.released) if problem.released else None
        if changes is None or changes.keeps_earlier_work or is_preferable(problem, best, calm, margin):
            plan = self._better_of(calm, best)
        elif changes.added and spent.evaluations:
            plan = self._better_of(calm, self._with_new_work(None, budget.seed))
        else:
            plan = calm
        return SearchResult(self._finished(plan), spent, seconds)

    def place_new_work(self, seed: int, plan: Plan | None = None) -> Plan:
        """Returns a checked plan in which the work that `plan` lacks is put in at the best places found.

        All other work keeps its resources and its order. Without a plan, the released one is meant.
        """
        return self._finished(self._with_new_work(plan, seed))

    def _search(
        self, budget: SearchBudget, interrupted: Callable[[], bool]
    ) -> tuple[Plan, Plan, SearchBudget, float]:
        """Returns the released order at its best, the best plan of all, and what the search took."""
        prepared, projection = self._prepared
        began = time.monotonic()
        without_gaps = prepared.evaluated(projection.solution)
        (best,), spent = improve(prepared, without_gaps, budget, began, interrupted)
        seconds = time.monotonic() - began

        calm = self.projection
        if without_gaps.score != projection.score:
            calm = self._better_of(calm, extract_plan(prepared, without_gaps))
        return (
            calm,
            calm if best.score == without_gaps.score else extract_plan(prepared, best),
            spent,
            seconds,
        )

    def _with_new_work(self, plan: Plan | None, seed: int) -> Plan:
        """Searches with all of the plan frozen, so that only new work can be decided.

        The search is always counted, so that it adds nothing to what a replay must know.
        """
        problem = self.problem
        frozen = _with_all_frozen(problem, plan)
        size = max(1, len(problem.operations))
        evaluations = min(_EVALUATIONS_FOR_NEW_WORK, _PLACEMENTS_FOR_NEW_WORK // size)
        scheduler = Scheduler(frozen)
        appended, best, _, _ = scheduler._search(
            SearchBudget(seed, evaluations=evaluations, threads=1), lambda: False
        )
        if decision_changes(frozen, best, frozen.released).keeps_earlier_work:
            appended = scheduler._better_of(appended, best)
        # Frozen work has the first claim to scarce material, so the real problem may block other work.
        if plan or appended.blocked:
            return self.retime(appended, problem.freeze)
        return replace(appended, broken_commitments=broken_commitments(problem, appended))

    def _better_of(self, plan: Plan, rival: Plan) -> Plan:
        return rival if rival is not plan and is_preferable(self.problem, rival, plan) else plan

    def _finished(self, plan: Plan) -> Plan:
        if self.problem.live and plan.blocked:
            prepared, _ = self._prepared
            plan = self._append_blocked_work(plan, len(prepared.triage.blocked))
        return allocate_and_check(self.problem, plan)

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


def _with_all_frozen(problem: Problem, plan: Plan | None) -> Problem:
    """Returns the problem as if this plan, or else the released one, were released and frozen to its end."""
    freeze = {}
    for name in problem.resources:
        dimensions: tuple[Dimension, ...] = ("resource", "order", "mode", "route")
        window = problem.freeze.get(name)
        if problem.is_timed or (window and "start" in window.dimensions):
            dimensions += ("start",)
        freeze[name] = FreezeWindow(problem.now + problem.horizon, dimensions)
    if plan is None:
        return replace(problem, freeze=freeze)
    choices = {
        name: choice._replace(released=plan.routes.get(name)) for name, choice in problem.choices.items()
    }
    return replace(problem, freeze=freeze, released=plan.placements, choices=choices)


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
