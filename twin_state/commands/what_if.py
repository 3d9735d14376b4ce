"""Plans that are only looked at: a scenario's, a revision's, and the alternatives to a proposal."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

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

#: For each alternative: the level that it puts first, and the figure in which it must be clearly better.
_AIMS: dict[str, tuple[str, Literal["moved", "lateness", "late_orders"]]] = {
    "fewest_changes": ("stability", "moved"),
    "least_lateness": ("weighted_tardiness", "lateness"),
    "fewest_late_orders": ("late_orders", "late_orders"),
}
_MOST_ALTERNATIVES, _CLEARLY = 2, 0.9


#: Each search starts one, and stops early once that says that its time is up.
Timer = Callable[[], Callable[[], bool]]


class _Rejudging(Scheduler):
    """Policies spare the released order. A scenario is there to show what a new one would do to it."""

    @cached_property
    def _prepared(self) -> tuple[PreparedProblem, Candidate]:
        bench, projected = self._workshop.prepare()
        return bench, bench.evaluated(projected.solution)


class WhatIf(NamedTuple):
    problem: Problem
    plan: Plan
    basis: SolvedUnder
    pins: Pins
    assumptions: list[str]
    #: What is shown of it, but for the plan.
    report: Document
    #: What the same search gives without the edits.
    baseline: ProblemAndPlan | None = None
    #: For a scenario, how many events the twin had accepted when it was forked.
    events: int = 0

    def document(self) -> Document:
        return self.report | {"plan": write_plan(self.plan, self.problem.time)}

    def promotion(self, name: str, by: str) -> Promote:
        plan = write_plan(replace(self.plan, allocations=()), self.problem.time)
        return Promote(name, by, self.basis, plan, dict(self.pins), self.assumptions)


def effort_of(brief: ReviewContext, time_limit: float | None = None) -> SearchBudget:
    settings = brief.settings
    return SearchBudget(
        brief.seed, time_limit or min(settings.time_limit, 5), None if time_limit else settings.evaluations
    )


def try_rules(brief: ReviewContext, problem: Problem) -> WhatIf:
    """What the twin would propose for this problem."""
    return _try_out(brief, Scheduler(problem), effort_of(brief), lambda: lambda: False, {}, [])


def try_scenario(fork: Scenario, effort: SearchBudget, timer: Timer) -> WhatIf:
    brief, problem = fork.basis.brief, fork.problem
    has_new_policy = any(it not in brief.problem.policies for it in problem.policies)
    scheduler = _Rejudging(problem) if has_new_policy else Scheduler(problem)
    trial = _try_out(brief, scheduler, effort, timer, fork.pins, fork.assumptions)
    return trial._replace(events=fork.basis.events)


def _try_out(
    brief: ReviewContext,
    scheduler: Scheduler,
    effort: SearchBudget,
    timer: Timer,
    pins: Pins,
    assumptions: list[str],
) -> WhatIf:
    """Its baseline has had the same search, so that what differs comes from the edits."""
    problem = scheduler.problem
    baseline = brief.scheduler.search(effort, brief.settings.min_gain, timer()).plan
    plan, spent, _ = scheduler.search(effort, brief.settings.min_gain, timer())
    report = {
        "forked_at": problem.time.show(problem.now),
        "base_version": brief.version,
        "assumptions": assumptions,
        "pins": pins,
        "search": {"seed": spent.seed, "evaluations": spent.evaluations, "strands": spent.strands},
        **compare({"baseline": (brief.problem, baseline), "scenario": (problem, plan)}),
        "changes": changes_between(problem, plan, brief.cancelled),
    }
    return WhatIf(
        problem, plan, _basis(brief), pins, assumptions, report, ProblemAndPlan(brief.problem, baseline)
    )


def alternatives(brief: ReviewContext) -> Iterator[tuple[str, WhatIf]]:
    """Each is clearly better in one thing than the open proposal and the others, and blocks no more."""
    assert brief.standing is not None
    retimed, orders = brief.retime(brief.standing, 0), OrderOutlooks(brief.problem)
    offered = [figures(retimed.problem, retimed.plan, orders.outlooks(retimed.plan))]
    for name, (measure, figure) in _AIMS.items():
        if len(offered) > _MOST_ALTERNATIVES or not (best := min(it[figure] for it in offered)):
            continue
        problem = replace(retimed.problem, objectives=({measure: 1.0}, *retimed.problem.objectives[:7]))
        plan = Scheduler(problem).search(effort_of(brief)).plan
        own = figures(problem, plan, orders.outlooks(plan))
        if own[figure] <= _CLEARLY * best and own["blocked"] <= offered[0]["blocked"]:
            offered.append(own)
            pins = brief.standing.document.get("pins", {})
            yield name, WhatIf(problem, plan, _basis(brief), pins, [], {"name": name, "figures": own})


def _basis(brief: ReviewContext) -> SolvedUnder:
    return {"plan": brief.version, "rules": brief.revision, "pins": dict(brief.situation.pins)}
