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

FIRST_YEAR, LAST_YEAR = 1970, 2200

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ISO_DURATION = re.compile(
    rf"P(?=.)(?:{_NUMBER}W)?(?:{_NUMBER}D)?(?:T(?=.)(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?"
)
_MINUTES = [f"T{minute // 60:02}:{minute % 60:02}:" for minute in range(1_440)]
_SECONDS = [f"{second:02}" for second in range(60)]
_UNIT_SECONDS = (604_800, 86_400, 3_600, 60, 1)
# Python also reads ISO's basic form, in which seconds written as text ("20260302") would pass for a date.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T")


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def parse_duration(value: object) -> float:
    seconds = value.total_seconds() if isinstance(value, timedelta) else _number(value)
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
    """An ISO 8601 time within the supported years, with or without an offset; None for anything else."""
    text = value.isoformat() if isinstance(value, date) else value
    if not isinstance(text, str) or not _ISO_DATE.match(text := text.strip().upper()):
        return None
    try:
        if "T24:00" in text:
            moment = datetime.fromisoformat(text.replace("T24:", "T00:")) + timedelta(days=1)
        else:
            moment = datetime.fromisoformat(text)
    except (ValueError, OverflowError):
        return None
    return moment if FIRST_YEAR <= moment.year <= LAST_YEAR else None


def _instant(value: object) -> str | float:
    if moment := parse_time(value):
        return moment.isoformat()
    seconds = _number(value)
    if seconds is None or abs(seconds) > MAX_SECONDS:
        raise ValueError(
            f"should be an ISO 8601 time such as 2026-03-02T06:00:00+01:00 (years {FIRST_YEAR} to "
            f"{LAST_YEAR}) or seconds since the origin, not {describe(value)}"
        )
    return seconds


def _iso_time(value: object) -> str:
    if moment := parse_time(value):
        return moment.isoformat()
    raise ValueError(f"should be an ISO 8601 time such as 2026-03-02T06:00:00+01:00, not {describe(value)}")


@cache
def _zone_names() -> frozenset[str]:
    return frozenset(available_timezones())


def _zone_name(name: str) -> str:
    if name not in _zone_names():
        raise ValueError(
            f"should be a time zone such as Europe/Berlin, not {describe(name)}; "
            + suggest(name, sorted(_zone_names()))
        )
    return name


#: ISO text, or seconds since the origin. It stays as written until a `TimeBase` resolves it, because an
#: event may arrive before the plant that gives its origin and time zone.
Instant = Annotated[str | float, PlainValidator(_instant, json_schema_input_type=str | float)]
IsoTime = Annotated[str, PlainValidator(_iso_time, json_schema_input_type=str)]
Duration = Annotated[float, PlainValidator(parse_duration, json_schema_input_type=str | float)]
ZoneName = Annotated[str, AfterValidator(_zone_name)]


def whole_seconds(work: float) -> int:
    """Rounds work up, but not for float dust: 0.1 * 30 is 3 seconds."""
    return math.ceil(round(work, 6))


@dataclass(frozen=True)
class TimeBase:
    """How a plant's times are read and shown. With an origin, planning counts in Unix seconds."""

    origin: int | None = None
    zone: tzinfo = UTC

    @classmethod
    def of(cls, origin: str | None, timezone: str | None, default_origin: int | None = None) -> "TimeBase":
        """Without a named zone, local time has the origin's offset, else it is UTC."""
        moment = datetime.fromisoformat(origin) if origin else None
        zone = ZoneInfo(timezone) if timezone else (moment and moment.tzinfo) or UTC
        return cls(cls(0, zone).resolve(origin) if origin else default_origin, zone)

    @property
    def zero(self) -> int:
        return self.origin or 0

    def resolve(self, instant: str | float) -> int:
        if not isinstance(instant, str):
            return self.zero + whole_seconds(instant)
        if self.origin is None:
            raise InputError(f'{instant} is a date, so the plant needs an "origin"; or write it in seconds')
        moment = datetime.fromisoformat(instant)
        return math.floor((moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp())

    def optional(self, instant: str | float | None) -> int | None:
        return None if instant is None else self.resolve(instant)

    def local(self, seconds: float) -> datetime:
        # Adding to the epoch also works before 1970, where `fromtimestamp` fails on Windows.
        return (_EPOCH + timedelta(0, seconds)).astimezone(self.zone)

    @cached_property
    def show(self) -> Callable[[int], str | int]:
        """An instant as documents give it. A plan, its changes and the next plan share most of theirs."""
        return lru_cache(maxsize=2**15)(self._show)

    def _show(self, seconds: int) -> str | int:
        if self.origin is None:
            return seconds
        # A plan has thousands of instants on a few days, and `isoformat` takes five times as long as this.
        if (day := _steady_day(self.zone, seconds // 86_400)) is None:
            return self.local(seconds).isoformat()
        offset, dates, suffix = day
        minutes, second = divmod(seconds % 86_400 + offset, 60)
        return f"{dates[minutes // 1_440]}{_MINUTES[minutes % 1_440]}{_SECONDS[second]}{suffix}"

    def say(self, seconds: float) -> str:
        """An instant as a sentence gives it."""
        return f"{seconds:.0f} s" if self.origin is None else f"{self.local(seconds):%Y-%m-%d %H:%M}"


@lru_cache(maxsize=16_384)
def _steady_day(zone: tzinfo, day: int) -> tuple[int, tuple[str, ...], str] | None:
    """For a UTC day with no clock change: its offset; its date, the next and the one before; the suffix."""
    first, last = (TimeBase(0, zone).local(day * 86_400 + second) for second in (0, 86_399))
    if (offset := first.utcoffset()) != last.utcoffset() or offset is None:
        return None
    dates = tuple((_EPOCH + timedelta(day + step)).date().isoformat() for step in (0, 1, -1))
    return int(offset.total_seconds()), dates, first.isoformat()[19:]


def is_before(instant: str | float, other: str | float) -> bool:
    """Whether that is so whatever the plant: only instants of one form can be compared without it."""

    def form(it: str | float) -> object:
        return datetime.fromisoformat(it).tzinfo is None if isinstance(it, str) else "seconds"

    return form(instant) == form(other) and TimeBase(0).resolve(instant) < TimeBase(0).resolve(other)


def say_exactly(seconds: int) -> str:
    return say_duration(seconds) if seconds % (60 if seconds < 7_200 else 360) == 0 else f"{seconds} s"


def say_duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7_200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3_600:.1f} h"
