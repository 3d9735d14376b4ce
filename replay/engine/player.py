"""Drives one site on a virtual clock, as the service does on the real one."""

from collections.abc import Callable
from dataclasses import replace

from core.plant.replanning import Replanning
from core.plant.uncertainty import Assumptions
from core.search.budget import SearchBudget
from twin_state.commands.site import Site
from twin_state.errors import Stale
from twin_state.messages.journal_lines import WrittenLine
from twin_state.review.context import ReviewContext
from twin_state.review.review import review, review_budget

#: The name under which automatic approvals are recorded.
APPROVER = "auto-approve"

#: Unless a number of evaluations is given, a search places about this many operations in all, which takes
#: some tenths of a second.
_PLACEMENTS_PER_SEARCH = 10_000_000
_MAX_EVALUATIONS_PER_OPERATION = 2_000


class Player:
    """Runs the reviews of a site as they fall due, and approves their proposals if it is asked to.

    Each journal line that the site writes is handed to `on_line`. Forecasts change no decision, so they can
    be switched off where nobody sees the proposals.
    """

    def __init__(
        self,
        site: Site,
        auto_approve: bool,
        evaluations: int | None,
        on_line: Callable[[WrittenLine], None],
        forecasts: bool = True,
        grants_standing_approval: bool = False,
    ) -> None:
        self.site = site
        self.twin = site.twin
        self._auto_approve = auto_approve
        self._evaluations = evaluations
        self._on_line = on_line
        self._makes_forecasts = forecasts
        self._grants_standing_approval = grants_standing_approval

    def run_until(self, instant: float) -> None:
        """Runs each review that falls due before this instant."""
        while True:
            due = self.twin.review_due()
            if due is None or max(due, self.twin.clock) >= instant:
                return
            self._review(due)

    def settle(self) -> None:
        """Runs the review that the last events or a request call for. Time does not go on beyond it."""
        trigger = self.twin.trigger
        if trigger.news or trigger.request:
            due = self.twin.review_due()
            if due is not None:
                self._review(due)
        self._approve()
        self.flush_lines()

    def flush_lines(self) -> None:
        """Hands the lines that the site has written since the last call to `on_line`."""
        lines = self.site.unwritten
        self.site.unwritten = []
        for line in lines:
            self._on_line(line)

    def _review(self, due: float) -> None:
        self.site.tick(due)
        if self._grants_standing_approval:
            self._grant_standing_approval()
        self.site.start_review()
        context = ReviewContext.of(self.twin)
        if not self._makes_forecasts:
            statistics = context.statistics._replace(assumed=Assumptions(trajectories=0))
            context = replace(context, statistics=statistics)
        self.site.close_review(context.position, review(context, self._search_budget(context)))
        self._approve()
        self.flush_lines()

    def _grant_standing_approval(self) -> None:
        """Approves each plant that changes the standing approval, since a file has no admin to ask."""
        configuration = self.twin.configuration
        for revision in configuration.revisions:
            if revision.status != "open" or revision.event is None:
                continue
            in_force = configuration.standing_approval
            written = Replanning.model_validate(revision.event.data.get("replanning") or {}).auto_release
            if written != (in_force.rule if in_force else None):
                self.site.decide_revision(revision.id, APPROVER, "approved")

    def _approve(self) -> None:
        if not self._auto_approve:
            return
        if proposal := self.twin.proposals.open:
            try:
                self.site.approve(proposal.document["id"], APPROVER, acknowledge=True)
            except Stale:
                self.site.tick(self.twin.clock + 1)  # Time moves on, so refusals cannot go round for ever.

    def _search_budget(self, context: ReviewContext) -> SearchBudget:
        """Limits the search by a count and never by time, so that each run gives the same plans."""
        evaluations = self._evaluations
        if evaluations is None:
            evaluations = context.settings.evaluations
        if evaluations is None:
            size = max(1, len(context.problem.operations))
            evaluations = min(_PLACEMENTS_PER_SEARCH // size, _MAX_EVALUATIONS_PER_OPERATION * size)
        return replace(review_budget(context), evaluations=evaluations)
