"""Operations as the plant file has them, with their modes, phases and supporting activities."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from core.limits import MAX_CAPACITY, MAX_MODES, MAX_OPERATIONS, MAX_PARTS
from core.times import Duration, Instant, is_before
from core.validation import Attributes, Name, Quantity, Strict, one_or_list, short_form

Amounts = dict[Name, Quantity]
Units = Annotated[int, Field(ge=1, le=MAX_CAPACITY)]

_WORK = {"work", "work_per_unit"}
_NEEDS_WORK = 'needs "work" or "work_per_unit", in seconds or as an ISO 8601 duration'


class NeedSpec(Strict):
    """A resource that works beside the primary one. Unless `retained`, it is free while the work pauses."""

    resource: Name
    units: Units = 1
    retained: bool = False


Needs = Annotated[
    tuple[Annotated[NeedSpec, short_form("resource", Name | NeedSpec)], ...], Field(max_length=MAX_PARTS)
]


class _Lags(Strict):
    min_lag: Duration = 0.0
    max_lag: Duration | None = None

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.max_lag is not None and self.max_lag < self.min_lag:
            raise ValueError('"max_lag" should not be less than "min_lag"')
        return self


class Predecessor(_Lags):
    id: Name


class Dependency(_Lags):
    before: Name = Field(alias="from")
    after: Name = Field(alias="to")


Predecessors = tuple[Annotated[Predecessor, short_form("id", Name | Predecessor)], ...]


class _Work(Strict):
    work: Duration = 0.0
    work_per_unit: Duration = 0.0
    needs: Needs = ()
    rate_resource: Name | None = None


class PhaseSpec(_Work):
    """A step of a mode. A `continuous` one starts at the very instant at which the one before it ends."""

    id: Name | None = None
    interruptible: bool | None = None
    continuous: bool = False

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.model_fields_set & _WORK:
            raise ValueError(_NEEDS_WORK)
        return self


class _Way(_Work):
    units: Units = 1
    cost: Quantity = 0.0
    phases: tuple[PhaseSpec, ...] = Field((), max_length=MAX_PARTS)

    def _check_work(self) -> None:
        if bool(self.phases) == bool(self.model_fields_set & _WORK):
            raise ValueError('has "phases", so its work belongs in them' if self.phases else _NEEDS_WORK)


class ActivityMode(_Way):
    """Without a `resource`, it is done on that of the operation."""

    id: Name | None = None
    resource: Name | None = None

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        self._check_work()
        return self


class ActivitySpec(_Way, _Lags):
    """Work before or after an operation. It has `modes`, or else the keys of its one mode."""

    id: Name
    resource: Name | None = None
    modes: tuple[ActivityMode, ...] = Field((), max_length=MAX_MODES)
    predecessors: Predecessors | None = None
    interruptible: bool = True
    holds_product: bool = False

    @model_validator(mode="after")
    def _has_modes(self) -> Self:
        if not self.modes:
            self._check_work()
        elif stray := self.model_fields_set & {"resource", *_Way.model_fields}:
            raise ValueError(f'has "modes", so "{min(stray)}" belongs in them')
        return self


Activities = Annotated[tuple[ActivitySpec, ...], Field(max_length=MAX_PARTS)]


class _Surroundings(Strict):
    """What an operation and its modes can both give. A mode's replaces the operation's."""

    preparation: Activities | None = None
    follow_up: Activities | None = None
    restart: Activities | None = None
    consumes: Amounts | None = None
    consumes_per_unit: Amounts | None = None
    produces: Amounts | None = None
    produces_per_unit: Amounts | None = None


class ModeSpec(_Way, _Surroundings):
    """One way to do an operation."""

    id: Name | None = None
    resource: Name

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        self._check_work()
        return self


class Running(Strict):
    """Work under way when the plan begins. `remaining_work` is a total, or a list with each phase's."""

    resource: Name
    start: Instant
    mode: Name | None = None
    remaining_work: (
        Annotated[float | tuple[float, ...], one_or_list(Duration, Duration, MAX_PARTS)] | None
    ) = None
    paused: bool = False
    held_until: Instant | None = None


class Window(Strict):
    """The work starts no earlier than `from`, and its product is ready by `to`."""

    start: Instant | None = Field(None, alias="from")
    end: Instant | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.start is not None and self.end is not None and is_before(self.end, self.start):
            raise ValueError('"to" should not be before "from"')
        return self


class OperationSpec(_Surroundings, _Lags):
    id: Name
    modes: tuple[ModeSpec, ...] = Field(min_length=1, max_length=MAX_MODES)
    predecessors: Predecessors | None = None
    interruptible: bool = True
    family: Name | None = None
    release: Instant | None = None
    due: Instant | None = None
    deadline: Instant | None = None
    windows: tuple[Window, ...] = Field((), max_length=MAX_PARTS)
    priority: Quantity | None = None
    running: Running | None = None
    attributes: Attributes | None = None
    estimated: tuple[Name, ...] = ()


Operations = Annotated[tuple[OperationSpec, ...], Field(min_length=1, max_length=MAX_OPERATIONS)]

STAGES = ("preparation", "follow_up", "restart")
MATERIAL_KEYS = ("consumes", "consumes_per_unit", "produces", "produces_per_unit")
#: A mode with no other keys is work on one resource, which most code has a short path for.
PLAIN_MODE = frozenset({"resource", "work", "work_per_unit", "cost"})

#: Whatever says how work is done.
Way = ModeSpec | ActivityMode | ActivitySpec
