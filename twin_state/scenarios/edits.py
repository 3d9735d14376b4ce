"""Defines the edits that a scenario may make. docs/console.md explains each, and `scenario` applies them.

Docstrings and descriptions here are also what an assistant is told of each kind.
"""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from core.errors import Fault, InputError, suggest
from core.limits import HORIZON, MAX_EDITS, MAX_LEVELS, MAX_POLICIES, MAX_RESOURCES
from core.model.measures import BUILT_IN
from core.model.plan import Document
from core.plant.rules import Commitment, Objective, Policy
from core.times import Duration, Instant
from core.validation import Name, Quantity, StrictModel, describe, faults_of

#: Expansion puts ids together that are longer than those that users may give.
Id = Annotated[str, Field(min_length=1, max_length=1_000)]


class _Edit(StrictModel):
    #: At least one of these keys must be given.
    one_of: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.one_of and not self.model_dump(exclude_none=True).keys() & self.one_of:
            raise ValueError("needs " + " or ".join(f'"{key}"' for key in self.one_of))
        return self


class OutageEdit(_Edit):
    """Supposes that a resource cannot work; without `to`, with no known end."""

    kind: Literal["outage"]
    resource: Name
    start: Instant = Field(alias="from")
    end: Instant | None = Field(None, alias="to")


class ExtraShiftEdit(_Edit):
    """Supposes more working time for these `resources`, by default for all that have a calendar."""

    kind: Literal["extra_shift"]
    resources: tuple[Name, ...] | None = Field(None, min_length=1, max_length=MAX_RESOURCES)
    start: Instant = Field(alias="from")
    end: Instant = Field(alias="to")


class RushOrderEdit(_Edit):
    """Supposes a new order, as `order.created` has it. With `like`, an open order whose work is copied,
    `order` needs only its `id`, and may have `due`, `release`, `priority` and `quantity`."""

    kind: Literal["rush_order"]
    order: Document
    like: Name | None = None


class DueDateEdit(_Edit):
    """Supposes another due date or priority, of an `order` or of an `operation` with a due date of its own.
    A due date is soft: it counts only where an objective measures lateness. For a hard one, use `window`."""

    one_of = ("due", "priority")
    kind: Literal["due"]
    order: Id | None = None
    operation: Id | None = None
    due: Instant | None = None
    priority: Quantity | None = None


class Fixing(_Edit):
    """What a pin fixes of an operation: its `resource`, its `start`, or a window `from` and `to`."""

    one_of = ("resource", "start", "from", "to")
    resource: Name | None = None
    start: Instant | None = None
    earliest: Instant | None = Field(None, alias="from")
    latest: Instant | None = Field(None, alias="to")


class PinEdit(Fixing):
    """Fixes an operation's `resource` and exact `start`, or its hard window: not before `from`, done by
    `to`. Give any of these; they add to its earlier pin. The two kinds mean the same."""

    kind: Literal["pin", "window"]
    operation: Id


class UnpinEdit(_Edit):
    """Takes a planner's pin off."""

    kind: Literal["unpin"]
    operation: Id


class FreezeEdit(_Edit):
    """All work that the released plan starts before `until` keeps its resource, order and start."""

    kind: Literal["freeze"]
    until: Instant


class ObjectivesEdit(_Edit):
    """Replaces the objectives, or the seconds that one change to the released plan is worth."""

    one_of = ("objectives", "change_cost")
    kind: Literal["objectives"]
    objectives: tuple[Objective, ...] | None = Field(
        None,
        min_length=1,
        max_length=MAX_LEVELS,
        description="Levels to minimise, the most important first; each maps measures to weights, as in "
        f'[{{"mode_cost": 1}}, {{"makespan": 1}}]. Measures: {", ".join(BUILT_IN)}.',
    )
    change_cost: Quantity | None = None


class RulesEdit(_Edit):
    """Adds `policies` and `commitments` to the plant's; a policy replaces one with its id, which is by
    default its kind. `freeze` and `horizon` are durations from now, in seconds or ISO 8601."""

    one_of = ("policies", "without_policies", "commitments", "freeze", "horizon")
    kind: Literal["rules"]
    policies: tuple[Policy, ...] | None = Field(None, min_length=1, max_length=MAX_POLICIES)
    without_policies: tuple[Name, ...] | None = Field(None, min_length=1, max_length=MAX_POLICIES)
    commitments: tuple[Commitment, ...] | None = Field(None, min_length=1)
    freeze: Duration | None = None
    horizon: Annotated[Duration, Field(ge=1, le=HORIZON)] | None = None


Edit = (
    OutageEdit
    | ExtraShiftEdit
    | RushOrderEdit
    | DueDateEdit
    | PinEdit
    | UnpinEdit
    | FreezeEdit
    | ObjectivesEdit
    | RulesEdit
)

_MODELS_BY_KIND: dict[str, type[Edit]] = {
    "outage": OutageEdit,
    "extra_shift": ExtraShiftEdit,
    "rush_order": RushOrderEdit,
    "due": DueDateEdit,
    "pin": PinEdit,
    "window": PinEdit,
    "unpin": UnpinEdit,
    "freeze": FreezeEdit,
    "objectives": ObjectivesEdit,
    "rules": RulesEdit,
}
#: A scenario's edits as they are sent and stored, before `read_edit` has checked them.
Edits = Annotated[list[Document], Field(max_length=MAX_EDITS)]


def read_edit(document: Document) -> Edit:
    """Validates one edit by the model for its kind. Raises `InputError` with all its faults."""
    kind = document.get("kind")
    model = _MODELS_BY_KIND.get(str(kind))
    if model is None:
        message = f"unknown kind {describe(kind)}; {suggest(str(kind), _MODELS_BY_KIND)}"
        raise InputError.of([Fault(("kind",), message)])
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError.of(faults_of(error, model)) from None
