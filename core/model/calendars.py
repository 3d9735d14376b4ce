"""When a resource works, how fast and with how many units: its shifts in local time, less its outages."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property, lru_cache
from typing import NamedTuple

from core.limits import HORIZON
from core.model.units import FULL_RATE
from core.plant.hours import Calendar, ShiftSpec, seconds_of_day

Interval = tuple[int, int]

DAY = 86_400
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
#: Shifts are worked out, and cached, this many days at a time.
_BLOCK_DAYS = 32


class Shift(NamedTuple):
    """A shift is one stretch of working time. Where several overlap, the highest rate and capacity hold."""

    start: int
    end: int
    rate: int = FULL_RATE
    #: The units that work. None means all that the resource has, and no shift can give more.
    capacity: int | None = None


def to_rate(*factors: float) -> int:
    """Multiplies speed factors into a rate, in millionths of the standard speed.

    The rate is rounded up, so that a third of the speed takes three times as long and not a second more.
    """
    return math.ceil(round(math.prod(factors) * FULL_RATE, 3))


@dataclass(frozen=True)
class Availability:
    """The working hours and outages of a resource. Without a calendar it works at all other times."""

    calendar: Calendar | None = None
    zone: tzinfo = UTC
    #: Each is (from, to). `to` is None if the outage has no known end.
    outages: tuple[tuple[int, int | None], ...] = ()
    #: The calendar's one-off periods, with their times and rates resolved.
    periods: tuple[Shift, ...] = ()
    #: The resource's own rate, by which that of a shift is multiplied.
    rate: float = 1.0

    @property
    def is_weekly(self) -> bool:
        return bool(self.calendar and self.calendar.shifts)

    @cached_property
    def has_rates(self) -> bool:
        """Whether the resource ever works at another speed than the standard one."""
        shifts = self.calendar.shifts + self.calendar.periods if self.calendar else ()
        return self.rate != 1 or any(shift.rate != 1 for shift in shifts)

    @property
    def limits_units(self) -> bool:
        """Whether some shift or period says how many of the resource's units work in it."""
        if self.calendar is None:
            return False
        return any(shift.capacity for shift in self.calendar.shifts + self.calendar.periods)

    def roster(self, start: int, end: int) -> list[Shift]:
        """Returns the shifts and periods clipped to an interval, in no set order. Outages are ignored."""
        if self.calendar is None:
            return [Shift(start, end, to_rate(self.rate))] if start < end else []
        candidates: list[Shift] = []
        if self.calendar.shifts:
            # Two days of margin cover any offset, and a night shift that began the day before.
            first_block = (start // DAY - 2) // _BLOCK_DAYS
            last_block = (end // DAY + 2) // _BLOCK_DAYS
            for block in range(first_block, last_block + 1):
                candidates += _shifts_in_block(self.calendar, self.zone, block, self.rate)
        candidates += self.periods
        roster = []
        for shift in candidates:
            if start < shift.end and shift.start < min(end, shift.end) and shift.capacity != 0:
                if shift.start < start or end < shift.end:
                    shift = shift._replace(start=max(shift.start, start), end=min(shift.end, end))
                roster.append(shift)
        return roster

    def shifts(self, start: int, end: int) -> list[Interval]:
        """Returns the shifts within an interval, with those that touch merged. Outages are ignored."""
        if self.calendar is None:
            return [(start, end)] if start < end else []
        return merge_intervals(shift[:2] for shift in self.roster(start, end))

    def windows(self, start: int, end: int) -> list[Interval]:
        """Returns the stretches of an interval in which work is done: the shifts less the outages."""
        outages = merge_intervals((down, end if up is None else up) for down, up in self.outages)
        return list(_subtract(self.shifts(start, end), outages))

    def worked(self, start: int, end: int) -> int:
        """Returns the seconds of an interval in which work is done, whatever the rate."""
        return sum(until - since for since, until in self.windows(start, end))

    def shift_time(self, start: int, end: int) -> int:
        """Returns the seconds of an interval that lie in a shift. Outages are ignored."""
        return sum(until - since for since, until in self.shifts(start, end))

    def after_shift_time(self, start: int, seconds: int) -> int:
        """Returns the instant at which this much shift time has passed, or the horizon if it never does."""
        for block_start in range(start, start + HORIZON, _BLOCK_DAYS * DAY):
            for since, until in self.shifts(block_start, block_start + _BLOCK_DAYS * DAY):
                if until - since >= seconds:
                    return since + seconds
                seconds -= until - since
        return start + HORIZON

    def is_down_indefinitely(self, now: int) -> bool:
        """Tells whether the resource is down now, with no known end."""
        return any(down <= now and up is None for down, up in self.outages)


def merge_intervals(intervals: Iterable[Interval]) -> list[Interval]:
    """Sorts intervals, joins those that overlap or touch, and drops the empty ones."""
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1]:
            last_start, last_end = merged[-1]
            merged[-1] = (last_start, max(end, last_end))
        elif start < end:
            merged.append((start, end))
    return merged


def _subtract(shifts: list[Interval], outages: list[Interval]) -> Iterator[Interval]:
    """Yields the parts of the shifts that no outage covers. Both lists must be sorted and merged."""
    index = 0
    for start, end in shifts:
        while index < len(outages) and outages[index][0] < end:
            down, up = outages[index]
            if down > start:
                yield start, down
            start = max(start, up)
            if up >= end:
                break
            index += 1
        if start < end:
            yield start, end


@lru_cache(maxsize=8192)
def _shifts_in_block(calendar: Calendar, zone: tzinfo, block: int, rate: float) -> tuple[Shift, ...]:
    """Returns the weekly shifts that begin in one block of days. Block 0 begins on 1 January 1970."""
    weekly = [(spec.days, _within_day(spec, rate)) for spec in calendar.shifts]
    holidays = set(calendar.holidays)
    shifts = []
    for offset in range(_BLOCK_DAYS):
        day = date(1970, 1, 1) + timedelta(block * _BLOCK_DAYS + offset)
        if day in holidays:
            continue
        for weekdays, hours in weekly:
            if _WEEKDAYS[day.weekday()] in weekdays:
                start = _instant(day, hours.start, zone)
                end = _instant(day, hours.end, zone)
                shifts.append(Shift(start, end, hours.rate, hours.capacity))
    return tuple(shifts)


def _within_day(spec: ShiftSpec, rate: float) -> Shift:
    """Returns a weekly shift in seconds on the wall clock, counted from the midnight before it begins."""
    start = seconds_of_day(spec.start)
    end = seconds_of_day(spec.end)
    if end <= start:
        end += DAY
    return Shift(start, end, to_rate(rate, spec.rate), spec.capacity)


def _instant(day: date, seconds: int, zone: tzinfo) -> int:
    # Arithmetic on an aware datetime is on the wall clock, which is what a shift follows.
    return int((datetime.combine(day, time(), zone) + timedelta(0, seconds)).timestamp())
