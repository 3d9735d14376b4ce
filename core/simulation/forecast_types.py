"""The types of a forecast in JSON. They stand apart from `forecast`, which loads the kernels."""

from typing_extensions import TypedDict

from core.model.plan_types import ShownTime


class ExpectedFigures(TypedDict):
    """The means over all simulated trajectories."""

    weighted_tardiness: int
    late_orders: float


class OrderForecast(TypedDict):
    """An order's prospects under uncertainty."""

    order: str
    due: ShownTime | None
    #: The chance of being on time, or None for an order without a date or with blocked work.
    on_time: float | None
    #: The finish that nine in ten trajectories keep, or None if they do not finish the order.
    p90: ShownTime | None


class ForecastDocument(TypedDict):
    """What simulating a plan many times says about its orders."""

    trajectories: int
    #: How many past `operations`, `breakdowns` and `deliveries` the uncertainty was fitted from.
    fitted_from: dict[str, int]
    expected: ExpectedFigures
    orders: list[OrderForecast]


class RankedCandidate(ExpectedFigures):
    """A plan or a dispatch rule, simulated with the same random draws as its rivals."""

    name: str
    #: By how much its mean weighted tardiness exceeds that of the best candidate.
    behind: int
    #: Two standard errors of `behind`.
    margin: int
    #: How many orders it plans in full.
    orders: int


class RankingDocument(TypedDict):
    """Several candidates, best first, and the forecast of the best one from fresh random draws."""

    candidates: list[RankedCandidate]
    best: str
    forecast: ForecastDocument
