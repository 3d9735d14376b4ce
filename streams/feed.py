"""Sends messages that follow from a site's present state, where an outbox sends its journal's records."""

import threading
import time
from abc import ABC, abstractmethod

from core.model.plan import Document
from streams.outbox import Backoff
from streams.runner import Runner
from streams.sinks import Sink
from twin_state.aggregate.twin import Twin

_POLL_SECONDS = 0.25
_STOP_TIMEOUT_SECONDS = 3.0


class Feed(ABC):
    """Feeds one sink, on a thread of its own. After a failure it tries again with what is true by then."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink
        self._backoffs: dict[str, Backoff] = {}
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    @abstractmethod
    def _is_due(self, twin: Twin, now: float) -> bool:
        """Tells quickly whether a site may have something to send. It runs on the runner's thread."""

    @abstractmethod
    def _publish(self, runner: Runner, site: str) -> None:
        """Sends what the site has to send, if anything."""

    def start(self, runner: Runner) -> None:
        runner.metrics.register_sink(self.sink.name)
        name = f"plantwin-{self.sink.name}"
        self._thread = threading.Thread(target=self._run, args=(runner,), name=name, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Ends the thread. The runner must still be running."""
        self._stopping.set()
        if self._thread:
            self._thread.join(_STOP_TIMEOUT_SECONDS)

    def poll(self, runner: Runner) -> None:
        """Looks at every site once, and sends what is due."""
        now = runner.clock()
        due = runner.query_all(lambda twins: [twin.site for twin in twins if self._is_due(twin, now)])
        if due.exception():
            return
        for site in due.result():
            backoff = self._backoffs.setdefault(site, Backoff())
            if time.monotonic() >= backoff.retry_at and not self._stopping.is_set():
                with backoff.attempt(runner.metrics, self.sink, site):
                    self._publish(runner, site)

    def _run(self, runner: Runner) -> None:
        while not self._stopping.wait(_POLL_SECONDS):
            self.poll(runner)
        self.sink.close()

    def _send(self, runner: Runner, output: Document) -> None:
        self.sink.send([output])
        runner.metrics.deliveries.labels(self.sink.name, "delivered").inc()
