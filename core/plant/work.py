"""Operations with their modes, phases and activities, as they are written in the plant file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from core.limits import MAX_CAPACITY, MAX_MODES, MAX_OPERATIONS, MAX_PARTS
from core.times import Duration, Instant, is_before
from core.validation import Attributes, Name, Quantity, StrictModel, one_or_list, short_form

Amounts = dict[Name, Quantity]
Units = Annotated[int, Field(ge=1, le=MAX_CAPACITY)]

_WORK_KEYS = {"work", "work_per_unit"}
_NEEDS_WORK = 'needs "work" or "work_per_unit", in seconds or as an ISO 8601 duration'


class NeedSpec(StrictModel):
    """A need is a resource that works alongside the primary one.

    It is free for other work while this work pauses, unless it is `retained`.
    """

    resource: Name
    units: Units = 1
    retained: bool = False


Needs = Annotated[
    tuple[Annotated[NeedSpec, short_form("resource", Name | NeedSpec)], ...], Field(max_length=MAX_PARTS)
]


class _LagKeys(StrictModel):
    """These keys bound the wait between a predecessor and the work that follows it."""

    min_lag: Duration = 0.0
    max_lag: Duration | None = None

    @model_validator(mode="after")
    def _has_lags_in_order(self) -> Self:
        if self.max_lag is not None and self.max_lag < self.min_lag:
            raise ValueError('"max_lag" should not be less than "min_lag"')
        return self


class Predecessor(_LagKeys):
    """A predecessor is an operation or activity that must be done first.

    The wait after it is at least `min_lag` and at most `max_lag`. If neither is given, the lags of the work
    that waits apply.
    """

    id: Name


class Dependency(_LagKeys):
    """A dependency makes the operation `to` wait for the operation `from`, if its route is taken."""

    before: Name = Field(alias="from")
    after: Name = Field(alias="to")


Predecessors = tuple[Annotated[Predecessor, short_form("id", Name | Predecessor)], ...]


class _WorkKeys(StrictModel):
    """Modes and phases share these keys, which say how much work there is and who helps with it."""

    work: Duration = 0.0
    work_per_unit: Duration = 0.0
    needs: Needs = ()
    rate_resource: Name | None = None


class PhaseSpec(_WorkKeys):
    """A phase is one step of a mode. A `continuous` phase starts exactly when the previous one ends."""

    id: Name | None = None
    interruptible: bool | None = None
    continuous: bool = False

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.model_fields_set & _WORK_KEYS:
            raise ValueError(_NEEDS_WORK)
        return self


class _ModeKeys(_WorkKeys):
    """The modes of operations and of activities share these keys."""

    units: Units = 1
    cost: Quantity = 0.0
    phases: tuple[PhaseSpec, ...] = Field((), max_length=MAX_PARTS)

    def _check_work(self) -> None:
        has_work = not self.model_fields_set.isdisjoint(_WORK_KEYS)
        if self.phases and has_work:
            raise ValueError('has "phases", so its work belongs in them')
        if not self.phases and not has_work:
            raise ValueError(_NEEDS_WORK)


class ActivityMode(_ModeKeys):
    """This is one alternative for doing an activity. Without a `resource`, it uses the operation's."""

    id: Name | None = None
    resource: Name | None = None

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        self._check_work()
        return self


class ActivitySpec(_ModeKeys, _LagKeys):
    """An activity is work before or after an operation's main work, such as a setup or an inspection.

    It has `modes`, or else the keys of its one mode. If a follow-up `holds_product`, the product is not ready
    until that follow-up ends.
    """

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
        elif stray := self.model_fields_set & {"resource", *_ModeKeys.model_fields}:
            raise ValueError(f'has "modes", so "{min(stray)}" belongs in them')
        return self


Activities = Annotated[tuple[ActivitySpec, ...], Field(max_length=MAX_PARTS)]


class _OverridableKeys(StrictModel):
    """An operation and its modes can both have these keys. A mode's value replaces the operation's."""

    preparation: Activities | None = None
    follow_up: Activities | None = None
    restart: Activities | None = None
    consumes: Amounts | None = None
    consumes_per_unit: Amounts | None = None
    produces: Amounts | None = None
    produces_per_unit: Amounts | None = None


class ModeSpec(_ModeKeys, _OverridableKeys):
    """A mode is one alternative for doing an operation: the resources that it uses, and for how long.

    Its work is `work + work_per_unit * quantity`, or else that of its `phases`. Activities and materials that
    are given here replace those of the operation.
    """

    id: Name | None = None
    resource: Name

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        self._check_work()
        return self


class Running(StrictModel):
    """This says that an operation is under way when the plan begins.

    `remaining_work` is a total, or a list with an entry for each phase. By default it follows from the
    working time since `start`. Work that is `paused`, or `held_until` an instant, continues after its restart
    activities.
    """

    resource: Name
    start: Instant
    mode: Name | None = None
    remaining_work: (
        Annotated[float | tuple[float, ...], one_or_list(Duration, Duration, MAX_PARTS)] | None
    ) = None
    paused: bool = False
    held_until: Instant | None = None


class Window(StrictModel):
    """A window limits an operation: it starts no earlier than `from`, and its product is ready by `to`."""

    start: Instant | None = Field(None, alias="from")
    end: Instant | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.start is not None and self.end is not None and is_before(self.end, self.start):
            raise ValueError('"to" should not be before "from"')
        return self


class OperationSpec(_OverridableKeys, _LagKeys):
    """An operation is one step of a job, and is done in exactly one of its `modes`.

    It waits for its `predecessors`. The default is the operation listed before it, and an empty list means
    none.
    """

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

#: A stage is one of an operation's lists of activities.
STAGES = ("preparation", "follow_up", "restart")
LAG_KEYS = frozenset({"min_lag", "max_lag"})
MATERIAL_KEYS = ("consumes", "consumes_per_unit", "produces", "produces_per_unit")
#: A mode with no other keys is work on one resource, which most code has a short path for.
PLAIN_MODE_KEYS = frozenset({"resource", "work", "work_per_unit", "cost"})

#: Whatever has the keys of a mode. An activity without `modes` is its own single mode.
AnyModeSpec = ModeSpec | ActivityMode | ActivitySpec
