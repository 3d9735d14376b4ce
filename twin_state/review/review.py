"""Reviews the released plan: does it hold, and is there anything to propose?

A review is a pure function of its context and its search budget.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from core.model.comparison import is_better
from core.model.plan import Plan
from core.model.plan_document import write_outcome, write_plan
from core.search.budget import ENGINE_VERSION, SearchBudget
from core.simulation.forecast import forecast, trajectories_for
from core.simulation.forecast_types import ForecastDocument
from core.solve import allocate_and_check
from twin_state.aggregate.proposals import Recorded
from twin_state.aggregate.trigger import Promotion
from twin_state.messages.documents import ComparedPlan, ProposalDocument, ReviewOutcome
from twin_state.problem.causes import Cause
from twin_state.review.changes import changes_between
from twin_state.review.context import Retimed, ReviewContext
from twin_state.review.drift import changed_work, departures, drift_faults
from twin_state.review.figures import compare, summary
from twin_state.review.promotion import promoted_plan

#: A proposal lists at most so many events among its causes, and as many overdue things.
_MAX_NEWS = 10


class Finding(NamedTuple):
    """The result of a review."""

    outcome: ReviewOutcome
    #: When to review again if no event comes.
    next_review: int | None
    proposal: ProposalDocument | None = None
    plan: Plan | None = None
    search_seconds: float = 0.0


def review_budget(context: ReviewContext) -> SearchBudget:
    """Returns the search budget that the plant's settings give a review."""
    return SearchBudget(context.seed, context.settings.time_limit, context.settings.evaluations)


def review(
    context: ReviewContext, budget: SearchBudget, interrupted: Callable[[], bool] = lambda: False
) -> Finding:
    """Decides whether to propose a plan, to amend or withdraw the open proposal, or to do nothing."""
    problem = context.problem
    settings = context.settings
    projection = context.scheduler.projection

    # 1. Does the released plan hold, and has the planner already been given an answer that does?
    faults = _faults_of_release(context, projection)
    if context.promotion:
        return _propose_promoted(context, context.promotion, faults, budget)
    earlier = _earlier_answer(context, projection, faults)

    # 2. Search if a proposal is owed, or if something has happened that may allow a clearly better one.
    is_owed = bool(context.request or (faults and not earlier))
    keeps_choice = earlier and _is_planners_choice(context)
    is_outdated = context.is_open and not earlier
    may_gain = (context.has_opportunity and not keeps_choice) or is_outdated
    if is_owed or (problem.operations and may_gain):
        plan, spent, seconds = context.scheduler.search(budget, settings.min_gain, interrupted)
        plan_to_beat = earlier.plan if earlier else projection
        if is_owed or is_better(plan, plan_to_beat, problem.objectives, settings.min_gain):
            proposal = _proposal(context, plan, projection, faults, spent)
            next_review = context.next_review(plan, settings.approval_tolerance)
            return Finding("proposed", next_review, proposal, plan, seconds)

    # 3. Otherwise the open proposal stays, with new work appended, or it has lost its purpose.
    if context.is_open and context.latest_proposal and earlier:
        return _keep_open(context, context.latest_proposal, earlier, faults, budget)
    next_review = context.next_review(None if faults else context.released, settings.tolerance)
    return Finding("withdrawn" if context.is_open else "holds", next_review)


def _keep_open(
    context: ReviewContext,
    proposal: Recorded[ProposalDocument],
    retimed: Retimed,
    faults: list[Cause],
    budget: SearchBudget,
) -> Finding:
    """Leaves the open proposal as it is, or amends it if work has been added or cancelled."""
    tolerance = context.settings.approval_tolerance
    if not changed_work(context.problem, proposal.plan, context.cancelled):
        return Finding("holds", context.next_review(proposal.plan, tolerance))
    plan = allocate_and_check(retimed.problem, retimed.plan)
    amended = _proposal(context, plan, context.scheduler.projection, faults, _unspent(budget))
    _keep_identity(amended, proposal.document)
    return Finding("amended", context.next_review(retimed.plan, tolerance), amended, retimed.plan)


def _keep_identity(amended: ProposalDocument, original: ProposalDocument) -> None:
    """Gives an amendment the id, the age and the chosen scenario of the proposal that it amends."""
    amended["id"] = original["id"]
    amended["created_at"] = original["created_at"]
    if "scenario" in original:
        amended["scenario"] = original["scenario"]
    if "pins" in original:
        amended["pins"] = original["pins"]


def _propose_promoted(
    context: ReviewContext, promotion: Promotion, faults: list[Cause], budget: SearchBudget
) -> Finding:
    plan = promoted_plan(context, promotion)
    proposal = _proposal(context, plan, context.scheduler.projection, faults, _unspent(budget))
    proposal["scenario"] = {
        "name": promotion["name"],
        "by": promotion["by"],
        "left_out": promotion["left_out"],
        "position": promotion["position"],
    }
    proposal["pins"] = promotion["pins"]
    next_review = context.next_review(plan, context.settings.approval_tolerance)
    return Finding("proposed", next_review, proposal, plan)


def _is_planners_choice(context: ReviewContext) -> bool:
    """Tells whether the open proposal follows a what-if that a planner chose.

    Such a proposal stays open for as long as it holds, even if the objectives prefer another plan.
    """
    return (
        context.is_open
        and context.latest_proposal is not None
        and "scenario" in context.latest_proposal.document
    )


