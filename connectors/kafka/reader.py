"""Reads a topic from its beginning, outside any consumer group."""

import time
from collections import defaultdict
from collections.abc import Iterator

from kafka import KafkaConsumer, TopicPartition

from connectors.kafka.parts import Part, join, part_in
from connectors.kafka.settings import Broker
from connectors.kafka.topics import BrokerError, talking_to
from core.limits import MAX_JOINED_BYTES


class Reader:
    """Reads all partitions of one topic, and joins messages that came in parts.

    It waits for a silent broker for `patience` seconds, and then raises `BrokerError`.
    """

    def __init__(self, broker: Broker, topic: str, patience: float = 30) -> None:
        self._broker = broker
        self._patience = patience
        name = broker.topic(topic)
        #: The parts of messages that are not whole yet, by the message's digest and then by index.
        self._pending_parts: defaultdict[str, dict[int, Part]] = defaultdict(dict)
        with talking_to(broker):
            self._consumer = KafkaConsumer(
                **broker.client_options(),
                auto_offset_reset="earliest",
                enable_auto_commit=False,
                allow_auto_create_topics=False,
                bootstrap_timeout_ms=int(1_000 * patience),
                reconnect_backoff_max_ms=2_000,
                fetch_max_wait_ms=200,
                metrics_enabled=False,
            )
            numbers = self._consumer.partitions_for_topic(name) or ()
            self._partitions = [TopicPartition(name, number) for number in numbers]
            if not self._partitions:
                self.close()
                raise BrokerError(f"there is no topic {name}; a worker creates it")
            self._consumer.assign(self._partitions)

    def poll(self, seconds: float) -> list[bytes]:
        """Returns the whole messages that have come. It waits up to `seconds` for the first."""
        with talking_to(self._broker):
            batches = self._consumer.poll(int(1_000 * seconds), max_records=5_000).values()
        values = (self._assemble(record.value or b"") for batch in batches for record in batch)
        return [value for value in values if value is not None]

    def read_to_end(self) -> Iterator[bytes]:
        """Yields messages until each partition is read to where it ended at its first fetch."""
        ends: dict[TopicPartition, int] = {}
        answered_at = time.monotonic()
        while True:
            if values := self.poll(0.2):
                yield from values
                answered_at = time.monotonic()
            elif time.monotonic() - answered_at > self._patience:
                raise BrokerError(f"the broker at {self._broker.servers} has stopped answering")
            for partition in self._partitions:
                end = self._consumer.highwater(partition)
                if end is not None:
                    ends.setdefault(partition, end)
            if all(self._has_reached(partition, ends.get(partition)) for partition in self._partitions):
                return

    def close(self) -> None:
        self._consumer.close(autocommit=False)

    def _has_reached(self, partition: TopicPartition, end: int | None) -> bool:
        return end is not None and self._consumer.position(partition) >= end

    def _assemble(self, value: bytes) -> bytes | None:
        """Returns a whole message as it is. It keeps a part until the last one comes, and then joins them."""
        site_and_part = part_in(value)
        if site_and_part is None:
            return value
        _, part = site_and_part
        self._pending_parts[part.of][part.index] = part
        if len(self._pending_parts[part.of]) < part.count:
            return None
        return join(list(self._pending_parts.pop(part.of).values()), MAX_JOINED_BYTES)
