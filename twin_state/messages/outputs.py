"""What goes out to other systems. Each is made from one journal record, so that its id never changes."""

from base64 import b64encode
from typing import Any, NotRequired

from typing_extensions import TypedDict

from core.model.plan import Document
from twin_state.messages.raw_bytes import bytes_of
from twin_state.messages.records import RecordType


class Proposal(TypedDict):
    """An amendment has the id of the proposal that it amends. docs/loop.md has the other keys."""

    id: str
    status: str
    created_at: str
    base_version: int
    causes: list[dict[str, Any]]
    plan: dict[str, Any]
    projection: dict[str, Any]
    changes: list[dict[str, Any]]


class Release(TypedDict):
    """Answer it with release.acknowledged. Its changes are against the version that it replaces."""

    version: int
    replaces: int
    proposal: str
    approved_by: str
    released_at: str
    plan: dict[str, Any]
    changes: list[dict[str, Any]]


class DeadLetter(TypedDict):
    """A message that was set aside. Of a batch, it is the event at `index` alone."""

    reason: str
    topic: str
    partition: int
    offset: int
    index: NotRequired[int]
    base64: str
    #: The same bytes, if they are text.
    text: NotRequired[str]


def output_of(record: Document) -> Document | None:
    """A CloudEvent, if the record is one that goes out."""
    site, data = record["site"], record["data"]
    if record["type"] == RecordType.PROPOSED:
        name = f"{site}/proposals/{data['proposal']['id']}/{record['id']}"
        return record | {"id": name, "data": data["proposal"] | {"status": "open"}}
    if record["type"] == RecordType.RELEASED:
        release = Release(
            version=data["version"],
            replaces=data["replaces"],
            proposal=data["proposal"],
            approved_by=data["by"],
            released_at=record["time"],
            plan=data["plan"],
            changes=data["changes"],
        )
        return record | {"id": f"{site}/releases/{data['version']}", "data": release}
    if record["type"] == RecordType.SET_ASIDE and "origin" in data:
        return record | {"id": data["origin"], "data": _dead_letter(data)}
    return None


def _dead_letter(data: Document) -> DeadLetter:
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
