"""Decides what a standing approval releases without a planner's click.

It never releases a plan that needs acknowledging, a planner's own choice, or what a planner has rejected.
"""

from core.model.decisions import decision_changes
from core.model.order_outlook import OrderOutlooks
from core.model.plan import Plan
from twin_state.errors import Conflict
from twin_state.messages.documents import ProposalDocument, ReleaseDocument
from twin_state.review.approval import judge_approval
from twin_state.review.context import ReviewContext
from twin_state.review.figures import count_moved
from twin_state.review.finding import Finding, StandingRelease


def applies_at_once(context: ReviewContext) -> bool:
    """Tells whether a standing approval would judge a proposal that is made now without a further wait."""
    return _applies_at(context) == context.problem.now


def _applies_at(context: ReviewContext) -> int | None:
    """The wait for a person runs from the first unanswered proposal, however often that has been replaced."""
    now = context.problem.now
    waiting_since = round(context.waiting_since) if context.is_open else now
    return context.standing_approval and context.standing_approval.first_applies(waiting_since, now)


def releases_any_plan(context: ReviewContext) -> bool:
    """Tells whether a better plan would now go out without a question to anyone."""
    approval = context.standing_approval
    if approval is None or approval.rule.changes != "any" or context.rejection:
        return False
    return applies_at_once(context) and not context.is_planners_choice


def with_standing_release(context: ReviewContext, finding: Finding) -> Finding:
    """Adds the release that a standing approval gives now, or else a review for when it will apply."""
    applies_at = _applies_at(context)
    proposal = finding.proposal
    if proposal is None and finding.outcome == "holds" and context.open_proposal:
        proposal = context.open_proposal.document
    if applies_at is None or proposal is None or "scenario" in proposal:
        return finding
    if applies_at > context.problem.now:
        return finding._replace(next_review=min(applies_at, finding.next_review or applies_at))
    if finding.proposal and finding.plan:
        return finding._replace(standing_release=release_as_proposed(context, finding.proposal, finding.plan))
    return finding._replace(standing_release=release_after_waiting(context))


def release_as_proposed(
    context: ReviewContext, proposal: ProposalDocument, plan: Plan
) -> StandingRelease | None:
    """Returns the release of a proposal that this review has made, if the standing approval covers it."""
    release: ReleaseDocument = {
        "proposal": proposal["id"],
        "version": context.version + 1,
        "replaces": context.version,
        "plan": proposal["plan"],
        "changes": proposal["changes"],
    }
    return _if_covered(context, release, plan)


def release_after_waiting(context: ReviewContext) -> StandingRelease | None:
    """Returns the release of the open proposal, if it still holds and the standing approval covers it."""
    try:
        verdict = judge_approval(context, acknowledge=False)
    except Conflict:
        return None
    if verdict.release is None or verdict.plan is None:
        return None
    return _if_covered(context, verdict.release, verdict.plan)


def _if_covered(context: ReviewContext, release: ReleaseDocument, plan: Plan) -> StandingRelease | None:
    approval = context.standing_approval
    if approval is None or not _is_covered(context, approval.rule.changes, plan):
        return None
    next_review = context.next_review(plan, context.settings.tolerance)
    return StandingRelease(release, approval.by, approval.revision, next_review)


def _is_covered(context: ReviewContext, covered_changes: str, plan: Plan) -> bool:
    if plan.missed_deadlines or plan.broken_pins or plan.broken_rules:
        return False
    if context.rejection:
        # Under timed execution, the rejected proposal may have done no more than move starts.
        moves_starts = context.problem.is_timed and count_moved(context.problem, plan) > 0
        return (
            context.rejection != "new_work" and not moves_starts and _only_adds_or_removes_work(context, plan)
        )
    if _only_adds_or_removes_work(context, plan):
        return True
    if covered_changes == "no_order_later":
        return _makes_no_order_later(context, plan)
    return covered_changes == "any"


def _only_adds_or_removes_work(context: ReviewContext, plan: Plan) -> bool:
    released = context.problem.released
    changes = decision_changes(context.problem, plan, released)
    removes_work = not context.cancelled.isdisjoint(released)
    return changes.keeps_earlier_work and (changes.added > 0 or removes_work)


def _makes_no_order_later(context: ReviewContext, plan: Plan) -> bool:
    """Tells whether no order is late by more than in the projection. Blocking an order makes it later."""
    orders = OrderOutlooks(context.problem)
    projected = orders.outlooks(context.scheduler.projection)
    for name, outlook in orders.outlooks(plan).items():
        otherwise = projected.get(name)
        if (
            otherwise
            and otherwise.end is not None
            and (outlook.end is None or outlook.late_by > otherwise.late_by)
        ):
            return False
    return True
