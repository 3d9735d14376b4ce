"""Copies from the twin all that a review or an approval needs, so that any thread can work on it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from core.errors import ExtensionError
from core.model.comparison import Margin
from core.model.plan import Plan
from core.model.problem import Problem
from core.plant.replanning import Replanning
from core.solve import Scheduler
from twin_state.aggregate.proposals import Recorded, Rejection
from twin_state.aggregate.trigger import Promotion
from twin_state.aggregate.twin import Twin
from twin_state.messages.documents import CauseDocument, ProposalDocument
from twin_state.messages.records import read_time
from twin_state.observed.standing_approval import StandingApproval
from twin_state.problem.builder import Situation, freeze_at
from twin_state.problem.causes import Cause, causes_in, unanswered_causes
from twin_state.problem.pins import Pins
from twin_state.problem.statistics import ShopStatistics
from twin_state.review.drift import drift_faults, holds_until, late_new_work


@dataclass(frozen=True)
class Retimed:
    """A proposal that has been re-timed on the observed state."""

    #: It has the freeze of when the proposal was made, so the time taken to decide breaks no commitment.
    problem: Problem
    plan: Plan
    #: Why it no longer holds; empty if it does.
    faults: list[Cause]


@dataclass(frozen=True)
class ReviewContext:
    """The twin at one journal position: its problem, its plans, and the reasons for a review."""

    position: int
    situation: Situation
    settings: Replanning
    #: The version of the released plan, or 0.
    version: int
    released: Plan | None
    #: The open proposal, or else the one last rejected.
    latest_proposal: Recorded[ProposalDocument] | None
    #: Whether that proposal is open.
    is_open: bool
    #: The operations of those plans that are neither open nor finished.
    cancelled: frozenset[str]
    #: When each finished operation of those plans ended.
    finished: dict[str, int]
    #: The id and the search's seed for a new proposal.
    next_id: str
    seed: int
    #: The events since the last review that are worth telling.
    news: list[Cause]
    #: The causes of a proposal that the request has closed, such as one whose approval was refused.
    unanswered: list[CauseDocument]
    #: Whether any event has come since the last review; if not, only time has passed.
    has_new_events: bool
    #: Whether any of those events may allow a better plan.
    has_opportunity: bool
    #: Why a proposal is wanted even if the released plan holds, and the what-if that it is to follow.
    request: str | None
    promotion: Promotion | None
    #: The revision of the rules that is in force.
    revision: str | None
    #: Why the site cannot be planned at all, if an extension has failed on its plant.
    failure: str | None
    statistics: ShopStatistics
    standing_approval: StandingApproval | None
    #: What a planner has rejected since their last approval, if anything.
    rejection: Rejection | None
    #: When the last proposal was made that was not an interim one, and since when one has been open.
    last_asked: float
    waiting_since: float
    #: Whether an order has been changed since the last review that has ended.
    has_unreviewed_order_change: bool

    @classmethod
    def of(cls, twin: Twin, situation: Situation | None = None) -> "ReviewContext":
        situation = situation or twin.situation()
        shop = twin.update_shop()
        proposals = twin.proposals
        assert shop is not None
        plans = [recorded.plan for recorded in (proposals.release, proposals.latest) if recorded]
        planned = {name for plan in plans for name in plan.placements}
        no_longer_open = planned - situation.problem.operations.keys()
        finished = {}
        for name in no_longer_open:
            if name in shop.progress:
                end = shop.progress[name].end
                if end is not None:
                    finished[name] = end
        events = twin.review.news if twin.review else ()
        news, has_opportunity = causes_in(events, shop, situation.problem)
        unreviewed = chain(events, twin.trigger.news.values())
        return cls(
            position=twin.position,
            situation=situation,
            settings=twin.settings,
            version=proposals.version,
            released=twin.released,
            latest_proposal=proposals.latest,
            is_open=proposals.open is not None,
            cancelled=frozenset(no_longer_open - finished.keys()),
            finished=finished,
            next_id=proposals.next_id,
            seed=len(proposals.headers),
            news=news,
            unanswered=unanswered_causes(proposals.headers.values())
            if twin.review and twin.review.request
            else [],
            has_new_events=bool(events),
            has_opportunity=has_opportunity,
            request=twin.review.request if twin.review else None,
            promotion=twin.review.promotion if twin.review else None,
            revision=twin.configuration.in_force,
            failure=shop.setup.failure,
            statistics=ShopStatistics.of(shop, situation.problem.now),
            standing_approval=twin.configuration.standing_approval,
            rejection=proposals.rejection,
            last_asked=proposals.last_asked,
            waiting_since=proposals.waiting_since,
            has_unreviewed_order_change=any(event.type == "order.changed" for event in unreviewed),
        )

    @property
    def problem(self) -> Problem:
        return self.situation.problem

    @property
    def open_proposal(self) -> Recorded[ProposalDocument] | None:
        return self.latest_proposal if self.is_open else None

    @property
    def is_planners_choice(self) -> bool:
        """Whether the open proposal follows a what-if that a planner chose.

        Such a proposal stays open for as long as it can, even if the objectives prefer another plan.
        """
        return self.open_proposal is not None and "scenario" in self.open_proposal.document

    @property
    def margin(self) -> Margin:
        """How much a plan must gain to be worth a change to the released one."""
        settings = self.settings
        return Margin(settings.min_gain, None if settings.is_timed else settings.clear_gain)

    @cached_property
    def scheduler(self) -> Scheduler:
        """The scheduler for this problem. Raises `ExtensionError` if the site cannot be planned."""
        if self.failure:
            raise ExtensionError(self.failure)
        return Scheduler(self.problem)

    def with_pins(self, changes: Pins) -> "ReviewContext":
        """Returns this context with the planner's pins as these changes leave them."""
        if not changes:
            return self
        return replace(self, situation=self.situation._replace(problem=self.situation.pinned(changes)))

    def next_review(self, plan: Plan | None, tolerance: float) -> int | None:
        """Returns when something will be overdue if no event comes, by this plan or by its own estimate."""
        alarms = [self.situation.next_overdue]
        if plan and self.problem.is_timed:
            alarms.append(holds_until(self.problem, plan, tolerance))
        return min((alarm for alarm in alarms if alarm is not None), default=None)

    def retime(self, proposal: Recorded[ProposalDocument], tolerance: float) -> Retimed:
        """Re-times a proposal with the pins that it would bring, and judges whether it still holds."""
        pinned = self.with_pins(proposal.document.get("pins", {}))
        created_at = int(read_time(proposal.document["created_at"]))
        problem = replace(
            pinned.problem, freeze=freeze_at(created_at, self.settings, pinned.problem.resources)
        )
        plan = pinned.scheduler.retime(proposal.plan, problem.freeze)
        faults = drift_faults(problem, proposal.plan, plan, tolerance)
        return Retimed(problem, plan, faults + late_new_work(problem, proposal.plan, plan))
