"""Does the plan hold, and is there anything to propose? A pure function of brief and effort."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from core.model.comparison import is_better
from core.model.plan import Plan
from core.model.plan_document import write_outcome, write_plan
from core.search.budget import ENGINE_VERSION, SearchBudget
from core.simulation.forecast import forecast, trajectories_for
from core.simulation.forecast_types import ForecastDocument
from core.solve import finish
from twin_state.aggregate.trigger import Promotion
from twin_state.messages.documents import ComparedPlan, ProposalDocument, ReviewOutcome
from twin_state.problem.causes import Cause
from twin_state.review.changes import changes_between
from twin_state.review.context import Retimed, ReviewContext
from twin_state.review.drift import changed_work, departures, misfits
from twin_state.review.figures import compare, summary
from twin_state.review.promotion import promoted_plan

_MOST_NEWS = 10


class Finding(NamedTuple):
    outcome: ReviewOutcome
    next_review: int | None
    proposal: ProposalDocument | None = None
    plan: Plan | None = None
    search_seconds: float = 0.0


def effort_for(brief: ReviewContext) -> SearchBudget:
    return SearchBudget(brief.seed, brief.settings.time_limit, brief.settings.evaluations)


def review(
    brief: ReviewContext, effort: SearchBudget, interrupted: Callable[[], bool] = lambda: False
) -> Finding:
    problem, settings, scheduler = brief.problem, brief.settings, brief.scheduler
    projection, leeway = scheduler.projection, settings.approval_tolerance

    # 1. Does the released plan hold, and has the planner already been given an answer that does?
    faults = _faults_of_release(brief, projection)
    if brief.promotion:
        return _promoted(brief, brief.promotion, faults, effort)
    rival = _standing_answer(brief, projection, faults)

    # 2. Search if a proposal is owed, or if something has happened that may allow a clearly better one.
    is_owed = bool(brief.request or (faults and not rival))
    may_gain = (brief.opportunity and not (rival and _is_chosen(brief))) or (brief.is_open and not rival)
    if is_owed or (problem.operations and may_gain):
        plan, spent, seconds = scheduler.search(effort, settings.min_gain, interrupted)
        yardstick = rival.plan if rival else projection
        if is_owed or is_better(plan, yardstick, problem.objectives, settings.min_gain):
            proposal = _proposal(brief, plan, projection, faults, spent)
            return Finding("proposed", brief.next_review(plan, leeway), proposal, plan, seconds)

    # 3. Otherwise the open proposal stays, with new work appended, or it has lost its purpose.
    if brief.is_open and brief.standing and rival:
        if not changed_work(problem, brief.standing.plan, brief.cancelled):
            return Finding("holds", brief.next_review(brief.standing.plan, leeway))
        amended = _proposal(brief, finish(rival.problem, rival.plan), projection, faults, _no_search(effort))
        _keep_identity(amended, brief.standing.document)
        return Finding("amended", brief.next_review(rival.plan, leeway), amended, rival.plan)
    alarm = brief.next_review(None if faults else brief.released, settings.tolerance)
    return Finding("withdrawn" if brief.is_open else "holds", alarm)


def _keep_identity(amended: ProposalDocument, original: ProposalDocument) -> None:
    """Gives an amendment the id, the age and the chosen scenario of the proposal that it amends."""
    amended["id"] = original["id"]
    amended["created_at"] = original["created_at"]
    if "scenario" in original:
        amended["scenario"] = original["scenario"]
    if "pins" in original:
        amended["pins"] = original["pins"]


def _promoted(
    brief: ReviewContext, promotion: Promotion, faults: list[Cause], effort: SearchBudget
) -> Finding:
    plan = promoted_plan(brief, promotion)
    proposal = _proposal(brief, plan, brief.scheduler.projection, faults, _no_search(effort))
    proposal["scenario"] = {
        "name": promotion["name"],
        "by": promotion["by"],
        "left_out": promotion["left_out"],
        "position": promotion["position"],
    }
    proposal["pins"] = promotion["pins"]
    alarm = brief.next_review(plan, brief.settings.approval_tolerance)
    return Finding("proposed", alarm, proposal, plan)


def _is_chosen(brief: ReviewContext) -> bool:
    """A planner's own choice stays open for as long as it holds, even if the objectives prefer another."""
    return brief.is_open and brief.standing is not None and "scenario" in brief.standing.document


