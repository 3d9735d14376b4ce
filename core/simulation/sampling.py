"""Simulates a plan or a dispatch rule many times, and compares candidates with common random numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from core.kernels.layout import Numbers
from core.kernels.simulation import entry_points
from core.kernels.simulation.layout import Results
from core.model.plan import Plan
from core.model.problem import Problem
from core.model.resolved_plan import ResolvedPlan
from core.plant.uncertainty import Assumptions
from core.search.warm_up import smallest_problem
from core.simulation.network import build_network
from core.simulation.queues import build_queues
from core.simulation.shop import ShopBuilder
from core.simulation.uncertainty import Uncertainty
from core.solve import Scheduler


class SimulationCandidate(NamedTuple):
    """A plan to follow. With a `rule`, the plan's operations are dispatched by that rule instead."""

    plan: Plan
    rule: str | None = None


@dataclass(frozen=True)
class Sample:
    """The outcome of many trajectories of one candidate. Orders with blocked work are not in it."""

    orders: list[str]
    #: The ends of the orders, with a row for each order and a column for each trajectory.
    ends: Numbers
    #: For each order, the share of trajectories in which it is on time.
    on_time: Numbers
    #: For each trajectory, its weighted tardiness and its number of late orders.
    tardiness: Numbers
    late_orders: Numbers
    #: Shifts and breakdowns are simulated up to here, so a later end is no more than a bound.
    horizon: int

    def percentile(self, percent: int) -> Numbers:
        """Returns, for each order, the first end that this percentage of its trajectories do not exceed."""
        trajectories = self.ends.shape[1]
        column = math.ceil(percent * trajectories / 100) - 1
        return np.partition(self.ends, column, axis=1)[:, column]


def sample(
    problem: Problem, candidate: SimulationCandidate, uncertainty: Uncertainty, trajectories: int, seed: int
) -> Sample:
    """Simulates a candidate. With one seed, all candidates get the same durations, breakdowns and delays."""
    builder = ShopBuilder(ResolvedPlan(problem, candidate.plan), uncertainty)
    # The kernels take a signed integer of 64 bits.
    kernel_seed = seed % 2**63
    if candidate.rule:
        shop, queues = build_queues(builder, candidate.rule)
        results = _empty_results(len(builder.orders), trajectories)
        entry_points.dispatch(shop, queues, results, kernel_seed)
    else:
        shop, network = build_network(builder)
        results = _empty_results(len(builder.orders), trajectories)
        entry_points.follow(shop, network, results, kernel_seed)
    return Sample(
        orders=builder.orders,
        ends=results.ends.reshape(len(builder.orders), trajectories),
        on_time=1 - results.late_counts / trajectories,
        tardiness=results.tardiness,
        late_orders=results.late_orders,
        horizon=builder.horizon,
    )


def _empty_results(order_count: int, trajectories: int) -> Results:
    return Results(
        ends=np.zeros(order_count * trajectories, np.int64),
        late_counts=np.zeros(order_count, np.int64),
        tardiness=np.zeros(trajectories),
        late_orders=np.zeros(trajectories, np.int64),
    )


class SampledComparison(NamedTuple):
    """The samples of several candidates, and which of them did best."""

    #: Each candidate's sample, all with the same random draws.
    samples: dict[str, Sample]
    best: str
    #: A sample of the best with other draws. Those that made it win would flatter it.
    fresh_sample: Sample


def compare_candidates(
    problem: Problem,
    candidates: Mapping[str, SimulationCandidate],
    uncertainty: Uncertainty,
    trajectories: int,
    seed: int,
) -> SampledComparison:
    """Samples all candidates with common random numbers, and the best once more with fresh ones.

    The best is the one that plans the most orders, and among those has the least mean weighted tardiness.
    """
    common_seed = 2 * seed
    fresh_seed = common_seed + 1
    samples = {
        name: sample(problem, candidate, uncertainty, trajectories, common_seed)
        for name, candidate in candidates.items()
    }
    best = min(samples, key=lambda name: (-len(samples[name].orders), samples[name].tardiness.mean()))
    fresh_sample = sample(problem, candidates[best], uncertainty, trajectories, fresh_seed)
    return SampledComparison(samples, best, fresh_sample)


@cache
def warm_up() -> None:
    """Compiles or loads the kernel that a proposal's forecast needs."""
    problem = smallest_problem()
    candidate = SimulationCandidate(Scheduler(problem).projection)
    sample(problem, candidate, Uncertainty(Assumptions()), trajectories=1, seed=0)
