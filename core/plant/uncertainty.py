"""What a plant assumes of chance, until its journal tells better."""

from typing import Annotated

from pydantic import Field

from core.limits import YEAR
from core.times import Duration
from core.validation import Strict

Span = Annotated[Duration, Field(le=YEAR)]


class Assumptions(Strict):
    """docs/forecast.md explains each."""

    work_spread: Annotated[float, Field(ge=0, le=2)] = 0.1
    breakdown_every: Annotated[Duration, Field(ge=60, le=10 * YEAR)] | None = None
    repair: Span = 3_600.0
    delivery_delay: Span = 0.0
    trajectories: Annotated[int, Field(ge=0, le=10_000)] | None = None
