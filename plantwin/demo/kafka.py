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
    with local_broker() as address:
        # Not `Broker.at`, which would take the environment's settings, meant for a real broker.
        yield Broker.model_construct(servers=address, partitions=1, session_timeout=3)


class KafkaLink:
    def __init__(self, broker: Broker, runner: Runner) -> None:
        self._runner, self._sent = runner, 0
        self._producer, self._releases = Producer(broker, source="mes"), Reader(broker, "releases")
        #: The latest release that has come from the topic.
        self._release: Release | None = None

    def send(self, events: list[Document]) -> None:
        """It waits for the twin, since the simulated clock must not run ahead of the events."""
        for event in events:
            self._producer.forward(read_event(json.dumps(event)))
        self._sent += len(events)
        self._producer.flush()
        self._until(
            lambda: self._ask(lambda twin: len(twin.event_index.events) + twin.rejected_count) >= self._sent
        )

    def released_plan(self) -> VersionedPlan | None:
        version = self._ask(lambda twin: twin.proposals.version)
        self._until(lambda: self._version >= version or self._read_releases() >= version)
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
        for value in self._releases.poll(0.1):
            release: Release = json.loads(value)["data"]
            if release["version"] > self._version:
                self._release = release
        return self._version

    def _ask(self, count: Callable[[Twin], int]) -> int:
        return self._runner.survey(lambda twins: sum(map(count, twins))).result()

    def _until(self, is_so: Callable[[], bool]) -> None:
        give_up = time.monotonic() + _TIMEOUT_SECONDS
        while not is_so():
            if (fault := self._runner.fault()) or time.monotonic() > give_up:
                raise ConnectionError(f"the demo's worker has stopped: {fault or self._runner.hindrance()}")
            time.sleep(0.005)
