"""All that a review or an approval needs to know, cut loose from the twin so that any thread can use it."""

from dataclasses import dataclass, replace
from functools import cached_property

from core.errors import ExtensionError
from core.model.plan import Plan
from core.model.problem import Problem
from core.plant.replanning import Replanning
from core.solve import Scheduler
from twin_state.aggregate.proposals import Recorded
from twin_state.aggregate.trigger import Promotion
from twin_state.aggregate.twin import Twin
from twin_state.messages.documents import ProposalDocument
from twin_state.messages.records import read_time
from twin_state.problem.builder import Situation, freeze_at
from twin_state.problem.causes import Cause, causes_in
from twin_state.problem.pins import Pins
from twin_state.problem.statistics import ShopStatistics
from twin_state.review.drift import holds_until, late_newcomers, misfits


@dataclass(frozen=True)
class Retimed:
    """A proposal on today's facts."""

    #: With the freeze as it was when the proposal was made: the planner's minutes break no commitment.
    problem: Problem
    plan: Plan
    #: Why it no longer holds; empty if it does.
    faults: list[Cause]


@dataclass(frozen=True)
class ReviewContext:
    position: int
    situation: Situation
    settings: Replanning
    version: int
    released: Plan | None
    #: The open proposal, or else the one last rejected.
    standing: Recorded[ProposalDocument] | None
    is_open: bool
    #: The operations of those plans that are neither open nor finished.
    cancelled: frozenset[str]
    #: When each finished operation of those plans ended.
    finished: dict[str, int]
    next_id: str
    seed: int
    news: list[Cause]
    #: Whether any event has come since the last review; if not, only time has passed.
    has_heard: bool
    opportunity: bool
    request: str | None
    promotion: Promotion | None
    #: The rules in force.
    revision: str | None
    #: Why it cannot be planned at all.
    failure: str | None
    experience: ShopStatistics

    @classmethod
    def of(cls, twin: Twin, situation: Situation | None = None) -> "ReviewContext":
        situation = situation or twin.situation()
        shop = twin.update_shop()
        proposals = twin.proposals
        assert shop is not None
        plans = [it.plan for it in (proposals.release, proposals.latest) if it]
        gone = {name for plan in plans for name in plan.placements} - situation.problem.operations.keys()
        finished = {
            it: end for it in gone if it in shop.progress and (end := shop.progress[it].end) is not None
        }
        news, opportunity = causes_in(twin.review.news if twin.review else (), shop, situation.problem)
        return cls(
            position=twin.position,
            situation=situation,
            settings=twin.settings,
            version=proposals.version,
            released=twin.released,
            standing=proposals.latest,
            is_open=proposals.open is not None,
            cancelled=frozenset(gone - finished.keys()),
            finished=finished,
            next_id=proposals.next_id,
            seed=len(proposals.headers),
            news=news,
            has_heard=bool(twin.review and twin.review.news),
            opportunity=opportunity,
            request=twin.review.request if twin.review else None,
            promotion=twin.review.promotion if twin.review else None,
            revision=twin.configuration.in_force,
            failure=shop.setup.failure,
            experience=ShopStatistics.of(shop, situation.problem.now),
        )

    @property
    def problem(self) -> Problem:
        return self.situation.problem

    @cached_property
    def scheduler(self) -> Scheduler:
        if self.failure:
            raise ExtensionError(self.failure)
        return Scheduler(self.problem)

    def with_pins(self, changes: Pins) -> "ReviewContext":
        if not changes:
            return self
        return replace(self, situation=self.situation._replace(problem=self.situation.pinned(changes)))

    def next_review(self, plan: Plan | None, tolerance: float) -> int | None:
        """When something will be overdue if no event comes, by this plan or by its own estimate."""
        alarms = [self.situation.next_overdue, holds_until(self.problem, plan, tolerance) if plan else None]
        return min((alarm for alarm in alarms if alarm is not None), default=None)

    def retime(self, proposal: Recorded[ProposalDocument], tolerance: float) -> Retimed:
        """With the pins that it would bring."""
        own = self.with_pins(proposal.document.get("pins", {}))
        made = int(read_time(proposal.document["created_at"]))
        problem = replace(own.problem, freeze=freeze_at(made, self.settings, own.problem.resources))
        plan = own.scheduler.retime(proposal.plan, problem.freeze)
        faults = misfits(problem, proposal.plan, plan, tolerance)
        return Retimed(problem, plan, faults + late_newcomers(problem, proposal.plan, plan))
