"""When one resource was, is and will be out of service."""

from dataclasses import dataclass, field, replace
from itertools import groupby, takewhile
from typing import NamedTuple

from core.times import TimeBase
from twin_state.messages.events import Event, EventKey

Span = tuple[int, int | None]

#: The type of the entries by which a resource's history learns that work began on it.
WORK_BEGAN = "work.began"

_OVERRUNS = 20


class Breakdown(NamedTuple):
    since: int
    until: int | None
    reason: str | None


@dataclass
class Outages:
    time: TimeBase
    tolerance: float
    #: The plant's own outages, then maintenance; an end of None is no known end.
    planned: list[Span]
    repaired: list[tuple[int, int]] = field(default_factory=list)
    #: It lasts until the resource is reported up or seen working, whatever its estimate says.
    current: Breakdown | None = None
    #: The reports that may have given the resource back sooner than planned.
    windfalls: set[EventKey] = field(default_factory=set)
    #: When it was last reported down or up.
    last_word: int = 0
    #: By how much the latest repairs that had an estimate ended after it.
    overruns: tuple[int, ...] = ()

    def copy(self) -> "Outages":
        return replace(self, planned=[*self.planned], repaired=[*self.repaired], windfalls={*self.windfalls})

    def recent(self, since: int) -> "Outages":
        """A copy without what was over by then."""
        planned = [(start, end) for start, end in self.planned if end is None or end > since]
        repaired = list(takewhile(lambda span: span[1] > since, reversed(self.repaired)))[::-1]
        return Outages(self.time, self.tolerance, planned, repaired, self.current, overruns=self.overruns)

    def ending_after(self, instant: int) -> list[Span]:
        recent = self.recent(instant)
        return [*recent.planned, *recent.repaired]

    def advance(self, events: list[Event]) -> None:
        for _, group in groupby(events, key=lambda event: event.time):
            changes = []
            for event in group:
                if event.type == WORK_BEGAN:
                    self._see_working(int(event.time))
                elif event.type == "resource.maintenance":
                    self.planned.append(
                        (self.time.resolve(event.data["from"]), self.time.resolve(event.data["to"]))
                    )
                else:
                    changes.append(event)
            # Down and up at one instant: the one that changes something comes first.
            is_down = self.current is not None
            for event in sorted(changes, key=lambda event: is_down == (event.type == "resource.down")):
                (self._go_down if event.type == "resource.down" else self._come_up)(event)
                self.last_word = int(event.time)

    def _go_down(self, event: Event) -> None:
        until = self.time.optional(event.data.get("until"))
        since, expected, reason = self.current or (int(event.time), until, None)
        if until is not None and (
            expected is None or until < expected - self.tolerance or expected < event.time
        ):
            self.windfalls.add(event.key)
        self.current = Breakdown(since, until, event.data.get("reason") or reason)

    def _come_up(self, event: Event) -> None:
        """It ends the breakdown, or else a planned outage that has begun since the last report."""
        at, expected = int(event.time), []
        if current := self.current:
            self.repaired.append((current.since, at))
            self.current, expected = None, [current.until]
            if current.until is not None:
                self.overruns = (*self.overruns[1 - _OVERRUNS :], at - current.until)
        for index, (start, end) in enumerate(self.planned):
            if start < at and (end is None or (at < end and self.last_word <= start and not current)):
                self.planned[index] = start, at
                expected.append(end)
        # After a late repair the plan rests on the twin's own estimate, which this may have beaten.
        if any(end is None or abs(at - end) >= self.tolerance for end in expected):
            self.windfalls.add(event.key)

    def _see_working(self, at: int) -> None:
        """Work that begins on a resource shows that it is up, unless a repair time still lies ahead."""
        if (
            (current := self.current)
            and at > self.last_word
            and (current.until is None or at >= current.until)
        ):
            self.repaired.append((current.since, at))
            self.current = None
