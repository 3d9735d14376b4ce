"""Adapts Faust's consumer to the worker.

Everything that rests on the internals of Faust 0.15 and aiokafka 0.14 is here. It is why those are pinned.
"""

import asyncio
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from faust.transport.drivers import aiokafka as faust_driver
from faust.types import TP

from connectors.kafka.settings import Broker
from connectors.kafka.topics import JOURNAL

#: Faust's own 1,500 ms would be felt by every approval.
_FETCH_WAIT_MS = 50
_MAX_ENTRIES_PER_FETCH = 20
#: A topic is not fetched while more than this waits for its processor.
_MAX_PENDING_MESSAGES = 2_000
_MAX_PENDING_BYTES = 2**20
#: No inbound topic is fetched while more than this waits to be folded.
_MAX_PENDING_JOURNAL_BYTES = 2**18
#: A topic that is held back is looked at again after this time.
_BACKPRESSURE_POLL_SECONDS = 0.02


class PartitionOwner(Protocol):
    """Hears of the journal topic's rebalances. It is called on Faust's event loop, so it must not block."""

    def revoke_partitions(self) -> None: ...

    def assign_partitions(self, partitions: set[int]) -> None: ...

    def resume_at(self, partition: int, committed: int) -> int:
        """Returns the offset to read from. `committed` is how far any worker of the group has got."""


class FetchStatus(NamedTuple):
    """How the fetching of one assigned partition stands."""

    topic: str
    #: The number of messages that have not been fetched.
    lag: int
    #: The Unix time of the broker's last answer about it, or 0.
    answered_at: float


class App(faust.App):  # type: ignore[misc]
    """A Faust app that only consumes.

    Faust's producer is idempotent only in transactions, so the worker writes with kafka-python instead.
    """

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc]
        enable_kafka_producer = False
        enable_web = False

    def __init__(self, broker: Broker, owner: PartitionOwner) -> None:
        super().__init__(
            broker.prefix,
            broker=[f"kafka://{address}" for address in broker.addresses],
            broker_session_timeout=broker.session_timeout,
            broker_commit_interval=1,
            stream_recovery_delay=0,
            stream_buffer_maxsize=100 * _MAX_PENDING_MESSAGES,
            topic_allow_declare=False,
            topic_disable_leader=True,
            key_serializer="raw",
            value_serializer="raw",
            # The default one keeps statistics of each message, which no one reads.
            monitor=_Unmonitored(),
        )
        self.broker = broker
        self.owner = owner

    def fetch_statuses(self) -> Iterator[FetchStatus]:
        consumer = self.consumer._thread._consumer
        subscription = consumer and consumer._subscription.subscription
        assignment = subscription and subscription.assignment
        if not assignment:
            return
        for partition in assignment.tps:
            state = assignment.state_value(partition)
            # Beyond the last stable offset (LSO) lies a producer's open transaction, which cannot be read.
            end = state.lso if state.lso is not None and state.lso >= 0 else state.highwater
            lag = end - state.position if end and state.has_valid_position else 0
            yield FetchStatus(partition.topic, max(0, lag), (state.timestamp or 0) / 1_000)

    def pending_count(self, topic: str) -> int:
        """Returns how many of a topic's messages have been fetched and not yet acknowledged."""
        return int(self.consumer.pending_counts[topic])

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Creates none, since the app has no tables to keep."""


class _Unmonitored(faust.Monitor):  # type: ignore[misc]
    def _ignore(self, *_: Any, **__: Any) -> None:
        pass

    on_message_in = on_message_out = on_stream_event_in = on_stream_event_out = _ignore


class _ConsumerThread(faust_driver.AIOKafkaConsumerThread):  # type: ignore[misc]
    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        session_ms = int(1_000 * self.app.broker.session_timeout)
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
            session_timeout_ms=session_ms,
            rebalance_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1_000, session_ms // 4),
            request_timeout_ms=session_ms + 5_000,
        )

    async def _fetch_records(
        self, consumer: Any, active_partitions: set[TP], timeout: float, max_records: int
    ) -> Any:
        """Fetches from the journal topic first, so that a backlog of events does not hold up a planner."""
        journal_topic = self.app.broker.topic(JOURNAL)
        journal_partitions = {
            partition for partition in active_partitions if partition.topic == journal_topic
        }
        if journal_partitions:
            entries = await super()._fetch_records(consumer, journal_partitions, 0, _MAX_ENTRIES_PER_FETCH)
            if entries:
                return entries
        return await super()._fetch_records(consumer, active_partitions, timeout, max_records)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Seeks to where the worker resumes. Faust calls this, and would undo a seek made anywhere else."""
        offsets: dict[TP, int] = await self.call_thread(self._seek)
        return offsets

    async def _seek(self) -> dict[Any, int | None]:
        consumer = self._ensure_consumer()
        offsets = {}
        for partition in consumer.assignment():
            offset = await consumer.committed(partition)
            if partition.topic == self.app.broker.topic(JOURNAL):
                offset = self.app.owner.resume_at(partition.partition, offset or 0)
            if partition in consumer.assignment():
                # Offset 0 is either there, or stands for the earliest that is.
                consumer.seek(TopicPartition(*partition), offset or 0)
                offsets[partition] = offset
        return offsets


