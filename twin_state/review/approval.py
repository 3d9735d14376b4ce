"""What a person's approval of the open proposal releases, if anything."""

from typing import NamedTuple

from core.model.plan import Plan
from core.model.plan_document import write_plan
from core.solve import finish
from twin_state.errors import Conflict
from twin_state.messages.documents import ReleaseDocument
from twin_state.review.changes import changes_between
from twin_state.review.context import ReviewContext


class ApprovalVerdict(NamedTuple):
    """Either a release, with when to look at it again, or why the proposal no longer holds."""

    release: ReleaseDocument | None
    refusal: str = ""
    next_review: int | None = None
    plan: Plan | None = None


def verdict_on(brief: ReviewContext, acknowledge: bool) -> ApprovalVerdict:
    """Re-times and checks the open proposal. Raises `Conflict` if it needs acknowledging."""
    assert brief.standing is not None
    name, retimed = (
        brief.standing.document["id"],
        brief.retime(brief.standing, brief.settings.approval_tolerance),
    )
    if retimed.faults:
        causes = [*brief.situation.overdue[:3], *retimed.faults]
        return ApprovalVerdict(
            None, f"{name} no longer holds: " + "; ".join(cause.message for cause in causes)
        )
    problem, plan = retimed.problem, finish(retimed.problem, retimed.plan)
    concerns = [f"{it.operation} misses its {it.limit}: {it.reason}" for it in plan.missed_deadlines]
    concerns += [f"{it.operation} breaks its pin: {it.reason}" for it in plan.broken_pins]
    concerns += [f"{it.rule} is not kept: {it.reason}" for it in plan.broken_rules]
    if concerns and not acknowledge:
        raise Conflict("; ".join(concerns[:5]) + '. To release it all the same, send {"acknowledge": true}')
    release: ReleaseDocument = {
        "proposal": name,
        "version": brief.version + 1,
        "replaces": brief.version,
        "plan": write_plan(plan, problem.time),
        "changes": changes_between(problem, plan, brief.cancelled),
    }
    if pins := brief.standing.document.get("pins"):
        release["pins"] = pins
    return ApprovalVerdict(release, next_review=brief.next_review(plan, brief.settings.tolerance), plan=plan)
