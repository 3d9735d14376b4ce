"""Builds the messages for other systems. Their ids follow from the journal, so a repeat has the same id."""

from base64 import b64encode
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from core.model.plan import Document
from core.model.plan_types import PlanDocument
from twin_state.messages.documents import CauseDocument, ChangeDocument, ProposalDocument, ProposalHeader
from twin_state.messages.raw_bytes import bytes_of
from twin_state.messages.record_data import EventRejected
from twin_state.messages.records import Record, RecordType, read_time, show_time

#: These types of message are made from a site's state, and are no journal records.
PROPOSAL_WAITING = "plantwin.proposal.waiting"
PROPOSAL_OVERDUE = "plantwin.proposal.overdue"
DISPATCH_UPDATED = "plantwin.dispatch.updated"
#: The names under which the journal records that a notice has been sent.
NOTICE_OUTLETS = {PROPOSAL_WAITING: "proposal-waiting", PROPOSAL_OVERDUE: "proposal-overdue"}


class Proposal(ProposalDocument):
    """A proposal offers a new plan for approval. docs/loop.md has the keys that are not listed here.

    An amendment has the id of the proposal that it amends.
    """

    status: Literal["open"]


class Release(TypedDict):
    """A release puts a plan in force. Answer it with release.acknowledged.

    Its changes are against the version that it replaces.
    """

    version: int
    replaces: int
    proposal: str
    approved_by: str
    released_at: str
    plan: PlanDocument
    changes: list[ChangeDocument]
    #: The revision whose standing approval gave the release. `approved_by` is then its admin.
    standing: NotRequired[str]


class ProposalNotice(TypedDict):
    """A notice says that a proposal waits for a person. It leaves out the plan."""

    proposal: str
    created_at: str
    base_version: int
    summary: str
    released_plan_holds: bool
    needs_acknowledgement: bool


class DispatchListsDocument(TypedDict):
    """Dispatch lists hold each resource's released work in order. They replace those of an earlier time."""

    #: The version of the released plan, or 0.
    version: int
    execution: str
    as_of: str
    warnings: list[CauseDocument]
    rows: list[Document]


class DeadLetter(TypedDict):
    """A dead letter holds a rejected message. Of a batch, it holds only the event at `index`."""

    reason: str
    topic: str
    partition: int
    offset: int
    index: NotRequired[int]
    base64: str
    #: The same bytes, if they are text.
    text: NotRequired[str]


def output_of(record: Record) -> Document | None:
    """Returns the CloudEvent that goes out for this record, or None if the record stays in the journal."""
    site = record["site"]
    if record["type"] == RecordType.PROPOSED:
        proposal: Proposal = {**record["data"]["proposal"], "status": "open"}
        return {**record, "id": f"{site}/proposals/{proposal['id']}/{record['id']}", "data": proposal}
    if record["type"] == RecordType.RELEASED:
        data = record["data"]
        release = Release(
            version=data["version"],
            replaces=data["replaces"],
            proposal=data["proposal"],
            approved_by=data["by"],
            released_at=record["time"],
            plan=data["plan"],
            changes=data["changes"],
        )
        if "standing" in data:
            release["standing"] = data["standing"]
        return {**record, "id": f"{site}/releases/{data['version']}", "data": release}
    if record["type"] == RecordType.EVENT_REJECTED and "origin" in record["data"]:
        return {**record, "id": record["data"]["origin"], "data": _dead_letter(record["data"])}
    return None


def is_standing_release_of(record: Record, following: Record | None) -> bool:
    """Tells whether a standing approval released a proposal in the very next record, so it never waited."""
    if record["type"] != RecordType.PROPOSED or following is None or following["type"] != RecordType.RELEASED:
        return False
    return (
        "standing" in following["data"] and following["data"]["proposal"] == record["data"]["proposal"]["id"]
    )


def notice_of(site: str, notice_type: str, header: ProposalHeader, waited: float) -> Document:
    """Returns the CloudEvent which says that a proposal has waited for so many seconds."""
    notice = ProposalNotice(
        proposal=header["id"],
        created_at=header["created_at"],
        base_version=header["base_version"],
        summary=header.get("summary", ""),
        released_plan_holds=header["released_plan_holds"],
        needs_acknowledgement=header["needs_acknowledgement"],
    )
    name = f"proposals/{header['id']}/{notice_type.rpartition('.')[2]}"
    return _cloud_event(site, name, notice_type, read_time(header["created_at"]) + waited, notice)


def dispatch_message(site: str, position: int, now: int, lists: DispatchListsDocument) -> Document:
    """Returns the CloudEvent with the lists that follow from this journal position at this instant."""
    return _cloud_event(site, f"dispatch/{position}/{now}", DISPATCH_UPDATED, now, lists)


def _cloud_event(site: str, name: str, event_type: str, time: float, data: object) -> Document:
    return {
        "specversion": "1.0",
        "id": f"{site}/{name}",
        "source": "plantwin",
        "site": site,
        "type": event_type,
        "time": show_time(time),
        "data": data,
    }


def _dead_letter(data: EventRejected) -> DeadLetter:
    topic, partition, offset, *index = data["origin"].split("/")
    original = b64encode(bytes_of(data)).decode()
    letter = DeadLetter(
        reason=data["reason"], topic=topic, partition=int(partition), offset=int(offset), base64=original
    )
    if index:
        letter["index"] = int(index[0])
    if "base64" not in data:
        letter["text"] = data["text"]
    return letter
