"""The plant's settings for the live loop: the freeze, tolerances, debouncing and the search budget."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from core.times import Duration
from core.validation import Name, Quantity, StrictModel, short_form

#: The aspects of released work that a freeze can protect.
Dimension = Literal["resource", "order", "start", "mode", "activity_mode", "route"]

#: What the freeze keeps unless the plant says otherwise, by `execution`.
FROZEN_BY_DEFAULT: dict[str, tuple[Dimension, ...]] = {
    "timed": ("resource", "order", "start"),
    "sequence": ("resource", "order"),
}


class ResourceFreeze(StrictModel):
    """This is the freeze window of one resource. A key that is left out has the plant's value."""

    freeze: Duration | None = None
    dimensions: tuple[Dimension, ...] | None = None


_NO_OVERRIDE = ResourceFreeze()


class AutoRelease(StrictModel):
    """This is a standing approval: an admin lets some plans through without a planner's click.

    `changes` is `new_work` for plans that only add or remove work, `no_order_later` for those too that make
    no order later, or `any`. `after` waits that long for a person. `calendar` confines it to those hours.
    """

    changes: Literal["new_work", "no_order_later", "any"]
    after: Duration = 0.0
    calendar: Name | None = None


class Replanning(StrictModel):
    """These settings say when a live twin plans again, and how much of the released plan it may change.

    Durations are seconds or ISO 8601 durations. docs/loop.md explains each setting.
    """

    execution: Literal["timed", "sequence"] = "timed"
    auto_release: AutoRelease | None = None

    freeze: Duration = 1800.0
    freeze_by_resource: dict[
        Name, Annotated[ResourceFreeze, short_form("freeze", Duration | ResourceFreeze)]
    ] = Field(default_factory=dict)
    freeze_dimensions: tuple[Dimension, ...] | None = FROZEN_BY_DEFAULT["timed"]

    tolerance: Duration = 300.0
    approval_tolerance: Duration = 900.0
    debounce: Duration = 2.0
    max_wait: Duration = 15.0
    max_skew: Duration = 300.0

    min_gain: Annotated[float, Field(ge=0, le=1)] = 0.02
    clear_gain: Duration = 1800.0
    proposal_interval: Duration = 5400.0
    change_cost: Quantity = 60.0

    time_limit: Annotated[Duration, Field(le=3600)] = 0.5
    evaluations: Annotated[int, Field(ge=0, le=10**9)] | None = None

    @model_validator(mode="after")
    def _freeze_what_the_execution_needs(self) -> Self:
        """Fills in the dimensions if they are left out or null, without counting them as written."""
        if self.freeze_dimensions is None or "freeze_dimensions" not in self.model_fields_set:
            self.__dict__["freeze_dimensions"] = FROZEN_BY_DEFAULT[self.execution]
            self.model_fields_set.discard("freeze_dimensions")
        return self

    @property
    def is_timed(self) -> bool:
        return self.execution == "timed"

    def freeze_of(self, resource: str) -> tuple[int, tuple[Dimension, ...]]:
        """Returns the length of a resource's freeze window in seconds, and the dimensions it protects."""
        override = self.freeze_by_resource.get(resource) or _NO_OVERRIDE
        length = self.freeze if override.freeze is None else override.freeze
        dimensions = self.freeze_dimensions if override.dimensions is None else override.dimensions
        return int(length), dimensions or ()
