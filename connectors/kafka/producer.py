"""The client with which an MES or an ERP system sends events through Kafka."""

from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from types import TracebackType
from typing import Any, Self, TypedDict, Unpack
from uuid import uuid4

from pydantic_core import PydanticSerializationError, to_json

from connectors.kafka.settings import Broker
from connectors.kafka.topics import INBOUND, BrokerError, create_missing, inbound_topic
from connectors.kafka.writer import Writer
from core.errors import InputError
from core.limits import MAX_BODY_BYTES
from twin_state.messages.intake import DEFAULT_SITE, Arrival, read_event

#: Beyond so many messages that the broker has not confirmed, sending waits.
_MAX_UNCONFIRMED = 10_000


class Envelope(TypedDict, total=False):
    """The CloudEvent attributes that each sending method of `Producer` takes as keyword arguments."""

    #: By default a random one. Give your own, and an event that is sent twice counts once.
    id: str
    #: When it happened, with a time zone; by default now.
    time: datetime
    site: str


class Producer:
    """Checks each event, and writes it to its topic: keyed by site, idempotently, for all replicas.

    A method returns the event's id, or raises `InputError` and sends nothing. Events are safe once `flush`
    has returned or the `with` block has ended; else those raise `ConnectionError`. `settings` are those of
    docs/kafka.md, in lower case. Use it from one thread at a time.
    """

    def __init__(
        self,
        broker: str | Broker,
        *,
        source: str,
        site: str = DEFAULT_SITE,
        patience: float = 120,
        **settings: Any,
    ) -> None:
        self._source = source
        self._site = site
        if isinstance(broker, str):
            broker = Broker.at(broker, **settings)
        self._writer = Writer(broker, patience)
        self._unconfirmed: deque[Future[int]] = deque()
        with suppress(BrokerError):  # A producer need not have the right to do this.
            create_missing(broker, INBOUND, patience)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def flush(self) -> None:
        """Waits until the broker has confirmed every event that was sent."""
        self._await_confirmations(max_unconfirmed=0)

    def close(self) -> None:
        """Flushes, and disconnects even if that fails."""
        try:
            self.flush()
        finally:
            self._writer.close()

    def send(self, type: str, data: Mapping[str, Any], **envelope: Unpack[Envelope]) -> str:
        """Sends an event of any type in docs/events.md."""
        event = {
            "specversion": "1.0",
            "id": uuid4().hex,
            "source": self._source,
            "site": self._site,
            "type": type,
            "time": datetime.now(UTC),
            **envelope,
            "data": dict(data),
        }
        try:
            text = to_json(event).decode()
        except PydanticSerializationError as error:
            raise InputError(f"data: cannot be written as JSON: {error}") from None
        arrival = read_event(text)
        if arrival.event is None:
            raise InputError(arrival.reason)
        self.forward(arrival)
        return arrival.event.id

    def forward(self, arrival: Arrival) -> None:
        """Sends a message as it is. A worker makes a dead letter of one that holds no event."""
        value = arrival.text.encode(errors="surrogateescape")
        if len(value) > MAX_BODY_BYTES:
            raise InputError(f"the event is larger than {MAX_BODY_BYTES >> 20} MiB")
        topic = inbound_topic(arrival.event.type) if arrival.event else INBOUND[0]
        self._unconfirmed += self._writer.write_any_size(topic, arrival.site, value)
        self._await_confirmations(max_unconfirmed=_MAX_UNCONFIRMED)

    def plant_configured(self, plant: Mapping[str, Any], **envelope: Unpack[Envelope]) -> str:
        return self.send("plant.configured", plant, **envelope)

    def order_created(self, order: Mapping[str, Any], **envelope: Unpack[Envelope]) -> str:
        return self.send("order.created", order, **envelope)

    def order_changed(self, order: str, changes: Mapping[str, Any], **envelope: Unpack[Envelope]) -> str:
        return self.send("order.changed", {**changes, "id": order}, **envelope)

    def order_cancelled(self, order: str, **envelope: Unpack[Envelope]) -> str:
        return self._send_fields("order.cancelled", envelope, id=order)

    def operation_started(
        self, operation: str, resource: str, *, mode: str | None = None, **envelope: Unpack[Envelope]
    ) -> str:
        return self._send_fields(
            "operation.started", envelope, operation=operation, resource=resource, mode=mode
        )

    def operation_progressed(
        self,
        operation: str,
        *,
        quantity_done: float | None = None,
        quantity_scrapped: float | None = None,
        remaining_work: float | timedelta | None = None,
        **envelope: Unpack[Envelope],
    ) -> str:
        """Reports progress on an operation. A number as `remaining_work` is in seconds."""
        counts = {"quantity_done": quantity_done, "quantity_scrapped": quantity_scrapped}
        seconds = remaining_work.total_seconds() if isinstance(remaining_work, timedelta) else remaining_work
        return self._send_fields(
            "operation.progressed", envelope, operation=operation, remaining_work=seconds, **counts
        )

    def operation_paused(self, operation: str, **envelope: Unpack[Envelope]) -> str:
        return self._send_fields("operation.paused", envelope, operation=operation)

    def operation_resumed(
        self, operation: str, resource: str | None = None, **envelope: Unpack[Envelope]
    ) -> str:
        return self._send_fields("operation.resumed", envelope, operation=operation, resource=resource)

    def operation_completed(
        self,
        operation: str,
        *,
        quantity_done: float | None = None,
        quantity_scrapped: float | None = None,
        **envelope: Unpack[Envelope],
    ) -> str:
        counts = {"quantity_done": quantity_done, "quantity_scrapped": quantity_scrapped}
        return self._send_fields("operation.completed", envelope, operation=operation, **counts)

    def resource_down(
        self,
        resource: str,
        *,
        until: datetime | None = None,
        reason: str | None = None,
        **envelope: Unpack[Envelope],
    ) -> str:
        return self._send_fields("resource.down", envelope, resource=resource, until=until, reason=reason)

    def resource_up(self, resource: str, **envelope: Unpack[Envelope]) -> str:
        return self._send_fields("resource.up", envelope, resource=resource)

    def resource_maintenance(
        self, resource: str, start: datetime, end: datetime, **envelope: Unpack[Envelope]
    ) -> str:
        return self.send("resource.maintenance", {"resource": resource, "from": start, "to": end}, **envelope)

    def material_expected(
        self, material: str, quantity: float, *, delivery: str, at: datetime, **envelope: Unpack[Envelope]
    ) -> str:
        return self._send_fields(
            "material.expected", envelope, material=material, quantity=quantity, delivery=delivery, at=at
        )

    def material_received(
        self, material: str, quantity: float, *, delivery: str | None = None, **envelope: Unpack[Envelope]
    ) -> str:
        return self._send_fields(
            "material.received", envelope, material=material, quantity=quantity, delivery=delivery
        )

    def material_counted(self, material: str, quantity: float, **envelope: Unpack[Envelope]) -> str:
        return self._send_fields("material.counted", envelope, material=material, quantity=quantity)

    def event_retracted(self, event: str, source: str | None = None, **envelope: Unpack[Envelope]) -> str:
        """Retracts a report that was made in error. `event` is its id, by default at this source."""
        return self._send_fields("event.retracted", envelope, source=source or self._source, id=event)

    def release_acknowledged(self, version: int, **envelope: Unpack[Envelope]) -> str:
        return self._send_fields("release.acknowledged", envelope, version=version)

    def _send_fields(self, type: str, envelope: Envelope, /, **fields: Any) -> str:
        """Sends an event whose data are the fields that are not None."""
        data = {key: value for key, value in fields.items() if value is not None}
        return self.send(type, data, **envelope)

    def _await_confirmations(self, max_unconfirmed: int) -> None:
        while len(self._unconfirmed) > max_unconfirmed:
            self._unconfirmed.popleft().result()
