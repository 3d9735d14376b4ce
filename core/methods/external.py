"""Runs four multi-objective evolutionary algorithms from pymoo, set up as in section 5.3 of the APEX paper.

They are NSGA-II (Deb and others, 2002), SPEA2 (Zitzler and others, 2001), MOEA/D (Zhang and Li, 2007) and
SMS-EMOA (Beume and others, 2007). All four use the genomes and operators of `core.methods.encoding`.
"""

import warnings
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

from core.kernels.decoding.lags import MISS_PENALTY
from core.kernels.layout import HARD_LEVELS, Numbers
from core.methods.encoding import Encoding
from core.methods.evaluator import Evaluator
from core.model.pareto import Vector

_POPULATION_SIZE = 100
#: The size of a neighbourhood in MOEA/D.
_NEIGHBOURS = 20
_CROSSOVER_RATE = 0.9
_MUTATION_RATE = 1.0
#: How often a generation mates to replace duplicates. pymoo's default of 100 takes seconds on a tiny problem.
_MAX_MATINGS = 10
#: What a fault on each hard level adds to every objective, because pymoo's MOEA/D takes no constraints.
_PENALTIES = (1e9, 1e8 / MISS_PENALTY, 1e6 / MISS_PENALTY, 1e4 / MISS_PENALTY, 1e2)


def evolve(evaluator: Evaluator, name: str, seed: int) -> None:
    """Runs an algorithm until the budget is spent, even within a generation, or mating brings nothing new."""
    encoding = Encoding(evaluator.prepared)
    # The survival step needs two objectives, so a single one is given twice.
    objective_count = max(2, evaluator.fitness.levels)
    algorithm = _algorithm(name, encoding, objective_count)
    algorithm.mating.n_max_iterations = _MAX_MATINGS
    problem = Problem(n_var=encoding.width, n_obj=objective_count, vtype=int)
    algorithm.setup(problem, seed=seed % 2**64, termination=NoTermination())
    # pymoo divides by the range of an objective even if that is zero, and it turns off all warnings.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        while evaluator.has_budget():
            offspring = algorithm.ask()
            if offspring is None:
                return
            # MOEA/D asks for one individual at a time.
            batch = [offspring] if isinstance(offspring, Individual) else offspring
            for individual in batch:
                _, score = evaluator.evaluate(encoding.decode(individual.X))
                individual.F = _objectives(score, evaluator.scales, objective_count)
                if not evaluator.has_budget() or encoding.width == 0:
                    return
            algorithm.tell(infills=offspring)


def _objectives(score: Vector, scales: Vector, objective_count: int) -> Numbers:
    """Returns the objectives that pymoo sees: each scaled level, plus the penalty for the hard levels."""
    penalty = sum(faults * weight for faults, weight in zip(score, _PENALTIES, strict=False))
    values = [penalty + value / scale for value, scale in zip(score[HARD_LEVELS:], scales, strict=False)]
    if len(values) != objective_count:
        only_value = values[0] if values else penalty
        values = [only_value] * objective_count
    return np.array(values)


def _algorithm(name: str, encoding: Encoding, objective_count: int) -> Any:
    operators = {
        "sampling": _Sampling(encoding),
        "crossover": _Crossover(encoding),
        "mutation": _Mutation(encoding),
    }
    if name == "moead":
        return MOEAD(reference_directions(objective_count), _NEIGHBOURS, Tchebicheff(), **operators)
    if name == "spea2":
        # The default survival is one object for all runs, and remembers the extremes of earlier ones.
        operators["survival"] = SPEA2Survival(normalize=True)
    algorithm_class = {"nsga2": NSGA2, "spea2": SPEA2, "smsemoa": SMSEMOA}[name]
    return algorithm_class(_POPULATION_SIZE, eliminate_duplicates=_EqualGenomes(), **operators)


def reference_directions(objective_count: int) -> Numbers:
    """Returns one direction for each member of MOEA/D's population.

    They are taken evenly from the smallest lattice of Das and Dennis (1998) that has enough points.
    """
    partitions = 1
    while comb(partitions + objective_count - 1, partitions) < _POPULATION_SIZE:
        partitions += 1
    lattice = das_dennis(partitions, objective_count)
    return lattice[np.arange(_POPULATION_SIZE) * (len(lattice) - 1) // (_POPULATION_SIZE - 1)]


class _Sampling(Sampling):  # type: ignore[misc]
    def __init__(self, encoding: Encoding) -> None:
        super().__init__()
        self._encoding = encoding

    def _do(self, problem: Any, count: int, *_: Any, random_state: Any, **__: Any) -> Numbers:
        return self._encoding.sample(count, random_state)


class _Crossover(Crossover):  # type: ignore[misc]
    def __init__(self, encoding: Encoding) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=_CROSSOVER_RATE)
        self._encoding = encoding

    def _do(self, problem: Any, parents: Numbers, *_: Any, random_state: Any, **__: Any) -> Numbers:
        return self._encoding.cross(parents[0], parents[1], random_state)


class _Mutation(Mutation):  # type: ignore[misc]
    def __init__(self, encoding: Encoding) -> None:
        super().__init__(prob=_MUTATION_RATE)
        self._encoding = encoding

    def _do(self, problem: Any, batch: Numbers, *_: Any, random_state: Any, **__: Any) -> Numbers:
        return self._encoding.mutate(batch, random_state)


class _EqualGenomes(DuplicateElimination):  # type: ignore[misc]
    """Finds the same duplicates as pymoo's default, but without its table of all distances."""

    def _do(self, batch: Any, others: Any, is_duplicate: Numbers) -> Numbers:
        """Marks the genomes that occur in `others`; or, without those, earlier in the batch itself."""
        seen = set() if others is None else {other.X.tobytes() for other in others}
        for index, individual in enumerate(batch):
            genome = individual.X.tobytes()
            is_duplicate[index] = genome in seen
            if others is None:
                seen.add(genome)
        return is_duplicate
