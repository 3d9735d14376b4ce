"""What a scenario may change. docs/console.md explains each; `fork` applies them."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from core.errors import Fault, InputError, suggest
from core.limits import MAX_EDITS, MAX_LEVELS, MAX_RESOURCES
from core.plan import Document
from core.plant.rules import Objective
from core.times import Instant
from core.validation import Name, Quantity, Strict, describe, faults_of

#: Expansion puts ids together that are longer than those that users may give.
Id = Annotated[str, Field(min_length=1, max_length=1_000)]


class _Edit(Strict):
    #: At least one of these must be given.
    one_of: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.one_of and not self.model_dump(exclude_none=True).keys() & self.one_of:
            raise ValueError("needs " + " or ".join(f'"{it}"' for it in self.one_of))
        return self


class Outage(_Edit):
    kind: Literal["outage"]
    resource: Name
    start: Instant = Field(alias="from")
    end: Instant | None = Field(None, alias="to")


class ExtraShift(_Edit):
    kind: Literal["extra_shift"]
    #: By default all that have a calendar.
    resources: tuple[Name, ...] | None = Field(None, min_length=1, max_length=MAX_RESOURCES)
    start: Instant = Field(alias="from")
    end: Instant = Field(alias="to")


class RushOrder(_Edit):
    """An order as `order.created` has it; or with `like`, only its id, dates, priority and quantity."""

    kind: Literal["rush_order"]
    order: Document
    like: Name | None = None


class Due(_Edit):
    one_of = ("due", "priority")
    kind: Literal["due"]
    order: Id | None = None
    operation: Id | None = None
    due: Instant | None = None
    priority: Quantity | None = None


class Fixing(_Edit):
    one_of = ("resource", "start", "from", "to")
    resource: Name | None = None
    start: Instant | None = None
    earliest: Instant | None = Field(None, alias="from")
    latest: Instant | None = Field(None, alias="to")


class Pin(Fixing):
    kind: Literal["pin", "window"]
    operation: Id


class Unpin(_Edit):
    kind: Literal["unpin"]
    operation: Id


class Freeze(_Edit):
    kind: Literal["freeze"]
    until: Instant


class Objectives(_Edit):
    one_of = ("objectives", "change_cost")
    kind: Literal["objectives"]
    objectives: tuple[Objective, ...] | None = Field(None, min_length=1, max_length=MAX_LEVELS)
    change_cost: Quantity | None = None


Edit = Outage | ExtraShift | RushOrder | Due | Pin | Unpin | Freeze | Objectives

_KINDS: dict[str, type[Edit]] = {
    "outage": Outage,
    "extra_shift": ExtraShift,
    "rush_order": RushOrder,
    "due": Due,
    "pin": Pin,
    "window": Pin,
    "unpin": Unpin,
    "freeze": Freeze,
    "objectives": Objectives,
}
#: As they are sent and kept.
Edits = Annotated[list[Document], Field(max_length=MAX_EDITS)]


def read_edit(document: Document) -> Edit:
    if (model := _KINDS.get(str(kind := document.get("kind")))) is None:
        raise InputError.of(
            [Fault(("kind",), f"unknown kind {describe(kind)}; {suggest(str(kind), _KINDS)}")]
        )
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError.of(faults_of(error, model)) from None
