"""Works out when one resource was, is and will be out of service."""

from dataclasses import dataclass, field, replace
from itertools import groupby, takewhile
from typing import NamedTuple

from core.times import TimeBase
from twin_state.messages.events import Event, EventKey

#: The (start, end) of an outage. The end is None if it is not known.
OutageInterval = tuple[int, int | None]

#: The type of the traces which say that work started or resumed on a resource.
WORK_STARTED = "work.began"

_MAX_OVERRUNS = 20


class Breakdown(NamedTuple):
    """A breakdown is an unplanned outage that has not ended yet."""

    since: int
    #: The reported estimate of its end.
    until: int | None
    reason: str | None


@dataclass
class Outages:
    """Holds the outages of one resource. It is the state of a `Fold` over its reports and traces."""

    time: TimeBase
    #: The seconds by which a repair may differ from its estimate and still count as expected.
    tolerance: float
    #: The plant's own outages, and then the reported maintenance.
    planned: list[OutageInterval]
    #: The breakdowns that are over, oldest first.
    repaired: list[tuple[int, int]] = field(default_factory=list)
    #: It lasts until the resource is reported up or seen working, whatever its estimate says.
    current: Breakdown | None = None
    #: The reports that may have given the resource back sooner than planned, and so allow a better plan.
    opportunities: set[EventKey] = field(default_factory=set)
    #: When the resource was last reported down or up.
    last_reported_at: int = 0
    #: For the latest repairs that had an estimate, the seconds by which they ended after it.
    overruns: tuple[int, ...] = ()

    def copy(self) -> "Outages":
        return replace(
            self, planned=[*self.planned], repaired=[*self.repaired], opportunities={*self.opportunities}
        )

    def recent(self, since: int) -> "Outages":
        """Returns a copy without the outages that were over by then."""
        planned = [(start, end) for start, end in self.planned if end is None or end > since]
        repaired = list(takewhile(lambda interval: interval[1] > since, reversed(self.repaired)))
        repaired.reverse()
        return Outages(self.time, self.tolerance, planned, repaired, self.current, overruns=self.overruns)

    def ending_after(self, instant: int) -> list[OutageInterval]:
        """Returns the planned outages and the repaired breakdowns that end after this instant."""
        recent = self.recent(instant)
        return [*recent.planned, *recent.repaired]

    def advance(self, events: list[Event]) -> None:
        """Applies the next events, in order."""
        for _, simultaneous in groupby(events, key=lambda event: event.time):
            status_reports = []
            for event in simultaneous:
                if event.type == WORK_STARTED:
                    self._see_working(int(event.time))
                elif event.type == "resource.maintenance":
                    start = self.time.resolve(event.data["from"])
                    end = self.time.resolve(event.data["to"])
                    self.planned.append((start, end))
                else:
                    status_reports.append(event)
            # Of a down and an up at one instant, the one that changes the status comes first.
            is_down = self.current is not None
            status_reports.sort(key=lambda event: is_down == (event.type == "resource.down"))
            for event in status_reports:
                if event.type == "resource.down":
                    self._go_down(event)
                else:
                    self._come_up(event)
                self.last_reported_at = int(event.time)

    def _go_down(self, event: Event) -> None:
        """Begins a breakdown, or revises the estimate of the current one."""
        until = self.time.resolve_optional(event.data.get("until"))
        since, previous_until, previous_reason = self.current or (int(event.time), until, None)
        # The estimate is good news if it is the first, is clearly earlier, or replaces one that has passed.
        if until is not None and (
            previous_until is None or until < previous_until - self.tolerance or previous_until < event.time
        ):
            self.opportunities.add(event.key)
        self.current = Breakdown(since, until, event.data.get("reason") or previous_reason)

    def _come_up(self, event: Event) -> None:
        """Ends the breakdown, or else the planned outages that have begun since the last report.

        A planned outage that has begun and has no end is ended in either case.
        """
        at = int(event.time)
        expected_ends = []
        breakdown = self.current
        if breakdown:
            self.repaired.append((breakdown.since, at))
            self.current = None
            expected_ends.append(breakdown.until)
            if breakdown.until is not None:
                self.overruns = (*self.overruns[1 - _MAX_OVERRUNS :], at - breakdown.until)
        for index, (start, end) in enumerate(self.planned):
            if start >= at:
                continue
            if end is None or (at < end and self.last_reported_at <= start and not breakdown):
                self.planned[index] = (start, at)
                expected_ends.append(end)
        # After a late repair the plan rests on the twin's own estimate, which this may have beaten.
        if any(end is None or abs(at - end) >= self.tolerance for end in expected_ends):
            self.opportunities.add(event.key)

    def _see_working(self, at: int) -> None:
        """Ends the breakdown because work has started on the resource, unless its estimate lies ahead."""
        breakdown = self.current
        if breakdown is None or at <= self.last_reported_at:
            return
        if breakdown.until is None or at >= breakdown.until:
            self.repaired.append((breakdown.since, at))
            self.current = None
