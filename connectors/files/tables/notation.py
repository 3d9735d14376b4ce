"""Reads each kind of value that a column can hold from the text of a cell."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, get_args

from connectors.files.tables.cells import StoredNumber, parse_name
from connectors.files.tables.columns import normalise
from connectors.files.tables.dates import (
    DateOrder,
    RepeatedHour,
    is_clock,
    latest_second,
    parse_moment,
    unix_seconds,
)
from connectors.files.tables.numbers import DecimalMark, parse_number
from core.plant.hours import Weekday
from core.times import parse_duration
from core.validation import describe

#: A day is left out, since it may mean a shift.
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden"), 3_600),
}
#: Matches a number and its unit, as in 1,5 h.
NUMBER_WITH_UNIT = re.compile(r"(\d[\d.,]*) ?([a-z]+)\.? ?")

_STOPWATCH = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?")
_WEEK: tuple[str, ...] = get_args(Weekday)
_DAY_NAMES = (
    "monday montag",
    "tuesday dienstag",
    "wednesday mittwoch",
    "thursday donnerstag",
    "friday freitag",
    "saturday samstag",
    "sunday sonntag",
)
_NAMED_DAY_RANGES = {"daily": "mon-sun", "everyday": "mon-sun", "taeglich": "mon-sun", "weekdays": "mon-fri"}
_RANGE_DASH = re.compile(r" ?[-\u2013\u2014] ?| (?:to|bis) ")
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "j", "wahr"), True),
    **dict.fromkeys(("no", "n", "false", "0", "nein", "falsch"), False),
}


@dataclass(frozen=True)
class Notation:
    """Says how one column is written.

    Each public method is a `CellReader`: it returns a cell's value in the form that plant files and events
    use, or raises a `ValueError` that says what would be accepted.
    """

    zone: tzinfo | None = UTC
    date_order: DateOrder = "day-first"
    decimal_mark: DecimalMark = "point"
    repeated_hour: RepeatedHour | None = None
    #: A bare number stands for this many seconds.
    unit_seconds: int | None = None

    def text(self, text: str) -> str:
        return str(text)

    def name(self, text: str) -> str:
        return parse_name(text)

    def names(self, text: str) -> list[str]:
        names = map(str.strip, re.split("[,;]", text))
        return [parse_name(name) for name in names if name]

    def flag(self, text: str) -> bool:
        answer = _ANSWERS.get(normalise(text))
        if answer is None:
            raise ValueError(f"should be yes or no, not {describe(text)}")
        return answer

    def number(self, text: str) -> float:
        return _rounded(parse_number(text, self.decimal_mark))

    def duration(self, text: str) -> float:
        """Returns seconds. A bare number other than zero needs the column's unit."""
        if not isinstance(text, StoredNumber):
            seconds = self._duration_with_units(text)
            if seconds is not None:
                return seconds
        try:
            count = self.number(text)
        except ValueError:
            raise ValueError(
                f"should be a time such as 90 min, 1.5 h or 1:30, not {describe(text)}"
            ) from None
        if count and not self.unit_seconds:
            raise ValueError(f"{describe(text)} has no unit; write it like 90 min, or head the column (min)")
        return _rounded(count * (self.unit_seconds or 0))

    def moment(self, text: str) -> str:
        return self._instant(text, unix_seconds)

    def latest_moment(self, text: str) -> str:
        """Reads a due time, where a date alone is the end of that day."""
        return self._instant(text, latest_second)

    def day(self, text: str) -> str:
        return parse_moment(text, self.date_order).date().isoformat()

    def clock(self, text: str) -> str:
        """Reads a time of day. It may also be a bare hour, or the fraction of a day that Excel stores."""
        hour = text.lower().removesuffix(" uhr")
        if hour.isdecimal() and len(hour) <= 2:
            text = f"{hour}:00"
        elif isinstance(text, StoredNumber) and 0 < text.value < 1:
            text = str(timedelta(seconds=round(text.value * 86_400)))
        moment = _local_time_of_day(text)
        if moment is None:
            raise ValueError(f"should be a time of day such as 06:00, not {describe(text)}")
        return "24:00" if moment.day > 1 else f"{moment:%H:%M:%S}".removesuffix(":00")

    def weekdays(self, text: str) -> list[str]:
        """Reads days and ranges of days. A range may run over the weekend, as Fri-Mon does."""
        listed = _NAMED_DAY_RANGES.get(normalise(text), text).lower()
        listed = _RANGE_DASH.sub("-", listed).strip(",;")
        days = set()
        for day_range in re.split(r"[,;/+& ]+", listed):
            ends = day_range.split("-", 1)
            first = _weekday(ends[0], text)
            last = _weekday(ends[-1], text)
            length = (last - first) % 7 + 1
            days |= {(first + step) % 7 for step in range(length)}
        return [_WEEK[day] for day in sorted(days)]

    def _duration_with_units(self, text: str) -> float | None:
        """Reads PT90M, 1:30 or 1 h 30 min as seconds. Returns None for any other form."""
        lower = text.lower()
        if lower.startswith("p"):
            return _rounded(parse_duration(text))
        if match := _STOPWATCH.fullmatch(text):
            if self.unit_seconds == 60:
                raise ValueError(f"{describe(text)} may be hours or minutes; write it like 90 or 1.5 h")
            hours, minutes, seconds = map(int, match.groups("0"))
            return 3_600 * hours + 60 * minutes + seconds
        amounts = NUMBER_WITH_UNIT.findall(lower)
        if not amounts or NUMBER_WITH_UNIT.sub("", lower):
            return None
        if not all(unit in SECONDS_PER_UNIT for _, unit in amounts):
            return None
        return _rounded(sum(self.number(count) * SECONDS_PER_UNIT[unit] for count, unit in amounts))

    def _instant(self, text: str, seconds_of: Callable[[datetime, tzinfo, RepeatedHour | None], int]) -> str:
        """Returns the time in UTC, so that one instant always gives the same text."""
        moment = parse_moment(text, self.date_order)
        if not (moment.tzinfo or self.zone):
            raise ValueError(f"{describe(text)} has no offset; give --timezone, such as Europe/Berlin or UTC")
        seconds = seconds_of(moment, self.zone or UTC, self.repeated_hour)
        return datetime.fromtimestamp(seconds, UTC).isoformat()


CellReader = Callable[[Notation, str], Any]

DATE_READERS: tuple[CellReader, ...] = (Notation.moment, Notation.latest_moment, Notation.day)
NUMBER_READERS: tuple[CellReader, ...] = (Notation.number, Notation.duration)


def _rounded(number: float) -> float:
    """Rounds away floating-point noise, and gives 12 rather than 12.0."""
    number = float(f"{number:.12g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _local_time_of_day(text: str) -> datetime | None:
    """Returns the time on the first of a month, or None unless the text is a time without an offset."""
    if not is_clock(text):
        return None
    try:
        moment = parse_moment(f"2000-01-01 {text}", "day-first")
    except ValueError:
        return None
    return None if moment.tzinfo else moment


def _weekday(name: str, cell: str) -> int:
    """Returns the day, with Monday as 0, whose name begins with these two or more letters."""
    name = name.rstrip(".")
    for day, full_names in enumerate(_DAY_NAMES):
        if len(name) > 1 and any(full_name.startswith(name) for full_name in full_names.split()):
            return day
    raise ValueError(f"should be days such as Mon-Fri or Sat, Sun, not {describe(cell)}")
