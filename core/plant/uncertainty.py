"""The random variation that forecasts assume for a plant, until its journal has enough history."""

from typing import Annotated

from pydantic import Field

from core.limits import YEAR
from core.times import Duration
from core.validation import StrictModel

_UpToAYear = Annotated[Duration, Field(le=YEAR)]


class Assumptions(StrictModel):
    """Forecasts use these assumptions until the site has enough history of its own.

    `work_spread` is the sigma of the log-normal durations. `breakdown_every`, `repair` and `delivery_delay`
    are mean durations. `trajectories` is the number of simulated runs. docs/forecast.md explains each.
    """

    work_spread: Annotated[float, Field(ge=0, le=2)] = 0.1
    breakdown_every: Annotated[Duration, Field(ge=60, le=10 * YEAR)] | None = None
    repair: _UpToAYear = 3_600.0
    delivery_delay: _UpToAYear = 0.0
    trajectories: Annotated[int, Field(ge=0, le=10_000)] | None = None
