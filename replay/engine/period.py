"""The stretch of time that a replay runs and reports."""

import math
from collections.abc import Callable
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from core.errors import InputError
from core.times import FIRST_YEAR, LAST_YEAR, parse_time
from core.validation import describe

#: A day, or a time. Without an offset it is in the plant's zone.
When = date | datetime | str


class Period(NamedTuple):
    start: float = -math.inf
    end: float = math.inf
    #: Whether the replay stops dead at the end, with that instant's events in and nothing pending settled.
    is_moment: bool = False

    def is_over(self, instant: float) -> bool:
        return instant > self.end if self.is_moment else instant >= self.end


def period_of(
    zone: Callable[[], tzinfo], day: date | None, since: When | None, until: When | None, at: When | None
) -> Period:
    """A day as an end means the end of that day."""
    if day and (since or until):
        raise InputError("--day: is the whole period; give it, or --from and --to")
    if until and at:
        raise InputError("--at: ends the replay, as --to does; give one of them")
    if day and at and _instant("--at", at, zone, 1) > _instant("--day", day, zone, 1):
        raise InputError(f"--at: should be within the --day {day}, not {at}")
    first, last = ("day", day) if day else ("--from", since), ("--at", at) if at else ("--to", day or until)
    start = _instant(*first, zone, 0) if first[1] else -math.inf
    end = _instant(*last, zone, 1) if last[1] else math.inf
    if end < start or (end == start and not at):
        raise InputError(f"{last[0]}: should be after the beginning, {first[1]}, not {last[1]}")
    return Period(start, end, at is not None)


def day_of(when: When) -> date:
    try:
        moment = when if isinstance(when, date) else datetime.strptime(str(when).strip(), "%Y-%m-%d")
    except ValueError:
        raise InputError(f"--day: should be a day such as 2026-03-02, not {describe(when)}") from None
    return moment.date() if isinstance(moment, datetime) else moment


def _instant(option: str, when: When | None, zone: Callable[[], tzinfo], days_later: int) -> float:
    text = when.isoformat() if isinstance(when, date) else str(when).strip()
    if (moment := parse_time(text)) is None or moment.year == FIRST_YEAR:
        raise InputError(
            f"{option}: should be a day such as 2026-03-02 or a time such as 2026-03-02T14:30, "
            f"in the years {FIRST_YEAR + 1} to {LAST_YEAR}, not {describe(text)}"
        )
    if len(text) <= len("2026-03-02"):
        return datetime.combine(moment + timedelta(days_later), time(), zone()).timestamp()
    if moment.tzinfo:
        return moment.timestamp()
    early, late = (moment.replace(tzinfo=zone(), fold=fold) for fold in (0, 1))
    if early.timestamp() != late.timestamp():
        raise InputError(
            f"{option}: the clocks change at {text}; write {early.isoformat()} or {late.isoformat()}"
        )
    return early.timestamp()
