"""Decides what a person's approval of the open proposal releases, if anything."""

from typing import NamedTuple

from core.model.plan import Plan
from core.model.plan_document import write_plan
from core.solve import allocate_and_check
from twin_state.errors import Conflict
from twin_state.messages.documents import ReleaseDocument
from twin_state.review.changes import changes_between
from twin_state.review.context import ReviewContext
from twin_state.review.figures import is_later_than_shown

#: A refusal names at most so many overdue things, and a conflict at most so many concerns.
_MAX_OVERDUE = 3
_MAX_CONCERNS = 5


class ApprovalVerdict(NamedTuple):
    """Either a release, with when to review it, or the reason why the proposal no longer holds."""

    release: ReleaseDocument | None
    refusal: str = ""
    next_review: int | None = None
    plan: Plan | None = None


def judge_approval(context: ReviewContext, acknowledge: bool) -> ApprovalVerdict:
    """Re-times and checks the open proposal. Raises `Conflict` if it needs acknowledging."""
    proposal = context.latest_proposal
    assert proposal is not None
    proposal_id = proposal.document["id"]
    retimed = context.retime(proposal, context.settings.approval_tolerance)
    if retimed.faults:
        causes = [*context.situation.overdue[:_MAX_OVERDUE], *retimed.faults]
        reasons = "; ".join(cause.message for cause in causes)
        return ApprovalVerdict(None, f"{proposal_id} no longer holds: {reasons}")
    problem = retimed.problem
    plan = allocate_and_check(problem, retimed.plan)
    if context.has_unreviewed_order_change and is_later_than_shown(proposal.document, problem, plan):
        return ApprovalVerdict(
            None, f"{proposal_id} no longer holds: an order has changed, and would be late"
        )
    concerns = _concerns_to_acknowledge(plan)
    if concerns and not acknowledge:
        listed = "; ".join(concerns[:_MAX_CONCERNS])
        raise Conflict(listed + '. To release it all the same, send {"acknowledge": true}')
    release: ReleaseDocument = {
        "proposal": proposal_id,
        "version": context.version + 1,
        "replaces": context.version,
        "plan": write_plan(plan, problem.time),
        "changes": changes_between(problem, plan, context.cancelled),
    }
    if pins := proposal.document.get("pins"):
        release["pins"] = pins
    next_review = context.next_review(plan, context.settings.tolerance)
    return ApprovalVerdict(release, next_review=next_review, plan=plan)


def _concerns_to_acknowledge(plan: Plan) -> list[str]:
    return [
        *(f"{miss.operation} misses its {miss.limit}: {miss.reason}" for miss in plan.missed_deadlines),
        *(f"{broken.operation} breaks its pin: {broken.reason}" for broken in plan.broken_pins),
        *(f"{broken.rule} is not kept: {broken.reason}" for broken in plan.broken_rules),
    ]
