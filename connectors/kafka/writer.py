"""Writes to Kafka idempotently, waiting for all replicas, with messages of any size."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress

from kafka import KafkaProducer
from kafka.errors import KafkaError
from pydantic_core import to_json

from connectors.kafka.parts import messages_for
from connectors.kafka.settings import Broker
from connectors.kafka.topics import OUTBOUND, BrokerError, create_missing, talking_to
from core.model.plan import Document


class Writer:
    """A Kafka producer that any thread may use. It keeps trying each message for `patience` seconds."""

    def __init__(self, broker: Broker, patience: float = 120) -> None:
        self._broker = broker
        timeout_ms = int(1_000 * max(patience, 1))
        with talking_to(broker):
            self._producer = KafkaProducer(
                **broker.client_options(),
                enable_idempotence=True,
                acks="all",
                compression_type="gzip",
                batch_size=65_536,
                # This limit applies before compression. `parts` keeps messages within the broker's.
                max_request_size=2**30,
                allow_auto_create_topics=False,
                bootstrap_timeout_ms=timeout_ms,
                max_block_ms=timeout_ms,
                delivery_timeout_ms=timeout_ms,
                request_timeout_ms=min(timeout_ms // 2, 30_000),
                reconnect_backoff_max_ms=2_000,
                metrics_enabled=False,
            )

    def partition_count(self, topic: str) -> int:
        with talking_to(self._broker):
            return len(self._producer.partitions_for(self._broker.topic(topic)))

    def write(self, topic: str, key: str, value: bytes, partition: int | None = None) -> "Future[int]":
        """Writes one message. The future has its offset once all replicas have it, or a `BrokerError`."""
        confirmation: Future[int] = Future()
        confirmation.set_running_or_notify_cancel()
        name = self._broker.topic(topic)
        with talking_to(self._broker):
            sent = self._producer.send(name, value, key.encode(), partition=partition)
        sent.add_callback(lambda record: confirmation.set_result(record.offset))
        sent.add_errback(
            lambda error: confirmation.set_exception(BrokerError(f"{name} did not take a message: {error}"))
        )
        return confirmation

    def write_any_size(self, topic: str, site: str, value: bytes) -> "list[Future[int]]":
        """Writes a value under the site's key, in parts if it is too large for one message."""
        return [self.write(topic, site, message) for message in messages_for(site, value)]

    def close(self, patience: float = 5) -> None:
        with suppress(KafkaError):
            self._producer.close(timeout=patience)


def wait_for(writes: Iterable["Future[int]"]) -> None:
    """Waits until all writes are confirmed. A generator is run to its end first, so that they overlap."""
    for write in list(writes):
        write.result()


class TopicSink:
    """The sink that writes messages to their topics: by default proposals, releases and dead letters."""

    def __init__(self, broker: Broker, name: str = "kafka", topics: Mapping[str, str] = OUTBOUND) -> None:
        self.name = name
        self.types = tuple(topics)
        self._topics = topics
        self._broker = broker
        self._writer: Writer | None = None

    def send(self, outputs: list[Document]) -> None:
        """Writes the outputs, and returns once the broker has confirmed them all."""
        # It connects this late so that the embedded service starts and takes events without the broker.
        if self._writer is None:
            create_missing(self._broker, self._topics.values(), patience=5)
            self._writer = Writer(self._broker, patience=20)
        try:
            writes = []
            for output in outputs:
                topic = self._topics[output["type"]]
                writes += self._writer.write_any_size(topic, output["site"], to_json(output))
            wait_for(writes)
        except BrokerError:
            self.close()  # An idempotent producer that has lost a message may refuse all later ones.
            raise

    def close(self) -> None:
        writer = self._writer
        self._writer = None
        if writer:
            writer.close(patience=1)
