"""Answers the simple questions about a site: its state, its plan, its proposals and its status."""

from datetime import timedelta
from typing import cast

from core.model.plan import Document
from twin_state.aggregate.twin import Twin
from twin_state.errors import NotFound
from twin_state.messages.documents import (
    OperationPin,
    ProposalDocument,
    ProposalHeader,
    ReleasedPlan,
    ScenarioDocument,
    WholeProposal,
)
from twin_state.messages.outputs import NOTICE_OUTLETS
from twin_state.messages.records import RecordType, show_time
from twin_state.observed.view import observed_state


def state(twin: Twin, only_open: bool = False) -> Document:
    """Returns the observed state, with the messages that were last rejected."""
    return observed_state(twin.event_index, twin.update_shop(), only_open) | {"rejected": list(twin.rejected)}


def released_plan(twin: Twin) -> ReleasedPlan | None:
    if twin.proposals.release is None:
        return None
    release = twin.proposals.release.document
    plan = {
        "version": release["version"],
        "proposal": release["proposal"],
        "approved_by": release["by"],
        "released_at": release["released_at"],
        "acknowledged": is_acknowledged(twin),
        **release["plan"],
        "changes": release["changes"],
    }
    if "standing" in release:
        plan["standing"] = release["standing"]
    return cast(ReleasedPlan, plan)


def is_acknowledged(twin: Twin) -> bool:
    """Tells whether a `release.acknowledged` has come for the version in force."""
    return bool(twin.event_index.events_on(("release", str(twin.proposals.version))))


def proposals(
    twin: Twin, status: str | None, limit: int, offset: int
) -> list[WholeProposal | ProposalHeader]:
    """Returns a page of proposals, newest first. The open one is whole, and the others are headers."""
    open_proposal = twin.proposals.open
    headers = [
        header for header in reversed(twin.proposals.headers.values()) if status in (None, header["status"])
    ]
    return [
        whole_proposal(header, open_proposal.document)
        if open_proposal and header["status"] == "open"
        else header.copy()
        for header in headers[offset : offset + limit]
    ]


def whole_proposal(header: ProposalHeader, proposal: ProposalDocument) -> WholeProposal:
    return {**header, **proposal}


def scenario(twin: Twin, name: str) -> ScenarioDocument:
    if name not in twin.planner_state.scenarios:
        raise NotFound(f"there is no scenario {name!r}")
    return twin.planner_state.scenarios[name]


def pins(twin: Twin) -> list[OperationPin]:
    """Returns the planner's pins on work that has not started."""
    shop = twin.update_shop()
    return [
        {"operation": name, **pin}
        for name, pin in twin.planner_state.pins.items()
        if shop and name not in shop.progress
    ]


def sources(twin: Twin) -> list[Document]:
    """Lists the senders of events, each with when its last event came and with that event's own time."""
    return [
        {"source": name, "heard_at": show_time(heard_at), "event_time": show_time(event_time)}
        for name, (heard_at, event_time) in sorted(twin.sources.items())
    ]


def pulse(twin: Twin, now: float) -> Document:
    """Returns enough for a client to tell whether anything has changed. It is cheap to poll."""
    open_proposal = twin.proposals.open
    setup = twin.configuration.setup
    header = open_proposal and twin.proposals.headers[open_proposal.document["id"]]
    return {
        "position": twin.position,
        "now": show_time(max(now, twin.clock)),
        "timezone": setup and getattr(setup.time.zone, "key", None),
        "utc_offset": setup and (setup.time.local(now).utcoffset() or timedelta()).total_seconds(),
        "configured": setup is not None,
        "version": twin.proposals.version,
        "acknowledged": is_acknowledged(twin),
        "open_proposal": header and {"id": header["id"], "record": header["record"]},
        "open_revisions": sum(revision.status == "open" for revision in twin.configuration.revisions),
        "last_decision": twin.planner_state.log[-1]["position"] if twin.planner_state.log else 0,
        "is_planning": bool(twin.review and twin.review.request) or bool(twin.trigger.request),
        "review_failure": twin.failure,
    }


def status(twin: Twin) -> Document:
    """Returns what changes with the clock, and so is no part of the observed state."""
    due = twin.review_due()
    open_proposal = twin.proposals.open
    last_release = twin.outgoing.get(RecordType.RELEASED, 0)
    return {
        "site": twin.site,
        "configured": twin.is_configured,
        "clock": show_time(twin.clock),
        "position": twin.position,
        "events": {"accepted": len(twin.event_index.events), "rejected": twin.rejected_count},
        "version": twin.proposals.version,
        "acknowledged": is_acknowledged(twin) if twin.proposals.version else None,
        "delivered": {
            sink: position >= last_release
            for sink, position in twin.delivered.items()
            if sink not in NOTICE_OUTLETS.values()
        },
        "open_proposal": open_proposal and open_proposal.document["id"],
        "reviewing": twin.review is not None,
        "next_review": due and show_time(due),
        "review_failure": twin.failure,
        "overdue": [cause.document() for cause in twin.situation().overdue] if twin.is_configured else [],
    }
