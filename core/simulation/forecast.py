"""Samples as users see them."""

import math

from core.kernels.layout import NEVER
from core.model.order_outlook import OrderOutlooks
from core.model.plan import Plan
from core.model.problem import Problem
from core.plant.uncertainty import Assumptions
from core.simulation.forecast_types import (
    ExpectedFigures,
    ForecastDocument,
    OrderForecast,
    RankedCandidate,
    RankingDocument,
)
from core.simulation.sampling import Sample, SampledComparison, SimulationCandidate, sample
from core.simulation.uncertainty import Uncertainty

#: By default a forecast runs about so many operations, so that it takes much the same time for any plan.
_OPERATIONS, _FEWEST, _MOST = 500_000, 100, 1_000


def trajectories_for(plan: Plan, assumed: Assumptions) -> int:
    if assumed.trajectories is not None:
        return assumed.trajectories
    return max(_FEWEST, min(_MOST, _OPERATIONS // max(1, len(plan.operations))))


def forecast(
    problem: Problem, plan: Plan, uncertainty: Uncertainty, trajectories: int, seed: int
) -> ForecastDocument:
    return _document(
        problem, sample(problem, SimulationCandidate(plan), uncertainty, trajectories, seed), uncertainty
    )


def ranking(problem: Problem, contest: SampledComparison, uncertainty: Uncertainty) -> RankingDocument:
    best = contest.common[contest.best]
    candidates: list[RankedCandidate] = [
        {
            "name": name,
            **_means(own),
            "behind": round(float((distances := own.tardiness - best.tardiness).mean())),
            "margin": round(2 * float(distances.std()) / math.sqrt(max(1, len(distances) - 1))),
            "orders": len(own.orders),
        }
        for name, own in contest.common.items()
    ]
    candidates.sort(key=lambda it: (it["name"] != contest.best, -it["orders"], it["behind"]))
    return {
        "candidates": candidates,
        "best": contest.best,
        "forecast": _document(problem, contest.fresh, uncertainty),
    }


def _means(own: Sample) -> ExpectedFigures:
    count = len(own.tardiness)
    return {
        "weighted_tardiness": round(math.fsum(own.tardiness) / count),
        "late_orders": round(int(own.late_orders.sum()) / count, 2),
    }


def _document(problem: Problem, own: Sample, uncertainty: Uncertainty) -> ForecastDocument:
    orders, show = OrderOutlooks(problem), problem.time.show
    found = dict(
        zip(own.orders, zip(own.on_time.tolist(), own.percentile(90).tolist(), strict=True), strict=True)
    )
    dated = orders.dated

    def entry(name: str, due: int | None) -> OrderForecast:
        chance, p90 = found.get(name, (None, NEVER))
        return {
            "order": name,
            "due": None if due is None else show(due),
            "on_time": round(chance, 3) if chance is not None and name in dated else None,
            "p90": show(p90) if p90 <= own.horizon else None,
        }

    return {
        "trajectories": len(own.tardiness),
        "fitted_from": uncertainty.fitted_from,
        "expected": _means(own),
        "orders": [entry(name, due) for name, due in sorted(orders.due.items())],
    }
