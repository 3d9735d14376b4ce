"""XE: evolves an order of operations with their modes, routes and ways (section 4.2 of the APEX paper)."""

from random import Random
from typing import NamedTuple

import numpy as np

from core.dispatch.policy import Dispatcher, DispatchPolicy
from core.dispatch.population import SIZE, Population, score_of
from core.dispatch.steering import PARTS
from core.kernels.evolution import entry_points, operators
from core.kernels.evolution.genome import Genome
from core.kernels.evolution.workspace import OffspringWorkspace
from core.kernels.layout import Model
from core.methods.bandit import Bandit
from core.methods.evaluator import Evaluator
from core.model.pareto import Vector
from core.retiming.prepared_problem import Candidate

_CROSSOVER = 0.5
#: After this many proposals in a row that are not new, a problem is taken to have no more.
_MOST_SKIPS = 1_000


class Individual(NamedTuple):
    genome: Genome
    #: Those that apply to it.
    mutations: list[int]


def mutations_for(model: Model, genome: Genome) -> list[int]:
    """Where each job is one operation that is free to pass others, moving a job would be an insertion."""
    movable, unbound, flexible, jobs, ways = genome.scope[0].tolist()
    applies = {
        operators.INSERTION: unbound > 1,
        operators.SWAP: unbound > 1 or jobs > 1,
        operators.JOB_BLOCK: jobs > 1 and (movable > jobs or unbound < movable),
        operators.RESOURCE_BLOCK: unbound > 2,
        operators.MODE: flexible > 0,
        operators.ROUTE: len(model.choices) > 0,
        operators.WAY: ways > 0,
    }
    return [operator for operator, it in applies.items() if it]


class Evolution:
    def __init__(self, trials: Evaluator, seed: int) -> None:
        self._trials, self._bench, self._random = trials, trials.bench, Random(f"evolution {seed}")
        bench = self._bench
        self._nursery = OffspringWorkspace.of(
            bench.model, bench.guided, len(bench.leading), self._random.getrandbits(62)
        )
        self._bandit = Bandit(operators.CROSSOVER + 1, self._random)
        self.population = Population[Individual](trials.judge)
        self._spare: Genome | None = None
        self._proposed: set[int] = set()

    def found(self, dispatcher: Dispatcher, policy: DispatchPolicy) -> None:
        """A first population: the plan of this policy, and plans whose every decision is left to chance."""
        random, aimless = self._random, dispatcher.policy({})
        for number in range(SIZE):
            if not self._trials.has_room():
                return
            picks = np.array([random.randrange(len(it.values)) for it in dispatcher.options], np.int64)
            shakes = [(random.getrandbits(62), 1.0) for _ in range(PARTS)]
            candidate = (
                dispatcher.run(aimless._replace(picks=picks), shakes) if number else dispatcher.run(policy)
            )
            self._admit(candidate, self._trials.note(candidate))

    def inherit(self, candidate: Candidate) -> None:
        """One parent that an earlier phase has found and paid for."""
        self._admit(candidate, score_of(candidate))

    def run(self) -> None:
        skips = 0
        while skips < _MOST_SKIPS and self._trials.has_room():
            skips = 0 if self._breed() else skips + 1

    def _breed(self) -> bool:
        """Whether it came to an evaluation. A proposal that is not new costs none, and earns nothing."""
        random, population, nursery = self._random, self.population, self._nursery
        place = population.tournament(random)
        parent = other = population.members[place]
        if len(population.members) > 1 and (not parent.mutations or random.random() < _CROSSOVER):
            operator, other = operators.CROSSOVER, population.members[population.tournament(random, place)]
        elif parent.mutations:
            operator = self._bandit.choose(parent.mutations)
        else:
            return False
        fingerprint = entry_points.breed(self._bench.model, nursery, operator, parent.genome, other.genome)
        is_new, credit = fingerprint not in self._proposed, 0.0
        if is_new:
            self._proposed.add(fingerprint)
            candidate, score = self._trials.evaluate(nursery.child)
            credit = self._trials.judge.credit(score, population.scores[place])
            self._admit(candidate, score)
        self._bandit.reward(operator, credit)
        return is_new

    def _admit(self, candidate: Candidate, score: Vector) -> None:
        if not self.population.has_place_for(score):
            return
        model, genome = self._bench.model, self._spare or Genome.like(*candidate)
        # Without rules of order, work that fills a gap delays nothing in a genome that is sorted by start.
        if not model.intricate:
            candidate.solution.fills_gaps[0] = model.may_fill_gaps
        self._proposed.add(entry_points.adopt(model, self._nursery, genome, *candidate))
        leaver = self.population.add(score, Individual(genome, mutations_for(model, genome)))
        self._spare = leaver.genome if leaver else None
