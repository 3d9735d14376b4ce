"""The result of a review."""

from dataclasses import dataclass
from typing import NamedTuple

from core.model.plan import Plan
from twin_state.messages.documents import ProposalDocument, ReleaseDocument, ReviewOutcome, Verbatim


@dataclass(frozen=True)
class StandingRelease:
    """A release that a standing approval lets through."""

    release: Verbatim[ReleaseDocument]
    #: The admin who gave the standing approval, and its revision.
    by: str
    revision: str
    #: When to review the released plan if no event comes.
    next_review: int | None
    #: Whether it only places new work. An open proposal then stays open, and the review's news stay news.
    is_interim: bool = False


class Finding(NamedTuple):
    """What a review has decided, with the proposal and the release that follow from it, if any."""

    outcome: ReviewOutcome
    #: When to review again if no event comes.
    next_review: int | None
    proposal: ProposalDocument | None = None
    plan: Plan | None = None
    search_seconds: float = 0.0
    standing_release: StandingRelease | None = None
