"""What stands in the journal topic: a site's inputs, each a CloudEvent with the time at which it came.

Folding them gives the journal's lines. They are stored data, so every later release must read them, and must
make the same lines of them.
"""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple
from uuid import uuid4

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter, ValidationError
from pydantic_core import to_json

from connectors.kafka.parts import Part, parts_of
from core.errors import InputError
from twin_state.commands import loop_commands, planner_commands
from twin_state.messages.intake import Arrival, read_event
from twin_state.messages.raw_bytes import KeptBytes, bytes_of, keep
from twin_state.messages.records import show_time

#: Raise it with any new type, so that an older worker stops there and does not pass over the entry.
ENTRY_FORMAT = 2

_PREFIX = "plantwin.entry."
Origin = Annotated[str, Field(pattern=r"^[^/]+(/[0-9]{1,19}){2,3}$")]


class NewerFormat(Exception):
    """A later release wrote the entry."""


@dataclass(frozen=True)
class Messages:
    #: Each is (origin, text), or (origin, kept bytes, reason) if it has been refused already.
    items: list[tuple[Origin | None, str] | tuple[Origin | None, KeptBytes, str]]

    @classmethod
    def of(cls, arrivals: list[Arrival]) -> "Messages":
        return cls(
            [(it.origin, it.text) if it.event else (it.origin, keep(it.text), it.reason) for it in arrivals]
        )

    def arrivals(self, site: str) -> list[Arrival]:
        found = []
        for item in self.items:
            if len(item) == 2:
                found.append(read_event(item[1])._replace(site=site, origin=item[0]))
            else:
                text = bytes_of(item[1]).decode(errors="surrogateescape")
                found.append(Arrival(site, text, None, item[2], origin=item[0]))
        return found


@dataclass(frozen=True)
class MessagePart:
    """A part of a producer's message, which has an origin, or else of an entry."""

    part: Part
    origin: Origin | None = None


@dataclass(frozen=True)
class Claim:
    """It does nothing. A worker that reads its own has read all that came before it got the partition."""


class Entry(NamedTuple):
    id: str
    site: str
    time: float
    body: Any
    #: Its bytes, once it has been read.
    size: int = 0


class _Envelope(BaseModel):
    id: str
    site: str
    type: str
    time: AwareDatetime
    format: int
    data: Any


_NAMES: dict[type, str] = {
    Messages: "messages",
    MessagePart: "piece",
    Claim: "claim",
    loop_commands.StartReview: "start-review",
    loop_commands.CloseReview: "close-review",
    loop_commands.FailReview: "fail-review",
    loop_commands.StartApproval: "start-approval",
    loop_commands.CloseApproval: "close-approval",
    loop_commands.Reject: "reject",
    loop_commands.RequestPlan: "request-plan",
    loop_commands.DecideRevision: "decide-revision",
    loop_commands.NoteDelivery: "note-delivery",
    planner_commands.SetPin: "set-pin",
    planner_commands.RemovePin: "remove-pin",
    planner_commands.SaveScenario: "save-scenario",
    planner_commands.DeleteScenario: "delete-scenario",
    planner_commands.NoteSolving: "note-solving",
    planner_commands.Promote: "promote",
    planner_commands.DraftRevision: "draft-revision",
}
_READERS: dict[str, TypeAdapter[Any]] = {_PREFIX + name: TypeAdapter(kind) for kind, name in _NAMES.items()}


def new_id() -> str:
    return uuid4().hex


def encode(entry: Entry) -> list[bytes]:
    """One message, or several if it is large."""
    envelope = {"specversion": "1.0", "id": entry.id, "source": "plantwin", "site": entry.site}
    envelope |= {"type": _PREFIX + _NAMES[type(entry.body)], "time": show_time(entry.time)}
    value = to_json(envelope | {"format": ENTRY_FORMAT, "data": vars(entry.body)})
    return [encode(entry._replace(id=new_id(), body=MessagePart(it)))[0] for it in parts_of(value)] or [value]


def decode(value: bytes) -> Entry:
    """Raises `InputError` for what no worker wrote."""
    try:
        envelope = _Envelope.model_validate_json(value)
        if envelope.type.startswith(_PREFIX) and envelope.format > ENTRY_FORMAT:
            raise NewerFormat(f"has format {envelope.format}; install a newer plantwin to read it")
        body = _READERS[envelope.type].validate_python(envelope.data)
    except (ValidationError, KeyError):
        raise InputError("is no entry of the journal topic, to which only workers may write") from None
    return Entry(envelope.id, envelope.site, envelope.time.timestamp(), body, len(value))
