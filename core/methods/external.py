"""NSGA-II, SPEA2, MOEA/D and SMS-EMOA from pymoo, set up as in section 5.3 of the APEX paper."""

import warnings
from itertools import count
from math import comb
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.core.termination import NoTermination
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.util.reference_direction import das_dennis

from core.kernels.decoding.lags import MISS
from core.kernels.layout import HARD_LEVELS, Numbers
from core.methods.encoding import Encoding
from core.methods.evaluator import Evaluator
from core.model.pareto import Vector

_POPULATION, _NEIGHBOURS, _CROSSOVER, _MUTATION = 100, 20, 0.9, 1.0
#: How often a generation mates again to replace duplicates. The library's 100 take seconds on a tiny problem.
_MATINGS = 10
#: What a fault on each hard level adds to every objective, since the library's MOEA/D takes no constraints.
_PENALTIES = (1e9, 1e8 / MISS, 1e6 / MISS, 1e4 / MISS, 1e2)


def evolve(trials: Evaluator, name: str, seed: int) -> None:
    """Until the allowance is spent, even within a generation, or mating brings nothing new."""
    encoding = Encoding(trials.bench)
    # Their survival needs two objectives, so a single one counts twice.
    levels = max(2, trials.judge.levels)
    algorithm = _algorithm(name, encoding, levels)
    algorithm.mating.n_max_iterations = _MATINGS
    problem = Problem(n_var=encoding.width, n_obj=levels, vtype=int)
    algorithm.setup(problem, seed=seed % 2**64, termination=NoTermination())
    # The library divides by the span of an objective even if that is zero, and turns off all warnings.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        while trials.has_room() and (offspring := algorithm.ask()) is not None:
            for individual in [offspring] if isinstance(offspring, Individual) else offspring:
                score = trials.evaluate(encoding.solution(individual.X))[1]
                individual.F = _objectives(score, trials.scales, levels)
                if not (trials.has_room() and encoding.width):
                    return
            algorithm.tell(infills=offspring)


def _objectives(score: Vector, scales: Vector, levels: int) -> Numbers:
    penalty = sum(value * it for value, it in zip(score, _PENALTIES, strict=False))
    values = [penalty + value / scale for value, scale in zip(score[HARD_LEVELS:], scales, strict=False)]
    return np.array(values if len(values) == levels else (values or [penalty]) * levels)


def _algorithm(name: str, encoding: Encoding, levels: int) -> Any:
    adapters = {
        "sampling": _Sampling(encoding),
        "crossover": _Crossover(encoding),
        "mutation": _Mutation(encoding),
    }
    if name == "moead":
        return MOEAD(directions(levels), _NEIGHBOURS, Tchebicheff(), **adapters)
    if name == "spea2":
        # The default survival is one object for all runs, and remembers the extremes of earlier ones.
        adapters["survival"] = SPEA2Survival(normalize=True)
    kind = {"nsga2": NSGA2, "spea2": SPEA2, "smsemoa": SMSEMOA}[name]
    return kind(_POPULATION, eliminate_duplicates=_EqualRows(), **adapters)


def directions(levels: int) -> Numbers:
    """One for each member: the smallest of Das and Dennis's lattices that has enough, thinned evenly."""
    lattice = das_dennis(next(it for it in count(1) if comb(it + levels - 1, it) >= _POPULATION), levels)
    return lattice[np.arange(_POPULATION) * (len(lattice) - 1) // (_POPULATION - 1)]


class _Sampling(Sampling):  # type: ignore[misc]
    def __init__(self, encoding: Encoding) -> None:
        super().__init__()
        self._encoding = encoding

    def _do(self, problem: Any, count: int, *_: Any, random_state: Any, **__: Any) -> Numbers:
        return self._encoding.sample(count, random_state)


class _Crossover(Crossover):  # type: ignore[misc]
    def __init__(self, encoding: Encoding) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=_CROSSOVER)
        self._encoding = encoding

    def _do(self, problem: Any, parents: Numbers, *_: Any, random_state: Any, **__: Any) -> Numbers:
        return self._encoding.cross(parents[0], parents[1], random_state)


class _Mutation(Mutation):  # type: ignore[misc]
    def __init__(self, encoding: Encoding) -> None:
        super().__init__(prob=_MUTATION)
        self._encoding = encoding

    def _do(self, problem: Any, batch: Numbers, *_: Any, random_state: Any, **__: Any) -> Numbers:
        return self._encoding.mutate(batch, random_state)


class _EqualRows(DuplicateElimination):  # type: ignore[misc]
    """Finds what the library's default does, without its table of all distances."""

    def _do(self, batch: Any, others: Any, is_duplicate: Numbers) -> Numbers:
        seen = set() if others is None else {it.X.tobytes() for it in others}
        for place, individual in enumerate(batch):
            is_duplicate[place] = (row := individual.X.tobytes()) in seen
            if others is None:
                seen.add(row)
        return is_duplicate
