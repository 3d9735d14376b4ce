"""Turns the samples of a simulation into the forecasts and rankings that users see."""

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
_SIMULATED_OPERATIONS = 500_000
_MIN_TRAJECTORIES = 100
_MAX_TRAJECTORIES = 1_000


def trajectories_for(plan: Plan, assumed: Assumptions) -> int:
    """Returns how often to simulate a plan: as often as the plant says, or else by the plan's size."""
    if assumed.trajectories is not None:
        return assumed.trajectories
    affordable = _SIMULATED_OPERATIONS // max(1, len(plan.operations))
    return max(_MIN_TRAJECTORIES, min(_MAX_TRAJECTORIES, affordable))


def forecast(
    problem: Problem, plan: Plan, uncertainty: Uncertainty, trajectories: int, seed: int
) -> ForecastDocument:
    """Simulates a plan many times. Returns each order's chance of being on time, and its likely end."""
    outcome = sample(problem, SimulationCandidate(plan), uncertainty, trajectories, seed)
    return _document(problem, outcome, uncertainty)


def ranking(problem: Problem, comparison: SampledComparison, uncertainty: Uncertainty) -> RankingDocument:
    """Ranks the candidates of a comparison, best first, and adds the forecast of the best one."""
    best = comparison.samples[comparison.best]

    def rank(candidate: RankedCandidate) -> tuple[bool, int, int]:
        return candidate["name"] != comparison.best, -candidate["orders"], candidate["behind"]

    candidates = [_against_best(name, outcome, best) for name, outcome in comparison.samples.items()]
    return {
        "candidates": sorted(candidates, key=rank),
        "best": comparison.best,
        "forecast": _document(problem, comparison.fresh_sample, uncertainty),
    }


def _against_best(name: str, outcome: Sample, best: Sample) -> RankedCandidate:
    """Compares two samples trajectory by trajectory, which their common random numbers allow."""
    differences = outcome.tardiness - best.tardiness
    two_standard_errors = 2 * float(differences.std()) / math.sqrt(max(1, len(differences) - 1))
    return {
        "name": name,
        **_means(outcome),
        "behind": round(float(differences.mean())),
        "margin": round(two_standard_errors),
        "orders": len(outcome.orders),
    }


def _means(outcome: Sample) -> ExpectedFigures:
    count = len(outcome.tardiness)
    return {
        "weighted_tardiness": round(math.fsum(outcome.tardiness) / count),
        "late_orders": round(int(outcome.late_orders.sum()) / count, 2),
    }


def _document(problem: Problem, outcome: Sample, uncertainty: Uncertainty) -> ForecastDocument:
    orders = OrderOutlooks(problem)
    show = problem.time.show
    chances = dict(zip(outcome.orders, outcome.on_time.tolist(), strict=True))
    p90_ends = dict(zip(outcome.orders, outcome.percentile(90).tolist(), strict=True))
    dated = orders.dated

    def entry(name: str, due: int | None) -> OrderForecast:
        chance = chances.get(name)
        p90 = p90_ends.get(name, NEVER)
        return {
            "order": name,
            "due": None if due is None else show(due),
            "on_time": round(chance, 3) if chance is not None and name in dated else None,
            "p90": show(p90) if p90 <= outcome.horizon else None,
        }

    return {
        "trajectories": len(outcome.tardiness),
        "fitted_from": uncertainty.fitted_from,
        "expected": _means(outcome),
        "orders": [entry(name, due) for name, due in sorted(orders.due.items())],
    }
