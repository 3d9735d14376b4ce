"""A population that takes in one newcomer at a time, and the two ways to tell which members are fitter."""

from random import Random
from typing import Generic, TypeVar

from core.kernels.layout import HARD_LEVELS
from core.model.pareto import Vector, covers, crowding, fronts
from core.retiming.prepared_problem import Candidate, PreparedProblem

T = TypeVar("T")

SIZE = 16


def score_of(candidate: Candidate) -> Vector:
    return tuple(candidate.schedule.score.tolist())


class Judge:
    """By Pareto dominance if a front is asked for and there are levels to trade; else lexicographic."""

    def __init__(self, bench: PreparedProblem, pareto: bool) -> None:
        self.levels = len(bench.problem.objectives)
        self.trades = pareto and self.levels > 1

    def vector(self, score: Vector) -> Vector:
        """The hard levels and the problem's own, without those that only break ties."""
        return score[: HARD_LEVELS + self.levels]

    def credit(self, score: Vector, parent: Vector) -> float:
        """1 for an offspring that beats its parent, a half for a distinct trade-off, and else 0."""
        if not self.trades:
            return float(score < parent)
        own, other = self.vector(score), self.vector(parent)
        return 0.0 if covers(other, own, HARD_LEVELS) else 1.0 if covers(own, other, HARD_LEVELS) else 0.5

    def order(self, scores: list[Vector]) -> list[int]:
        """Their places, the fittest first: by rank, then by crowding distance."""
        if not self.trades:
            return sorted(range(len(scores)), key=scores.__getitem__)
        vectors, order = list(map(self.vector, scores)), []
        for front in fronts(vectors, HARD_LEVELS):
            distances = crowding([vectors[place] for place in front], HARD_LEVELS)
            order += [front[it] for it in sorted(range(len(front)), key=distances.__getitem__, reverse=True)]
        return order


class Population(Generic[T]):
    """Its members are kept with the fittest first, and no two have the same score."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self.scores: list[Vector] = []
        self.members: list[T] = []

    def has_place_for(self, score: Vector) -> bool:
        """False where it is plain at a glance that a newcomer would be the one to leave."""
        return (
            len(self.scores) < SIZE or score in self.scores or self._judge.credit(score, self.scores[-1]) > 0
        )

    def add(self, score: Vector, member: T) -> T | None:
        """Returns who has to leave, which may be the newcomer. It displaces an equal, to cross plateaus."""
        if score in self.scores:
            place = self.scores.index(score)
            self.members[place], member = member, self.members[place]
            return member
        if not self.has_place_for(score):
            return member
        scores, members = [*self.scores, score], [*self.members, member]
        order = self._judge.order(scores)
        self.scores, self.members = [scores[it] for it in order[:SIZE]], [members[it] for it in order[:SIZE]]
        return members[order[SIZE]] if len(order) > SIZE else None

    def tournament(self, random: Random, without: int | None = None) -> int:
        """The place of the fitter of two members that are drawn at random."""
        count = len(self.members) - (without is not None)
        place = int(min(random.random(), random.random()) * count)
        return place + (without is not None and place >= without)