def _faults_of_release(brief: ReviewContext, projection: Plan) -> list[Cause]:
    problem = brief.problem
    if brief.released is None:
        return [Cause("no_plan", "", "no plan is released yet")] if problem.operations else []
    drift = misfits(problem, brief.released, projection, brief.settings.tolerance)
    faults = changed_work(problem, brief.released, brief.cancelled) + drift
    return faults or departures(problem, brief.released, projection, brief.finished, brief.settings.tolerance)


def _standing_answer(brief: ReviewContext, projection: Plan, faults: list[Cause]) -> Retimed | None:
    """The open or rejected proposal, re-timed, if it still answers the situation."""
    if brief.standing is None or brief.request:
        return None
    settings, objectives = brief.settings, brief.problem.objectives
    is_strict = not brief.is_open and brief.news
    retimed = brief.retime(brief.standing, settings.tolerance if is_strict else settings.approval_tolerance)
    if _is_chosen(brief):
        return None if retimed.faults else retimed
    if not (faults or is_better(retimed.plan, projection, objectives)):
        return None
    has_changed = bool(changed_work(brief.problem, brief.standing.plan, brief.cancelled))
    if not brief.is_open:
        is_new = has_changed or _is_new_trouble(brief, brief.standing.document, retimed, faults)
        return None if is_new else retimed
    margin = 0.0 if has_changed else settings.min_gain
    return None if retimed.faults or is_better(projection, retimed.plan, objectives, margin) else retimed


def _is_new_trouble(
    brief: ReviewContext, rejected: ProposalDocument, retimed: Retimed, faults: list[Cause]
) -> bool:
    """A rejection covers the trouble that was known then. Time alone adds none, unless more falls overdue."""
    if faults and rejected["released_plan_holds"]:
        return True
    told = {(cause["kind"], cause["subject"]) for cause in rejected["causes"]}
    more_overdue = any((it.kind, it.subject) not in told for it in brief.situation.overdue[:_MOST_NEWS])
    return more_overdue or bool(brief.has_heard and retimed.faults)


def _no_search(effort: SearchBudget) -> SearchBudget:
    return replace(effort, evaluations=0, strands=1)


def _proposal(
    brief: ReviewContext, plan: Plan, projection: Plan, faults: list[Cause], spent: SearchBudget
) -> ProposalDocument:
    assert spent.evaluations is not None and spent.strands is not None, "a finished search has counted both"
    problem = brief.problem
    causes, changes = _causes(brief, faults), changes_between(problem, plan, brief.cancelled)
    plans: dict[ComparedPlan, Plan | None] = {
        "released": brief.released,
        "projection": projection,
        "proposal": plan,
    }
    compared = compare({name: (problem, it) for name, it in plans.items() if it})
    return {
        "id": brief.next_id,
        "created_at": str(problem.time.show(problem.now)),
        "base_version": brief.version,
        "causes": [cause.document() for cause in causes],
        "summary": summary(causes, compared["comparison"], changes),
        "revision": brief.revision,
        "comparison": compared["comparison"],
        "late_orders": compared["late_orders"],
        "forecast": _forecast(brief, plan),
        "released_plan_holds": not faults,
        "needs_acknowledgement": bool(plan.missed_deadlines or plan.broken_pins or plan.broken_rules),
        "measures": plan.measures,
        "position": brief.position,
        "seed": spent.seed,
        "evaluations": spent.evaluations,
        "strands": spent.strands,
        "engine": ENGINE_VERSION,
        "plan": write_plan(plan, problem.time),
        "projection": write_outcome(replace(projection, routes={}, construction=()), problem.time),
        "changes": changes,
    }


def _forecast(brief: ReviewContext, plan: Plan) -> ForecastDocument | None:
    """The search has seen none of its samples."""
    problem, experience = brief.problem, brief.experience
    if not (trajectories := trajectories_for(plan, experience.assumed)):
        return None
    return forecast(problem, plan, experience.uncertainty(problem), trajectories, brief.seed)


def _causes(brief: ReviewContext, faults: list[Cause]) -> list[Cause]:
    """What happened, with what the last proposal had to tell; then what that does to the plan."""
    told = brief.standing.document["causes"] if brief.standing else []
    news = [Cause(**cause) for cause in told if "." in cause["kind"]] + brief.news
    latest = list({(cause.kind, cause.subject): cause for cause in news}.values())
    # Trouble first, so that a flood of orders does not push a breakdown off the list.
    latest.sort(key=lambda cause: not cause.kind.startswith("resource."))
    request = (
        [Cause("scenario" if brief.promotion else "request", "", brief.request)] if brief.request else []
    )
    causes = request + latest[:_MOST_NEWS] + brief.situation.overdue[:_MOST_NEWS] + faults
    return causes or [Cause("improvement", "", "a clearly better plan exists")]
