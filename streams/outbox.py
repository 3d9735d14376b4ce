"""Delivers releases, proposals and dead letters from the journal to a sink, at least once and in order.

This is the transactional outbox pattern. The position that has been delivered is a journal record too, so
delivery goes on from there after a crash, or on another worker.
"""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from streams.host import Host
from streams.metrics import Metrics
from streams.sinks import Sink, last_position_for
from twin_state.aggregate.twin import Twin
from twin_state.commands.loop_commands import NoteDelivery
from twin_state.messages.outputs import is_standing_release_of, output_of
from twin_state.messages.records import Record, RecordType, record_in

log = logging.getLogger("plantwin")

_MIN_BACKOFF_SECONDS = 0.5
_MAX_BACKOFF_SECONDS = 30.0
_MAX_LINES_PER_DELIVERY = 500
_MAX_BYTES_PER_SEND = 100_000
_STOP_TIMEOUT_SECONDS = 3.0


class _Delivery(NamedTuple):
    """The range of positions in a site's journal whose records are still to be sent."""

    site: str
    after: int
    until: int


@dataclass
class Backoff:
    """Spaces out the attempts to deliver one site's messages to one sink, for as long as they fail."""

    seconds: float = 0.0
    #: The time of the next attempt, on the monotonic clock.
    retry_at: float = 0.0

    @contextmanager
    def attempt(self, metrics: Metrics, sink: Sink, site: str) -> Iterator[None]:
        """Catches a failure of its block, logs and counts it, and doubles the pause."""
        try:
            yield
            self.seconds = 0
        except Exception as error:
            self.seconds = min(max(_MIN_BACKOFF_SECONDS, 2 * self.seconds), _MAX_BACKOFF_SECONDS)
            self.retry_at = time.monotonic() + self.seconds
            metrics.deliveries.labels(sink.name, "failed").inc()
            facts = {"site": site, "outlet": sink.name, "retry_in": self.seconds}
            is_fault = not isinstance(error, OSError)
            log.warning("A delivery failed: %s", error, extra={"facts": facts}, exc_info=is_fault)


@dataclass
class _SiteProgress:
    #: The last position that was sent, though the journal may not say so yet; -1 if that is not known.
    sent: int = -1
    backoff: Backoff = field(default_factory=Backoff)


class Outbox:
    """Feeds one sink, on a thread of its own. A failed delivery is retried with exponential backoff."""

    def __init__(self, runner: Host, sink: Sink) -> None:
        self._runner = runner
        self.sink = sink
        self._progress_by_site: dict[str, _SiteProgress] = {}
        self._wakeup = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"plantwin-{sink.name}", daemon=True)
        runner.metrics.register_sink(sink.name)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._wakeup.set()

    def stop(self) -> None:
        """Delivers for a few more seconds. Whatever is left goes out after the next start."""
        self._stopping.set()
        self.wake()
        self._thread.join(_STOP_TIMEOUT_SECONDS)

    def _run(self) -> None:
        is_last_round = False
        while not is_last_round:
            self._wakeup.wait(_MIN_BACKOFF_SECONDS)
            self._wakeup.clear()
            is_last_round = self._stopping.is_set()
            deliveries = self._runner.query_all(self._due_deliveries)
            if not deliveries.exception():
                for delivery in deliveries.result():
                    self._attempt(delivery)
        self.sink.close()

    def _due_deliveries(self, twins: list[Twin]) -> list[_Delivery]:
        """Lists what is to be sent now. It runs on the runner's thread, while the outbox's thread waits."""
        deliveries = []
        for twin in twins:
            progress = self._progress_by_site.setdefault(twin.site, _SiteProgress())
            after = max(progress.sent, twin.delivered.get(self.sink.name, -1))
            until = last_position_for(twin, self.sink)
            if until > after and time.monotonic() >= progress.backoff.retry_at:
                if after < 0:
                    after = _start_for_new_sink(twin)
                deliveries.append(_Delivery(twin.site, after, until))
        return deliveries

    def _attempt(self, delivery: _Delivery) -> None:
        backoff = self._progress_by_site[delivery.site].backoff
        with backoff.attempt(self._runner.metrics, self.sink, delivery.site):
            self._deliver(*delivery)

    def _deliver(self, site: str, after: int, until: int) -> None:
        # 1. Record where delivery starts, so that a new sink skips no release if this attempt fails.
        self._record_position(site, after)
        journal = self._runner.journal
        outputs = []
        batch_bytes = 0
        positions = journal.find_records(site, after, until, self.sink.types, _MAX_LINES_PER_DELIVERY)
        for position in positions:
            # 2. Read the record. Only dead letters, which may come by the thousand, are sent in batches.
            (line,) = journal.lines(site, position - 1, position)
            record = record_in(line)
            output = output_of(record) if record and self._goes_out(record, position) else None
            if output:
                outputs.append(output)
                batch_bytes += len(line)
            is_sent_alone = record and record["type"] != RecordType.EVENT_REJECTED
            if batch_bytes > _MAX_BYTES_PER_SEND or position == positions[-1] or is_sent_alone:
                # 3. Send, and wait until the sink has it.
                self.sink.send(outputs)
                self._runner.metrics.deliveries.labels(self.sink.name, "delivered").inc(len(outputs))
                # 4. Only then record the position. A crash in between repeats a message, and loses none.
                self._record_position(site, position)
                outputs = []
                batch_bytes = 0
        if len(positions) == _MAX_LINES_PER_DELIVERY:
            self.wake()

    def _goes_out(self, record: Record, position: int) -> bool:
        """Of a proposal that a standing approval released at once, only the release goes out."""
        if record["type"] not in self.sink.types:
            return False
        if record["type"] != RecordType.PROPOSED:
            return True
        following = self._runner.journal.lines(record["site"], position, position + 1)
        return not any(is_standing_release_of(record, record_in(line)) for line in following)

    def _record_position(self, site: str, position: int) -> None:
        """Has the journal record that everything up to `position` is delivered. It does not wait for that."""
        progress = self._progress_by_site[site]
        if position > progress.sent:
            progress.sent = position
            recording = self._runner.command(site, NoteDelivery(self.sink.name, position))
            recording.add_done_callback(partial(_forget_position_if_failed, progress))


def _start_for_new_sink(twin: Twin) -> int:
    """Returns the position after which a new sink starts. Of several releases it gets the one in force."""
    return twin.outgoing[RecordType.RELEASED] - 1 if twin.proposals.version > 1 else 0


def _forget_position_if_failed(progress: _SiteProgress, recording: "Future[None]") -> None:
    if recording.exception():
        progress.sent = -1
