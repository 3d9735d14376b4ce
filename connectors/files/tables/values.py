"""The kinds of value that a column can hold, and how each is read from a cell."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, get_args

from connectors.files.tables.cells import Number, parse_name
from connectors.files.tables.columns import spelling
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

#: Seconds. A day is left out: it may mean a shift.
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden"), 3_600),
}
#: A number and its unit, as in 1,5 h.
AMOUNT = re.compile(r"(\d[\d.,]*) ?([a-z]+)\.? ?")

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
_SPANS = {"daily": "mon-sun", "everyday": "mon-sun", "taeglich": "mon-sun", "weekdays": "mon-fri"}
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "j", "wahr"), True),
    **dict.fromkeys(("no", "n", "false", "0", "nein", "falsch"), False),
}


@dataclass(frozen=True)
class Notation:
    """How one column is written. Its methods give values as plant files and events have them."""

    zone: tzinfo | None = UTC
    date_order: DateOrder = "day-first"
    decimal_mark: DecimalMark = "point"
    repeated_hour: RepeatedHour | None = None
    #: The seconds that a bare number stands for.
    unit: int | None = None

    def text(self, text: str) -> str:
        return str(text)

    def name(self, text: str) -> str:
        return parse_name(text)

    def names(self, text: str) -> list[str]:
        return [parse_name(name) for it in re.split("[,;]", text) if (name := it.strip())]

    def flag(self, text: str) -> bool:
        if (answer := _ANSWERS.get(spelling(text))) is None:
            raise ValueError(f"should be yes or no, not {describe(text)}")
        return answer

    def number(self, text: str) -> float:
        return _plain(parse_number(text, self.decimal_mark))

    def duration(self, text: str) -> float:
        lower = text.lower()
        if not isinstance(text, Number):
            if lower.startswith("p"):
                return _plain(parse_duration(text))
            if match := _STOPWATCH.fullmatch(text):
                if self.unit == 60:
                    raise ValueError(f"{describe(text)} may be hours or minutes; write it like 90 or 1.5 h")
                hours, minutes, seconds = map(int, match.groups("0"))
                return 3_600 * hours + 60 * minutes + seconds
            amounts = AMOUNT.findall(lower)
            if amounts and not AMOUNT.sub("", lower) and all(unit in TIME_UNITS for _, unit in amounts):
                return _plain(sum(self.number(count) * TIME_UNITS[unit] for count, unit in amounts))
        try:
            count = self.number(text)
        except ValueError:
            raise ValueError(
                f"should be a time such as 90 min, 1.5 h or 1:30, not {describe(text)}"
            ) from None
        if count and not self.unit:
            raise ValueError(f"{describe(text)} has no unit; write it like 90 min, or head the column (min)")
        return _plain(count * (self.unit or 0))

    def moment(self, text: str) -> str:
        return self._instant(text, unix_seconds)

    def latest_moment(self, text: str) -> str:
        """A date alone is the end of that day."""
        return self._instant(text, latest_second)

    def day(self, text: str) -> str:
        return parse_moment(text, self.date_order).date().isoformat()

    def clock(self, text: str) -> str:
        hour = text.lower().removesuffix(" uhr")
        if hour.isdecimal() and len(hour) <= 2:
            text = f"{hour}:00"
        elif isinstance(text, Number) and 0 < text.value < 1:
            text = str(timedelta(seconds=round(text.value * 86_400)))
        try:
            if not is_clock(text) or (moment := parse_moment(f"2000-01-01 {text}", "day-first")).tzinfo:
                raise ValueError
        except ValueError:
            raise ValueError(f"should be a time of day such as 06:00, not {describe(text)}") from None
        return "24:00" if moment.day > 1 else f"{moment:%H:%M:%S}".removesuffix(":00")

    def weekdays(self, text: str) -> list[str]:
        days = set()
        spans = re.sub(r" ?[-\u2013\u2014] ?| (?:to|bis) ", "-", _SPANS.get(spelling(text), text).lower())
        for span in re.split(r"[,;/+& ]+", spans.strip(",;")):
            first, last = (_weekday(name, text) for name in (span.partition("-")[0], span.split("-", 1)[-1]))
            days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
        return [_WEEK[day] for day in sorted(days)]

    def _instant(self, text: str, seconds_of: Callable[[datetime, tzinfo, RepeatedHour | None], int]) -> str:
        """In UTC, so that one instant has one spelling."""
        moment = parse_moment(text, self.date_order)
        if not (moment.tzinfo or self.zone):
            raise ValueError(f"{describe(text)} has no offset; give --timezone, such as Europe/Berlin or UTC")
        return datetime.fromtimestamp(
            seconds_of(moment, self.zone or UTC, self.repeated_hour), UTC
        ).isoformat()


Reader = Callable[[Notation, str], Any]

DATES: tuple[Reader, ...] = (Notation.moment, Notation.latest_moment, Notation.day)
NUMBERS: tuple[Reader, ...] = (Notation.number, Notation.duration)


def _plain(number: float) -> float:
    """Without float dust, and 12 rather than 12.0."""
    number = float(f"{number:.12g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _weekday(name: str, cell: str) -> int:
    name = name.rstrip(".")
    for day, spellings in enumerate(_DAY_NAMES):
        if len(name) > 1 and any(it.startswith(name) for it in spellings.split()):
            return day
    raise ValueError(f"should be days such as Mon-Fri or Sat, Sun, not {describe(cell)}")
