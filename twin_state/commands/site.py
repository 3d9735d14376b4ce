"""Turns what comes in (time, events, findings, people's decisions) into journal lines, and folds them.

The embedded service, the worker and replay all drive a `Site`. Whoever does must make its new lines durable
before anyone sees their effect.
"""

from typing import Literal

from core.model.plan import Plan
from core.times import say_duration
from twin_state.aggregate.proposals import Recorded, WithPlan
from twin_state.commands.recorder import Recorder
from twin_state.errors import Conflict, NotFound, Stale
from twin_state.messages.documents import ProposalHeader, ProposalStatus
from twin_state.messages.events import Event
from twin_state.messages.intake import Arrival, extension_fault
from twin_state.messages.raw_bytes import keep_bytes
from twin_state.messages.record_data import ApprovalGiven, EventRejected, ProposalMade
from twin_state.messages.records import JOURNAL_FORMAT, RecordType, show_time
from twin_state.problem.remaining import MIN_STEP
from twin_state.review.approval import ApprovalVerdict, judge_approval
from twin_state.review.context import ReviewContext
from twin_state.review.finding import Finding, StandingRelease

Outcome = Literal["accepted", "duplicate", "rejected"]


class Site(Recorder):
    """The only writer of a site's journal lines."""

    def tick(self, now: float) -> None:
        """Sets the clock, before each input. It never runs backwards, and counts in microseconds."""
        if not self.twin.position:
            self.record(RecordType.OPENED, {"format": JOURNAL_FORMAT}, now)
        elif round(now, 6) > self.twin.clock:
            self.record(RecordType.TICK, {}, now)

    def receive(self, arrival: Arrival, is_vetted: bool = False) -> tuple[Outcome, str]:
        """Accepts or rejects a message. Returns the outcome, and the reason if it was rejected.

        A plant `is_vetted` if its extensions have been looked for already. That must not be done twice,
        since the two answers could differ.
        """
        twin = self.twin
        _, text, event, reason, _, origin = arrival
        if event:
            if (event.source, event.id) in twin.event_index.events:
                return "duplicate", ""
            reason = ""
            if event.time > twin.clock and event.time - twin.clock > twin.settings.max_skew:
                skew = say_duration(twin.settings.max_skew)
                clock = show_time(int(twin.clock))
                reason = f"time: should be at most {skew} ahead of the twin's clock, which reads {clock}"
            elif not is_vetted and event.type == "plant.configured":
                reason = extension_fault(event)
            if not reason:
                twin.observe(event)
                self.unwritten.append(text)
                self._on_accepted(event)
                return "accepted", ""
        if origin and self._was_rejected(origin, reason):
            return "duplicate", ""  # A broker delivers a message again after a crash.
        self.record(RecordType.EVENT_REJECTED, _rejection(text, reason, origin))
        return "rejected", reason

    def start_review(self) -> int:
        """Begins a review, abandoning one that is under way. Returns the position that identifies it."""
        if self.twin.review:
            self.abandon_review()
        self.record(RecordType.REVIEW_STARTED, {})
        return self.twin.position

    def close_review(self, review: int, finding: Finding) -> bool:
        """Records a review's finding, and returns whether it did.

        If a decision or a new plant has come meanwhile, the finding is dropped and a new review is due. So
        is a standing release if an order has changed, since nobody else will look at it.
        """
        if not self._is_under_way(review):
            return False
        if self.twin.last_invalidation > review or (finding.standing_release and self._has_order_changed()):
            self.abandon_review()
            return False
        alarm = self._alarm(finding.next_review)
        standing = finding.standing_release
        if finding.proposal:
            made: ProposalMade = {
                "outcome": finding.outcome,
                "next_review": alarm,
                "proposal": finding.proposal,
            }
            if standing and standing.is_interim:
                made["interim"] = True
            self.record(RecordType.PROPOSED, made)
        else:
            self.record(RecordType.REVIEW_CLOSED, {"outcome": finding.outcome, "next_review": alarm})
        if standing:
            self._record_standing_release(standing, review)
        self.cache_plan_of(finding)
        return True

    def cache_plan_of(self, finding: Finding) -> None:
        """Spares the next review from reading back the plan of a finding that has just been recorded."""
        if finding.proposal and finding.standing_release:
            _cache_plan(self.twin.proposals.release, finding.plan)
        elif finding.proposal:
            _cache_plan(self.twin.proposals.latest, finding.plan)

    def abandon_review(self) -> None:
        """Gives up the review that is under way. Its events then trigger the next one."""
        self.record(RecordType.REVIEW_CLOSED, {"outcome": "abandoned"})

    def fail_review(self, review: int, error: str) -> None:
        """Records that a review has failed, and sets an alarm to try again."""
        if self._is_under_way(review):
            retry = show_time(self.twin.clock + MIN_STEP)
            self.record(RecordType.REVIEW_CLOSED, {"outcome": "failed", "error": error, "next_review": retry})

    def approve(self, name: str, by: str, acknowledge: bool = False) -> ProposalHeader:
        """Releases the open proposal. Approving a released one again changes nothing."""
        if self._is_undecided(name, repeat="released"):
            self._record_verdict(
                name, by, acknowledge, judge_approval(ReviewContext.of(self.twin), acknowledge)
            )
        return self.twin.proposals.header(name)

    def start_approval(self, name: str, by: str) -> int | None:
        """Begins an approval in two steps, for where other lines may come before its verdict.

        Returns the position that identifies it, or None if the proposal is released already.
        """
        if not self._is_undecided(name, repeat="released"):
            return None
        self.record(RecordType.APPROVAL_STARTED, {"proposal": name, "by": by})
        return self.twin.position

    def close_approval(
        self, approval: int, name: str, by: str, acknowledge: bool, verdict: ApprovalVerdict
    ) -> bool:
        """Records an approval's verdict. Returns False if the proposal or the rules changed meanwhile."""
        if not self._is_undecided(name, repeat="released"):
            return True
        if max(self.twin.last_invalidation, self.twin.proposals.headers[name]["record"]) > approval:
            return False
        # A review meanwhile took its events as news for the old plan, so the new one is looked at again.
        if self.twin.last_review > approval:
            verdict = verdict._replace(next_review=self.twin.now)
        self._record_verdict(name, by, acknowledge, verdict, approval)
        return True

    def reject(self, name: str, by: str, reason: str | None = None) -> ProposalHeader:
        """Rejects the open proposal. Rejecting it again changes nothing."""
        if self._is_undecided(name, repeat="rejected"):
            # The alarm was set by the proposal. An early review sets it by the released plan again.
            alarm = self._alarm(self.twin.now + MIN_STEP)
            self.record(
                RecordType.PROPOSAL_REJECTED,
                {"proposal": name, "by": by, "reason": reason, "next_review": alarm},
            )
        return self.twin.proposals.header(name)

    def request_plan(self, by: str) -> None:
        if self.twin.configuration.setup is None:
            raise Conflict("the site has no plant yet; send plant.configured first")
        self.record(RecordType.REPLAN_REQUESTED, {"by": by})

    def decide_revision(self, name: str, by: str, status: Literal["approved", "rejected"]) -> None:
        """Approves or rejects an open revision. Repeating a decision changes nothing."""
        revisions = self.twin.configuration.revisions
        revision = next((revision for revision in revisions if revision.id == name), None)
        if revision is None:
            raise NotFound(f"there is no revision {name!r}")
        if revision.status == "open":
            self.record(RecordType.REVISION_DECIDED, {"revision": name, "by": by, "status": status})
        elif revision.status != status:
            raise Conflict(f"{name} is {revision.status}")

    def note_delivery(self, sink: str, position: int) -> None:
        """Records that a sink has been sent its messages up to a position, unless that is known."""
        if position > self.twin.delivered.get(sink, -1):
            self.record(RecordType.DELIVERED, {"outlet": sink, "position": position})

    def _on_accepted(self, event: Event) -> None:
        """Lets a subclass act on each event that is accepted."""

    def _was_rejected(self, origin: str, reason: str) -> bool:
        return any(
            rejection.get("origin") == origin and rejection["reason"] == reason
            for rejection in self.twin.rejected
        )

    def _is_under_way(self, review: int) -> bool:
        return self.twin.review is not None and self.twin.review.position == review

    def _record_verdict(
        self, name: str, by: str, acknowledge: bool, verdict: ApprovalVerdict, approval: int | None = None
    ) -> None:
        """Records the release, or else records the refusal and raises `Stale`."""
        if verdict.release is None:
            self.record(RecordType.APPROVAL_REFUSED, {"proposal": name, "by": by, "reason": verdict.refusal})
            raise Stale(verdict.refusal)
        alarm = self._alarm(verdict.next_review)
        approval_keys: ApprovalGiven = {"by": by, "acknowledge": acknowledge, "next_review": alarm}
        if approval is not None:
            approval_keys["position"] = approval
        self.record(RecordType.RELEASED, {**verdict.release, **approval_keys})
        _cache_plan(self.twin.proposals.release, verdict.plan)

    def _has_order_changed(self) -> bool:
        """Tells whether an order has been changed since the last review began."""
        return any(event_type == "order.changed" for event_type, _ in self.twin.trigger.news)

    def _record_standing_release(self, standing: StandingRelease, review: int) -> None:
        # The review that follows an interim release is due at once, however quiet the shop is.
        alarm = show_time(self.twin.clock) if standing.is_interim else self._alarm(standing.next_review)
        given: ApprovalGiven = {
            "by": standing.by,
            "acknowledge": False,
            "next_review": alarm,
            "position": review,
            "standing": standing.revision,
        }
        self.record(RecordType.RELEASED, {**standing.release, **given})

    def _is_undecided(self, name: str, repeat: ProposalStatus) -> bool:
        """Tells whether a proposal is open. Raises `Conflict` unless it is, or its status is `repeat`."""
        header = self.twin.proposals.header(name)
        if header["status"] not in ("open", repeat):
            by = f" by {header['decided_by']}" if "decided_by" in header else ""
            why = f": {header['reason']}" if header.get("reason") else ""
            raise Conflict(f"{name} was {header['status']}{by}{why}")
        return header["status"] == "open"

    def _alarm(self, instant: float | None) -> str | None:
        """Returns the time of the next review as a record has it, backed off if the shop is silent."""
        alarm = self.twin.trigger.backed_off(instant, self.twin.settings, self.twin.clock)
        return None if alarm is None else show_time(alarm)


def _rejection(text: str, reason: str, origin: str | None) -> EventRejected:
    kept = keep_bytes(text)
    rejection: EventRejected = {"reason": reason, "text": kept["text"]}
    if "base64" in kept:
        rejection["base64"] = kept["base64"]
    if origin:
        rejection["origin"] = origin
    return rejection


def _cache_plan(recorded: Recorded[WithPlan] | None, plan: Plan | None) -> None:
    """Spares the next review from reading back the plan that was just written."""
    if recorded and plan:
        recorded.plan = plan
