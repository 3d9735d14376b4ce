"""Builds the messages for other systems. Each is made from one journal record, so its id never changes."""

from base64 import b64encode
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from core.model.plan import Document
from core.model.plan_types import PlanDocument
from twin_state.messages.documents import ChangeDocument, ProposalDocument
from twin_state.messages.raw_bytes import bytes_of
from twin_state.messages.record_data import EventRejected
from twin_state.messages.records import Record, RecordType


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
        return {**record, "id": f"{site}/releases/{data['version']}", "data": release}
    if record["type"] == RecordType.EVENT_REJECTED and "origin" in record["data"]:
        return {**record, "id": record["data"]["origin"], "data": _dead_letter(record["data"])}
    return None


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
