"""A steady-state population, and the comparison of scores that decides who stays in it.

Pareto fitness is the non-dominated rank and crowding distance of NSGA-II (Deb, Pratap, Agarwal and
Meyarivan, 2002).
"""

from random import Random
from typing import Generic, TypeVar

from core.kernels.layout import HARD_LEVELS
from core.model.pareto import Vector, crowding_distances, ranked_fronts, weakly_dominates
from core.retiming.prepared_problem import Candidate, PreparedProblem

Member = TypeVar("Member")

POPULATION_SIZE = 16


def score_of(candidate: Candidate) -> Vector:
    return tuple(candidate.schedule.score.tolist())


class Fitness:
    """Compares scores, either lexicographically or by Pareto dominance.

    It uses Pareto dominance only if a front is asked for and the problem has several levels to trade.
    """

    def __init__(self, prepared: PreparedProblem, pareto: bool) -> None:
        self.levels = len(prepared.problem.objectives)
        self.is_pareto = pareto and self.levels > 1

    def vector(self, score: Vector) -> Vector:
        """Returns the hard levels and the problem's own, without the levels that only break ties."""
        return score[: HARD_LEVELS + self.levels]

    def credit(self, score: Vector, parent_score: Vector) -> float:
        """Returns 1 if an offspring beats its parent, 0.5 if it is a different trade-off, and otherwise 0."""
        if not self.is_pareto:
            return float(score < parent_score)
        offspring = self.vector(score)
        parent = self.vector(parent_score)
        if weakly_dominates(parent, offspring, HARD_LEVELS):
            return 0.0
        if weakly_dominates(offspring, parent, HARD_LEVELS):
            return 1.0
        return 0.5

    def ranking(self, scores: list[Vector]) -> list[int]:
        """Returns the indices of the scores, fittest first. Within a front, the least crowded leads."""
        if not self.is_pareto:
            return sorted(range(len(scores)), key=scores.__getitem__)
        vectors = list(map(self.vector, scores))
        ranking = []
        for front in ranked_fronts(vectors, HARD_LEVELS):
            distances = crowding_distances([vectors[index] for index in front], HARD_LEVELS)
            by_distance = sorted(range(len(front)), key=distances.__getitem__, reverse=True)
            ranking += [front[position] for position in by_distance]
        return ranking


class Population(Generic[Member]):
    """A population that takes in one newcomer at a time.

    Its members are sorted with the fittest first, and no two of them have the same score.
    """

    def __init__(self, fitness: Fitness) -> None:
        self._fitness = fitness
        self.scores: list[Vector] = []
        self.members: list[Member] = []

    def may_admit(self, score: Vector) -> bool:
        """Returns False if a newcomer would be dropped at once. This quick test ranks nothing."""
        if len(self.scores) < POPULATION_SIZE or score in self.scores:
            return True
        return self._fitness.credit(score, self.scores[-1]) > 0

    def add(self, score: Vector, newcomer: Member) -> Member | None:
        """Adds a member. Returns the one that is dropped, which may be the newcomer, or None.

        A newcomer replaces a member with the same score, so that the search can cross plateaus.
        """
        if score in self.scores:
            index = self.scores.index(score)
            replaced = self.members[index]
            self.members[index] = newcomer
            return replaced
        if not self.may_admit(score):
            return newcomer
        scores = [*self.scores, score]
        members = [*self.members, newcomer]
        ranking = self._fitness.ranking(scores)
        survivors = ranking[:POPULATION_SIZE]
        self.scores = [scores[index] for index in survivors]
        self.members = [members[index] for index in survivors]
        return members[ranking[POPULATION_SIZE]] if len(ranking) > POPULATION_SIZE else None

    def tournament(self, random: Random, without: int | None = None) -> int:
        """Draws two members, but never the one at index `without`. Returns the index of the fitter."""
        count = len(self.members)
        if without is not None:
            count -= 1
        # The members are sorted, so the lower of two draws is the winner.
        winner = int(min(random.random(), random.random()) * count)
        if without is not None and winner >= without:
            winner += 1
        return winner
