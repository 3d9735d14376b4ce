"""The demo's MES on Kafka: it publishes its events there, and reads its releases."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from connectors.kafka.local_broker import local_broker
from connectors.kafka.producer import Producer
from connectors.kafka.reader import Reader
from connectors.kafka.settings import Broker
from core.model.plan import Document
from streams.runner import Runner
from twin_state.aggregate.twin import Twin
from twin_state.messages.documents import VersionedPlan
from twin_state.messages.intake import read_event
from twin_state.messages.outputs import Release

_TIMEOUT_SECONDS = 300


@contextmanager
def demo_broker() -> Iterator[Broker]:
    """Runs a local broker, and yields the settings with which to reach it."""
    with local_broker() as address:
        # Not `Broker.at`, which would take the environment's settings, meant for a real broker.
        yield Broker.model_construct(servers=address, partitions=1, session_timeout=3)


class KafkaLink:
    """The `MesLink` that goes through Kafka topics."""

    def __init__(self, broker: Broker, runner: Runner) -> None:
        self._runner = runner
        self._sent_count = 0
        self._producer = Producer(broker, source="mes")
        self._releases = Reader(broker, "releases")
        #: The latest release that has come from the topic.
        self._release: Release | None = None

    def send(self, events: list[Document]) -> None:
        """Publishes events and waits for the twin, since the simulated clock must not run ahead of them."""
        for event in events:
            self._producer.forward(read_event(json.dumps(event)))
        self._sent_count += len(events)
        self._producer.flush()
        self._wait_until(lambda: self._sum_over_twins(_received_count) >= self._sent_count)

    def released_plan(self) -> VersionedPlan | None:
        """Returns the twin's latest release, as soon as that has come through the topic."""
        version = self._sum_over_twins(lambda twin: twin.proposals.version)
        self._wait_until(lambda: self._version >= version or self._read_releases() >= version)
        if not version or self._release is None:
            return None
        return {"version": version, **self._release["plan"]}

    def close(self) -> None:
        self._producer.close()
        self._releases.close()

    @property
    def _version(self) -> int:
        return self._release["version"] if self._release else 0

    def _read_releases(self) -> int:
        """Polls the topic once. Returns the latest version seen so far."""
        for value in self._releases.poll(0.1):
            release: Release = json.loads(value)["data"]
            if release["version"] > self._version:
                self._release = release
        return self._version

    def _sum_over_twins(self, count: Callable[[Twin], int]) -> int:
        return self._runner.query_all(lambda twins: sum(map(count, twins))).result()

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while not condition():
            fault = self._runner.fault()
            if fault or time.monotonic() > deadline:
                raise ConnectionError(
                    f"the demo's worker has stopped: {fault or self._runner.not_ready_reason()}"
                )
            time.sleep(0.005)


def _received_count(twin: Twin) -> int:
    return len(twin.event_index.events) + twin.rejected_count
