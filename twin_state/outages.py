"""When one resource was, is and will be out of service."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from core.times import TimeBase
from twin_state.events import Event, EventKey


class Breakdown(NamedTuple):
    since: int
    until: int | None
    reason: str | None


@dataclass
class Outages:
    #: Maintenance and the plant's own outages; an end of None is no known end.
    planned: list[tuple[int, int | None]]
    repaired: list[tuple[int, int]] = field(default_factory=list)
    #: It lasts until the resource is reported up or seen working, whatever its estimate says.
    current: Breakdown | None = None
    #: The reports that may have given the resource back sooner than planned.
    windfalls: set[EventKey] = field(default_factory=set)


def outages_of(
    reports: Sequence[Event],
    listed: Sequence[tuple[int, int | None]],
    starts: Sequence[int],
    time: TimeBase,
    tolerance: float,
) -> Outages:
    """`listed` are the plant's outages, and `starts` the sorted instants at which work began on it."""
    windows = (event.data for event in reports if event.type == "resource.maintenance")
    outages = Outages([*listed, *((time.resolve(it["from"]), time.resolve(it["to"])) for it in windows)])
    changes = (event for event in reports if event.type != "resource.maintenance")
    last_word = 0
    for instant, group in groupby(changes, key=lambda event: event.time):
        _repair_if_working(outages, starts, last_word, before=instant)
        # Down and up at one instant: the one that changes something comes first.
        is_down = outages.current is not None
        for event in sorted(group, key=lambda event: is_down == (event.type == "resource.down")):
            if event.type == "resource.down":
                _go_down(outages, event, time.optional(event.data.get("until")), tolerance)
            else:
                _come_up(outages, event, last_word, tolerance)
        last_word = int(instant)
    _repair_if_working(outages, starts, last_word, before=float("inf"))
    return outages


def _go_down(outages: Outages, event: Event, until: int | None, tolerance: float) -> None:
    since, expected, reason = outages.current or (int(event.time), until, None)
    if until is not None and (expected is None or until < expected - tolerance or expected < event.time):
        outages.windfalls.add(event.key)
    outages.current = Breakdown(since, until, event.data.get("reason") or reason)


def _come_up(outages: Outages, event: Event, last_word: int, tolerance: float) -> None:
    """It ends the breakdown, or else a planned outage that has begun since the last report."""
    at, expected = int(event.time), []
    if current := outages.current:
        outages.repaired.append((current.since, at))
        outages.current, expected = None, [current.until]
    for index, (start, end) in enumerate(outages.planned):
        if start < at and (end is None or (at < end and last_word <= start and not current)):
            outages.planned[index] = start, at
            expected.append(end)
    # After a late repair the plan rests on the twin's own estimate, which this may have beaten.
    if any(end is None or abs(at - end) >= tolerance for end in expected):
        outages.windfalls.add(event.key)


def _repair_if_working(outages: Outages, starts: Sequence[int], last_word: int, before: float) -> None:
    """Work that begins on a resource shows that it is up, unless a repair time still lies ahead."""
    if current := outages.current:
        index = bisect_right(
            starts, last_word if current.until is None else max(last_word, current.until - 1)
        )
        if index < len(starts) and starts[index] <= before:
            outages.repaired.append((current.since, starts[index]))
            outages.current = None
