"""Defines the records that the twin writes to its journal. docs/journal.md lists them.

A record is a CloudEvent, like the accepted events between which it stands.
"""

import json
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any, Generic, Literal, TypeVar, cast

from typing_extensions import TypedDict

from twin_state.messages import record_data

#: The version of the format of the journal's records. A release reads every earlier format.
JOURNAL_FORMAT = 1

_TYPE_PREFIX = "plantwin."
#: A line without this text is no record, which spares nearly all events from being parsed twice.
_QUOTED_PREFIX = f'"{_TYPE_PREFIX}'


class RecordType(StrEnum):
    """Names the types of record. The classes in `record_data` say what each one means."""

    OPENED = "plantwin.journal.opened"
    TICK = "plantwin.clock.ticked"
    EVENT_REJECTED = "plantwin.event.rejected"
    REPLAN_REQUESTED = "plantwin.replan.requested"
    REVIEW_STARTED = "plantwin.review.started"
    REVIEW_CLOSED = "plantwin.review.closed"
    PROPOSED = "plantwin.proposal.made"
    PROPOSAL_REJECTED = "plantwin.proposal.rejected"
    APPROVAL_REFUSED = "plantwin.approval.refused"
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


Type = TypeVar("Type", bound=RecordType)
Data = TypeVar("Data")


class _Record(TypedDict, Generic[Type, Data]):
    """This is the CloudEvents envelope of one type of record."""

    specversion: Literal["1.0"]
    #: Its position in the journal.
    id: str
    source: Literal["plantwin"]
    site: str
    #: At run time it is plain text, so compare it with `==` or `match`, and never with `is`.
    type: Type
    time: str
    data: Data


#: A line that the twin wrote. Testing its `type` tells mypy what its `data` is.
Record = (
    _Record[Literal[RecordType.OPENED], record_data.JournalOpened]
    | _Record[Literal[RecordType.TICK], record_data.NoData]
    | _Record[Literal[RecordType.EVENT_REJECTED], record_data.EventRejected]
    | _Record[Literal[RecordType.REPLAN_REQUESTED], record_data.ReplanRequested]
    | _Record[Literal[RecordType.REVIEW_STARTED], record_data.NoData]
    | _Record[Literal[RecordType.REVIEW_CLOSED], record_data.ReviewClosed]
    | _Record[Literal[RecordType.PROPOSED], record_data.ProposalMade]
    | _Record[Literal[RecordType.PROPOSAL_REJECTED], record_data.ProposalRejected]
    | _Record[Literal[RecordType.APPROVAL_REFUSED], record_data.ApprovalRefused]
    | _Record[Literal[RecordType.RELEASED], record_data.PlanReleased]
    | _Record[Literal[RecordType.REVISION_DECIDED], record_data.RevisionDecided]
    | _Record[Literal[RecordType.REVISION_DRAFTED], record_data.RevisionDrafted]
    | _Record[Literal[RecordType.PINNED], record_data.PinSet]
    | _Record[Literal[RecordType.UNPINNED], record_data.PinRemoved]
    | _Record[Literal[RecordType.SCENARIO_SAVED], record_data.ScenarioSaved]
    | _Record[Literal[RecordType.SCENARIO_DELETED], record_data.ScenarioDeleted]
    | _Record[Literal[RecordType.SCENARIO_SOLVED], record_data.ScenarioSolved]
    | _Record[Literal[RecordType.PROMOTED], record_data.ScenarioPromoted]
    | _Record[Literal[RecordType.APPROVAL_STARTED], record_data.ApprovalStarted]
    | _Record[Literal[RecordType.DELIVERED], record_data.OutputDelivered]
)


def make_record(site: str, position: int, type: RecordType, time: float, data: Any) -> Record:
    """Wraps the data in its envelope. `Recorder.record` sees to it that the data fits the type."""
    record = {
        "specversion": "1.0",
        "id": str(position),
        "source": "plantwin",
        "site": site,
        "type": type.value,
        "time": show_time(time),
        "data": data,
    }
    return cast(Record, record)


def record_in(line: str) -> Record | None:
    """Returns the twin's own record on this line, or None if it holds anything else.

    Nothing else in Python tells a record from an event. No event can pass for one, because intake accepts no
    type with the prefix. The SQL views have the same rule, and a test holds the two equal.
    """
    if _QUOTED_PREFIX not in line:
        return None
    try:
        document = json.loads(line)
    except (ValueError, RecursionError):
        return None
    is_record = isinstance(document, dict) and str(document.get("type")).startswith(_TYPE_PREFIX)
    return cast(Record, document) if is_record else None


def show_time(time: float) -> str:
    """Formats Unix seconds as an ISO 8601 time in UTC."""
    return datetime.fromtimestamp(time, UTC).isoformat()


def read_time(text: str) -> float:
    """Parses an ISO 8601 time with an offset into Unix seconds."""
    return datetime.fromisoformat(text).timestamp()
