"""Computes each recorded proposal and release again, and names the first difference."""

import json
from collections.abc import Mapping
from typing import Any

from core.checker import check
from core.model.plan import Document
from core.model.plan_document import read_plan
from core.model.plan_types import PlanDocument
from core.search.budget import ENGINE_VERSION, SearchBudget
from core.validation import describe
from twin_state.aggregate.twin import Twin
from twin_state.errors import Conflict
from twin_state.messages.documents import ProposalDocument
from twin_state.messages.record_data import PlanReleased
from twin_state.messages.records import Record, RecordType
from twin_state.review.approval import judge_approval
from twin_state.review.context import ReviewContext
from twin_state.review.finding import Finding
from twin_state.review.review import review
from twin_state.review.standing_release import with_standing_release

#: The proposals that earlier versions of plantwin recorded lack these keys.
_NEWER_KEYS = ("summary", "revision", "comparison", "late_orders", "forecast")


class Verifier:
    """Verifies a journal while it is folded. It must be called before and after each record."""

    def __init__(self) -> None:
        self._proposal_count = 0
        #: How many proposals another version of the engine made. Their searches cannot be run again, so their
        #: plans go to the checker instead.
        self._other_engine_count = 0
        self._difference: str | None = None
        #: What the latest review saw when it started.
        self._review_context: ReviewContext | None = None
        #: What it gives when it is computed again, once a proposal has called for that.
        self._finding: Finding | None = None
        #: What each approval saw whose verdict may still come, by its position in the journal.
        self._approval_contexts: dict[int, ReviewContext] = {}

    def before(self, twin: Twin, record: Record) -> None:
        """Verifies a proposal or a release that is about to be folded."""
        if self._difference:
            return
        if record["type"] == RecordType.PROPOSED:
            proposal = record["data"]["proposal"]
            self._proposal_count += 1
            self._note(f"proposal {proposal['id']}", twin, self._proposal_difference(twin, proposal))
        elif record["type"] == RecordType.RELEASED and record["data"]["replaces"] == twin.proposals.version:
            release = record["data"]
            self._note(f"release {release['version']}", twin, self._release_difference(twin, release))

    def after(self, twin: Twin, record: Record) -> None:
        """Keeps the state from which a review or an approval starts."""
        if self._difference:
            return
        if record["type"] == RecordType.REVIEW_STARTED:
            self._review_context = ReviewContext.of(twin) if twin.is_configured else None
            self._finding = None
        elif record["type"] == RecordType.APPROVAL_STARTED and twin.proposals.open:
            self._approval_contexts[twin.position] = ReviewContext.of(twin)
        elif record["type"] in (RecordType.PROPOSED, RecordType.RELEASED):
            self._approval_contexts.clear()

    def document(self) -> Document:
        """Returns the `verification` part of a replay's report."""
        document: Document = {
            "proposals": self._proposal_count,
            "identical": self._difference is None,
            "difference": self._difference,
        }
        if self._other_engine_count:
            document["of_other_engines"] = self._other_engine_count
        return document

    def _note(self, subject: str, twin: Twin, difference: str | None) -> None:
        if difference:
            self._difference = f"{subject}, at position {twin.position + 1}: {difference}"

    def _proposal_difference(self, twin: Twin, recorded: ProposalDocument) -> str | None:
        context = self._review_context
        if context is None or twin.review is None:
            return "no review of a configured site comes before it"
        if recorded["engine"] != ENGINE_VERSION:
            self._other_engine_count += 1
            return _first_violation(context, recorded["plan"])
        budget = SearchBudget(
            recorded["seed"], evaluations=recorded["evaluations"], threads=recorded["strands"]
        )
        self._finding = review(context, budget)
        computed = self._finding.proposal
        if computed is None:
            return "the same state now gives no proposal"
        comparable = {
            key: value for key, value in computed.items() if key in recorded or key not in _NEWER_KEYS
        }
        return _first_difference(recorded, _as_json_with_plan_first(comparable))

    def _release_difference(self, twin: Twin, recorded: PlanReleased) -> str | None:
        if "standing" in recorded:
            return self._standing_release_difference(twin, recorded)
        proposal = twin.proposals.open
        if not proposal:
            return "no proposal was open"
        if "position" in recorded:
            context = self._approval_contexts.get(recorded["position"])
        else:
            context = ReviewContext.of(twin)
        if context is None:
            return "no approval of this proposal began where it says"
        if proposal.document["engine"] != ENGINE_VERSION:
            return _first_violation(context, recorded["plan"])
        try:
            verdict = judge_approval(context, recorded["acknowledge"])
        except Conflict as refusal:
            return f"its approval is now refused: {refusal}"
        if verdict.release is None:
            return f"its approval is now refused: {verdict.refusal}"
        return _first_difference(recorded, _as_json_with_plan_first(verdict.release))

    def _standing_release_difference(self, twin: Twin, recorded: PlanReleased) -> str | None:
        context = self._review_context
        approval = context.standing_approval if context else None
        if context is None or approval is None:
            return "no standing approval was in force"
        if (approval.by, approval.revision) != (recorded["by"], recorded.get("standing")):
            return f"the standing approval was given by {approval.by} in {approval.revision}"
        if twin.proposals.headers[recorded["proposal"]]["engine"] != ENGINE_VERSION:
            return _first_violation(context, recorded["plan"])
        finding = self._finding or with_standing_release(context, Finding("holds", None))
        if finding.standing_release is None:
            return "the standing approval does not cover it"
        return _first_difference(recorded, _as_json_with_plan_first(finding.standing_release.release))


def _first_violation(context: ReviewContext, plan: PlanDocument) -> str | None:
    """Describes the first fault that the checker finds in a plan, if any.

    Commitments are left out, because what a plan lists of its freeze depends on when it was first made.
    """
    for violation in check(context.problem, read_plan(plan, context.problem.time)).violations:
        if violation.rule != "commitment":
            return f"the checker refuses its plan: {violation}"
    return None


def _as_json_with_plan_first(document: Mapping[str, object]) -> Document:
    """Returns a document as JSON gives it back. The plan comes first, since the rest follows from it."""
    return dict(json.loads(json.dumps({"plan": None, **document})))


def _first_difference(recorded: Any, computed: Any, path: str = "") -> str | None:
    """Describes the first place where two JSON values differ, if any.

    Keys that only the record has, such as who approved, are not computed and not compared.
    """
    if recorded == computed:
        return None
    if isinstance(recorded, dict) and isinstance(computed, dict):
        for key, value in computed.items():
            if difference := _first_difference(recorded.get(key), value, f"{path}.{key}"):
                return difference
        return None
    if isinstance(recorded, list) and isinstance(computed, list):
        return _first_difference_of_lists(recorded, computed, path)
    return f"{path[1:]} is {describe(recorded)} in the record and {describe(computed)} when computed again"


def _first_difference_of_lists(recorded: list[Any], computed: list[Any], path: str) -> str:
    for index, (old, new) in enumerate(zip(recorded, computed, strict=False)):
        if old != new:
            name = new.get("id", new.get("operation", index)) if isinstance(new, dict) else index
            return _first_difference(old, new, f"{path}[{name}]") or f"{path[1:]}[{name}] has other keys"
    return f"{path[1:]} has {len(recorded)} entries in the record and {len(computed)} when computed again"
