"""All that rests on the internals of Faust 0.15 and aiokafka 0.14, which is why those are pinned."""

import asyncio
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from faust.transport.drivers import aiokafka as stock
from faust.types import TP

from connectors.kafka.settings import Broker
from connectors.kafka.topics import JOURNAL

#: Faust's own 1,500 ms would be felt by every approval.
_FETCH_WAIT_MS = 50
_ENTRIES_AT_ONCE = 20
#: A topic is not fetched while its processor has so much before it; it is looked at again soon.
_MOST_MESSAGES, _MOST_BYTES, _SOON = 2_000, 2**20, 0.02
_JOURNAL_BACKLOG = 2**18


class Owner(Protocol):
    """Of partitions of the journal topic. It is called on Faust's loop, so it must not block."""

    def lose_partitions(self) -> None: ...

    def take_partitions(self, partitions: set[int]) -> None: ...

    def resume_at(self, partition: int, committed: int) -> int:
        """The offset to read from. `committed` is how far any worker has got."""


class Reach(NamedTuple):
    topic: str
    #: The messages that have not been fetched.
    lag: int
    #: The Unix time of the broker's last answer about it, or 0.
    answered: float


class App(faust.App):  # type: ignore[misc]
    """It only consumes. Faust's producer is idempotent only in transactions, so kafka-python's writes."""

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc]
        enable_kafka_producer = False
        enable_web = False

    def __init__(self, broker: Broker, owner: Owner) -> None:
        super().__init__(
            broker.prefix,
            broker=[f"kafka://{it}" for it in broker.addresses],
            broker_session_timeout=broker.session_timeout,
            broker_commit_interval=1,
            stream_recovery_delay=0,
            stream_buffer_maxsize=100 * _MOST_MESSAGES,
            topic_allow_declare=False,
            topic_disable_leader=True,
            key_serializer="raw",
            value_serializer="raw",
            # The default one keeps statistics of each message, which no one reads.
            monitor=_Unmonitored(),
        )
        self.broker, self.owner = broker, owner

    def reaches(self) -> Iterator[Reach]:
        consumer = self.consumer._thread._consumer
        subscription = consumer and consumer._subscription.subscription
        if assignment := subscription and subscription.assignment:
            for partition in assignment.tps:
                state = assignment.state_value(partition)
                # What lies behind a producer's open transaction cannot be read yet.
                end = state.lso if state.lso is not None and state.lso >= 0 else state.highwater
                lag = end - state.position if end and state.has_valid_position else 0
                yield Reach(partition.topic, max(0, lag), (state.timestamp or 0) / 1_000)

    def in_hand(self, topic: str) -> int:
        return int(self.consumer.messages[topic])

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """It has no tables to keep."""


class _Unmonitored(faust.Monitor):  # type: ignore[misc]
    def _ignore(self, *_: Any, **__: Any) -> None:
        pass

    on_message_in = on_message_out = on_stream_event_in = on_stream_event_out = _ignore


class _Thread(stock.AIOKafkaConsumerThread):  # type: ignore[misc]
    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        session = int(1_000 * self.app.broker.session_timeout)
        return AIOKafkaConsumer(
            **self.app.broker.connection_options(),
            group_id=self.app.conf.id,
            partition_assignment_strategy=[self.app.assignor],
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            # A producer's aborted transaction is no event.
            isolation_level="read_committed",
            fetch_max_wait_ms=_FETCH_WAIT_MS,
            max_partition_fetch_bytes=2**18,
            max_poll_records=1_000,
            session_timeout_ms=session,
            rebalance_timeout_ms=session,
            heartbeat_interval_ms=min(1_000, session // 4),
            request_timeout_ms=session + 5_000,
        )

    async def _fetch_records(
        self, consumer: Any, active_partitions: set[TP], timeout: float, max_records: int
    ) -> Any:
        """The journal comes first, so that a backlog of events does not hold up a planner."""
        journal = {it for it in active_partitions if it.topic == self.app.broker.topic(JOURNAL)}
        first = await super()._fetch_records(consumer, journal, 0, _ENTRIES_AT_ONCE) if journal else None
        return first or await super()._fetch_records(consumer, active_partitions, timeout, max_records)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """A seek from anywhere else is undone by this one."""
        offsets: dict[TP, int] = await self.call_thread(self._seek)
        return offsets

    async def _seek(self) -> dict[Any, int | None]:
        consumer, offsets = self._ensure_consumer(), {}
        for partition in consumer.assignment():
            offset = await consumer.committed(partition)
            if partition.topic == self.app.broker.topic(JOURNAL):
                offset = self.app.owner.resume_at(partition.partition, offset or 0)
            if partition in consumer.assignment():
                # Offset 0 is either there, or stands for the earliest that is.
                consumer.seek(TopicPartition(*partition), offset or 0)
                offsets[partition] = offset
        return offsets


class _Consumer(stock.Consumer):  # type: ignore[misc]
    """Hands messages on strictly in order, and holds back by fetching less, never by waiting on a full queue.

    Faust's own loop starts several tasks for each message, which is most of its cost, and can deliver one out
    of turn after a rebalance. Its count of acknowledged offsets falls behind where transactions leave gaps.
    """

    def __init__(self, *given: Any, **named: Any) -> None:
        super().__init__(*given, **named)
        #: By topic, what has been handed on and not yet acknowledged.
        self.messages, self._bytes = Counter[str](), Counter[str]()

    async def _drain_messages(self, fetcher: Any) -> None:
        with suppress(*self.consumer_stopped_errors):
            while not (self.should_stop or fetcher.should_stop):
                await asyncio.sleep(0)
                async for _, message in self.getmany(timeout=1.0):
                    self.messages[message.topic] += 1
                    self._bytes[message.topic] += len(message.value or b"")
                    await self.callback(message)
        if not self.app.should_stop:
            raise ConnectionError("the consumer has stopped")

    async def _getmany(self, active_partitions: set[TP], timeout: float) -> Any:
        full = {
            it
            for it, count in self.messages.items()
            if count > _MOST_MESSAGES or self._bytes[it] > _MOST_BYTES
        }
        # Taking in more than is folded would only put a planner's request behind it.
        if self._bytes[journal := self.app.broker.topic(JOURNAL)] > _JOURNAL_BACKLOG:
            full |= {it.topic for it in active_partitions} - {journal}
        if wanted := {it for it in active_partitions if it.topic not in full}:
            return await super()._getmany(wanted, _SOON if full else timeout)
        return await asyncio.sleep(_SOON, {})

    def ack(self, message: Any) -> bool:
        if message.generation_id == self.app.consumer_generation_id:
            self.messages[message.topic] -= 1
            self._bytes[message.topic] -= len(message.value or b"")
        return bool(super().ack(message))

    def _new_offset(self, tp: TP) -> int | None:
        self._acked_index[tp].clear()
        acknowledged, self._acked[tp] = self._acked[tp], []
        return max(acknowledged) + 1 if acknowledged else None

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.app.owner.lose_partitions()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.messages, self._bytes = Counter(), Counter()  # Faust has emptied its queues.
        journal = self.app.broker.topic(JOURNAL)
        self.app.owner.take_partitions({it.partition for it in assigned if it.topic == journal})
        await super().on_partitions_assigned(assigned, generation_id)


class _Transport(stock.Transport):  # type: ignore[misc]
    Consumer = _Consumer
