"""Turns what comes in (time, events, findings, people's decisions) into journal lines, and folds them.

The embedded service and replay both drive a `Site`. Whoever does must make its new lines durable before
anyone sees their effect.
"""

import re
from base64 import b64encode
from typing import Literal

from pydantic_core import to_json

from core.errors import InputError, shorten
from core.extensions import activate
from core.plan import Document, Plan
from core.references import validate_plant
from core.times import say_duration
from twin_state.approval import release_of
from twin_state.brief import Brief
from twin_state.intake import Arrival
from twin_state.proposals import Recorded
from twin_state.records import JOURNAL_FORMAT, Type, make_record, show_time
from twin_state.refusals import Conflict, NotFound, Stale
from twin_state.remaining import LEAST_STEP
from twin_state.review import Finding
from twin_state.twin import Twin

Outcome = Literal["accepted", "duplicate", "rejected"]

_SURROGATE = re.compile("[\udc80-\udcff]")


class Site:
    def __init__(self, twin: Twin) -> None:
        self.twin = twin
        #: The lines that have been folded but not yet taken: events as text, records as documents.
        self.unwritten: list[str | Document] = []

    def take_lines(self) -> list[str]:
        entries, self.unwritten = self.unwritten, []
        return [it if isinstance(it, str) else to_json(it, ensure_ascii=True).decode() for it in entries]

    def tick(self, now: float) -> None:
        """Comes before each input. The clock never runs backwards, and counts in microseconds."""
        if not self.twin.position:
            self._record(Type.OPENED, {"format": JOURNAL_FORMAT}, now)
        elif round(now, 6) > self.twin.clock:
            self._record(Type.TICK, {}, now)

    def receive(self, arrival: Arrival) -> tuple[Outcome, str]:
        """What became of a message, and the reason if it was set aside."""
        twin, (_, text, event, reason, _) = self.twin, arrival
        if event:
            if (event.source, event.id) in twin.reports.events:
                return "duplicate", ""
            if event.time > twin.clock and event.time - twin.clock > twin.settings.max_skew:
                skew, clock = say_duration(twin.settings.max_skew), show_time(int(twin.clock))
                reason = f"time: should be at most {skew} ahead of the twin's clock, which reads {clock}"
            elif event.type != "plant.configured" or not (reason := _extension_fault(event.data)):
                twin.observe(event)
                self.unwritten.append(text)
                return "accepted", ""
        self._record(Type.SET_ASIDE, {"reason": reason, **_kept_bytes(text)})
        return "rejected", reason

    def start_review(self) -> int:
        """Returns the position by which its outcome names it."""
        self._record(Type.REVIEW_STARTED, {})
        return self.twin.position

    def close_review(self, brief: Brief, finding: Finding) -> bool:
        """If a decision or a new plant has come meanwhile, the finding is dropped for a new review."""
        proposals = self.twin.proposals
        is_same = proposals.latest is brief.standing and (proposals.open is not None) == brief.is_open
        if proposals.version != brief.version or not is_same or self.twin.settings is not brief.settings:
            self.abandon_review()
            return False
        data = {"outcome": finding.outcome, "next_review": self._alarm(finding.next_review)}
        if finding.proposal:
            self._record(Type.PROPOSED, data | {"proposal": finding.proposal})
            _keep_plan(proposals.latest, finding.plan)
        else:
            self._record(Type.REVIEW_CLOSED, data)
        return True

    def abandon_review(self) -> None:
        self._record(Type.REVIEW_CLOSED, {"outcome": "abandoned"})

    def fail_review(self, error: str) -> None:
        retry = show_time(self.twin.clock + LEAST_STEP)
        self._record(Type.REVIEW_CLOSED, {"outcome": "failed", "error": error, "next_review": retry})

    def approve(self, name: str, by: str, acknowledge: bool = False) -> Document:
        """Releases the open proposal. Approving a released one again changes nothing."""
        if self._undecided(name, repeat="released"):
            try:
                release, plan, alarm = release_of(Brief.of(self.twin), acknowledge)
            except Stale as stale:
                self._record(Type.REFUSED, {"proposal": name, "by": by, "reason": str(stale)})
                raise
            decision = {"by": by, "acknowledge": acknowledge, "next_review": self._alarm(alarm)}
            self._record(Type.RELEASED, release | decision)
            _keep_plan(self.twin.proposals.release, plan)
        return self.twin.proposals.header(name)

    def reject(self, name: str, by: str, reason: str | None = None) -> Document:
        if self._undecided(name, repeat="rejected"):
            # The clock was set by the proposal; a review sets it by the released plan again.
            alarm = self._alarm(self.twin.now + LEAST_STEP)
            self._record(Type.REJECTED, {"proposal": name, "by": by, "reason": reason, "next_review": alarm})
        return self.twin.proposals.header(name)

    def request_plan(self, by: str) -> None:
        if self.twin.configuration.setup is None:
            raise Conflict("the site has no plant yet; send plant.configured first")
        self._record(Type.REQUESTED, {"by": by})

    def decide_revision(self, name: str, by: str, status: Literal["approved", "rejected"]) -> None:
        revision = next((it for it in self.twin.configuration.revisions if it.id == name), None)
        if revision is None:
            raise NotFound(f"there is no revision {name!r}")
        if revision.status == "open":
            self._record(Type.REVISION_DECIDED, {"revision": name, "by": by, "status": status})
        elif revision.status != status:
            raise Conflict(f"{name} is {revision.status}")

    def _undecided(self, name: str, repeat: str) -> bool:
        header = self.twin.proposals.header(name)
        if header["status"] not in ("open", repeat):
            by = f" by {header['decided_by']}" if "decided_by" in header else ""
            why = f": {header['reason']}" if header.get("reason") else ""
            raise Conflict(f"{name} was {header['status']}{by}{why}")
        return bool(header["status"] == "open")

    def _alarm(self, instant: float | None) -> str | None:
        alarm = self.twin.trigger.spaced(instant, self.twin.settings, self.twin.clock)
        return None if alarm is None else show_time(alarm)

    def _record(self, type: Type, data: Document, time: float | None = None) -> None:
        twin = self.twin
        record = make_record(twin.site, twin.position + 1, type, twin.clock if time is None else time, data)
        twin.apply(record)
        self.unwritten.append(record)


def _extension_fault(plant: Document) -> str:
    """What is installed can change, so this is asked once, when the plant arrives, and not of the journal."""
    try:
        if plant.get("extensions"):
            activate(validate_plant(plant))
    except InputError as error:
        return f"data: {error}".replace("\n", "; ")
    return ""


def _keep_plan(recorded: Recorded | None, plan: Plan | None) -> None:
    """Spares the next review from reading back the plan that was just written."""
    if recorded and plan:
        recorded.plan = plan


def _kept_bytes(text: str) -> Document:
    """Bytes that were not text have come as surrogates. They are kept exactly, beside a readable beginning.

    So is binary data, which JSON's escapes would make six times as large.
    """
    raw = text.encode(errors="surrogateescape")
    if not _SURROGATE.search(text) and len(to_json(text, ensure_ascii=True)) <= 2 * len(text) + 100:
        return {"text": text}
    return {"text": shorten(raw[:400].decode(errors="replace"), 100), "base64": b64encode(raw).decode()}
