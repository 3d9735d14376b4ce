"""How many approvals succeed in a large shop, where much happens while a planner reads a proposal."""

from collections.abc import Iterator
from concurrent.futures import Executor
from random import Random

from benchmarks.figures import Figure
from replay.simulator.comparison import simulate
from replay.simulator.dynamic_shops import backlogged_shop
from replay.simulator.planners import TwinPlanner

_SEEDS = (1, 2)
_OPERATIONS = 5_000
_EVALUATIONS = 500


def measure(pool: Executor) -> Iterator[Figure]:
    counts = list(pool.map(_run, _SEEDS))
    succeeded = sum(run["approvals"] for run in counts)
    tried = succeeded + sum(run["approvals_failed"] for run in counts)
    yield Figure(
        f"Approvals that succeed at 5,000 operations, of {tried}", 100 * succeeded / tried, "%", at_least=95
    )


def _run(seed: int) -> dict[str, int]:
    """There is no standing approval, so each new order needs the planner, who takes 3 to 10 minutes."""
    world = backlogged_shop(seed, _OPERATIONS, {"execution": "sequence"})
    random = Random(seed)
    planner = TwinPlanner(world.opening(), _EVALUATIONS, lambda: random.uniform(180, 600))
    return simulate(world, planner, works_off=False).counts
