"""Writes a proposal: its plan, its causes, and what it changes for the orders."""

from dataclasses import replace

from core.model.plan import Plan
from core.model.plan_document import write_outcome, write_plan
from core.search.budget import ENGINE_VERSION, SearchBudget
from core.simulation.forecast import forecast, trajectories_for
from core.simulation.forecast_types import ForecastDocument
from twin_state.messages.documents import ComparedPlan, ProposalDocument
from twin_state.problem.causes import Cause
from twin_state.review.changes import changes_between
from twin_state.review.context import ReviewContext
from twin_state.review.figures import compare, summary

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
    projection = context.scheduler.projection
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
    causes = events[:MAX_NEWS] + context.situation.overdue[:MAX_NEWS] + faults
    if context.request:
        kind = "scenario" if context.promotion else "request"
        causes.insert(0, Cause(kind, "", context.request))
    return causes or [Cause("improvement", "", "a clearly better plan exists")]
