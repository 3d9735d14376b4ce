"""Sends a site's live dispatch lists to a sink when they have changed, at most once in an interval."""

import math
from datetime import datetime
from typing import NamedTuple

from streams.feed import Feed
from streams.runner import Runner
from streams.sinks import Sink
from twin_state.aggregate.twin import Twin
from twin_state.messages.outputs import dispatch_message
from twin_state.queries.dispatch import DispatchBasis, DispatchLists, has_live_lists


class _Sent(NamedTuple):
    lists: DispatchLists
    #: How many events the twin had when the lists were last compared.
    events: int


class DispatchFeed(Feed):
    """Each message replaces the one before, so nothing is recorded, and a restart sends the lists again."""

    def __init__(self, sink: Sink, interval: float) -> None:
        super().__init__(sink)
        self._interval = interval
        self._looked_at: dict[str, float] = {}
        self._sent: dict[str, _Sent] = {}

    def _is_due(self, twin: Twin, now: float) -> bool:
        # A clock that has been set back must not silence the feed.
        since_last_look = abs(now - self._looked_at.get(twin.site, -math.inf))
        return has_live_lists(twin) and since_last_look >= self._interval

    def _publish(self, runner: Runner, site: str) -> None:
        if not runner.ready.is_set():
            return

        def copy(twin: Twin) -> tuple[DispatchBasis, int, int, float]:
            basis = DispatchBasis.of(twin, runner.clock())
            return basis, twin.position, len(twin.event_index.events), twin.settings.tolerance

        try:
            basis, position, events, tolerance = runner.query(site, copy).result()
            lists = basis.build()
            sent = self._sent.get(site)
            # Times move with the clock alone. Without an event, that is news only beyond the tolerance.
            if sent and not _differ(sent.lists, lists, tolerance if events == sent.events else 0):
                self._sent[site] = _Sent(sent.lists, events)
                return
            self._send(runner, dispatch_message(site, position, lists.now, lists.document()))
            self._sent[site] = _Sent(lists, events)
        finally:
            self._looked_at[site] = runner.clock()


def _differ(earlier: DispatchLists, later: DispatchLists, tolerance: float) -> bool:
    if (earlier.version, earlier.warnings, len(earlier.rows)) != (
        later.version,
        later.warnings,
        len(later.rows),
    ):
        return True
    return any(
        before._replace(start=after.start, end=after.end) != after
        or _has_moved(before.start, after.start, tolerance)
        or _has_moved(before.end, after.end, tolerance)
        for before, after in zip(earlier.rows, later.rows, strict=True)
    )


def _has_moved(before: datetime | None, after: datetime | None, tolerance: float) -> bool:
    if before is None or after is None:
        return before is not after
    return abs(after.timestamp() - before.timestamp()) > tolerance
