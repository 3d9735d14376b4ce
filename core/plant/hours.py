"""Calendars and resources as the plant file has them."""

import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from core.limits import MAX_CAPACITY, MAX_PATTERN, MAX_RATE
from core.times import Instant
from core.validation import Name, Strict, describe, one_or_list

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def seconds_of_day(clock: object) -> int:
    if isinstance(clock, str) and (match := _CLOCK.fullmatch(clock.strip())):
        hours, minutes, seconds = map(int, match.groups("0"))
        if (total := hours * 3_600 + minutes * 60 + seconds) <= 86_400:
            return total
    raise ValueError(f'should be a time of day from "00:00" to "24:00", not {describe(clock)}')


def _clock(value: object) -> str:
    seconds_of_day(value)
    return str(value)


def _weekday(value: object) -> object:
    day = value.strip().lower() if isinstance(value, str) else value
    return day[:3] if isinstance(day, str) and day in _DAY_NAMES else day


Clock = Annotated[str, PlainValidator(_clock, json_schema_input_type=str)]


class _Staffing(Strict):
    rate: float = Field(1.0, ge=0, le=MAX_RATE)
    capacity: int | None = Field(None, ge=0, le=MAX_CAPACITY)


class ShiftSpec(_Staffing):
    """Working time that comes again each week, in local time."""

    days: tuple[Annotated[Weekday, BeforeValidator(_weekday)], ...] = Field(min_length=1)
    start: Clock = Field(alias="from")
    end: Clock = Field(alias="to")


class PeriodSpec(_Staffing):
    """Working time that comes once."""

    start: Instant = Field(alias="from")
    end: Instant = Field(alias="to")


class Calendar(Strict):
    id: Name
    shifts: tuple[ShiftSpec, ...] = Field((), max_length=100)
    holidays: tuple[date, ...] = ()
    periods: tuple[PeriodSpec, ...] = Field((), max_length=10_000)

    @model_validator(mode="after")
    def _has_hours(self) -> Self:
        if not self.model_fields_set & {"shifts", "periods"}:
            raise ValueError('needs "shifts", "periods" or both')
        return self


class OutageSpec(Strict):
    """No work is done. With `vacate`, none may stay on the resource either."""

    start: Instant = Field(alias="from")
    end: Instant | None = Field(None, alias="to")
    vacate: bool = False


class ResourceSpec(Strict):
    """A machine, worker, fixture or pool."""

    id: Name
    calendar: Name | None = None
    retention_calendar: Name | None = None
    capacity: int = Field(1, ge=1, le=MAX_CAPACITY)
    rate: float = Field(1.0, ge=0.001, le=MAX_RATE)
    unavailable: tuple[OutageSpec, ...] = ()
    initial_family: Annotated[str | tuple[str, ...], one_or_list(Name, Name, MAX_PATTERN)] | None = None
