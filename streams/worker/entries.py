"""The entries of the journal topic. Each is one input of a site, as a CloudEvent with its time of arrival.

Folding the entries gives the journal's lines. They are stored data, so every later release of plantwin must
read them, and must make the same lines of them.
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
from twin_state.messages.raw_bytes import KeptBytes, bytes_of, keep_bytes
from twin_state.messages.records import show_time

#: Raise it with any new type, so that an older worker stops there and does not pass over the entry.
ENTRY_FORMAT = 3

_TYPE_PREFIX = "plantwin.entry."
#: Where a message stood on Kafka: topic/partition/offset, and its index if it was one of a batch.
Origin = Annotated[str, Field(pattern=r"^[^/]+(/[0-9]{1,19}){2,3}$")]


class NewerFormat(Exception):
    """A later release wrote the entry."""


@dataclass(frozen=True)
class Messages:
    """A batch of producers' messages for one site."""

    #: Each is (origin, text), or (origin, kept bytes, reason) if it has been rejected already.
    items: list[tuple[Origin | None, str] | tuple[Origin | None, KeptBytes, str]]

    @classmethod
    def of(cls, arrivals: list[Arrival]) -> "Messages":
        return cls(
            [
                (arrival.origin, arrival.text)
                if arrival.event
                else (arrival.origin, keep_bytes(arrival.text), arrival.reason)
                for arrival in arrivals
            ]
        )

    def arrivals(self, site: str) -> list[Arrival]:
        """Reads the messages back, as arrivals at the entry's site."""
        arrivals = []
        for message in self.items:
            if len(message) == 2:
                origin, text = message
                arrivals.append(read_event(text)._replace(site=site, origin=origin))
            else:
                origin, kept_bytes, reason = message
                text = bytes_of(kept_bytes).decode(errors="surrogateescape")
                arrivals.append(Arrival(site, text, None, reason, origin=origin))
        return arrivals


@dataclass(frozen=True)
class MessagePart:
    """One part of a producer's large message, which has an origin, or of a large entry, which has none."""

    part: Part
    origin: Origin | None = None


@dataclass(frozen=True)
class Claim:
    """A marker that a worker writes to each partition that it is assigned.

    It changes no twin. A worker that reads its own has read all that came before it got the partition.
    """


class Entry(NamedTuple):
    """One input of a site. Its `body` is of one of the types in `_TYPE_NAMES`."""

    id: str
    site: str
    time: float
    body: Any
    #: Its size in bytes, which is known only once it has been read.
    size: int = 0


class _Envelope(BaseModel):
    id: str
    site: str
    type: str
    time: AwareDatetime
    format: int
    data: Any


_TYPE_NAMES: dict[type, str] = {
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
_BODY_ADAPTERS: dict[str, TypeAdapter[Any]] = {
    _TYPE_PREFIX + name: TypeAdapter(body_type) for body_type, name in _TYPE_NAMES.items()
}


def new_id() -> str:
    return uuid4().hex


def encode(entry: Entry) -> list[bytes]:
    """Returns the entry as one Kafka message, or as several parts if it is too large for one."""
    envelope = {
        "specversion": "1.0",
        "id": entry.id,
        "source": "plantwin",
        "site": entry.site,
        "type": _TYPE_PREFIX + _TYPE_NAMES[type(entry.body)],
        "time": show_time(entry.time),
        "format": ENTRY_FORMAT,
        "data": vars(entry.body),
    }
    value = to_json(envelope)
    if parts := parts_of(value):
        return [encode(entry._replace(id=new_id(), body=MessagePart(part)))[0] for part in parts]
    return [value]


def decode(value: bytes) -> Entry:
    """Reads an entry. Raises `NewerFormat`, or `InputError` for a message that no worker wrote."""
    try:
        envelope = _Envelope.model_validate_json(value)
        if envelope.type.startswith(_TYPE_PREFIX) and envelope.format > ENTRY_FORMAT:
            raise NewerFormat(f"has format {envelope.format}; install a newer plantwin to read it")
        body = _BODY_ADAPTERS[envelope.type].validate_python(envelope.data)
    except (ValidationError, KeyError):
        raise InputError("is no entry of the journal topic, to which only workers may write") from None
    return Entry(envelope.id, envelope.site, envelope.time.timestamp(), body, len(value))
