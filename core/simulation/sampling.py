"""Runs a plan or a rule many times, and compares candidates."""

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
from core.simulation.floor import FloorPlan
from core.simulation.network import network_of
from core.simulation.queues import queues_of
from core.simulation.uncertainty import Uncertainty
from core.solve import Scheduler


class SimulationCandidate(NamedTuple):
    """A plan to follow; or, with a rule, the plan whose operations are dispatched by that."""

    plan: Plan
    rule: str | None = None


@dataclass(frozen=True)
class Sample:
    """Orders with blocked work are not in it."""

    orders: list[str]
    #: A row for each order and a column for each trajectory.
    ends: Numbers
    #: For each order.
    on_time: Numbers
    #: For each trajectory.
    tardiness: Numbers
    late_orders: Numbers
    #: Shifts and breakdowns are simulated up to here, so a later end is no more than a bound.
    horizon: int

    def percentile(self, percent: int) -> Numbers:
        """For each order, the first end that so many of its trajectories do not exceed."""
        place = -(-percent * self.ends.shape[1] // 100) - 1
        return np.partition(self.ends, place, axis=1)[:, place]


def sample(
    problem: Problem, candidate: SimulationCandidate, uncertainty: Uncertainty, trajectories: int, seed: int
) -> Sample:
    """With the same seed, any candidate meets the same durations, breakdowns and deliveries."""
    floor_plan = FloorPlan(ResolvedPlan(problem, candidate.plan), uncertainty)
    floor, work = queues_of(floor_plan, candidate.rule) if candidate.rule else network_of(floor_plan)
    orders = len(floor_plan.orders)
    results = Results(
        ends=np.zeros(orders * trajectories, np.int64),
        late=np.zeros(orders, np.int64),
        tardiness=np.zeros(trajectories),
        late_orders=np.zeros(trajectories, np.int64),
    )
    (entry_points.dispatch if candidate.rule else entry_points.follow)(floor, work, results, seed % 2**63)  # type: ignore[arg-type]
    return Sample(
        floor_plan.orders,
        results.ends.reshape(orders, trajectories),
        1 - results.late / trajectories,
        results.tardiness,
        results.late_orders,
        floor_plan.horizon,
    )


class SampledComparison(NamedTuple):
    common: dict[str, Sample]
    best: str
    #: Of the best. On the common samples it would be flattered by the luck that made it win.
    fresh: Sample


def contest(
    problem: Problem,
    candidates: Mapping[str, SimulationCandidate],
    uncertainty: Uncertainty,
    trajectories: int,
    seed: int,
) -> SampledComparison:
    """The best plans the most orders, and then has the least weighted tardiness on average."""
    common = {
        name: sample(problem, it, uncertainty, trajectories, 2 * seed) for name, it in candidates.items()
    }
    best = min(common, key=lambda name: (-len(common[name].orders), common[name].tardiness.mean()))
    return SampledComparison(
        common, best, sample(problem, candidates[best], uncertainty, trajectories, 2 * seed + 1)
    )


@cache
def warm_up() -> None:
    """Compiles or loads what a proposal's forecast needs."""
    problem = smallest_problem()
    sample(problem, SimulationCandidate(Scheduler(problem).projection), Uncertainty(Assumptions()), 1, 0)
