"""What readers are shown of a twin."""

from core.plan import Document
from twin_state.records import Type, show_time
from twin_state.twin import Twin
from twin_state.view import observed_state


def state(twin: Twin, only_open: bool = False) -> Document:
    return observed_state(twin.reports, twin.shop, only_open) | {"rejected": list(twin.rejected)}


def released_plan(twin: Twin) -> Document | None:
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
    return bool(twin.reports.on(("release", str(twin.proposals.version))))


def proposals(twin: Twin, status: str | None, limit: int, offset: int) -> list[Document]:
    """Newest first. The open one is whole; the others lack plan, projection and changes."""
    current = twin.proposals.open
    headers = [it for it in reversed(twin.proposals.headers.values()) if status in (None, it["status"])]
    return [
        header | (current.document if current and header["status"] == "open" else {})
        for header in headers[offset : offset + limit]
    ]


def revisions(twin: Twin) -> list[Document]:
    """Newest first."""
    return [
        {
            "id": name,
            "status": status,
            "event": {"source": event.source, "id": event.id, "time": show_time(event.time)},
            "changes": {rule: event.data.get(rule) for rule in changes},
        }
        | twin.configuration.decisions.get(name, {})
        for name, event, status, changes in reversed(twin.configuration.revisions)
    ]


def status(twin: Twin) -> Document:
    """What changes with the clock, and so is no part of the observed state."""
    due, current, is_configured = twin.review_due(), twin.proposals.open, twin.configuration.setup is not None
    return {
        "site": twin.site,
        "configured": is_configured,
        "clock": show_time(twin.clock),
        "position": twin.position,
        "events": {"accepted": len(twin.reports.events), "rejected": twin.rejected_count},
        "version": twin.proposals.version,
        "acknowledged": is_acknowledged(twin) if twin.proposals.version else None,
        "delivered": {name: at >= twin.outgoing.get(Type.RELEASED, 0) for name, at in twin.delivered.items()},
        "open_proposal": current and current.document["id"],
        "reviewing": twin.review is not None,
        "next_review": due and show_time(due),
        "review_failure": twin.failure,
        "overdue": [cause._asdict() for cause in twin.situation().overdue] if is_configured else [],
    }
