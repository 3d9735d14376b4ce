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
    def __init__(self, broker: Broker, topic: str, patience: float = 30) -> None:
        self._broker, self._patience, name = broker, patience, broker.topic(topic)
        self._parts: defaultdict[str, dict[int, Part]] = defaultdict(dict)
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
            self._partitions = [
                TopicPartition(name, it) for it in self._consumer.partitions_for_topic(name) or ()
            ]
            if not self._partitions:
                self.close()
                raise BrokerError(f"there is no topic {name}; a worker creates it")
            self._consumer.assign(self._partitions)

    def poll(self, seconds: float) -> list[bytes]:
        """The messages that have come, whole. It waits this long for the first."""
        with talking_to(self._broker):
            batches = self._consumer.poll(int(1_000 * seconds), max_records=5_000).values()
        values = (self._whole(record.value or b"") for batch in batches for record in batch)
        return [value for value in values if value is not None]

    def so_far(self) -> Iterator[bytes]:
        """Ends where the partitions ended when their first fetch was answered."""
        ends: dict[TopicPartition, int] = {}
        heard = time.monotonic()
        while True:
            if values := self.poll(0.2):
                yield from values
                heard = time.monotonic()
            elif time.monotonic() - heard > self._patience:
                raise BrokerError(f"the broker at {self._broker.servers} has stopped answering")
            marks = {it: self._consumer.highwater(it) for it in self._partitions}
            ends = {it: end for it, end in marks.items() if end is not None} | ends
            if all(it in ends and self._consumer.position(it) >= ends[it] for it in self._partitions):
                return

    def close(self) -> None:
        self._consumer.close(autocommit=False)

    def _whole(self, value: bytes) -> bytes | None:
        if (found := part_in(value)) is None:
            return value
        part = found[1]
        self._parts[part.of][part.index] = part
        if len(self._parts[part.of]) < part.count:
            return None
        return join(list(self._parts.pop(part.of).values()), MAX_JOINED_BYTES)
