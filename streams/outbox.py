"""Takes releases, proposals and dead letters from the journal to an outlet: at least once, and in order.

How far it has got is a journal record too, so it goes on from there after a crash, or on another worker.
"""

import logging
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from streams.host import Host
from streams.sinks import Sink, last_for
from twin_state.aggregate.twin import Twin
from twin_state.commands.loop_commands import NoteDelivery
from twin_state.messages.outputs import output_of
from twin_state.messages.records import RecordType, record_in

log = logging.getLogger("plantwin")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0
_LINES_AT_ONCE, _BYTES_AT_ONCE = 500, 100_000
_LAST_CHANCE = 3.0


class _Errand(NamedTuple):
    site: str
    after: int
    until: int


@dataclass
class _Route:
    #: What has gone out, though the journal may not say so yet; -1 if that is not known.
    sent: int = -1
    pause: float = 0.0
    not_before: float = 0.0


class Outbox:
    def __init__(self, runner: Host, outlet: Sink) -> None:
        self._runner, self.outlet = runner, outlet
        self._routes: dict[str, _Route] = {}
        self._news, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"plantwin-{outlet.name}", daemon=True)
        runner.metrics.expect_outlet(outlet.name)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._news.set()

    def stop(self) -> None:
        """What does not go out within a few seconds does so after the next start."""
        self._stopping.set()
        self.wake()
        self._thread.join(_LAST_CHANCE)

    def _run(self) -> None:
        is_last_round = False
        while not is_last_round:
            self._news.wait(_FIRST_PAUSE)
            self._news.clear()
            is_last_round = self._stopping.is_set()
            if not (errands := self._runner.survey(self._errands)).exception():
                for errand in errands.result():
                    self._attempt(errand)
        self.outlet.close()

    def _errands(self, twins: list[Twin]) -> list[_Errand]:
        errands = []
        for twin in twins:
            route = self._routes.setdefault(twin.site, _Route())
            after, until = (
                max(route.sent, twin.delivered.get(self.outlet.name, -1)),
                last_for(twin, self.outlet),
            )
            if until > after and time.monotonic() >= route.not_before:
                errands.append(_Errand(twin.site, self._beginning(twin) if after < 0 else after, until))
        return errands

    def _beginning(self, twin: Twin) -> int:
        """An outlet that is new to a site with many releases begins with the one in force."""
        return twin.outgoing[RecordType.RELEASED] - 1 if twin.proposals.version > 1 else 0

    def _attempt(self, errand: _Errand) -> None:
        route = self._routes[errand.site]
        try:
            self._deliver(*errand)
            route.pause = 0
        except Exception as error:
            route.pause = min(max(_FIRST_PAUSE, 2 * route.pause), _LONGEST_PAUSE)
            route.not_before = time.monotonic() + route.pause
            self._runner.metrics.deliveries.labels(self.outlet.name, "failed").inc()
            facts = {"site": errand.site, "outlet": self.outlet.name, "retry_in": route.pause}
            log.warning(
                "A delivery failed: %s",
                error,
                extra={"facts": facts},
                exc_info=not isinstance(error, OSError),
            )

    def _deliver(self, site: str, after: int, until: int) -> None:
        self._note(site, after)
        journal, outputs, size = self._runner.journal, [], 0
        positions = journal.find(site, after, until, self.outlet.types, _LINES_AT_ONCE)
        for position in positions:
            (line,) = journal.lines(site, position - 1, position)
            if (
                (record := record_in(line))
                and record["type"] in self.outlet.types
                and (output := output_of(record))
            ):
                outputs.append(output)
                size += len(line)
            # Only dead letters, which may come by the thousand, go together.
            if (
                size > _BYTES_AT_ONCE
                or position == positions[-1]
                or (record and record["type"] != RecordType.SET_ASIDE)
            ):
                self.outlet.send(outputs)
                self._runner.metrics.deliveries.labels(self.outlet.name, "delivered").inc(len(outputs))
                self._note(site, position)
                outputs, size = [], 0
        if len(positions) == _LINES_AT_ONCE:
            self.wake()

    def _note(self, site: str, position: int) -> None:
        if position > (route := self._routes[site]).sent:
            route.sent = position
            noted = self._runner.command(site, NoteDelivery(self.outlet.name, position))
            noted.add_done_callback(partial(_forget_if_lost, route))


def _forget_if_lost(route: _Route, noted: "Future[None]") -> None:
    if noted.exception():
        route.sent = -1
