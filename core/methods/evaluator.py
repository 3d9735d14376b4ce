"""The evaluator that all methods share, so that they are scored alike and spend one search budget."""

import math
import time
from collections.abc import Callable

from core.dispatch.population import Fitness, score_of
from core.extraction import raise_extension_failure
from core.kernels import entry_points
from core.kernels.layout import HARD_LEVELS, Numbers
from core.kernels.schedule import Solution
from core.model.pareto import MAX_FRONT_SIZE, Archive, Vector
from core.retiming.prepared_problem import Candidate, PreparedProblem


class Evaluator:
    """Scores candidates, counts them against the search budget, and remembers the best.

    The budget is `evaluations` if that is given. Otherwise it is `time_limit` seconds from now, with at least
    one evaluation. Phases share the budget as in section 4.3 of the APEX paper.
    """

    def __init__(
        self,
        prepared: PreparedProblem,
        evaluations: int | None,
        time_limit: float = 0.0,
        pareto: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.prepared = prepared
        self.fitness = Fitness(prepared, pareto)
        self._max_evaluations = evaluations
        self._time_limit = time_limit
        self._clock = clock
        self._started_at = clock()
        self._phase = 1
        self._phase_count = 1
        self._schedule = prepared.opening.copy()
        #: The number of evaluations so far.
        self.spent = 0
        #: What each objective level is divided by: its value in the first candidate, or 1 if that is zero.
        self.scales: Vector = ()
        #: The genes of the lexicographically best candidate.
        self.incumbent: Numbers | None = None
        self.best_score: Vector = (math.inf,)
        #: The genes of the candidate with the best scalarised score, which a later phase starts from.
        self.best_compromise: Numbers | None = None
        self._best_scalarised: Vector = (math.inf,)
        #: The genes of the non-dominated candidates. The archive only observes: no method draws on it.
        self.archive = Archive[Numbers](HARD_LEVELS, MAX_FRONT_SIZE)

    def begin_phase(self, number: int, count: int) -> None:
        """Begins phase `number` of `count`, counted from 1.

        The phase ends when `number / count` of the budget is spent, so it gets what earlier phases left.
        """
        self._phase = number
        self._phase_count = count

    def has_budget(self) -> bool:
        """Returns whether the current phase may evaluate another candidate."""
        if self._max_evaluations is not None:
            return self.spent < self._max_evaluations * self._phase // self._phase_count
        return not self.spent or self.seconds() < self._time_limit * self._phase / self._phase_count

    def seconds(self) -> float:
        return self._clock() - self._started_at

    def evaluate(self, solution: Solution) -> tuple[Candidate, Vector]:
        """Decodes and records a solution. Returns its candidate and its score.

        The next call overwrites the candidate's schedule.
        """
        candidate = Candidate(solution, self._schedule)
        entry_points.evaluate(self.prepared.model, solution, self._schedule, 0)
        return candidate, self.record(candidate)

    def record(self, candidate: Candidate) -> Vector:
        """Counts a candidate that is already evaluated, however bad it is. Returns its score."""
        score = score_of(candidate)
        vector = self.fitness.vector(score)
        genes = candidate.solution.genes
        self.spent += 1
        if self.prepared.problem.extensions:
            raise_extension_failure(self.prepared.problem, candidate.schedule)
        if not self.scales:
            self.scales = tuple(abs(value) or 1.0 for value in vector[HARD_LEVELS:])

        is_best = score < self.best_score
        if is_best:
            self.incumbent = genes.copy()
            self.best_score = score
        scalarised = self.scalarise(score)
        if scalarised < self._best_scalarised:
            self.best_compromise = genes.copy()
            self._best_scalarised = scalarised
        if self.fitness.is_pareto and (is_best or self.archive.admits(vector)):
            self.archive.add(vector, genes.copy())
        return score

    def scalarise(self, score: Vector) -> Vector:
        """Returns the key by which a method that needs a total order compares scores.

        In a Pareto search that is the hard levels, followed by the sum of the scaled objective levels.
        Otherwise it is the score itself.
        """
        if not self.fitness.is_pareto:
            return score
        scaled = (value / scale for value, scale in zip(score[HARD_LEVELS:], self.scales, strict=False))
        return (*score[:HARD_LEVELS], math.fsum(scaled))

    def candidate_of(self, genes: Numbers) -> Candidate:
        """Rebuilds the candidate of genes that were recorded. This is not counted as an evaluation."""
        solution = self.prepared.baseline_solution.copy()
        solution.genes[:] = genes
        return self.prepared.evaluated(solution)
