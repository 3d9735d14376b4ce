"""Tunes the ATC rule for each family, on seeds that the comparison does not use."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import cache, partial
from itertools import product

from benchmarks.loop.tardiness import run_rule
from replay.simulator.dynamic_shops import FAMILIES

_SEEDS = range(1_000, 1_008)
_LOOK_AHEADS = (0.75, 1.5, 3.0)
_QUEUEING = (0.5, 1.0, 2.0)
_SETUP_SCALES = (1.0, 0.25, 0.5, 2.0)


def measure(pool: Executor, families: Sequence[str]) -> Iterator[str]:
    for name in families:
        yield f"{name}: ATC does best with {_best_parameters(pool, name)}"


def _best_parameters(pool: Executor, name: str) -> tuple[float, ...]:
    """Tries every look-ahead with every allowance for queueing, and then the setup scales with the best."""

    @cache
    def tardiness(parameters: tuple[float, ...]) -> float:
        runs = pool.map(partial(run_rule, FAMILIES[name], "atc", parameters), _SEEDS)
        return sum(run.weighted_hours_late for run in runs)

    look_ahead, queueing, _ = min(product(_LOOK_AHEADS, _QUEUEING, _SETUP_SCALES[:1]), key=tardiness)
    return min(((look_ahead, queueing, scale) for scale in _SETUP_SCALES), key=tardiness)
