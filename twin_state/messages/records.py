"""The twin's own journal records: CloudEvents, like the events between them. docs/journal.md lists them."""

import json
from datetime import UTC, datetime
from enum import StrEnum

from core.model.plan import Document

#: Names the form of the journal's records. A release reads every earlier form.
JOURNAL_FORMAT = 1

_PREFIX = "plantwin."
_MARK = f'"{_PREFIX}'


class RecordType(StrEnum):
    OPENED = "plantwin.journal.opened"
    TICK = "plantwin.clock.ticked"
    SET_ASIDE = "plantwin.event.rejected"
    REQUESTED = "plantwin.replan.requested"
    REVIEW_STARTED = "plantwin.review.started"
    REVIEW_CLOSED = "plantwin.review.closed"
    PROPOSED = "plantwin.proposal.made"
    REJECTED = "plantwin.proposal.rejected"
    REFUSED = "plantwin.approval.refused"
    RELEASED = "plantwin.plan.released"
    REVISION_DECIDED = "plantwin.revision.decided"
    REVISION_DRAFTED = "plantwin.revision.drafted"
    PINNED = "plantwin.pin.set"
    UNPINNED = "plantwin.pin.removed"
    SCENARIO_SAVED = "plantwin.scenario.saved"
    SCENARIO_DELETED = "plantwin.scenario.deleted"
    SCENARIO_SOLVED = "plantwin.scenario.solved"
    PROMOTED = "plantwin.scenario.promoted"
    APPROVAL_STARTED = "plantwin.approval.started"
    DELIVERED = "plantwin.output.delivered"


def make_record(site: str, position: int, type: RecordType, time: float, data: Document) -> Document:
    return {
        "specversion": "1.0",
        "id": str(position),
        "source": "plantwin",
        "site": site,
        "type": type.value,
        "time": show_time(time),
        "data": data,
    }


def record_in(line: str) -> Document | None:
    """The twin's own record on this line, if it holds one."""
    if _MARK not in line:
        return None
    try:
        document = json.loads(line)
    except (ValueError, RecursionError):
        return None
    is_own = isinstance(document, dict) and str(document.get("type")).startswith(_PREFIX)
    return document if is_own else None


def show_time(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat()


def read_time(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()
