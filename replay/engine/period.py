"""A period is the stretch of time that a replay runs and reports. This module reads it from the options."""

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
    """Holds the start and the end of a replay, in seconds since the epoch."""

    start: float = -math.inf
    end: float = math.inf
    #: Whether the replay asks for the state at `end`. It then takes in the events of that very instant, and
    #: leaves any pending review undone.
    is_moment: bool = False

    def is_over(self, instant: float) -> bool:
        """Returns whether an instant comes too late to be part of the period."""
        return instant > self.end if self.is_moment else instant >= self.end


def period_of(
    zone: Callable[[], tzinfo], day: date | None, since: When | None, until: When | None, at: When | None
) -> Period:
    """Returns the period that the options --day, --from, --to and --at describe.

    A day that is given as the end is included whole. `zone` is called only for a time without an offset.
    """
    if day and (since or until):
        raise InputError("--day: is the whole period; give it, or --from and --to")
    if until and at:
        raise InputError("--at: ends the replay, as --to does; give one of them")
    if day and at and _instant("--at", at, zone, is_end=True) > _instant("--day", day, zone, is_end=True):
        raise InputError(f"--at: should be within the --day {day}, not {at}")

    start_option = "day" if day else "--from"
    end_option = "--at" if at else "--to"
    first = day or since
    last = at or day or until
    start = _instant(start_option, first, zone, is_end=False) if first else -math.inf
    end = _instant(end_option, last, zone, is_end=True) if last else math.inf
    if end < start or (end == start and not at):
        raise InputError(f"{end_option}: should be after the beginning, {first}, not {last}")
    return Period(start, end, is_moment=at is not None)


def day_of(when: When) -> date:
    """Reads the value of --day."""
    try:
        moment = when if isinstance(when, date) else datetime.strptime(str(when).strip(), "%Y-%m-%d")
    except ValueError:
        raise InputError(f"--day: should be a day such as 2026-03-02, not {describe(when)}") from None
    return moment.date() if isinstance(moment, datetime) else moment


def _instant(option: str, when: When | None, zone: Callable[[], tzinfo], *, is_end: bool) -> float:
    """Reads a time as seconds since the epoch. A day means its first instant, or as an end the next day's."""
    text = when.isoformat() if isinstance(when, date) else str(when).strip()
    moment = parse_time(text)
    if moment is None or moment.year == FIRST_YEAR:
        raise InputError(
            f"{option}: should be a day such as 2026-03-02 or a time such as 2026-03-02T14:30, "
            f"in the years {FIRST_YEAR + 1} to {LAST_YEAR}, not {describe(text)}"
        )
    if len(text) <= len("2026-03-02"):
        day = moment + timedelta(days=1) if is_end else moment
        return datetime.combine(day, time(), zone()).timestamp()
    if moment.tzinfo:
        return moment.timestamp()
    early = moment.replace(tzinfo=zone(), fold=0)
    late = moment.replace(tzinfo=zone(), fold=1)
    if early.timestamp() != late.timestamp():
        raise InputError(
            f"{option}: the clocks change at {text}; write {early.isoformat()} or {late.isoformat()}"
        )
    return early.timestamp()
