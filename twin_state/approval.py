"""What a person's approval of the open proposal releases, if anything."""

from core.plan import Document, Plan
from core.plan_document import write_plan
from core.solve import finish
from twin_state.brief import Brief
from twin_state.changes import changes_between
from twin_state.refusals import Conflict, Stale


def release_of(brief: Brief, acknowledge: bool) -> tuple[Document, Plan, int | None]:
    """The open proposal, re-timed and checked, as a release; its plan; and when to look at it again."""
    assert brief.standing is not None
    name, retimed = (
        brief.standing.document["id"],
        brief.retime(brief.standing, brief.settings.approval_tolerance),
    )
    if retimed.faults:
        causes = [*brief.situation.overdue[:3], *retimed.faults]
        raise Stale(f"{name} no longer holds: " + "; ".join(cause.message for cause in causes))
    problem, plan = retimed.problem, finish(retimed.problem, retimed.plan)
    concerns = [f"{it.operation} misses its {it.limit}: {it.reason}" for it in plan.missed_deadlines]
    concerns += [f"{it.operation} breaks its pin: {it.reason}" for it in plan.broken_pins]
    concerns += [f"{it.rule} is not kept: {it.reason}" for it in plan.broken_rules]
    if concerns and not acknowledge:
        raise Conflict("; ".join(concerns[:5]) + '. To release it all the same, send {"acknowledge": true}')
    release = {
        "proposal": name,
        "version": brief.version + 1,
        "replaces": brief.version,
        "plan": write_plan(plan, problem.time),
        "changes": changes_between(problem, plan, brief.cancelled),
    }
    return release, plan, brief.next_review(plan, brief.settings.tolerance)
