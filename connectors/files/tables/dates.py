"""Parses dates and times in the forms that exports and spreadsheets give them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Literal

from connectors.files.tables.cells import EXCEL_EPOCH, StoredNumber
from connectors.files.tables.conventions import Cell, infer_convention
from core.times import FIRST_YEAR, LAST_YEAR
from core.validation import describe

DateOrder = Literal["day-first", "month-first"]
RepeatedHour = Literal["first", "second"]

_MONTH_NAMES = (
    "jan january januar",
    "feb february februar",
    "mar march mär mrz märz",
    "apr april",
    "may mai",
    "jun june juni",
    "jul july juli",
    "aug august",
    "sep sept september",
    "oct october okt oktober",
    "nov november",
    "dec december dez dezember",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_CLOCK = (
    r"(?P<hour>\d\d?)(?=[:.]\d| ?[ap])(?:[:.](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d)(?:[.,]\d+)?)?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?| uhr)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
)
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? )?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED_MONTH = r"(?P<month>[a-zä]{3,9})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
# In a date such as 03/04/2026, the date order decides which of `left` and `right` is the day.
_DATE_PATTERNS = tuple(
    re.compile(rf"{_WEEKDAY}{day}(?:(?:t|,? | at | - ){_CLOCK})?", re.ASCII)
    for day in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<left>\d\d?)(?P<mark>[-/.]) ?(?P<right>\d\d?)(?P=mark) ?{_YEAR}",
        rf"{_DAY}\.?[- /]?{_NAMED_MONTH},?[- /]?{_YEAR}",
        rf"{_NAMED_MONTH} {_DAY},? {_YEAR}",
    )
)
_CLOCK_ALONE = re.compile(rf"(?=.*[:ap]){_CLOCK}", re.ASCII)
_COMPACT = re.compile(r"((?:19|2[01])\d\d)(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?(z|[+-]\d{4})?)?", re.ASCII)
_EXCEL_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.ASCII)
_UNIX_TIME = re.compile(r"(1\d{9})(?:\d{3})?", re.ASCII)
# Excel's format mm:ss.0 leaves only this of a timestamp with fractions of a second.
_MINUTES_AND_SECONDS = re.compile(r"\d\d:\d\d[.,]\d")


def infer_date_order(cells: Iterable[Cell], source: str) -> DateOrder:
    return infer_convention(cells, _readings, source, "--date-order") or "day-first"


def is_clock(text: str) -> bool:
    """Tells whether the text is a time of day without a date."""
    return bool(_CLOCK_ALONE.fullmatch(text.lower()))


def has_offset(text: str) -> bool:
    """Tells whether the text is a moment that states its offset from UTC."""
    for order in ("day-first", "month-first"):
        with suppress(ValueError):
            return parse_moment(text, order).tzinfo is not None
    return False


def parse_moment(text: str, order: DateOrder) -> datetime:
    """Parses to whole seconds, with an offset only where the text has one. A date alone is its midnight."""
    epoch = text.epoch if isinstance(text, StoredNumber) else EXCEL_EPOCH
    try:
        moment = _moment_or_none(text.lower(), order, epoch)
    except (ValueError, OverflowError):
        moment = None
    if moment is None:
        raise ValueError(_why_unreadable(text, order))
    # The outermost years are left out so that the moment is in range in every time zone.
    if not FIRST_YEAR < moment.year < LAST_YEAR:
        raise ValueError(f"should be in the years {FIRST_YEAR + 1} to {LAST_YEAR - 1}, not {describe(text)}")
    return moment


def unix_seconds(moment: datetime, zone: tzinfo, repeated_hour: RepeatedHour | None = None) -> int:
    """Converts a moment to Unix time. A moment without an offset is local time in `zone`."""
    if moment.tzinfo:
        return int(moment.timestamp())
    # The two folds differ only where the clocks change (PEP 495).
    first = int(moment.replace(tzinfo=zone, fold=0).timestamp())
    second = int(moment.replace(tzinfo=zone, fold=1).timestamp())
    if first > second:
        raise ValueError(f"{moment} does not exist in {zone}, where the clocks skip it; check --timezone")
    if first < second and not repeated_hour:
        raise ValueError(
            f"{moment} occurs twice in {zone}, where the clocks go back; "
            "write its offset, or give --repeated-hour first or second"
        )
    return second if repeated_hour == "second" else first


def latest_second(moment: datetime, zone: tzinfo, repeated_hour: RepeatedHour | None = None) -> int:
    """Converts a due time to Unix time, taking a local midnight as the end of its day.

    Exports write a date alone as its midnight, and what is due on a day may take all of that day.
    """
    if moment.time() == time.min and not moment.tzinfo:
        return int((moment + timedelta(days=1)).replace(tzinfo=zone).timestamp())
    return unix_seconds(moment, zone, repeated_hour)


def _readings(text: str) -> dict[DateOrder, date]:
    """Returns the date under each order that can read the text, if the order matters to its form."""
    readings: dict[DateOrder, date] = {}
    parts = _parts(text.lower())
    if "left" in parts:
        for order in ("day-first", "month-first"):
            with suppress(ValueError):
                readings[order] = _midnight(parts, order).date()
    # Every country that writes dates with dots puts the day first, so 03.04.2026 raises no doubt.
    return {} if len(readings) > 1 and parts["mark"] == "." else readings


def _moment_or_none(text: str, order: DateOrder, epoch: datetime) -> datetime | None:
    if _EXCEL_SERIAL.fullmatch(text):
        return epoch + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if match := _UNIX_TIME.fullmatch(text):
        return datetime.fromtimestamp(int(match[1]), UTC)
    if match := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*match.groups("00")) + (match[7] or "")
    parts = _parts(text)
    if not parts:
        return None
    return (_midnight(parts, order) + _time_of_day(parts)).replace(tzinfo=_offset(parts))


def _parts(text: str) -> dict[str, str]:
    """Returns the groups of the first pattern that matches, or an empty dict."""
    for pattern in _DATE_PATTERNS:
        if match := pattern.fullmatch(text):
            return match.groupdict("")
    return {}


def _midnight(parts: dict[str, str], order: DateOrder) -> datetime:
    if "left" not in parts:
        day = parts["day"]
        month = parts["month"]
    elif order == "day-first":
        day = parts["left"]
        month = parts["right"]
    else:
        day = parts["right"]
        month = parts["left"]
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= FIRST_YEAR % 100 else 2000
    return datetime(year, _MONTHS.get(month) or int(month), int(day))


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour = int(parts["hour"] or 0)
    minute = int(parts["minute"] or 0)
    second = int(parts["second"] or 0)
    if parts["half"]:
        if hour > 12:
            raise ValueError("no such hour")
        hour %= 12
        if parts["half"] == "p":
            hour += 12
    elif (hour, minute, second) > (24, 0, 0):
        raise ValueError("no such hour")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _offset(parts: dict[str, str]) -> tzinfo | None:
    if not parts["sign"]:
        return UTC if parts["utc"] else None
    offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    return timezone(offset if parts["sign"] == "+" else -offset)


def _why_unreadable(text: str, order: DateOrder) -> str:
    expected = "a date and time such as 2026-03-02 06:00"
    if _MINUTES_AND_SECONDS.fullmatch(text):
        return (
            f"{describe(text)} has only minutes and seconds: the date and the hour were lost, as happens "
            f"when Excel saves timestamps as mm:ss.0; export the log again, with {expected}"
        )
    if is_clock(text):
        return f"{describe(text)} is a time without a date; expected {expected}"
    readings = _readings(text)
    if readings and order not in readings:
        return f"{describe(text)} is not a {order} date; expected {expected}"
    return f"should be {expected}, not {describe(text)}"
