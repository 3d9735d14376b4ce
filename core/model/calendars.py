"""When a resource works, how fast and with how many units: its shifts, in local time, less its outages."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property, lru_cache
from typing import NamedTuple

from core.limits import HORIZON
from core.model.units import FULL_RATE
from core.plant.hours import Calendar, seconds_of_day

Interval = tuple[int, int]

DAY = 86_400
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
#: Shifts are worked out, and cached, this many days at a time.
_BLOCK_DAYS = 32


class Shift(NamedTuple):
    """One stretch of a calendar. Where several overlap, the highest rate and the highest capacity hold."""

    start: int
    end: int
    rate: int = FULL_RATE
    #: None is all that the resource has, which is also the most that a shift can give.
    capacity: int | None = None


def to_rate(*factors: float) -> int:
    """Rounded up, so that a third of the speed takes three times as long and not a second more."""
    return math.ceil(round(math.prod(factors) * FULL_RATE, 3))


@dataclass(frozen=True)
class Availability:
    calendar: Calendar | None = None
    zone: tzinfo = UTC
    #: (from, to); a `to` of None is no known end.
    outages: tuple[tuple[int, int | None], ...] = ()
    #: The calendar's periods, resolved; and the resource's own rate, by which a shift's is multiplied.
    periods: tuple[Shift, ...] = ()
    rate: float = 1.0

    @property
    def is_weekly(self) -> bool:
        return bool(self.calendar and self.calendar.shifts)

    @cached_property
    def has_rates(self) -> bool:
        listed = self.calendar.shifts + self.calendar.periods if self.calendar else ()
        return self.rate != 1 or any(it.rate != 1 for it in listed)

    @property
    def limits_units(self) -> bool:
        return bool(self.calendar and any(it.capacity for it in self.calendar.shifts + self.calendar.periods))

    def roster(self, start: int, end: int) -> list[Shift]:
        """Each shift and period as far as it lies in an interval, outages aside, in no particular order."""
        if self.calendar is None:
            return [Shift(start, end, to_rate(self.rate))] if start < end else []
        # Two days of margin cover any offset, and a night shift that began the day before.
        first, last = (start // DAY - 2) // _BLOCK_DAYS, (end // DAY + 2) // _BLOCK_DAYS
        blocks = range(first, last + 1) if self.calendar.shifts else ()
        weekly = (shift for block in blocks for shift in _block(self.calendar, self.zone, block, self.rate))
        return [
            it
            if start <= it.start and it.end <= end
            else it._replace(start=max(it.start, start), end=min(it.end, end))
            for it in (*weekly, *self.periods)
            if start < it.end and it.start < min(end, it.end) and it.capacity != 0
        ]

    def shifts(self, start: int, end: int) -> list[Interval]:
        """The shifts within an interval, outages aside. Shifts that touch are one."""
        if self.calendar is None:
            return [(start, end)] if start < end else []
        return merge(shift[:2] for shift in self.roster(start, end))

    def windows(self, start: int, end: int) -> list[Interval]:
        """The stretches of an interval in which work is done."""
        outages = merge((a, end if b is None else b) for a, b in self.outages)
        return list(_without(self.shifts(start, end), outages))

    def worked(self, start: int, end: int) -> int:
        return sum(b - a for a, b in self.windows(start, end))

    def shift_time(self, start: int, end: int) -> int:
        return sum(b - a for a, b in self.shifts(start, end))

    def after_shift_time(self, start: int, seconds: int) -> int:
        """The instant at which this much shift time has passed, or the horizon if it never does."""
        for block in range(start, start + HORIZON, _BLOCK_DAYS * DAY):
            for a, b in self.shifts(block, block + _BLOCK_DAYS * DAY):
                if b - a >= seconds:
                    return a + seconds
                seconds -= b - a
        return start + HORIZON

    def is_lost(self, now: int) -> bool:
        """Whether it is down now, with no known end."""
        return any(a <= now and b is None for a, b in self.outages)


def merge(intervals: Iterable[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        elif start < end:
            merged.append((start, end))
    return merged


def _without(shifts: list[Interval], outages: list[Interval]) -> Iterator[Interval]:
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
def _block(calendar: Calendar, zone: tzinfo, block: int, rate: float) -> tuple[Shift, ...]:
    days = (date(1970, 1, 1) + timedelta(block * _BLOCK_DAYS + offset) for offset in range(_BLOCK_DAYS))
    hours = [
        (it.days, seconds_of_day(it.start), seconds_of_day(it.end), (to_rate(rate, it.rate), it.capacity))
        for it in calendar.shifts
    ]
    holidays = set(calendar.holidays)
    return tuple(
        Shift(_instant(day, start, zone), _instant(day, end if end > start else end + DAY, zone), *staffing)
        for day in days
        if day not in holidays
        for weekdays, start, end, staffing in hours
        if _WEEKDAYS[day.weekday()] in weekdays
    )


def _instant(day: date, seconds: int, zone: tzinfo) -> int:
    # Arithmetic on an aware datetime is on the wall clock, which is what a shift follows.
    return int((datetime.combine(day, time(), zone) + timedelta(0, seconds)).timestamp())
