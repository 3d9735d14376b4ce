"""All that a review or an approval needs to know, cut loose from the twin so that any thread can use it."""

from dataclasses import dataclass, replace
from functools import cached_property

from core.plan import Plan
from core.problem import Problem
from core.replanning import Replanning
from core.solve import Scheduler
from twin_state.causes import Cause, causes_in
from twin_state.drift import late_newcomers, misfits
from twin_state.proposals import Recorded
from twin_state.records import read_time
from twin_state.situation import Situation, freeze_at
from twin_state.twin import Twin


@dataclass(frozen=True)
class Retimed:
    """A proposal on today's facts."""

    #: With the freeze as it was when the proposal was made: the planner's minutes break no commitment.
    problem: Problem
    plan: Plan
    #: Why it no longer holds; empty if it does.
    faults: list[Cause]


@dataclass(frozen=True)
class Brief:
    position: int
    situation: Situation
    settings: Replanning
    version: int
    released: Plan | None
    #: The open proposal, or else the one last rejected.
    standing: Recorded | None
    is_open: bool
    #: The operations of those plans that are neither open nor finished.
    cancelled: frozenset[str]
    next_id: str
    seed: int
    news: list[Cause]
    opportunity: bool
    request: str | None

    @classmethod
    def of(cls, twin: Twin) -> "Brief":
        situation, shop, proposals = twin.situation(), twin.shop, twin.proposals
        assert shop is not None
        plans = [it.plan for it in (proposals.release, proposals.latest) if it]
        gone = {name for plan in plans for name in plan.placements} - situation.problem.operations.keys()
        news, opportunity = causes_in(twin.review.news if twin.review else (), shop, twin.released)
        return cls(
            position=twin.position,
            situation=situation,
            settings=twin.settings,
            version=proposals.version,
            released=twin.released,
            standing=proposals.latest,
            is_open=proposals.open is not None,
            cancelled=frozenset(
                it for it in gone if it not in shop.progress or shop.progress[it].end is None
            ),
            next_id=proposals.next_id,
            seed=len(proposals.headers),
            news=news,
            opportunity=opportunity,
            request=twin.review.request if twin.review else None,
        )

    @property
    def problem(self) -> Problem:
        return self.situation.problem

    @cached_property
    def scheduler(self) -> Scheduler:
        return Scheduler(self.problem)

    def retime(self, proposal: Recorded) -> Retimed:
        made = int(read_time(proposal.document["created_at"]))
        problem = replace(self.problem, freeze=freeze_at(made, self.settings, self.problem.resources))
        plan = self.scheduler.retime(proposal.plan, problem.freeze)
        faults = misfits(problem, proposal.plan, plan, self.settings.approval_tolerance)
        return Retimed(problem, plan, faults + late_newcomers(problem, proposal.plan, plan))
