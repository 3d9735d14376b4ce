"""Defines the `data` of each type of journal record. `records` pairs these with their types."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from core.model.plan import Document
from core.model.plan_types import PlanDocument
from twin_state.messages.documents import (
    PinChanges,
    PinDocument,
    ProposalDocument,
    ReleaseDocument,
    ReviewOutcome,
    SolvedUnder,
)
from twin_state.messages.raw_bytes import KeptBytes


class NoData(TypedDict):
    """The record's type and time say it all."""


class JournalOpened(TypedDict):
    """The first record of a journal names the format of all its records."""

    format: int


class EventRejected(KeptBytes):
    """A message was not accepted as an event."""

    reason: str
    #: Where on a broker it was read, as topic/partition/offset, and /index if it was one of a batch.
    origin: NotRequired[str]


class ReplanRequested(TypedDict):
    """Someone asked for a proposal, even if the released plan holds."""

    by: str


class ReviewClosed(TypedDict):
    """A review ended without a proposal."""

    outcome: ReviewOutcome | Literal["abandoned", "failed"]
    #: Why it failed.
    error: NotRequired[str]
    #: When to review again if no event comes, or None for never. Only an abandoned review lacks the key.
    next_review: NotRequired[str | None]


class ProposalMade(TypedDict):
    """A review ended with a new proposal, or with an amendment of the open one."""

    outcome: ReviewOutcome
    next_review: str | None
    proposal: ProposalDocument
    #: Whether the proposal only places new work, and a standing approval releases it in the next record.
    interim: NotRequired[bool]


class ProposalRejected(TypedDict):
    """A planner rejected the open proposal."""

    proposal: str
    by: str
    reason: str | None
    next_review: str | None


class ApprovalStarted(TypedDict):
    """A worker marked the state on which it judges an approval."""

    proposal: str
    by: str


class ApprovalRefused(TypedDict):
    """A planner approved a proposal that no longer held."""

    proposal: str
    by: str
    reason: str


class ApprovalGiven(TypedDict):
    """An approval adds these keys to the release that it gives."""

    by: str
    #: Whether the planner accepted missed deadlines, broken pins and broken rules.
    acknowledge: bool
    next_review: str | None
    #: The position of the record that started the approval on a worker, or the review of a standing one.
    position: NotRequired[int]
    #: If a standing approval gave the release: its revision. `by` is then the admin who approved that.
    standing: NotRequired[str]


class PlanReleased(ReleaseDocument, ApprovalGiven):
    """A planner approved the open proposal. The record is ignored unless it replaces the version in force."""


class RevisionDrafted(TypedDict):
    """Someone drafted new rules, which wait for an admin."""

    #: The revision that was in force.
    base: str
    #: Keys of the plant file, as they were written. None stands for the default.
    rules: Document
    note: str
    by: str
    #: The id of the draft.
    revision: str


class RevisionDecided(TypedDict):
    """An admin decided on a revision of the rules."""

    revision: str
    by: str
    status: Literal["approved", "rejected"]


class PinSet(TypedDict):
    """A planner pinned an operation."""

    operation: str
    pin: PinDocument
    by: str


class PinRemoved(TypedDict):
    """A planner took the pin off an operation."""

    operation: str
    by: str


class ScenarioSaved(TypedDict):
    """Someone created a scenario, or saved its next revision."""

    id: str
    revision: int
    name: str
    edits: list[Document]
    by: str


class ScenarioDeleted(TypedDict):
    """Someone deleted a scenario."""

    id: str
    by: str
    name: str


class ScenarioSolved(TypedDict):
    """An agent solved a scenario. The plan is not kept."""

    id: str
    revision: int
    name: str
    seed: int
    evaluations: int
    by: str


class ScenarioPromoted(TypedDict):
    """Someone asked for a proposal that follows a what-if's plan, as far as the observed facts allow."""

    name: str
    by: str
    basis: SolvedUnder
    plan: PlanDocument
    pins: PinChanges
    #: The scenario's assumptions, in words.
    left_out: list[str]


class OutputDelivered(TypedDict):
    """A sink has been sent all its messages up to a position."""

    #: The sink's name.
    outlet: str
    position: int
