"""Instants and durations as users write them, and the whole seconds that planning counts in."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cache, cached_property, lru_cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, PlainValidator

from core.errors import InputError, suggest
from core.limits import MAX_SECONDS
from core.validation import describe

FIRST_YEAR = 1970
LAST_YEAR = 2200

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ISO_DURATION = re.compile(
    rf"P(?=.)(?:{_NUMBER}W)?(?:{_NUMBER}D)?(?:T(?=.)(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?"
)
#: The seconds in each unit of an ISO duration, from weeks down.
_UNIT_SECONDS = (604_800, 86_400, 3_600, 60, 1)
#: Ready-made parts of an ISO time, by the minute of the day and by the second of the minute.
_MINUTE_TEXTS = [f"T{minute // 60:02}:{minute % 60:02}:" for minute in range(1_440)]
_SECOND_TEXTS = [f"{second:02}" for second in range(60)]
# Python also reads ISO's basic form, in which seconds written as text ("20260302") would pass for a date.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T")


def _finite_number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def parse_duration(value: object) -> float:
    """Returns the seconds of a number or an ISO 8601 duration. Raises `ValueError` for anything else."""
    seconds = value.total_seconds() if isinstance(value, timedelta) else _finite_number(value)
    if isinstance(value, str) and (match := _ISO_DURATION.fullmatch(value.strip().upper())):
        amounts = (float(amount.replace(",", ".")) for amount in match.groups("0"))
        seconds = sum(amount * unit for amount, unit in zip(amounts, _UNIT_SECONDS, strict=True))
    if seconds is None or not 0 <= seconds <= MAX_SECONDS:
        raise ValueError(
            "should be seconds or an ISO 8601 duration such as PT1H30M, from zero to 100 years, "
            f"not {describe(value)}"
        )
    return seconds


def parse_time(value: object) -> datetime | None:
    """Reads an ISO 8601 time in the supported years, with or without an offset. Returns None otherwise."""
    text = value.isoformat() if isinstance(value, date) else value
    if not isinstance(text, str):
        return None
    text = text.strip().upper()
    if not _ISO_DATE.match(text):
        return None
    try:
        if "T24:00" in text:
            moment = datetime.fromisoformat(text.replace("T24:", "T00:")) + timedelta(days=1)
        else:
            moment = datetime.fromisoformat(text)
    except (ValueError, OverflowError):
        return None
    return moment if FIRST_YEAR <= moment.year <= LAST_YEAR else None


def _validate_instant(value: object) -> str | float:
    if moment := parse_time(value):
        return moment.isoformat()
    seconds = _finite_number(value)
    if seconds is None or abs(seconds) > MAX_SECONDS:
        raise ValueError(
            f"should be an ISO 8601 time such as 2026-03-02T06:00:00+01:00 (years {FIRST_YEAR} to "
            f"{LAST_YEAR}) or seconds since the origin, not {describe(value)}"
        )
    return seconds


def _validate_iso_time(value: object) -> str:
    if moment := parse_time(value):
        return moment.isoformat()
    raise ValueError(f"should be an ISO 8601 time such as 2026-03-02T06:00:00+01:00, not {describe(value)}")


@cache
def _zone_names() -> frozenset[str]:
    return frozenset(available_timezones())


def _validate_zone_name(name: str) -> str:
    if name not in _zone_names():
        raise ValueError(
            f"should be a time zone such as Europe/Berlin, not {describe(name)}; "
            + suggest(name, sorted(_zone_names()))
        )
    return name


#: An instant is ISO text, or seconds since the origin. It stays as written until a `TimeBase` resolves it,
#: because an event may arrive before the plant that gives its origin and time zone.
Instant = Annotated[str | float, PlainValidator(_validate_instant, json_schema_input_type=str | float)]
IsoTime = Annotated[str, PlainValidator(_validate_iso_time, json_schema_input_type=str)]
Duration = Annotated[float, PlainValidator(parse_duration, json_schema_input_type=str | float)]
ZoneName = Annotated[str, AfterValidator(_validate_zone_name)]


def whole_seconds(work: float) -> int:
    """Rounds work up to whole seconds, but ignores floating-point error: 0.1 * 30 is 3 seconds."""
    return math.ceil(round(work, 6))


@dataclass(frozen=True)
class TimeBase:
    """A time base converts between a plant's written times and the seconds that planning counts in.

    With an origin, those are Unix seconds. Without one, they count from zero and dates cannot be used.
    """

    origin: int | None = None
    zone: tzinfo = UTC

    @classmethod
    def of(cls, origin: str | None, timezone: str | None, default_origin: int | None = None) -> "TimeBase":
        """Builds a plant's time base. Local time is the named zone, else the origin's offset, else UTC."""
        origin_zone = datetime.fromisoformat(origin).tzinfo if origin else None
        zone = ZoneInfo(timezone) if timezone else origin_zone or UTC
        if not origin:
            return cls(default_origin, zone)
        return cls(cls(0, zone).resolve(origin), zone)

    @property
    def zero(self) -> int:
        """The instant from which times that are written in seconds count."""
        return self.origin or 0

    def resolve(self, instant: str | float) -> int:
        """Converts an instant as it is written to the seconds that planning counts in."""
        if not isinstance(instant, str):
            return self.zero + whole_seconds(instant)
        if self.origin is None:
            raise InputError(f'{instant} is a date, so the plant needs an "origin"; or write it in seconds')
        moment = datetime.fromisoformat(instant)
        if not moment.tzinfo:
            moment = moment.replace(tzinfo=self.zone)
        return math.floor(moment.timestamp())

    def resolve_optional(self, instant: str | float | None) -> int | None:
        return None if instant is None else self.resolve(instant)

    def local(self, seconds: float) -> datetime:
        # Adding to the epoch also works before 1970, where `fromtimestamp` fails on Windows.
        return (_EPOCH + timedelta(0, seconds)).astimezone(self.zone)

    @cached_property
    def show(self) -> Callable[[int], str | int]:
        """A function that formats an instant for a document: as ISO text, or in seconds without an origin.

        It caches its results, because a plan, its changes and the next plan share most of their instants.
        """
        return lru_cache(maxsize=2**15)(self._show)

    def _show(self, seconds: int) -> str | int:
        if self.origin is None:
            return seconds
        # A plan has thousands of instants on a few days, and `isoformat` takes five times as long as this.
        parts = _day_parts(self.zone, seconds // 86_400)
        if parts is None:
            return self.local(seconds).isoformat()
        offset, dates, suffix = parts
        minutes, second = divmod(seconds % 86_400 + offset, 60)
        local_date = dates[minutes // 1_440]
        return f"{local_date}{_MINUTE_TEXTS[minutes % 1_440]}{_SECOND_TEXTS[second]}{suffix}"

    def say(self, seconds: float) -> str:
        """Words an instant for a message."""
        return f"{seconds:.0f} s" if self.origin is None else f"{self.local(seconds):%Y-%m-%d %H:%M}"


@lru_cache(maxsize=16_384)
def _day_parts(zone: tzinfo, day: int) -> tuple[int, tuple[str, ...], str] | None:
    """Returns what the ISO times of a UTC day share, or None if the clocks change on that day.

    The parts are the offset in seconds, the local dates and the offset as text. The dates are those of the
    day, the next day and the day before, so that the indices 0, 1 and -1 select them.
    """
    time = TimeBase(0, zone)
    first = time.local(day * 86_400)
    last = time.local(day * 86_400 + 86_399)
    offset = first.utcoffset()
    if offset is None or offset != last.utcoffset():
        return None
    dates = tuple((_EPOCH + timedelta(day + step)).date().isoformat() for step in (0, 1, -1))
    suffix = first.isoformat()[len("YYYY-MM-DDThh:mm:ss") :]
    return int(offset.total_seconds()), dates, suffix


def is_before(instant: str | float, other: str | float) -> bool:
    """Tells whether an instant is before the other in every plant, whatever its origin and time zone.

    Instants that are written in different forms cannot be compared without the plant, and give False.
    """
    if _form_of(instant) != _form_of(other):
        return False
    time = TimeBase(0)
    return time.resolve(instant) < time.resolve(other)


def _form_of(instant: str | float) -> str:
    if not isinstance(instant, str):
        return "seconds"
    return "local" if datetime.fromisoformat(instant).tzinfo is None else "with offset"


def say_exactly(seconds: int) -> str:
    """Words a duration as `say_duration` does, but in seconds if that would round it."""
    precision = 60 if seconds < 7_200 else 360
    return say_duration(seconds) if seconds % precision == 0 else f"{seconds} s"


def say_duration(seconds: float) -> str:
    """Words a duration for a message, rounded to a unit that suits its length."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7_200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3_600:.1f} h"
