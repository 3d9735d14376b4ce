"""Defines the commands of the replanning loop as plain data, so that they can travel through a broker.

Given the same site, a command does the same on any machine and in any release. Whatever takes a search, a
clock or an installed extension has been worked out before, and is one of its fields. `Approve` is the only
exception. The fields' names are keys in the journal topic's entries.
"""

from dataclasses import dataclass
from typing import Literal

from twin_state.commands.site import Site
from twin_state.messages.documents import (
    ProposalDocument,
    ProposalHeader,
    ReleaseDocument,
    ReviewOutcome,
    Verbatim,
)
from twin_state.review.approval import ApprovalVerdict
from twin_state.review.finding import Finding, StandingRelease


@dataclass(frozen=True)
class StartReview:
    """Begins a review, and returns the position that identifies it."""

    def __call__(self, site: Site) -> int:
        return site.start_review()


@dataclass(frozen=True)
class CloseReview:
    """Records the finding of the review that began at the position `review`."""

    review: int
    outcome: ReviewOutcome
    next_review: int | None
    proposal: Verbatim[ProposalDocument] | None
    standing_release: StandingRelease | None = None

    def __call__(self, site: Site) -> bool:
        finding = Finding(
            self.outcome, self.next_review, self.proposal, standing_release=self.standing_release
        )
        return site.close_review(self.review, finding)


@dataclass(frozen=True)
class FailReview:
    """Records that the review that began at the position `review` has failed."""

    review: int
    error: str

    def __call__(self, site: Site) -> None:
        site.fail_review(self.review, self.error)


@dataclass(frozen=True)
class Approve:
    """Judges and releases a proposal in one step. A broker gets `StartApproval` and `CloseApproval`."""

    proposal: str
    by: str
    acknowledge: bool

    def __call__(self, site: Site) -> ProposalHeader:
        return site.approve(self.proposal, self.by, self.acknowledge)


@dataclass(frozen=True)
class StartApproval:
    """Marks the state on which an approval is judged, and returns the position that identifies it."""

    proposal: str
    by: str

    def __call__(self, site: Site) -> int | None:
        return site.start_approval(self.proposal, self.by)


@dataclass(frozen=True)
class CloseApproval:
    """Records the verdict on the approval that began at the position `approval`."""

    approval: int
    proposal: str
    by: str
    acknowledge: bool
    release: Verbatim[ReleaseDocument] | None
    refusal: str
    next_review: int | None

    def __call__(self, site: Site) -> bool:
        verdict = ApprovalVerdict(self.release, self.refusal, self.next_review)
        return site.close_approval(self.approval, self.proposal, self.by, self.acknowledge, verdict)


@dataclass(frozen=True)
class Reject:
    """Rejects the open proposal."""

    proposal: str
    by: str
    reason: str | None

    def __call__(self, site: Site) -> ProposalHeader:
        return site.reject(self.proposal, self.by, self.reason)


@dataclass(frozen=True)
class RequestPlan:
    """Asks for a proposal, even if the released plan holds."""

    by: str

    def __call__(self, site: Site) -> None:
        site.request_plan(self.by)


@dataclass(frozen=True)
class DecideRevision:
    """Approves or rejects a revision of the rules."""

    revision: str
    by: str
    status: Literal["approved", "rejected"]

    def __call__(self, site: Site) -> None:
        site.decide_revision(self.revision, self.by, self.status)


@dataclass(frozen=True)
class NoteDelivery:
    """Records that the sink named `outlet` has been sent its messages up to a position."""

    outlet: str
    position: int

    def __call__(self, site: Site) -> None:
        site.note_delivery(self.outlet, self.position)
