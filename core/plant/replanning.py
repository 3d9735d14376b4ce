"""The plant's settings for the live loop: freeze, tolerances, debouncing and search effort."""

from typing import Annotated, Literal

from pydantic import Field

from core.times import Duration
from core.validation import Name, Quantity, Strict, short_form

Dimension = Literal["resource", "order", "start", "mode", "activity_mode", "route"]


class ResourceFreeze(Strict):
    """What is not given is as for the plant."""

    freeze: Duration | None = None
    dimensions: tuple[Dimension, ...] | None = None


class Replanning(Strict):
    """Durations are in seconds. docs/loop.md explains each setting."""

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
        """A resource's freeze horizon, and the dimensions that it protects."""
        own = self.freeze_by_resource.get(resource)
        horizon = self.freeze if own is None or own.freeze is None else own.freeze
        return int(
            horizon
        ), self.freeze_dimensions if own is None or own.dimensions is None else own.dimensions
