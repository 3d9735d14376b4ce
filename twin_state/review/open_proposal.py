"""Judges the proposal that is open or was last rejected, and keeps an open one current."""

from dataclasses import replace

from core.model.comparison import ANY_GAIN, is_preferable
from core.model.plan import Plan
from core.search.budget import SearchBudget
from core.solve import Scheduler, allocate_and_check
from twin_state.aggregate.proposals import Recorded
from twin_state.messages.documents import ProposalDocument
from twin_state.problem.causes import Cause
from twin_state.review.context import Retimed, ReviewContext
from twin_state.review.drift import changed_work
from twin_state.review.figures import is_later_than_shown
from twin_state.review.finding import Finding
from twin_state.review.proposal import MAX_NEWS, build_proposal, unspent


def earlier_answer(context: ReviewContext, faults: list[Cause]) -> Retimed | None:
    """Returns the open or rejected proposal, re-timed, if it still answers the situation."""
    proposal = context.latest_proposal
    if proposal is None or context.request:
        return None
    if not context.is_open:
        return _rejected_answer(context, proposal, faults)
    problem = context.problem
    projection = context.scheduler.projection
    retimed = _with_new_work_placed(context, proposal)
    if context.is_planners_choice:
        return None if _breaks_its_own_pins(proposal, retimed.plan) else retimed
    if retimed.faults or not (faults or is_preferable(problem, retimed.plan, projection)):
        return None
    has_changed = changed_work(problem, proposal.plan, context.cancelled)
    is_outdone = is_preferable(problem, projection, retimed.plan, ANY_GAIN if has_changed else context.margin)
    return None if is_outdone else retimed


def keep_open(
    context: ReviewContext,
    proposal: Recorded[ProposalDocument],
    retimed: Retimed,
    faults: list[Cause],
    budget: SearchBudget,
) -> Finding:
    """Leaves the open proposal as it is, or amends it under its id if what it shows is no longer true."""
    tolerance = context.settings.approval_tolerance
    if not _needs_amending(context, proposal, retimed):
        return Finding("holds", context.next_review(proposal.plan, tolerance))
    plan = allocate_and_check(retimed.problem, retimed.plan)
    amended = build_proposal(context, plan, faults, unspent(budget))
    original = proposal.document
    amended["id"] = original["id"]
    amended["created_at"] = original["created_at"]
    if "scenario" in original:
        amended["scenario"] = original["scenario"]
    if "pins" in original:
        amended["pins"] = original["pins"]
    return Finding("amended", context.next_review(plan, tolerance), amended, plan)


def _needs_amending(context: ReviewContext, proposal: Recorded[ProposalDocument], retimed: Retimed) -> bool:
    if retimed.faults or changed_work(context.problem, proposal.plan, context.cancelled):
        return True
    if proposal.document["base_version"] != context.version:
        return True
    # With timed execution, delays must add up against the times that were first shown, so they amend nothing.
    telling = ("order.", "resource.up") if context.problem.is_timed else ("order.", "resource.")
    if any(cause.kind.startswith(telling) for cause in context.news):
        return True
    return is_later_than_shown(proposal.document, retimed.problem, retimed.plan)


def _with_new_work_placed(context: ReviewContext, proposal: Recorded[ProposalDocument]) -> Retimed:
    """Re-times the open proposal. New work is appended, or under `sequence` execution put where it fits."""
    retimed = context.retime(proposal, context.settings.approval_tolerance)
    lacks_work = any(name not in proposal.plan.placements for name in retimed.plan.placements)
    if context.settings.is_timed or not lacks_work:
        return retimed
    plan = Scheduler(retimed.problem).place_new_work(context.seed, proposal.plan)
    faults = [fault for fault in retimed.faults if fault.kind != "new_work"]
    return replace(retimed, plan=plan, faults=faults)


def _breaks_its_own_pins(proposal: Recorded[ProposalDocument], plan: Plan) -> bool:
    """Tells whether a planner's own move has become impossible. Any other disturbance only shifts it."""
    moves = proposal.document.get("pins", {}).keys()
    already_broken = {broken.operation for broken in proposal.plan.broken_pins}
    return any(broken.operation in moves - already_broken for broken in plan.broken_pins)


def _rejected_answer(
    context: ReviewContext, proposal: Recorded[ProposalDocument], faults: list[Cause]
) -> Retimed | None:
    settings = context.settings
    retimed = context.retime(proposal, settings.tolerance if context.news else settings.approval_tolerance)
    if not (faults or is_preferable(context.problem, retimed.plan, context.scheduler.projection)):
        return None
    if changed_work(context.problem, proposal.plan, context.cancelled):
        return None
    return None if _is_new_trouble(context, proposal.document, retimed, faults) else retimed


def _is_new_trouble(
    context: ReviewContext, rejected: ProposalDocument, retimed: Retimed, faults: list[Cause]
) -> bool:
    """Tells whether there is trouble that a rejected proposal did not know of.

    A rejection covers the trouble that was known then. Neither time nor work that runs to plan adds any.
    """
    if faults and rejected["released_plan_holds"]:
        return True
    covered = {(cause["kind"], cause["subject"]) for cause in rejected["causes"]}
    overdue = context.situation.overdue[:MAX_NEWS]
    if any((cause.kind, cause.subject) not in covered for cause in overdue):
        return True
    if not retimed.faults:
        return False
    return bool(context.news) or (context.has_new_events and _has_fallen_behind(context))


def _has_fallen_behind(context: ReviewContext) -> bool:
    """Tells whether reports show that running work ends later than the rejected proposal knew."""
    assert context.latest_proposal is not None
    known = context.latest_proposal.plan.placements
    released = context.problem.released
    for placed in context.scheduler.projection.operations:
        expected_ends = [plan[placed.id].end for plan in (known, released) if placed.id in plan]
        is_running = context.problem.operations[placed.id].started is not None
        if is_running and expected_ends and placed.end > max(expected_ends) + context.settings.tolerance:
            return True
    return False
