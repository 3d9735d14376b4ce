"""The plant's settings for the live loop: the freeze, tolerances, debouncing and the search budget."""

from typing import Annotated, Literal

from pydantic import Field

from core.times import Duration
from core.validation import Name, Quantity, StrictModel, short_form

#: The aspects of released work that a freeze can protect.
Dimension = Literal["resource", "order", "start", "mode", "activity_mode", "route"]


class ResourceFreeze(StrictModel):
    """This is the freeze window of one resource. A key that is left out has the plant's value."""

    freeze: Duration | None = None
    dimensions: tuple[Dimension, ...] | None = None


class Replanning(StrictModel):
    """These settings say when a live twin plans again, and how much of the released plan it may change.

    Durations are seconds or ISO 8601 durations. docs/loop.md explains each setting.
    """

    freeze: Duration = 1800.0
    freeze_by_resource: dict[
        Name, Annotated[ResourceFreeze, short_form("freeze", Duration | ResourceFreeze)]
    ] = Field(default_factory=dict)
    freeze_dimensions: tuple[Dimension, ...] = ("resource", "order", "start")

    tolerance: Duration = 300.0
    approval_tolerance: Duration = 900.0
    debounce: Duration = 2.0
    max_wait: Duration = 15.0
    max_skew: Duration = 300.0

    min_gain: Annotated[float, Field(ge=0, le=1)] = 0.02
    change_cost: Quantity = 60.0

    time_limit: Annotated[Duration, Field(le=3600)] = 0.5
    evaluations: Annotated[int, Field(ge=0, le=10**9)] | None = None

    def freeze_of(self, resource: str) -> tuple[int, tuple[Dimension, ...]]:
        """Returns the length of a resource's freeze window in seconds, and the dimensions it protects."""
        override = self.freeze_by_resource.get(resource)
        if override is None:
            return int(self.freeze), self.freeze_dimensions
        length = self.freeze if override.freeze is None else override.freeze
        dimensions = self.freeze_dimensions if override.dimensions is None else override.dimensions
        return int(length), dimensions
