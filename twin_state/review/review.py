"""Reviews the released plan: does it hold, and is there anything to propose?

A review is a pure function of its context and its search budget.
"""

from collections.abc import Callable
from dataclasses import replace

from core.model.comparison import ANY_GAIN, Margin, is_better, is_preferable
from core.model.order_outlook import OrderOutlooks
from core.model.plan import Plan
from core.search.budget import SearchBudget
from twin_state.aggregate.trigger import Promotion
from twin_state.problem.causes import Cause
from twin_state.review.context import Retimed, ReviewContext
from twin_state.review.drift import changed_work, departures, drift_faults
from twin_state.review.figures import count_moved
from twin_state.review.finding import Finding
from twin_state.review.open_proposal import earlier_answer, keep_open
from twin_state.review.promotion import promoted_plan
from twin_state.review.proposal import build_proposal, unspent
from twin_state.review.standing_release import (
    applies_at_once,
    release_as_proposed,
    releases_any_plan,
    with_standing_release,
)

#: Faults of these kinds say only that times have moved.
_SLIPS = frozenset(("delay", "ahead", "missed_start", "elsewhere"))
#: After news of these kinds a planner is asked at once, however recently they were asked before.
_URGENT_NEWS = frozenset(
    ("resource.down", "resource.up", "resource.maintenance", "material.expected", "order.changed")
)


def review_budget(context: ReviewContext) -> SearchBudget:
    """Returns the search budget that the plant's settings give a review."""
    return SearchBudget(context.seed, context.settings.time_limit, context.settings.evaluations)


def review(
    context: ReviewContext, budget: SearchBudget, interrupted: Callable[[], bool] = lambda: False
) -> Finding:
    """Decides whether to propose or release a plan, to amend or withdraw a proposal, or to do nothing."""
    faults = _faults_of_release(context)
    if context.promotion:
        return _propose_promoted(context, context.promotion, faults, budget)
    if interim := _release_new_work(context, faults, budget):
        return interim
    return with_standing_release(context, _answer(context, faults, budget, interrupted))


def _answer(
    context: ReviewContext, faults: list[Cause], budget: SearchBudget, interrupted: Callable[[], bool]
) -> Finding:
    settings = context.settings

    # 1. Has the planner already been given an answer that still holds?
    earlier = earlier_answer(context, faults)

    # 2. Search if a proposal is owed, or if something has happened that may allow a clearly better one.
    is_owed = bool(context.request or (faults and not earlier))
    if is_owed or _may_gain(context, earlier):
        plan, spent, seconds = context.scheduler.search(budget, _margin(context), interrupted)
        is_made = (
            _says_something(context, plan, faults) if is_owed else _is_worth_proposing(context, plan, earlier)
        )
        if is_made:
            proposal = build_proposal(context, plan, faults, spent)
            next_review = context.next_review(plan, settings.approval_tolerance)
            return Finding("proposed", next_review, proposal, plan, seconds)

    # 3. Otherwise the open proposal stays, or it has lost its purpose.
    if context.open_proposal and earlier:
        return keep_open(context, context.open_proposal, earlier, faults, budget)
    next_review = context.next_review(None if faults else context.released, settings.tolerance)
    if context.problem.now < _end_of_quiet(context) and _has_late_work(context):
        next_review = min(_end_of_quiet(context), next_review or _end_of_quiet(context))
    return Finding("withdrawn" if context.is_open else "holds", next_review)


def _faults_of_release(context: ReviewContext) -> list[Cause]:
    """Lists why the released plan no longer holds. The list is empty if it does."""
    problem = context.problem
    released = context.released
    projection = context.scheduler.projection
    if released is None:
        return [Cause("no_plan", "", "no plan is released yet")] if problem.operations else []
    tolerance = context.settings.tolerance
    drift = drift_faults(problem, released, projection, tolerance)
    if not problem.is_timed:
        # Cancelled work simply leaves the live dispatch lists.
        return changed_work(problem, released, cancelled=()) + drift
    faults = changed_work(problem, released, context.cancelled) + drift
    return faults or departures(problem, released, projection, context.finished, tolerance)


