"""Calendars and resources, as they are written in the plant file."""

import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from core.limits import MAX_CAPACITY, MAX_PATTERN, MAX_RATE
from core.times import Instant
from core.validation import Name, StrictModel, describe, one_or_list

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def seconds_of_day(clock: object) -> int:
    """Returns the seconds since midnight of a time such as "06:30". Raises `ValueError` if it is none."""
    if isinstance(clock, str) and (match := _CLOCK.fullmatch(clock.strip())):
        hours, minutes, seconds = map(int, match.groups("0"))
        total = hours * 3_600 + minutes * 60 + seconds
        if total <= 86_400:
            return total
    raise ValueError(f'should be a time of day from "00:00" to "24:00", not {describe(clock)}')


def _validate_clock(value: object) -> str:
    seconds_of_day(value)
    return str(value)


def _abbreviate_weekday(value: object) -> object:
    """Turns a name such as "Monday" into "mon". Anything else is left for pydantic to judge."""
    if not isinstance(value, str):
        return value
    day = value.strip().lower()
    return day[:3] if day in _DAY_NAMES else day


Clock = Annotated[str, PlainValidator(_validate_clock, json_schema_input_type=str)]


class _Staffing(StrictModel):
    """These keys say how fast a resource works in a shift or period, and with how many of its units."""

    rate: float = Field(1.0, ge=0, le=MAX_RATE)
    capacity: int | None = Field(None, ge=0, le=MAX_CAPACITY)


class ShiftSpec(_Staffing):
    """A shift is working time that recurs each week on its `days`, in local time.

    If `to` is not after `from`, the shift ends on the next day. `rate` is the speed of work, and `capacity`
    is how many of the resource's units work.
    """

    days: tuple[Annotated[Weekday, BeforeValidator(_abbreviate_weekday)], ...] = Field(min_length=1)
    start: Clock = Field(alias="from")
    end: Clock = Field(alias="to")


class PeriodSpec(_Staffing):
    """A period is working time that occurs once.

    `rate` is the speed of work, and `capacity` is how many of the resource's units work.
    """

    start: Instant = Field(alias="from")
    end: Instant = Field(alias="to")


class Calendar(StrictModel):
    """A calendar gives working hours as weekly `shifts`, one-off `periods` or both.

    A holiday removes the shifts that begin on that day.
    """

    id: Name
    shifts: tuple[ShiftSpec, ...] = Field((), max_length=100)
    holidays: tuple[date, ...] = ()
    periods: tuple[PeriodSpec, ...] = Field((), max_length=10_000)

    @model_validator(mode="after")
    def _has_hours(self) -> Self:
        if not self.model_fields_set & {"shifts", "periods"}:
            raise ValueError('needs "shifts", "periods" or both')
        return self


class OutageSpec(StrictModel):
    """An outage is a time in which a resource does no work. Leave `to` out if its end is unknown.

    With `vacate`, paused work may not stay on the resource either.
    """

    start: Instant = Field(alias="from")
    end: Instant | None = Field(None, alias="to")
    vacate: bool = False


class ResourceSpec(StrictModel):
    """A resource is a machine, worker or fixture, or a pool of them if its `capacity` is above one.

    It works in the hours of its `calendar`, or always if it has none. `retention_calendar` says when work may
    be on it at all, even paused. `initial_family` is the family that it ran last, or its last families with
    the oldest first.
    """

    id: Name
    calendar: Name | None = None
    retention_calendar: Name | None = None
    capacity: int = Field(1, ge=1, le=MAX_CAPACITY)
    rate: float = Field(1.0, ge=0.001, le=MAX_RATE)
    unavailable: tuple[OutageSpec, ...] = ()
    initial_family: Annotated[str | tuple[str, ...], one_or_list(Name, Name, MAX_PATTERN)] | None = None
