"""Writes a proposal: its plan, its causes, and what it changes for the orders."""

from dataclasses import replace

from core.model.plan import Plan
from core.model.plan_document import write_outcome, write_plan
from core.model.problem import Problem
from core.search.budget import ENGINE_VERSION, SearchBudget
from core.simulation.forecast import forecast, trajectories_for
from core.simulation.forecast_types import ForecastDocument
from twin_state.messages.documents import ComparedPlan, ProposalDocument
from twin_state.problem.causes import Cause, by_relevance
from twin_state.review.changes import changes_between, count_decisions
from twin_state.review.context import ReviewContext
from twin_state.review.doing_nothing import doing_nothing
from twin_state.review.figures import compare
from twin_state.review.summary import summary

#: A proposal lists at most so many events among its causes, and as many overdue things.
MAX_NEWS = 10


def unspent(budget: SearchBudget) -> SearchBudget:
    """Returns what a proposal records as its budget if it was made without a search."""
    return replace(budget, evaluations=0, threads=1)


def build_proposal(
    context: ReviewContext, plan: Plan, faults: list[Cause], spent: SearchBudget
) -> ProposalDocument:
    """Describes a checked plan as a new proposal. `faults` say why the released plan no longer holds."""
    assert spent.evaluations is not None and spent.threads is not None, "a finished search has counted both"
    problem = context.problem
    unchanged_problem, projection = doing_nothing(context)
    causes = _causes(context, faults)
    decisions = count_decisions(problem, plan, context.cancelled)
    plans: dict[ComparedPlan, tuple[Problem, Plan]] = {}
    if context.released:
        plans["released"] = unchanged_problem, context.released
    plans["projection"] = unchanged_problem, projection
    plans["proposal"] = problem, plan
    compared = compare(plans)
    return {
        "id": context.next_id,
        "created_at": str(problem.time.show(problem.now)),
        "base_version": context.version,
        "causes": [cause.document() for cause in causes],
        "summary": summary(causes, compared, decisions),
        "revision": context.revision,
        "comparison": compared["comparison"],
        "decisions": decisions,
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
        "changes": changes_between(problem, plan, context.cancelled),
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
    earlier_causes = (
        context.latest_proposal.document["causes"] if context.latest_proposal else context.unanswered
    )
    earlier_events = [Cause(**cause) for cause in earlier_causes if "." in cause["kind"]]
    events = by_relevance(earlier_events, context.news, context.problem)
    causes = events[:MAX_NEWS] + context.situation.overdue[:MAX_NEWS] + faults
    if context.request:
        kind = "scenario" if context.promotion else "request"
        causes.insert(0, Cause(kind, "", context.request))
    return causes or [Cause("improvement", "", "a clearly better plan exists")]
