"""The events that MES and ERP systems send: their fields, and what the twin keeps of each."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, NotRequired

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

from core.model.plan import Document
from core.times import Duration, Instant
from core.validation import Name, Quantity

#: (source, id), which identifies an event within its site.
EventKey = tuple[str, str]
#: (kind, name) of what an event is about, such as ("resource", "M1").
Subject = tuple[str, str]

PLANT: Subject = ("plant", "")


class Event(NamedTuple):
    """Events sort in the order in which they happened. The length sorts numeric ids by value."""

    time: float
    rank: int
    id_length: int
    id: str
    source: str
    type: str
    data: Document

    @classmethod
    def of(cls, time: float, source: str, id: str, type: str, data: Document) -> "Event":
        return tuple.__new__(cls, (time, TYPES[type].rank, len(id), id, source, type, data))

    @property
    def key(self) -> EventKey:
        return self.source, self.id

    @property
    def subject(self) -> Subject:
        kind, _, field, _ = TYPES[self.type]
        return kind, str(self.data[field]) if field else ""


LENIENT = ConfigDict(coerce_numbers_to_str=True)
_lenient: Callable[[Any], Any] = with_config(LENIENT)


@_lenient
class Started(TypedDict):
    operation: Name
    resource: Name
    #: This and `phase` count only if they are an id that the operation has: senders may mean other things.
    mode: NotRequired[Any]


@_lenient
class PausedOrResumed(TypedDict):
    operation: Name
    resource: NotRequired[Name | None]


@_lenient
class Completed(PausedOrResumed):
    quantity_done: NotRequired[Quantity | None]
    quantity_scrapped: NotRequired[Quantity | None]


@_lenient
class Progressed(Completed):
    remaining_work: NotRequired[Duration | None]
    phase: NotRequired[Any]


@_lenient
class ActivityReport(PausedOrResumed):
    activity: Annotated[str, Field(min_length=1, max_length=1_000)]


@_lenient
class Up(TypedDict):
    resource: Name


@_lenient
class Down(Up):
    until: NotRequired[Instant | None]
    reason: NotRequired[str | None]


Maintenance = _lenient(TypedDict("Maintenance", {"resource": Name, "from": Instant, "to": Instant}))  # type: ignore[operator]


@_lenient
class Counted(TypedDict):
    material: Name
    quantity: Quantity


@_lenient
class Received(Counted):
    delivery: NotRequired[Name | None]


@_lenient
class Expected(Counted):
    delivery: Name
    at: Instant


EventName = Annotated[str, Field(min_length=1, max_length=1_000)]


@_lenient
class Retracted(TypedDict):
    source: EventName
    id: EventName


class Acknowledged(TypedDict):
    version: Annotated[int, Field(ge=1, le=10**15)]


@_lenient
class Cancelled(TypedDict):
    id: Name


class EventType(NamedTuple):
    kind: str
    #: Among reports on one subject at one instant, the lower rank comes first.
    rank: int
    #: The field that names the subject.
    field: str | None
    #: Orders and plants are kept as they were sent, and checked against the plant file's models.
    schema: Any


TYPES = {
    "plant.configured": EventType("plant", 0, None, Document),
    "order.created": EventType("order", 0, "id", Document),
    "order.changed": EventType("order", 1, "id", Document),
    "order.cancelled": EventType("order", 2, "id", Cancelled),
    "operation.started": EventType("operation", 0, "operation", Started),
    "operation.progressed": EventType("operation", 1, "operation", Progressed),
    "operation.paused": EventType("operation", 2, "operation", PausedOrResumed),
    "operation.resumed": EventType("operation", 3, "operation", PausedOrResumed),
    "operation.completed": EventType("operation", 4, "operation", Completed),
    "activity.started": EventType("activity", 0, "operation", ActivityReport),
    "activity.completed": EventType("activity", 1, "operation", ActivityReport),
    "resource.down": EventType("resource", 0, "resource", Down),
    "resource.up": EventType("resource", 1, "resource", Up),
    "resource.maintenance": EventType("resource", 0, "resource", Maintenance),
    "material.expected": EventType("material", 0, "material", Expected),
    "material.received": EventType("material", 0, "material", Received),
    "material.counted": EventType("material", 0, "material", Counted),
    "event.retracted": EventType("retraction", 0, None, Retracted),
    "release.acknowledged": EventType("release", 0, "version", Acknowledged),
}