def _release_new_work(context: ReviewContext, faults: list[Cause], budget: SearchBudget) -> Finding | None:
    """Puts new work into the released plan at once, if a standing approval allows that but not any plan.

    Whether to ask a person about more than that is left to the next review, which follows immediately.
    """
    if context.request or not any(fault.kind in ("new_work", "cancelled_work") for fault in faults):
        return None
    if not applies_at_once(context) or releases_any_plan(context):
        return None
    plan = context.scheduler.place_new_work(budget.seed)
    proposal = build_proposal(context, plan, faults, unspent(budget))
    release = release_as_proposed(context, proposal, plan)
    if release is None:
        return None
    return Finding("proposed", None, proposal, plan, standing_release=replace(release, is_interim=True))


def _margin(context: ReviewContext) -> Margin:
    """Under `sequence` execution, a gain need not be large if nobody has to read about it."""
    return ANY_GAIN if not context.problem.is_timed and releases_any_plan(context) else context.margin


def _may_gain(context: ReviewContext, earlier: Retimed | None) -> bool:
    """Tells whether to search although no proposal is owed."""
    if not context.problem.operations or (earlier and context.is_planners_choice):
        return False
    if context.is_open and not earlier:
        return True
    if context.problem.is_timed:
        return context.has_opportunity
    if any(cause.kind in _URGENT_NEWS for cause in context.news):
        return True
    if not releases_any_plan(context) and (context.is_open or context.problem.now < _end_of_quiet(context)):
        return False
    if not context.has_new_events:
        # What was passed over in the quiet is looked at when that ends.
        return _has_late_work(context)
    return bool(context.news) or context.has_opportunity or _has_got_clearly_worse(context)


def _end_of_quiet(context: ReviewContext) -> int:
    """Returns from when a planner may be asked again about a gain that is not urgent."""
    settings = context.settings
    return 0 if settings.is_timed else round(context.last_asked + settings.proposal_interval)


def _has_late_work(context: ReviewContext) -> bool:
    return context.scheduler.projection.measures["weighted_tardiness"] > 0


def _has_got_clearly_worse(context: ReviewContext) -> bool:
    """Tells whether the open orders will be clearly later than when their plan was released."""
    if context.released is None:
        return False
    orders = OrderOutlooks(context.problem)
    as_released, as_projected = (
        sum(outlook.late_by for outlook in orders.outlooks(plan).values())
        for plan in (context.released, context.scheduler.projection)
    )
    return as_projected - as_released >= context.settings.clear_gain


def _is_worth_proposing(context: ReviewContext, plan: Plan, earlier: Retimed | None) -> bool:
    """Tells whether a plan that is not owed gains enough to be worth a look."""
    problem = context.problem
    rival = earlier.plan if earlier else context.scheduler.projection
    if not is_preferable(problem, plan, rival, _margin(context)):
        return False
    # A planner must be able to see the gain, and so it cannot lie only with orders that are still to come.
    return releases_any_plan(context) or is_better(plan, rival, problem.objectives, problem=problem)


def _says_something(context: ReviewContext, plan: Plan, faults: list[Cause]) -> bool:
    """Tells whether a plan that is owed differs from the released one in more than what has happened."""
    if context.standing_approval and context.released is None and not context.problem.operations:
        return False
    if context.request or any(fault.kind not in _SLIPS for fault in faults):
        return True
    return count_moved(context.problem, plan) > 0


def _propose_promoted(
    context: ReviewContext, promotion: Promotion, faults: list[Cause], budget: SearchBudget
) -> Finding:
    plan = promoted_plan(context, promotion)
    proposal = build_proposal(context, plan, faults, unspent(budget))
    proposal["scenario"] = {
        "name": promotion["name"],
        "by": promotion["by"],
        "left_out": promotion["left_out"],
        "position": promotion["position"],
    }
    proposal["pins"] = promotion["pins"]
    next_review = context.next_review(plan, context.settings.approval_tolerance)
    return Finding("proposed", next_review, proposal, plan)
