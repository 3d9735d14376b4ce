"""What all methods share: one way to evaluate, one allowance, and the best that has been seen."""

import math
import time
from collections.abc import Callable

from core.dispatch.population import Judge, score_of
from core.extraction import raise_failure
from core.kernels import entry_points
from core.kernels.layout import HARD_LEVELS, Numbers
from core.kernels.schedule import Solution
from core.model.pareto import MOST_ON_FRONT, Archive, Vector
from core.retiming.prepared_problem import Candidate, PreparedProblem


class Evaluator:
    """Allows `evaluations` if given, and else `time_limit` seconds from now with at least one evaluation."""

    def __init__(
        self,
        bench: PreparedProblem,
        evaluations: int | None,
        time_limit: float = 0.0,
        pareto: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.bench, self.judge = bench, Judge(bench, pareto)
        self._allowed, self._time_limit, self._clock, self._began = evaluations, time_limit, clock, clock()
        self._part = 1, 1
        self._schedule = bench.opening.copy()
        self.spent = 0
        #: What each objective level is divided by: its value in the first candidate, or 1 if that is zero.
        self.scales: Vector = ()
        #: The genes of the lexicographically best candidate, and of the best by `steering`.
        self.incumbent: Numbers | None = None
        self.favourite: Numbers | None = None
        self.best_score: Vector = (math.inf,)
        self._best_steering: Vector = (math.inf,)
        #: It only observes: no method draws on it.
        self.archive = Archive[Numbers](HARD_LEVELS, MOST_ON_FRONT)

    def begin_phase(self, number: int, count: int) -> None:
        """Phase `number`, from 1, ends at that many `count`-ths of the whole: it gets what others left."""
        self._part = number, count

    def has_room(self) -> bool:
        number, count = self._part
        if self._allowed is not None:
            return self.spent < self._allowed * number // count
        return not self.spent or self.seconds() < self._time_limit * number / count

    def seconds(self) -> float:
        return self._clock() - self._began

    def evaluate(self, solution: Solution) -> tuple[Candidate, Vector]:
        """With its score. The next call overwrites the schedule."""
        candidate = Candidate(solution, self._schedule)
        entry_points.evaluate(self.bench.model, solution, self._schedule, 0)
        return candidate, self.note(candidate)

    def note(self, candidate: Candidate) -> Vector:
        """Counts a candidate that has been evaluated, however bad, and returns its score."""
        score, genes = score_of(candidate), candidate.solution.genes
        vector = self.judge.vector(score)
        self.spent += 1
        if self.bench.problem.extensions:
            raise_failure(self.bench.problem, candidate.schedule)
        self.scales = self.scales or tuple(abs(value) or 1.0 for value in vector[HARD_LEVELS:])
        is_best = score < self.best_score
        if is_best:
            self.incumbent, self.best_score = genes.copy(), score
        if (steering := self.steering(score)) < self._best_steering:
            self.favourite, self._best_steering = genes.copy(), steering
        if self.judge.trades and (is_best or self.archive.admits(vector)):
            self.archive.add(vector, genes.copy())
        return score

    def steering(self, score: Vector) -> Vector:
        """Where levels are traded, the hard ones and the sum of the scaled others; else the score itself."""
        if not self.judge.trades:
            return score
        scaled = (value / scale for value, scale in zip(score[HARD_LEVELS:], self.scales, strict=False))
        return (*score[:HARD_LEVELS], math.fsum(scaled))

    def solution_of(self, genes: Numbers) -> Solution:
        solution = self.bench.guided.copy()
        solution.genes[:] = genes
        return solution
