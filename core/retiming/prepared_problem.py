"""A problem made ready for search: compiled, with all that is fixed laid out, and its projection."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.compilation.compiler import CompiledProblem
from core.compilation.tables import int_array
from core.compilation.triage import Triage
from core.kernels import entry_points
from core.kernels.bundle import copy_of
from core.kernels.dispatching.greedy import GreedyWorkspace
from core.kernels.dispatching.lookahead import Lookahead
from core.kernels.layout import COST, NEVER, NONE, Model, Numbers
from core.kernels.schedule import Schedule, Solution
from core.model import dispatch_rules
from core.model.problem import Problem
from core.model.sequence_rules import SequenceRules
from core.retiming.baseline import Baseline, job_order, rank


class Candidate(NamedTuple):
    """A solution, with the schedule that decoding has made of it."""

    solution: Solution
    schedule: Schedule

    @property
    def score(self) -> list[float]:
        return list(self.schedule.score)


@dataclass(frozen=True)
class PreparedProblem:
    """A compiled problem with its fixed work placed, from which any search or re-timing starts."""

    problem: Problem
    triage: Triage
    compiled: CompiledProblem
    model: Model
    #: The model that also holds activities and phases to the baseline.
    hinted: Model
    opening: Schedule
    baseline: Baseline
    #: The baseline's order, modes and routes, then the work that it lacks. The first `kept` are its own.
    baseline_solution: Solution
    kept: int
    #: The operations that lead every order: frozen ones whose start is not.
    leading: Sequence[int]

    def projection(self) -> Candidate:
        """The baseline's assignments and order on today's facts, and then new work.

        Where the floor waits for planned starts, no work is earlier than it was.
        """
        operations = copy_of(self.model.operations)
        waiting = self._waiting_for_their_starts()
        operations["release"][waiting] = np.maximum(operations["release"], self.baseline.starts)[waiting]
        model = self.hinted.replace(operations=operations)
        candidate = Candidate(self.baseline_solution.copy(), self.opening.copy())
        if jobs := job_order(self.problem, self.compiled, self.baseline):
            candidate = candidate._replace(
                schedule=candidate.schedule.replace(initial_shop=self.opening.initial_shop.copy())
            )
            rank(candidate.schedule.initial_shop, jobs)
        _dispatch(model, candidate, GreedyWorkspace.of(model, next(self._urgencies())), self.kept)
        return candidate

    def constructions(self) -> Iterator[Candidate]:
        """A greedy plan for each dispatching rule."""
        model, rest = self.model, self.movable()
        rules = [(urgency, NONE) for urgency in self._urgencies()]
        rules += [(rules[0][0], signal) for signal in range(len(model.signals))]
        weighs_cost = model.terms["weight"][model.terms["measure"] == COST].any()
        for thrifty in (False, True) if weighs_cost else (False,):
            for urgency, signal in rules:
                yield self.dispatched(GreedyWorkspace.of(model, urgency, thrifty, signal))
        if model.has_max_lags or self.problem.common_order or self.problem.sequences:
            yield self._job_by_job(rest, rules[0][0])
        if self.problem.sequences:
            yield self._job_by_job(rest, model.operations["job"])

    def dispatched(self, board: GreedyWorkspace) -> Candidate:
        candidate = Candidate(self.baseline_solution.copy(), self.opening.copy())
        candidate.solution.order[:] = np.concatenate([int_array(self.leading), self.movable()])
        _dispatch(self.model, candidate, board, len(self.leading))
        return candidate

    def evaluated(self, solution: Solution) -> Candidate:
        candidate = Candidate(solution.copy(), self.opening.copy())
        entry_points.evaluate(self.model, *candidate, 0)
        return candidate

    def movable(self) -> Numbers:
        """The operations that follow the leading ones, in the baseline's order."""
        return self.baseline_solution.order[~np.isin(self.baseline_solution.order, self.leading)]

    def outlook(self) -> Lookahead:
        count = len(self.model.operations)
        outlook = Lookahead(**{name: np.zeros(count, np.int64) for name in Lookahead.__annotations__})
        entry_points.look_ahead(self.model, outlook)
        return outlook

    def _waiting_for_their_starts(self) -> Numbers:
        if self.problem.is_timed:
            return slice(None)
        rules = SequenceRules(self.problem)
        numbers = self.compiled.index
        planned = (placed for placed in self.baseline.placements.values() if placed.id in numbers)
        return int_array([numbers[placed.id] for placed in planned if rules.keeps_its_start(placed)])

    def _job_by_job(self, rest: Numbers, urgency: Numbers) -> Candidate:
        """With nothing between a job's operations, maximum lags and committed orders are easiest to keep."""
        jobs = self.model.operations["job"]
        most_urgent = np.full(len(self.model.jobs), np.inf)
        np.minimum.at(most_urgent, jobs, urgency)
        order = np.concatenate(
            [int_array(self.leading), rest[np.lexsort((rest, jobs[rest], most_urgent[jobs[rest]]))]]
        )
        solution = self.baseline_solution.replace_order(order)
        solution.fills_gaps[0] = self.model.may_fill_gaps
        return self.evaluated(solution)

    def _urgencies(self) -> Iterator[Numbers]:
        """Yields the urgencies of the dispatch rules that differ on this problem, the best guess first."""
        inputs = self._rule_inputs()
        has_deadlines = (inputs.latest_for_deadline < NEVER).any()
        yield dispatch_rules.DEADLINES_FIRST.urgency(inputs)
        if has_deadlines:
            yield dispatch_rules.LEAST_SLACK.urgency(inputs)
        if has_deadlines or (inputs.latest_for_due < NEVER).any():
            yield dispatch_rules.MOST_WORK_REMAINING.urgency(inputs)
        yield dispatch_rules.LEAST_WORK_REMAINING.urgency(inputs)

    def _rule_inputs(self) -> dispatch_rules.RuleInputs:
        """Reads them from the compiled model, which is much quicker than from the problem."""
        operations = self.model.operations
        jobs = self.model.jobs[operations["job"]]
        lookahead = self.outlook()
        dates = (
            operations["due"],
            operations["deadline"],
            jobs["due"],
            self.model.orders["due"][jobs["order"]],
        )
        return dispatch_rules.RuleInputs(
            job_release=jobs["release"],
            due=np.minimum.reduce(dates),
            priority=operations["priority"],
            work=np.minimum.reduceat(self.model.modes["work"], operations["first_mode"]),
            work_to_finish=lookahead.tail,
            latest_for_due=lookahead.latest_for_due,
            latest_for_deadline=lookahead.latest_for_deadline,
        )


def _dispatch(model: Model, candidate: Candidate, board: GreedyWorkspace, kept: int) -> None:
    decide(model, candidate, board, kept)
    entry_points.evaluate(model, *candidate, kept)


def decide(model: Model, candidate: Candidate, board: GreedyWorkspace, kept: int) -> None:
    """Dispatches all but the first `kept` of the solution's order. It is then still to be evaluated."""
    entry_points.dispatch(model, *candidate, board, kept)
    if model.has_max_lags:
        # Work that maximum lags tie together goes as one, or each delay would take back all between.
        order = candidate.solution.order[kept:]
        chains = np.where(
            model.operation_extras["chain"][order] == NONE, order, model.operation_extras["chain"][order]
        )
        _, firsts, groups = np.unique(chains, return_index=True, return_inverse=True)
        order[:] = order[np.argsort(firsts[groups], kind="stable")]
