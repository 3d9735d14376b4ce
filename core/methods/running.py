"""Runs a method by its name, and passes every plan that it returns through the checker.

A hybrid runs its phases in turn under one search budget, as in section 4.3 of the APEX paper.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from core.dispatch.policy import Dispatcher, DispatchPolicy
from core.dispatch.policy_document import PolicyDocument
from core.dispatch.policy_naming import read_policy, write_policy
from core.dispatch.policy_search import PolicySearch
from core.dispatch.population import score_of
from core.dispatch.starting_policies import known_policies
from core.extraction import extract_plan
from core.kernels.layout import HARD_LEVELS
from core.methods.evaluator import Evaluator
from core.methods.names import PYMOO_METHODS
from core.methods.tree_search import TreeSearch
from core.model.pareto import Vector, weakly_dominates
from core.model.plan import Document, Plan
from core.model.problem import Problem
from core.retiming.prepare import ProblemPreparer
from core.retiming.prepared_problem import Candidate
from core.search.budget import SearchBudget
from core.search.warm_up import smallest_problem
from core.solve import allocate_and_check


class MethodResult(NamedTuple):
    """The checked plans of one run of a method, and what the run spent."""

    plan: Plan
    #: The non-dominated plans in lexicographic order. `plan` is the first, and without `pareto` the only one.
    front: list[Plan]
    #: The evaluations that each phase spent, by the name that the phase has as a method of its own.
    phases: dict[str, int]
    search_seconds: float
    #: The document of the best dispatch policy, if policy search has run.
    policy: Document | None

    @property
    def evaluations(self) -> int:
        return sum(self.phases.values())


def run_method(
    problem: Problem,
    method: str,
    budget: SearchBudget,
    pareto: bool = False,
    policy: PolicyDocument | None = None,
) -> MethodResult:
    """Solves a problem by a method of `core.methods.names`. It uses one thread, whatever the budget says."""
    warm_up(method)
    prepared, projection = ProblemPreparer(problem).prepare()
    evaluator = Evaluator(prepared, budget.evaluations, budget.time_limit, pareto)
    phases, best_policy = run_phases(evaluator, method, budget.seed, policy)
    seconds = evaluator.seconds()
    plans = [
        allocate_and_check(problem, extract_plan(prepared, candidate))
        for candidate in _front(evaluator, projection)
    ]
    return MethodResult(plans[0], plans, phases, seconds, best_policy)


def run_phases(
    evaluator: Evaluator, method: str, seed: int, start: PolicyDocument | None = None
) -> tuple[dict[str, int], Document | None]:
    """Spends the evaluator's budget. Returns what each phase spent, and the best policy if one was sought."""
    if method in PYMOO_METHODS:
        from core.methods.external import evolve  # This loads pymoo, and with it SciPy.

        evolve(evaluator, method, seed)
        return {method: evaluator.spent}, None

    dispatcher = Dispatcher(evaluator.prepared)
    start_policy = read_policy(dispatcher, start) if start else None
    policy = start_policy or next(known_policies(dispatcher))
    best_policy = None
    phases: dict[str, int] = {}
    letters = method[1:]
    for number, letter in enumerate(letters, 1):
        evaluator.begin_phase(number, len(letters))
        if evaluator.has_budget():
            if letter == "g":
                evaluator.record(dispatcher.run(policy))
            elif letter == "h":
                policy, best_policy = _search_policies(evaluator, dispatcher, start_policy, seed)
            elif letter == "t":
                TreeSearch(evaluator, dispatcher, policy, seed).run()
            else:
                _evolve_schedules(evaluator, dispatcher, policy, seed)
        phases[f"x{letter}"] = evaluator.spent - sum(phases.values())
    return phases, best_policy


def _search_policies(
    evaluator: Evaluator, dispatcher: Dispatcher, start: DispatchPolicy | None, seed: int
) -> tuple[DispatchPolicy, Document]:
    """Runs policy search. Returns the policy to hand on, and the document of the lexicographically best.

    The next phase gets the policy with the best scalarised score. The two differ only in a Pareto search.
    """
    is_pareto = evaluator.fitness.is_pareto
    search = PolicySearch(evaluator.prepared, seed, start, pareto=is_pareto, dispatcher=dispatcher)
    best_compromise = search.last_policy
    best_scalarised: Vector = (math.inf,)
    while evaluator.has_budget():
        score = evaluator.record(search.step())
        scalarised = evaluator.scalarise(score)
        if scalarised < best_scalarised:
            best_compromise = search.last_policy
            best_scalarised = scalarised
    return best_compromise, write_policy(dispatcher, search.best_policy)


def _evolve_schedules(
    evaluator: Evaluator, dispatcher: Dispatcher, policy: DispatchPolicy, seed: int
) -> None:
    from core.methods.evolution import Evolution  # This loads kernels that the other phases do not need.

    evolution = Evolution(evaluator, seed)
    if evaluator.best_compromise is None:
        evolution.populate(dispatcher, policy)
    else:
        evolution.inherit(evaluator.candidate_of(evaluator.best_compromise))
    evolution.run()


def _front(evaluator: Evaluator, projection: Candidate) -> Iterator[Candidate]:
    """Yields the incumbent and then the rest of the front.

    It yields only the projection if nothing was evaluated, or if that does better on the hard levels.
    """
    if evaluator.incumbent is None or score_of(projection)[:HARD_LEVELS] < evaluator.best_score[:HARD_LEVELS]:
        yield projection
        return
    yield evaluator.candidate_of(evaluator.incumbent)
    best = evaluator.fitness.vector(evaluator.best_score)
    for vector, genes in evaluator.archive:
        if not weakly_dominates(best, vector, HARD_LEVELS):
            yield evaluator.candidate_of(genes)


@cache
def warm_up(method: str) -> None:
    """Compiles or loads all that the method runs, so that this does not count against a time limit."""
    prepared, _ = ProblemPreparer(smallest_problem()).prepare()
    run_phases(Evaluator(prepared, evaluations=20), method, seed=0)
