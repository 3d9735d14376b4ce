"""What readers are shown of a twin."""

from datetime import timedelta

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
from twin_state.messages.records import RecordType, show_time
from twin_state.observed.view import observed_state


def state(twin: Twin, only_open: bool = False) -> Document:
    return observed_state(twin.event_index, twin.update_shop(), only_open) | {"rejected": list(twin.rejected)}


def released_plan(twin: Twin) -> ReleasedPlan | None:
    if twin.proposals.release is None:
        return None
    release = twin.proposals.release.document
    return {
        "version": release["version"],
        "proposal": release["proposal"],
        "approved_by": release["by"],
        "released_at": release["released_at"],
        "acknowledged": is_acknowledged(twin),
        **release["plan"],
        "changes": release["changes"],
    }


def is_acknowledged(twin: Twin) -> bool:
    return bool(twin.event_index.on(("release", str(twin.proposals.version))))


def proposals(
    twin: Twin, status: str | None, limit: int, offset: int
) -> list[WholeProposal | ProposalHeader]:
    """Newest first. The open one is whole; the others lack plan, projection and changes."""
    current = twin.proposals.open
    headers = [it for it in reversed(twin.proposals.headers.values()) if status in (None, it["status"])]
    return [
        whole_proposal(header, current.document) if current and header["status"] == "open" else header.copy()
        for header in headers[offset : offset + limit]
    ]


def whole_proposal(header: ProposalHeader, proposal: ProposalDocument) -> WholeProposal:
    return {**header, **proposal}


def scenario(twin: Twin, name: str) -> ScenarioDocument:
    if name not in twin.planner_state.scenarios:
        raise NotFound(f"there is no scenario {name!r}")
    return twin.planner_state.scenarios[name]


def pins(twin: Twin) -> list[OperationPin]:
    """Those of work that has not begun."""
    shop = twin.update_shop()
    return [
        {"operation": name, **it}
        for name, it in twin.planner_state.pins.items()
        if shop and name not in shop.progress
    ]


def sources(twin: Twin) -> list[Document]:
    heard = sorted(twin.sources.items())
    return [
        {"source": name, "heard_at": show_time(came), "event_time": show_time(time)}
        for name, (came, time) in heard
    ]


def pulse(twin: Twin, now: float) -> Document:
    """Enough to tell whether anything has changed, at next to no cost."""
    current, setup = twin.proposals.open, twin.configuration.setup
    header = current and twin.proposals.headers[current.document["id"]]
    return {
        "position": twin.position,
        "now": show_time(max(now, twin.clock)),
        "timezone": setup and getattr(setup.time.zone, "key", None),
        "utc_offset": setup and (setup.time.local(now).utcoffset() or timedelta()).total_seconds(),
        "configured": setup is not None,
        "version": twin.proposals.version,
        "acknowledged": is_acknowledged(twin),
        "open_proposal": header and {"id": header["id"], "record": header["record"]},
        "open_revisions": sum(it.status == "open" for it in twin.configuration.revisions),
        "last_decision": twin.planner_state.log[-1]["position"] if twin.planner_state.log else 0,
        "is_planning": bool(twin.review and twin.review.request) or bool(twin.trigger.request),
        "review_failure": twin.failure,
    }


def status(twin: Twin) -> Document:
    """What changes with the clock, and so is no part of the observed state."""
    due, current, is_configured = twin.review_due(), twin.proposals.open, twin.configuration.setup is not None
    return {
        "site": twin.site,
        "configured": is_configured,
        "clock": show_time(twin.clock),
        "position": twin.position,
        "events": {"accepted": len(twin.event_index.events), "rejected": twin.rejected_count},
        "version": twin.proposals.version,
        "acknowledged": is_acknowledged(twin) if twin.proposals.version else None,
        "delivered": {
            name: at >= twin.outgoing.get(RecordType.RELEASED, 0) for name, at in twin.delivered.items()
        },
        "open_proposal": current and current.document["id"],
        "reviewing": twin.review is not None,
        "next_review": due and show_time(due),
        "review_failure": twin.failure,
        "overdue": [cause.document() for cause in twin.situation().overdue] if is_configured else [],
    }
