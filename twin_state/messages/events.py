"""Defines the events that MES and ERP systems send: their types, their fields, and what the twin keeps.

A new event type gets a class for its data and an entry in `EVENT_TYPES`. Its name must not begin with
`plantwin.`, which marks the twin's own records. Validation, the metrics' labels and the generated schemas
follow from that entry. The rest does not:

1. Give it its meaning in the module of its subject, in `twin_state/observed`. Without that, no error is
   raised, and the event is mistaken for another: `definitions.py` takes it for a change of the order,
   `progress.py` for a pause, `outages.py` for `resource.up`, and `stock.py` for a receipt. Activities are
   read by `summary.py` and by `twin_state/problem/work_in_progress.py`.
2. If it should change plans, carry its effect into the problem in `twin_state/problem/builder.py`.
3. Add any check that its fields cannot express to `intake.py`. If it must not be retracted, list it in
   `twin_state/store/event_index.py`.
4. Give it a sentence for the planner in `twin_state/problem/causes.py`, which also decides whether it may
   allow a better plan. Every event triggers a review unless `Twin.observe` exempts its kind. In
   `twin_state/review`, `review.py` lists the types that are urgent, and `open_proposal.py` those that amend.
5. Repeat its effect in the SQL views in `connectors/journal/views`, which read the journal without this code.
   They match types by patterns such as `resource.*`, and so would mistake the new type too.
6. Add a method that sends it to `connectors/kafka/producer.py`, and a column for each new field to
   `connectors/importers/event_table.py`.
7. Decide in `replay/simulator/world.py` whether a simulation replays it or leaves it to the simulated floor.
8. Describe it in docs/events.md, run `make schemas`, and send one in `tests/compatibility/sample_day.py`.

A new kind of subject must also be known to `Shop`, to the waiting list in `twin_state/observed/view.py`,
to the event index if its history never ends, and to `connectors/kafka/topics.py` unless it belongs on the
`progress` topic.

A release that lacks a type cannot read a journal that holds it, so a type can never be taken away again.
"""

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

#: The rank of an event that the twin derives itself. It sorts before the reports of the same instant.
DERIVED_RANK = -1


class Event(NamedTuple):
    """An event is one accepted report. Events sort in the order in which they happened."""

    #: In Unix seconds.
    time: float
    #: The rank of its type, which breaks ties in time.
    rank: int
    #: It makes numeric ids sort by value, so that 9 comes before 10.
    id_length: int
    id: str
    source: str
    type: str
    data: Document

    @classmethod
    def of(cls, time: float, source: str, id: str, type: str, data: Document) -> "Event":
        """Builds an event, and fills in the fields that serve only for sorting."""
        return tuple.__new__(cls, (time, EVENT_TYPES[type].rank, len(id), id, source, type, data))

    @property
    def key(self) -> EventKey:
        return self.source, self.id

    @property
    def subject(self) -> Subject:
        kind, _, subject_field, _ = EVENT_TYPES[self.type]
        return kind, str(self.data[subject_field]) if subject_field else ""


#: A sender may write an id as a number.
LENIENT = ConfigDict(coerce_numbers_to_str=True)
_lenient: Callable[[Any], Any] = with_config(LENIENT)


@_lenient
class Started(TypedDict):
    """Work on an operation has started on a resource."""

    operation: Name
    resource: Name
    #: It counts only if it is the id of one of the operation's modes, since senders may mean other things.
    mode: NotRequired[Any]


@_lenient
class PausedOrResumed(TypedDict):
    """Work on an operation has paused, or has resumed."""

    operation: Name
    resource: NotRequired[Name | None]


@_lenient
class Completed(PausedOrResumed):
    """An operation is finished. The quantities are the operation's totals."""

    quantity_done: NotRequired[Quantity | None]
    quantity_scrapped: NotRequired[Quantity | None]


@_lenient
class Progressed(Completed):
    """An operation is under way. The quantities are the operation's totals so far."""

    remaining_work: NotRequired[Duration | None]
    #: It counts only if it is the id of one of the operation's phases.
    phase: NotRequired[Any]


@_lenient
class ActivityReport(PausedOrResumed):
    """An activity around an operation's main work, such as a changeover, has started or is finished."""

    activity: Annotated[str, Field(min_length=1, max_length=1_000)]


@_lenient
class Up(TypedDict):
    """A resource is in service again."""

    resource: Name


@_lenient
class Down(Up):
    """A resource has broken down. It is down until it is reported up; `until` is only an estimate."""

    until: NotRequired[Instant | None]
    reason: NotRequired[str | None]


#: A resource will be out of service for a planned time. `from` is a keyword, so this cannot be a class.
Maintenance = _lenient(TypedDict("Maintenance", {"resource": Name, "from": Instant, "to": Instant}))  # type: ignore[operator]


@_lenient
class Counted(TypedDict):
    """The stock of a material was counted. The quantity replaces all that was booked before."""

    material: Name
    quantity: Quantity


@_lenient
class Received(Counted):
    """A quantity of a material has arrived, perhaps as part of an expected delivery."""

    delivery: NotRequired[Name | None]


@_lenient
class Expected(Counted):
    """A delivery is announced or revised. A quantity of 0 calls it off."""

    delivery: Name
    at: Instant


#: The `id` or the `source` of an event.
EventName = Annotated[str, Field(min_length=1, max_length=1_000)]


@_lenient
class Retracted(TypedDict):
    """The event with this source and id was sent in error."""

    source: EventName
    id: EventName


class Acknowledged(TypedDict):
    """The MES has received this version of the released plan."""

    version: Annotated[int, Field(ge=1, le=10**15)]


@_lenient
class Cancelled(TypedDict):
    """An order is cancelled."""

    id: Name


class EventType(NamedTuple):
    """Says how the events of one type are validated, filed and sorted."""

    #: The kind of subject that they are about.
    kind: str
    #: Among reports on one subject at one instant, the lower rank comes first.
    rank: int
    #: The field of the data that names the subject, or None if all of them share one subject.
    subject_field: str | None
    #: The type of the data. Orders and plants are kept as sent, and checked against the plant file's models.
    schema: Any


EVENT_TYPES = {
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
