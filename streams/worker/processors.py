"""The Faust app, on a thread of its own: a stream processor for each inbound topic, and for the journal."""

import asyncio
import threading
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any, Protocol

from connectors.kafka.settings import Broker
from connectors.kafka.topics import INBOUND, JOURNAL
from streams.worker.driver import App, Owner
from streams.worker.partition import KafkaRecord

#: A batch is full at so many messages, or after so many seconds.
_BATCH, _ENTRIES, _WITHIN = 1_000, 100, 0.02
#: Seconds without progress after which consumption counts as stalled, and as beyond hope.
_STALLED, _HOPELESS = 10, 300
_DRAIN_SECONDS = 10


class WorkerStages(Owner, Protocol):
    def take_in(self, records: list[KafkaRecord]) -> None:
        """Returns once they are in the journal topic."""

    def fold(self, records: list[KafkaRecord]) -> "Future[None]":
        """It is done once they are in the journal's file."""

    def give_up(self, reason: str) -> None: ...


class Processors:
    def __init__(self, broker: Broker, stages: WorkerStages) -> None:
        self._broker, self._stages = broker, stages
        #: By topic, the messages that wait.
        self.lag: dict[str, int] = dict.fromkeys((*INBOUND, JOURNAL), 0)
        #: Why nothing is being consumed, while that is so.
        self.stall: str | None = "the worker is joining its group"
        self._progress = dict.fromkeys(self.lag, time.time())
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="plantwin-faust", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Finishes the batches in hand, commits and leaves the group, if the broker lets it."""
        self._stopping.set()
        self._thread.join(_DRAIN_SECONDS)

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except BaseException as error:
            self._stages.give_up(f"Faust has stopped: {error!r}")

    async def _serve(self) -> None:
        app = App(self._broker, self._stages)
        for name in INBOUND:
            self._add(app, name, _BATCH, lambda records: asyncio.to_thread(self._stages.take_in, records))
        self._add(app, JOURNAL, _ENTRIES, lambda records: asyncio.wrap_future(self._stages.fold(records)))
        starting, joined, heard = asyncio.create_task(app.start()), 0.0, time.time()
        while not self._stopping.is_set():
            await asyncio.sleep(0.1)
            if error := app.crash_reason or (starting.done() and starting.exception()):
                self._stages.give_up(f"Faust has stopped: {error!r}")
            joined = (joined or time.time()) if starting.done() and not app.rebalancing else 0.0
            heard = max(heard, self._look_at(app, joined))
            if time.time() - heard > _HOPELESS:
                self._stages.give_up(f"nothing has come from the broker for {_HOPELESS} s")
        await app.stop()

    def _add(
        self, app: App, name: str, most: int, handle: Callable[[list[KafkaRecord]], Awaitable[None]]
    ) -> None:
        async def process(stream: Any) -> None:
            async for batch in stream.noack_take(most, within=_WITHIN):
                messages = (event.message for event in batch)
                try:
                    # 1. Make them durable. Bad ones are dealt with in there.
                    await handle(
                        [
                            KafkaRecord(it.topic, it.partition, it.offset, it.value or b"", it.timestamp)
                            for it in messages
                        ]
                    )
                except Exception as error:
                    # After an exception Faust would commit past them, so the process ends instead.
                    self._stages.give_up(f"the processor of {name} failed: {error}")
                    await asyncio.Future()
                # 2. Only then may their offsets be committed.
                for event in batch:
                    await stream.ack(event)
                self._progress[name] = time.time()

        app.agent(app.topic(self._broker.topic(name)), name=name)(process)

    def _look_at(self, app: App, joined: float) -> float:
        """Returns when the broker was last known to answer. A consumer can fall silent without an error."""
        if not joined:
            self.stall = "the worker is joining its group"
            return 0.0
        now, reaches, lag = time.time(), list(app.reaches()), Counter[str]()
        for reach in reaches:
            lag[reach.topic] += reach.lag
        self.lag = {it: lag[self._broker.topic(it)] + app.in_hand(self._broker.topic(it)) for it in self.lag}
        self._progress |= {name: now for name, count in self.lag.items() if not count}
        answered = min((max(it.answered, joined) for it in reaches if not it.lag), default=now)
        stuck = [name for name, since in self._progress.items() if now - max(since, joined) > _STALLED]
        if now - answered > _STALLED:
            self.stall = f"consumption has stalled: the broker has not answered for {now - answered:.0f} s"
        else:
            self.stall = f"consumption has stalled on: {', '.join(stuck)}" if stuck else None
        return answered
