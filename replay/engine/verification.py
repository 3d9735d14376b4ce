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
from twin_state.review.approval import verdict_on
from twin_state.review.context import ReviewContext
from twin_state.review.review import review

#: Proposals of earlier releases lack these.
_LATER_KEYS = ("summary", "revision", "comparison", "late_orders", "forecast")


class Verifier:
    """Is shown each record of a journal, with the twin as it is just before that record is folded."""

    def __init__(self) -> None:
        self.checked = 0
        #: Those of another engine, whose search cannot be run again. The checker passes their plans instead.
        self.only_checked = 0
        self.difference: str | None = None
        self._brief: ReviewContext | None = None
        #: By position, what the approvals saw whose verdict may still come.
        self._approvals: dict[int, ReviewContext] = {}

    def before(self, twin: Twin, record: Record) -> None:
        if self.difference:
            return
        if record["type"] == RecordType.PROPOSED:
            proposal = record["data"]["proposal"]
            self.checked += 1
            self._note(f"proposal {proposal['id']}", twin, self._proposal(proposal))
        elif record["type"] == RecordType.RELEASED and record["data"]["replaces"] == twin.proposals.version:
            release = record["data"]
            self._note(f"release {release['version']}", twin, self._release(twin, release))

    def after(self, twin: Twin, record: Record) -> None:
        if record["type"] == RecordType.REVIEW_STARTED and not self.difference:
            self._brief = ReviewContext.of(twin) if twin.is_configured else None
        elif record["type"] == RecordType.APPROVAL_STARTED and not self.difference and twin.proposals.open:
            self._approvals[twin.position] = ReviewContext.of(twin)
        elif record["type"] in (RecordType.PROPOSED, RecordType.RELEASED):
            self._approvals.clear()

    def _note(self, what: str, twin: Twin, difference: str | None) -> None:
        if difference:
            self.difference = f"{what}, at position {twin.position + 1}: {difference}"

    def _proposal(self, recorded: ProposalDocument) -> str | None:
        brief, self._brief = self._brief, None
        if brief is None:
            return "no review of a configured site comes before it"
        if recorded["engine"] != ENGINE_VERSION:
            self.only_checked += 1
            return _violation(brief, recorded["plan"])
        effort = SearchBudget(
            recorded["seed"], evaluations=recorded["evaluations"], strands=recorded["strands"]
        )
        if (computed := review(brief, effort).proposal) is None:
            return "the same state now gives no proposal"
        comparable = {
            key: value for key, value in computed.items() if key in recorded or key not in _LATER_KEYS
        }
        return first_difference(recorded, _plan_first(comparable))

    def _release(self, twin: Twin, recorded: PlanReleased) -> str | None:
        if not (proposal := twin.proposals.open):
            return "no proposal was open"
        brief = (
            self._approvals.get(recorded["position"]) if "position" in recorded else ReviewContext.of(twin)
        )
        if brief is None:
            return "no approval of this proposal began where it says"
        if proposal.document["engine"] != ENGINE_VERSION:
            return _violation(brief, recorded["plan"])
        try:
            verdict = verdict_on(brief, recorded["acknowledge"])
        except Conflict as refusal:
            return f"its approval is now refused: {refusal}"
        if verdict.release is None:
            return f"its approval is now refused: {verdict.refusal}"
        return first_difference(recorded, _plan_first(verdict.release))


def _violation(brief: ReviewContext, plan: PlanDocument) -> str | None:
    """What a plan lists of its freeze depends on when it was first made, so that is not asked."""
    violations = check(brief.problem, read_plan(plan, brief.problem.time)).violations
    return next((f"the checker refuses its plan: {it}" for it in violations if it.rule != "commitment"), None)


def _plan_first(document: Mapping[str, object]) -> Document:
    """As JSON gives it back, and with the plan ahead of all that follows from it."""
    return dict(json.loads(json.dumps({"plan": None, **document})))


def first_difference(recorded: Any, computed: Any, path: str = "") -> str | None:
    """Keys that only the record has, such as who approved, are not computed and not compared."""
    if recorded == computed:
        return None
    if isinstance(recorded, dict) and isinstance(computed, dict):
        parts = ((recorded.get(key), value, f"{path}.{key}") for key, value in computed.items())
        return next(filter(None, (first_difference(*part) for part in parts)), None)
    if isinstance(recorded, list) and isinstance(computed, list):
        for index, (was, item) in enumerate(zip(recorded, computed, strict=False)):
            name = item.get("id", item.get("operation", index)) if isinstance(item, dict) else index
            if was != item:
                return first_difference(was, item, f"{path}[{name}]") or f"{path[1:]}[{name}] has other keys"
        return f"{path[1:]} has {len(recorded)} entries in the record and {len(computed)} when computed again"
    return f"{path[1:]} is {describe(recorded)} in the record and {describe(computed)} when computed again"
