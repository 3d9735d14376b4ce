"""The plant file: plain typed data that refuses nonsense when built. docs/plant.md is its reference."""

import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from core.limits import MAX_CAPACITY, MAX_LEVELS, MAX_MODES, MAX_OPERATIONS, MAX_RESOURCES
from core.replanning import Replanning
from core.times import Duration, Instant, IsoTime, ZoneName
from core.validation import Name, PositiveQuantity, Quantity, Strict, describe

Measure = Literal["makespan", "flowtime", "weighted_tardiness", "mode_cost", "setup_time", "stability"]
Level = dict[Measure, float]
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


class Shift(Strict):
    days: tuple[Annotated[Weekday, BeforeValidator(_weekday)], ...] = Field(min_length=1)
    start: Clock = Field(alias="from")
    end: Clock = Field(alias="to")


class Calendar(Strict):
    id: Name
    shifts: tuple[Shift, ...] = Field(max_length=100)
    holidays: tuple[date, ...] = ()


class Outage(Strict):
    start: Instant = Field(alias="from")
    end: Instant | None = Field(None, alias="to")


class Resource(Strict):
    id: Name
    calendar: Name | None = None
    capacity: int = Field(1, ge=1, le=MAX_CAPACITY)
    unavailable: tuple[Outage, ...] = ()


class Receipt(Strict):
    at: Instant
    quantity: Quantity
    delivery: Name | None = None


class Material(Strict):
    id: Name
    stock: Quantity = 0.0
    receipts: tuple[Receipt, ...] = ()


class Mode(Strict):
    resource: Name
    work: Duration = 0.0
    work_per_unit: Duration = 0.0
    cost: Quantity = 0.0

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.model_fields_set & {"work", "work_per_unit"}:
            raise ValueError('needs "work" or "work_per_unit", in seconds or as an ISO 8601 duration')
        return self


class Running(Strict):
    """Work under way when the plan begins."""

    resource: Name
    start: Instant
    remaining_work: Duration | None = None


class Operation(Strict):
    id: Name
    modes: tuple[Mode, ...] = Field(min_length=1, max_length=MAX_MODES)
    predecessors: tuple[Name, ...] | None = None
    interruptible: bool = True
    release: Instant | None = None
    due: Instant | None = None
    deadline: Instant | None = None
    priority: Quantity | None = None
    consumes: dict[Name, Quantity] = Field(default_factory=dict)
    consumes_per_unit: dict[Name, Quantity] = Field(default_factory=dict)
    running: Running | None = None
    estimated: tuple[Name, ...] = ()


Operations = Annotated[tuple[Operation, ...], Field(min_length=1, max_length=MAX_OPERATIONS)]


class Workplan(Strict):
    id: Name
    operations: Operations


class Job(Strict):
    id: Name
    quantity: PositiveQuantity = 1.0
    release: Instant | None = None
    due: Instant | None = None
    deadline: Instant | None = None
    priority: Quantity = 1.0
    operations: Operations | None = None
    workplan: Name | None = None
    estimated: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _has_one_source_of_operations(self) -> Self:
        if (self.operations is None) == (self.workplan is None):
            raise ValueError('needs either "operations" or "workplan", and not both')
        return self


class Commitment(Strict):
    operation: Name
    resource: Name | None = None
    start: Instant | None = None

    @model_validator(mode="after")
    def _fixes_something(self) -> Self:
        if self.resource is None and self.start is None:
            raise ValueError('needs "resource", "start" or both')
        return self


class Plant(Strict):
    """A factory, and the work that it starts with. `core.references` checks that its names agree."""

    origin: IsoTime | None = None
    timezone: ZoneName | None = None
    calendars: tuple[Calendar, ...] = Field((), max_length=MAX_RESOURCES)
    resources: tuple[Resource, ...] = Field(max_length=MAX_RESOURCES)
    materials: tuple[Material, ...] = Field((), max_length=MAX_OPERATIONS)
    workplans: tuple[Workplan, ...] = Field((), max_length=MAX_OPERATIONS)
    jobs: tuple[Job, ...] = Field((), max_length=MAX_OPERATIONS)
    commitments: tuple[Commitment, ...] = Field((), max_length=MAX_OPERATIONS)
    objectives: tuple[Annotated[dict[Measure, Quantity], Field(min_length=1)], ...] = Field(
        ({"weighted_tardiness": 1.0}, {"makespan": 1.0}), min_length=1, max_length=MAX_LEVELS
    )
    replanning: Replanning = Replanning()
