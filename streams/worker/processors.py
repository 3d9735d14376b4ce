"""Runs the Faust app on a thread of its own, with a stream processor for each topic that a worker reads."""

import asyncio
import threading
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any, Protocol

from connectors.kafka.settings import Broker
from connectors.kafka.topics import INBOUND, JOURNAL
from streams.worker.driver import App, FetchStatus, PartitionOwner
from streams.worker.partition import KafkaRecord

#: A batch is closed when it has so many messages, or after `_BATCH_SECONDS`.
_INBOUND_BATCH_SIZE = 1_000
_JOURNAL_BATCH_SIZE = 100
_BATCH_SECONDS = 0.02
#: After this time without progress, the worker reports that it is not ready.
_STALL_SECONDS = 10
#: After this time without an answer from the broker, the worker gives up.
_GIVE_UP_SECONDS = 300
_DRAIN_SECONDS = 10


class WorkerStages(PartitionOwner, Protocol):
    """The worker, as its stream processors see it."""

    def take_in(self, records: list[KafkaRecord]) -> None:
        """Runs stage one on inbound messages. Returns once they are in the journal topic."""

    def fold(self, records: list[KafkaRecord]) -> "Future[None]":
        """Runs stage two on entries. The future is done once their lines are in the journal's file."""

    def give_up(self, reason: str) -> None:
        """Reports a fault that only a restart of the process can cure."""


class Processors:
    """Feeds batches of Kafka messages to the worker's two stages, and watches that consumption goes on."""

    def __init__(self, broker: Broker, stages: WorkerStages) -> None:
        self._broker = broker
        self._stages = stages
        #: By topic, the number of messages that wait.
        self.lag: dict[str, int] = dict.fromkeys((*INBOUND, JOURNAL), 0)
        #: Why nothing is being consumed, while that is so.
        self.stall_reason: str | None = "the worker is joining its group"
        #: By topic, when it last finished a batch or had nothing waiting.
        self._progressed_at = dict.fromkeys(self.lag, time.time())
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="plantwin-faust", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Finishes the batches under way, commits and leaves the group, if the broker lets it."""
        self._stopping.set()
        self._thread.join(_DRAIN_SECONDS)

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except BaseException as error:
            self._stages.give_up(f"Faust has stopped: {error!r}")

    async def _serve(self) -> None:
        app = self._build_app()
        starting = asyncio.create_task(app.start())
        joined_at = 0.0  # It is 0 while the worker is no settled member of its group.
        answered_at = time.time()
        while not self._stopping.is_set():
            await asyncio.sleep(0.1)
            error = app.crash_reason or (starting.done() and starting.exception())
            if error:
                self._stages.give_up(f"Faust has stopped: {error!r}")
            if not starting.done() or app.rebalancing:
                joined_at = 0.0
            elif not joined_at:
                joined_at = time.time()
            answered_at = max(answered_at, self._check_progress(app, joined_at))
            if time.time() - answered_at > _GIVE_UP_SECONDS:
                self._stages.give_up(f"nothing has come from the broker for {_GIVE_UP_SECONDS} s")
        await app.stop()

    def _build_app(self) -> App:
        def take_in(records: list[KafkaRecord]) -> Awaitable[None]:
            return asyncio.to_thread(self._stages.take_in, records)

        def fold(records: list[KafkaRecord]) -> Awaitable[None]:
            return asyncio.wrap_future(self._stages.fold(records))

        app = App(self._broker, self._stages)
        for topic in INBOUND:
            self._add_processor(app, topic, _INBOUND_BATCH_SIZE, take_in)
        self._add_processor(app, JOURNAL, _JOURNAL_BATCH_SIZE, fold)
        return app

    def _add_processor(
        self, app: App, topic: str, batch_size: int, handle: Callable[[list[KafkaRecord]], Awaitable[None]]
    ) -> None:
        async def process(stream: Any) -> None:
            async for batch in stream.noack_take(batch_size, within=_BATCH_SECONDS):
                try:
                    # 1. Make the messages durable. A bad message is rejected in there, and raises nothing.
                    await handle(_records_of(batch))
                except Exception as error:
                    # After an exception Faust would commit past the batch, so this waits for the process
                    # to end instead.
                    self._stages.give_up(f"the processor of {topic} failed: {error}")
                    await asyncio.Future()
                # 2. Only then acknowledge them, which lets their offsets be committed.
                for event in batch:
                    await stream.ack(event)
                self._progressed_at[topic] = time.time()

        app.agent(app.topic(self._broker.topic(topic)), name=topic)(process)

    def _check_progress(self, app: App, joined_at: float) -> float:
        """Updates `lag` and `stall_reason`. Returns when the broker was last known to answer.

        A consumer can fall silent without an error, so only the absence of progress shows a stall.
        """
        if not joined_at:
            self.stall_reason = "the worker is joining its group"
            return 0.0
        now = time.time()
        statuses = list(app.fetch_statuses())
        self.lag = self._measure_lag(app, statuses)
        self._progressed_at |= {topic: now for topic, count in self.lag.items() if not count}
        # A partition that lags may be held back on purpose, so only the others show a silent broker.
        answer_times = [max(status.answered_at, joined_at) for status in statuses if not status.lag]
        answered_at = min(answer_times, default=now)
        stuck_topics = [
            topic
            for topic, progressed_at in self._progressed_at.items()
            if now - max(progressed_at, joined_at) > _STALL_SECONDS
        ]
        silence = now - answered_at
        if silence > _STALL_SECONDS:
            self.stall_reason = f"consumption has stalled: the broker has not answered for {silence:.0f} s"
        elif stuck_topics:
            self.stall_reason = f"consumption has stalled on: {', '.join(stuck_topics)}"
        else:
            self.stall_reason = None
        return answered_at

    def _measure_lag(self, app: App, statuses: list[FetchStatus]) -> dict[str, int]:
        """Counts each topic's messages that are not fetched yet, or fetched but not acknowledged."""
        unfetched = Counter[str]()
        for status in statuses:
            unfetched[status.topic] += status.lag
        lag = {}
        for topic in self.lag:
            full_name = self._broker.topic(topic)
            lag[topic] = unfetched[full_name] + app.pending_count(full_name)
        return lag


def _records_of(batch: list[Any]) -> list[KafkaRecord]:
    messages = (event.message for event in batch)
    return [
        KafkaRecord(message.topic, message.partition, message.offset, message.value or b"", message.timestamp)
        for message in messages
    ]
