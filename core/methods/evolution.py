"""Evolves an order of operations, together with their modes, routes and activity modes.

This is the direct schedule evolution that the APEX paper calls XE (section 4.2). It is a steady-state genetic
algorithm in which a bandit chooses the mutation. The operators are in `core.kernels.evolution`.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from core.dispatch.policy import Dispatcher, DispatchPolicy
from core.dispatch.population import POPULATION_SIZE, Population, score_of
from core.dispatch.steering import PARTS
from core.kernels.evolution import entry_points, operators
from core.kernels.evolution.genome import Genome
from core.kernels.evolution.workspace import OffspringWorkspace
from core.kernels.layout import Model
from core.methods.bandit import Bandit
from core.methods.evaluator import Evaluator
from core.model.pareto import Vector
from core.retiming.prepared_problem import Candidate

_CROSSOVER_RATE = 0.5
#: After this many duplicates in a row, the problem is taken to have no new genomes left.
_MAX_DUPLICATES = 1_000


class Individual(NamedTuple):
    """A member of the population."""

    genome: Genome
    #: The mutation operators that apply to the genome.
    mutations: list[int]


def mutations_for(model: Model, genome: Genome) -> list[int]:
    """Lists the mutation operators that can change this genome."""
    movable, unbound, flexible, jobs, flexible_activities = genome.counts[0].tolist()
    # If every job is one operation that may pass the others, moving a job is the same as an insertion.
    job_move_is_distinct = movable > jobs or unbound < movable
    applicable = {
        operators.INSERTION: unbound > 1,
        operators.SWAP: unbound > 1 or jobs > 1,
        operators.JOB_BLOCK: jobs > 1 and job_move_is_distinct,
        operators.RESOURCE_BLOCK: unbound > 2,
        operators.MODE: flexible > 0,
        operators.ROUTE: len(model.choices) > 0,
        operators.ACTIVITY_MODE: flexible_activities > 0,
    }
    return [operator for operator, applies in applicable.items() if applies]


class Evolution:
    """One run of schedule evolution. Fill its population with `populate` or `inherit`, then call `run`."""

    def __init__(self, evaluator: Evaluator, seed: int) -> None:
        prepared = evaluator.prepared
        self._evaluator = evaluator
        self._model = prepared.model
        self._random = Random(f"evolution {seed}")
        kernel_seed = self._random.getrandbits(62)
        self._workspace = OffspringWorkspace.of(
            prepared.model, prepared.baseline_solution, len(prepared.leading), kernel_seed
        )
        self._bandit = Bandit(operators.OPERATOR_COUNT, self._random)
        self.population = Population[Individual](evaluator.fitness)
        #: The genome of the member that was dropped last. The next newcomer reuses its arrays.
        self._spare: Genome | None = None
        self._seen_fingerprints: set[int] = set()

    def populate(self, dispatcher: Dispatcher, policy: DispatchPolicy) -> None:
        """Builds a first population from the plan of this policy and from wholly random dispatches."""
        random = self._random
        blank_policy = dispatcher.uniform_policy({})
        for number in range(POPULATION_SIZE):
            if not self._evaluator.has_budget():
                return
            picks = [random.randrange(len(option.values)) for option in dispatcher.options]
            noise = [(random.getrandbits(62), 1.0) for _ in range(PARTS)]
            if number == 0:
                candidate = dispatcher.run(policy)
            else:
                candidate = dispatcher.run(blank_policy._replace(picks=np.array(picks, np.int64)), noise)
            self._admit(candidate, self._evaluator.record(candidate))

    def inherit(self, candidate: Candidate) -> None:
        """Starts from one parent that an earlier phase found, and whose evaluation is already counted."""
        self._admit(candidate, score_of(candidate))

    def run(self) -> None:
        """Breeds until the budget is spent, or until nothing new comes of it."""
        duplicates = 0
        while duplicates < _MAX_DUPLICATES and self._evaluator.has_budget():
            if self._breed():
                duplicates = 0
            else:
                duplicates += 1

    def _breed(self) -> bool:
        """Makes one offspring with one operator. Returns whether it was new, and so was evaluated.

        A duplicate costs no evaluation, and earns its operator no credit.
        """
        random = self._random
        population = self.population
        winner = population.tournament(random)
        parent = population.members[winner]
        if len(population.members) > 1 and (not parent.mutations or random.random() < _CROSSOVER_RATE):
            operator = operators.CROSSOVER
            mate = population.members[population.tournament(random, without=winner)]
        elif parent.mutations:
            operator = self._bandit.choose(parent.mutations)
            mate = parent
        else:
            return False

        fingerprint = entry_points.breed(self._model, self._workspace, operator, parent.genome, mate.genome)
        if fingerprint in self._seen_fingerprints:
            self._bandit.reward(operator, 0.0)
            return False
        self._seen_fingerprints.add(fingerprint)
        candidate, score = self._evaluator.evaluate(self._workspace.child)
        self._bandit.reward(operator, self._evaluator.fitness.credit(score, population.scores[winner]))
        self._admit(candidate, score)
        return True

    def _admit(self, candidate: Candidate, score: Vector) -> None:
        if not self.population.may_admit(score):
            return
        model = self._model
        genome = self._spare or Genome.like(*candidate)
        # A plain model has no rules on the order, and its genomes are sorted by start. So work that fills a
        # gap delays nothing.
        if not model.is_full:
            candidate.solution.fills_gaps[0] = model.may_fill_gaps
        fingerprint = entry_points.fill_genome(model, self._workspace, genome, *candidate)
        self._seen_fingerprints.add(fingerprint)
        dropped = self.population.add(score, Individual(genome, mutations_for(model, genome)))
        self._spare = dropped.genome if dropped else None