class _Consumer(faust_driver.Consumer):  # type: ignore[misc]
    """Hands messages on strictly in order, and holds back by fetching less, never by waiting on a full queue.

    Faust's own loop starts several tasks for each message, which is most of its cost, and can deliver one out
    of turn after a rebalance. Its count of acknowledged offsets falls behind where transactions leave gaps.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        #: By topic, the number and the size of the messages that were handed on and not yet acknowledged.
        self.pending_counts = Counter[str]()
        self._pending_bytes = Counter[str]()

    async def _drain_messages(self, fetcher: Any) -> None:
        with suppress(*self.consumer_stopped_errors):
            while not (self.should_stop or fetcher.should_stop):
                await asyncio.sleep(0)
                async for _, message in self.getmany(timeout=1.0):
                    self.pending_counts[message.topic] += 1
                    self._pending_bytes[message.topic] += len(message.value or b"")
                    await self.callback(message)
        if not self.app.should_stop:
            raise ConnectionError("the consumer has stopped")

    async def _getmany(self, active_partitions: set[TP], timeout: float) -> Any:
        """Fetches from the topics whose processors are not behind."""
        held_back = {
            topic
            for topic, count in self.pending_counts.items()
            if count > _MAX_PENDING_MESSAGES or self._pending_bytes[topic] > _MAX_PENDING_BYTES
        }
        # Taking in more than is folded would only put a planner's request behind it.
        journal_topic = self.app.broker.topic(JOURNAL)
        if self._pending_bytes[journal_topic] > _MAX_PENDING_JOURNAL_BYTES:
            held_back |= {partition.topic for partition in active_partitions} - {journal_topic}
        if wanted := {partition for partition in active_partitions if partition.topic not in held_back}:
            return await super()._getmany(wanted, _BACKPRESSURE_POLL_SECONDS if held_back else timeout)
        await asyncio.sleep(_BACKPRESSURE_POLL_SECONDS)
        return {}

    def ack(self, message: Any) -> bool:
        if message.generation_id == self.app.consumer_generation_id:
            self.pending_counts[message.topic] -= 1
            self._pending_bytes[message.topic] -= len(message.value or b"")
        return bool(super().ack(message))

    def _new_offset(self, tp: TP) -> int | None:
        """Returns the offset to commit. Messages are acknowledged in order, so gaps need no waiting for."""
        self._acked_index[tp].clear()
        acknowledged = self._acked[tp]
        self._acked[tp] = []
        return max(acknowledged) + 1 if acknowledged else None

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.app.owner.revoke_partitions()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        # Faust has emptied its queues.
        self.pending_counts = Counter()
        self._pending_bytes = Counter()
        journal_topic = self.app.broker.topic(JOURNAL)
        numbers = {partition.partition for partition in assigned if partition.topic == journal_topic}
        self.app.owner.assign_partitions(numbers)
        await super().on_partitions_assigned(assigned, generation_id)


class _Transport(faust_driver.Transport):  # type: ignore[misc]
    Consumer = _Consumer