def _faults_of_release(context: ReviewContext, projection: Plan) -> list[Cause]:
    """Lists why the released plan no longer holds. The list is empty if it does."""
    problem = context.problem
    released = context.released
    tolerance = context.settings.tolerance
    if released is None:
        return [Cause("no_plan", "", "no plan is released yet")] if problem.operations else []
    drift = drift_faults(problem, released, projection, tolerance)
    faults = changed_work(problem, released, context.cancelled) + drift
    return faults or departures(problem, released, projection, context.finished, tolerance)


def _earlier_answer(context: ReviewContext, projection: Plan, faults: list[Cause]) -> Retimed | None:
    """Returns the open or rejected proposal, re-timed, if it still answers the situation."""
    proposal = context.latest_proposal
    if proposal is None or context.request:
        return None
    settings = context.settings
    objectives = context.problem.objectives
    has_news_after_rejection = not context.is_open and context.news
    tolerance = settings.tolerance if has_news_after_rejection else settings.approval_tolerance
    retimed = context.retime(proposal, tolerance)
    if _is_planners_choice(context):
        return None if retimed.faults else retimed
    if not (faults or is_better(retimed.plan, projection, objectives)):
        return None
    has_changed = bool(changed_work(context.problem, proposal.plan, context.cancelled))
    if not context.is_open:
        is_new = has_changed or _is_new_trouble(context, proposal.document, retimed, faults)
        return None if is_new else retimed
    margin = 0.0 if has_changed else settings.min_gain
    if retimed.faults or is_better(projection, retimed.plan, objectives, margin):
        return None
    return retimed


def _is_new_trouble(
    context: ReviewContext, rejected: ProposalDocument, retimed: Retimed, faults: list[Cause]
) -> bool:
    """Tells whether there is trouble that a rejected proposal did not know of.

    A rejection covers the trouble that was known then. Time alone adds none, unless more falls overdue.
    """
    if faults and rejected["released_plan_holds"]:
        return True
    covered = {(cause["kind"], cause["subject"]) for cause in rejected["causes"]}
    overdue = context.situation.overdue[:_MAX_NEWS]
    more_overdue = any((cause.kind, cause.subject) not in covered for cause in overdue)
    return more_overdue or bool(context.has_new_events and retimed.faults)


def _unspent(budget: SearchBudget) -> SearchBudget:
    """Returns what a proposal records as its budget if it was made without a search."""
    return replace(budget, evaluations=0, threads=1)


def _proposal(
    context: ReviewContext, plan: Plan, projection: Plan, faults: list[Cause], spent: SearchBudget
) -> ProposalDocument:
    assert spent.evaluations is not None and spent.threads is not None, "a finished search has counted both"
    problem = context.problem
    causes = _causes(context, faults)
    changes = changes_between(problem, plan, context.cancelled)
    plans: dict[ComparedPlan, Plan | None] = {
        "released": context.released,
        "projection": projection,
        "proposal": plan,
    }
    compared = compare({name: (problem, candidate) for name, candidate in plans.items() if candidate})
    return {
        "id": context.next_id,
        "created_at": str(problem.time.show(problem.now)),
        "base_version": context.version,
        "causes": [cause.document() for cause in causes],
        "summary": summary(causes, compared["comparison"], changes),
        "revision": context.revision,
        "comparison": compared["comparison"],
        "late_orders": compared["late_orders"],
        "forecast": _forecast(context, plan),
        "released_plan_holds": not faults,
        "needs_acknowledgement": bool(plan.missed_deadlines or plan.broken_pins or plan.broken_rules),
        "measures": plan.measures,
        "position": context.position,
        "seed": spent.seed,
        "evaluations": spent.evaluations,
        "strands": spent.threads,
        "engine": ENGINE_VERSION,
        "plan": write_plan(plan, problem.time),
        "projection": write_outcome(replace(projection, routes={}, construction=()), problem.time),
        "changes": changes,
    }


def _forecast(context: ReviewContext, plan: Plan) -> ForecastDocument | None:
    """Simulates the plan with random draws that the search has not seen. Returns None if that is off."""
    problem = context.problem
    statistics = context.statistics
    trajectories = trajectories_for(plan, statistics.assumed)
    if not trajectories:
        return None
    return forecast(problem, plan, statistics.uncertainty(problem), trajectories, context.seed)


def _causes(context: ReviewContext, faults: list[Cause]) -> list[Cause]:
    """Lists what happened, including the last proposal's events, and then what that does to the plan."""
    earlier_causes = context.latest_proposal.document["causes"] if context.latest_proposal else []
    earlier_events = [Cause(**cause) for cause in earlier_causes if "." in cause["kind"]]
    latest = {(cause.kind, cause.subject): cause for cause in earlier_events + context.news}
    # Resources come first, so that a flood of orders does not push a breakdown off the list.
    events = sorted(latest.values(), key=lambda cause: not cause.kind.startswith("resource."))
    causes = events[:_MAX_NEWS] + context.situation.overdue[:_MAX_NEWS] + faults
    if context.request:
        kind = "scenario" if context.promotion else "request"
        causes.insert(0, Cause(kind, "", context.request))
    return causes or [Cause("improvement", "", "a clearly better plan exists")]
