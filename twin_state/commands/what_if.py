"""Solves what-ifs: the plans for a scenario, for a revision, and for the alternatives to a proposal.

A what-if is only looked at. It reaches the journal only if someone promotes it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

from core.limits import MAX_LEVELS
from core.model.order_outlook import OrderOutlooks
from core.model.plan import Document, Plan
from core.model.plan_document import write_plan
from core.model.problem import Problem
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.budget import SearchBudget
from core.solve import Scheduler
from twin_state.commands.planner_commands import Promote
from twin_state.messages.documents import SolvedUnder
from twin_state.problem.pins import Pins
from twin_state.review.changes import changes_between
from twin_state.review.context import ReviewContext
from twin_state.review.figures import compare, figures
from twin_state.scenarios.comparison import ProblemAndPlan
from twin_state.scenarios.scenario import Scenario

#: For each alternative: the measure that it puts first, and the figure in which it must be clearly better.
_ALTERNATIVE_GOALS: dict[str, tuple[str, Literal["moved", "lateness", "late_orders"]]] = {
    "fewest_changes": ("stability", "moved"),
    "least_lateness": ("weighted_tardiness", "lateness"),
    "fewest_late_orders": ("late_orders", "late_orders"),
}
_MAX_ALTERNATIVES = 2
#: A figure is clearly better if it is at most this share of the best one so far.
_CLEARLY_BETTER = 0.9
#: Unless its caller gives a time limit, a what-if searches for at most so many seconds.
_DEFAULT_SECONDS = 5

#: Each search starts a timer by calling this, and stops early once the result says that its time is up.
Timer = Callable[[], Callable[[], bool]]


class _RejudgingScheduler(Scheduler):
    """A scheduler that also holds the released order against the policies.

    Policies normally spare that order, but a scenario is there to show what a new policy would do to it.
    """

    @cached_property
    def _prepared(self) -> tuple[PreparedProblem, Candidate]:
        prepared, projected = self._preparer.prepare()
        return prepared, prepared.evaluated(projected.solution)


class WhatIf(NamedTuple):
    """A plan that is only looked at, with all that it takes to show it or to promote it."""

    problem: Problem
    plan: Plan
    basis: SolvedUnder
    pins: Pins
    assumptions: list[str]
    #: All that is shown of it, apart from the plan.
    report: Document
    #: What the same search gives without the edits.
    baseline: ProblemAndPlan | None = None
    #: For a scenario, how many events the twin had accepted when its basis was taken.
    events: int = 0

    def document(self) -> Document:
        return self.report | {"plan": write_plan(self.plan, self.problem.time)}

    def promotion(self, name: str, by: str) -> Promote:
        """Returns the command that asks for a proposal that follows this plan."""
        plan = write_plan(replace(self.plan, allocations=()), self.problem.time)
        return Promote(name, by, self.basis, plan, dict(self.pins), self.assumptions)


def search_budget(context: ReviewContext, time_limit: float | None = None) -> SearchBudget:
    """Returns the search budget of a what-if. A time limit of its own replaces the plant's limits."""
    if time_limit:
        return SearchBudget(context.seed, time_limit, None)
    settings = context.settings
    return SearchBudget(context.seed, min(settings.time_limit, _DEFAULT_SECONDS), settings.evaluations)


def _no_timer() -> Callable[[], bool]:
    return lambda: False


def solve_with_rules(context: ReviewContext, problem: Problem) -> WhatIf:
    """Returns what the twin would propose for a problem that has other rules."""
    return _solve(context, Scheduler(problem), search_budget(context), _no_timer, pins={}, assumptions=[])


def solve_scenario(scenario: Scenario, budget: SearchBudget, timer: Timer) -> WhatIf:
    """Solves a scenario, and compares its plan with the plan without the edits."""
    context = scenario.basis.context
    problem = scenario.problem
    has_new_policy = any(policy not in context.problem.policies for policy in problem.policies)
    scheduler = _RejudgingScheduler(problem) if has_new_policy else Scheduler(problem)
    what_if = _solve(context, scheduler, budget, timer, scenario.pins, scenario.assumptions)
    return what_if._replace(events=scenario.basis.events)


def _solve(
    context: ReviewContext,
    scheduler: Scheduler,
    budget: SearchBudget,
    timer: Timer,
    pins: Pins,
    assumptions: list[str],
) -> WhatIf:
    """Runs the same search with and without the edits, so that what differs comes from the edits."""
    problem = scheduler.problem
    baseline = context.scheduler.search(budget, context.margin, timer()).plan
    plan, spent, _ = scheduler.search(budget, context.margin, timer())
    report = {
        "forked_at": problem.time.show(problem.now),
        "base_version": context.version,
        "assumptions": assumptions,
        "pins": pins,
        "search": {"seed": spent.seed, "evaluations": spent.evaluations, "strands": spent.threads},
        **compare({"baseline": (context.problem, baseline), "scenario": (problem, plan)}),
        "changes": changes_between(problem, plan, context.cancelled),
    }
    return WhatIf(
        problem, plan, _basis(context), pins, assumptions, report, ProblemAndPlan(context.problem, baseline)
    )


def alternatives(context: ReviewContext) -> Iterator[tuple[str, WhatIf]]:
    """Yields alternatives to the open proposal, each with its name.

    Each is clearly better in one figure than the proposal and the alternatives before it, and blocks no more
    work than the proposal does.
    """
    assert context.latest_proposal is not None
    retimed = context.retime(context.latest_proposal, 0)
    orders = OrderOutlooks(context.problem)
    proposal_figures = figures(retimed.problem, retimed.plan, orders.outlooks(retimed.plan))
    offered = [proposal_figures]
    for name, (measure, figure) in _ALTERNATIVE_GOALS.items():
        best = min(offer[figure] for offer in offered)
        if len(offered) > _MAX_ALTERNATIVES or not best:
            continue
        lower_levels = retimed.problem.objectives[: MAX_LEVELS - 1]
        problem = replace(retimed.problem, objectives=({measure: 1.0}, *lower_levels))
        plan = Scheduler(problem).search(search_budget(context)).plan
        plan_figures = figures(problem, plan, orders.outlooks(plan))
        is_clearly_better = plan_figures[figure] <= _CLEARLY_BETTER * best
        if is_clearly_better and plan_figures["blocked_cost"] <= proposal_figures["blocked_cost"]:
            offered.append(plan_figures)
            pins = context.latest_proposal.document.get("pins", {})
            report = {"name": name, "figures": plan_figures}
            yield name, WhatIf(problem, plan, _basis(context), pins, [], report)


def _basis(context: ReviewContext) -> SolvedUnder:
    return {"plan": context.version, "rules": context.revision, "pins": dict(context.situation.pins)}
