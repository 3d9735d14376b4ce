"""An idempotent producer that waits for all replicas, keys by site, and takes messages of any size."""

from collections.abc import Iterable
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
    """Any thread may use it. It goes on trying each message for `patience` seconds."""

    def __init__(self, broker: Broker, patience: float = 120) -> None:
        self._broker, milliseconds = broker, int(1_000 * max(patience, 1))
        with talking_to(broker):
            self._producer = KafkaProducer(
                **broker.client_options(),
                enable_idempotence=True,
                acks="all",
                compression_type="gzip",
                batch_size=65_536,
                # It holds a message against this before compression; `parts` sees to the broker's limit.
                max_request_size=2**30,
                allow_auto_create_topics=False,
                bootstrap_timeout_ms=milliseconds,
                max_block_ms=milliseconds,
                delivery_timeout_ms=milliseconds,
                request_timeout_ms=min(milliseconds // 2, 30_000),
                reconnect_backoff_max_ms=2_000,
                metrics_enabled=False,
            )

    def partitions(self, topic: str) -> int:
        with talking_to(self._broker):
            return len(self._producer.partitions_for(self._broker.topic(topic)))

    def write(self, topic: str, key: str, value: bytes, partition: int | None = None) -> "Future[int]":
        """The future gives its offset once it is safe, or raises `BrokerError`."""
        safe: Future[int] = Future()
        safe.set_running_or_notify_cancel()
        name = self._broker.topic(topic)
        with talking_to(self._broker):
            sent = self._producer.send(name, value, key.encode(), partition=partition)
        sent.add_callback(lambda record: safe.set_result(record.offset))
        sent.add_errback(
            lambda error: safe.set_exception(BrokerError(f"{name} did not take a message: {error}"))
        )
        return safe

    def write_whole(self, topic: str, site: str, value: bytes) -> "list[Future[int]]":
        return [self.write(topic, site, message) for message in messages_for(site, value)]

    def close(self, patience: float = 5) -> None:
        with suppress(KafkaError):
            self._producer.close(timeout=patience)


def wait_for(writes: Iterable["Future[int]"]) -> None:
    for write in list(writes):
        write.result()


class TopicSink:
    """Proposals, releases and dead letters onto their topics."""

    name, types = "kafka", tuple(OUTBOUND)

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._writer: Writer | None = None

    def send(self, outputs: list[Document]) -> None:
        # The embedded service must start, and take events, while the broker is away.
        if self._writer is None:
            create_missing(self._broker, OUTBOUND.values(), patience=5)
            self._writer = Writer(self._broker, patience=20)
        write = self._writer.write_whole
        try:
            wait_for(
                it for each in outputs for it in write(OUTBOUND[each["type"]], each["site"], to_json(each))
            )
        except BrokerError:
            self.close()  # An idempotent producer that has lost a message may refuse all later ones.
            raise

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close(patience=1)
