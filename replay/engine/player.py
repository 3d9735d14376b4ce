"""Drives one site on a virtual clock, as the service does on the real one."""

from collections.abc import Callable
from dataclasses import replace

from core.plant.uncertainty import Assumptions
from core.search.budget import SearchBudget
from twin_state.commands.site import Site
from twin_state.errors import Stale
from twin_state.messages.journal_lines import WrittenLine
from twin_state.review.context import ReviewContext
from twin_state.review.review import effort_for, review

APPROVER = "auto-approve"

#: Without a count in the plant, a search places about this many operations: some tenths of a second.
_PLACEMENTS = 10_000_000
_MOST_FOR_EACH_OPERATION = 2_000


class Player:
    def __init__(
        self,
        site: Site,
        auto_approve: bool,
        evaluations: int | None,
        on_entry: Callable[[WrittenLine], None],
        forecasts: bool = True,
    ) -> None:
        """`forecasts` change no decision, and can be spared where nobody sees the proposals."""
        self.site, self.twin, self._forecasts = site, site.twin, forecasts
        self._auto_approve, self._evaluations, self._on_entry = auto_approve, evaluations, on_entry

    def run_until(self, instant: float) -> None:
        """Makes each review that falls due before this instant."""
        while (due := self.twin.review_due()) is not None and max(due, self.twin.clock) < instant:
            self._review(due)

    def settle(self) -> None:
        """Answers the last events. Time does not go on beyond that."""
        trigger = self.twin.trigger
        if (trigger.news or trigger.request) and (due := self.twin.review_due()) is not None:
            self._review(due)
        self._approve()
        self.pass_on()

    def pass_on(self) -> None:
        entries, self.site.unwritten = self.site.unwritten, []
        for entry in entries:
            self._on_entry(entry)

    def _review(self, due: float) -> None:
        self.site.tick(due)
        self.site.start_review()
        brief = ReviewContext.of(self.twin)
        if not self._forecasts:
            brief = replace(brief, experience=brief.experience._replace(assumed=Assumptions(trajectories=0)))
        self.site.close_review(brief.position, review(brief, self._effort(brief)))
        self._approve()
        self.pass_on()

    def _approve(self) -> None:
        if self._auto_approve and (proposal := self.twin.proposals.open):
            try:
                self.site.approve(proposal.document["id"], APPROVER, acknowledge=True)
            except Stale:
                self.site.tick(self.twin.clock + 1)  # Time moves on, so refusals cannot go round for ever.

    def _effort(self, brief: ReviewContext) -> SearchBudget:
        """Always a count, never a time limit, so that each run gives the same plans."""
        size = max(1, len(brief.problem.operations))
        counts = (self._evaluations, brief.settings.evaluations)
        by_size = min(_PLACEMENTS // size, _MOST_FOR_EACH_OPERATION * size)
        return replace(effort_for(brief), evaluations=next((it for it in counts if it is not None), by_size))
