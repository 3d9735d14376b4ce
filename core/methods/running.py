"""Runs a method by its name: its phases under one allowance, and the checker on all that leaves."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from core.dispatch.policy import Dispatcher, DispatchPolicy
from core.dispatch.policy_document import PolicyDocument
from core.dispatch.policy_naming import read_policy, write_policy
from core.dispatch.policy_search import PolicySearch
from core.dispatch.population import score_of
from core.dispatch.rules import known_policies
from core.extraction import plan_of
from core.kernels.layout import HARD_LEVELS
from core.methods.evaluator import Evaluator
from core.methods.names import EXTERNAL
from core.methods.tree_search import TreeSearch
from core.model.pareto import Vector, covers
from core.model.plan import Document, Plan
from core.model.problem import Problem
from core.retiming.prepare import ProblemPreparer
from core.retiming.prepared_problem import Candidate
from core.search.budget import SearchBudget
from core.search.warm_up import smallest_problem
from core.solve import finish


class MethodResult(NamedTuple):
    plan: Plan
    #: Undominated plans in lexicographic order. `plan` is the first, and without `pareto` the only one.
    front: list[Plan]
    #: The evaluations of each phase, by its own name as a method.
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
    effort: SearchBudget,
    pareto: bool = False,
    policy: PolicyDocument | None = None,
) -> MethodResult:
    """`method` is one of `core.methods.names`. It runs on one core, whatever the effort's strands."""
    warm_up(method)
    bench, projection = ProblemPreparer(problem).prepare()
    trials = Evaluator(bench, effort.evaluations, effort.time_limit, pareto)
    phases, found = search(trials, method, effort.seed, policy)
    seconds = trials.seconds()
    plans = [finish(problem, plan_of(bench, it)) for it in _finalists(trials, projection)]
    return MethodResult(plans[0], plans, phases, seconds, found)


def search(
    trials: Evaluator, method: str, seed: int, given: PolicyDocument | None = None
) -> tuple[dict[str, int], Document | None]:
    """Spends the allowance. Returns what each phase has spent, and any policy that was searched for."""
    if method in EXTERNAL:
        from core.methods.external import evolve  # Loads pymoo, and with it SciPy.

        evolve(trials, method, seed)
        return {method: trials.spent}, None
    dispatcher, phases, found = Dispatcher(trials.bench), dict[str, int](), None
    policy = read_policy(dispatcher, given) if given else next(known_policies(dispatcher))
    for number, letter in enumerate(method[1:], 1):
        trials.begin_phase(number, len(method) - 1)
        if not trials.has_room():
            pass
        elif letter == "g":
            trials.note(dispatcher.run(policy))
        elif letter == "h":
            policy, found = _search_policies(trials, dispatcher, policy if given else None, seed)
        elif letter == "t":
            TreeSearch(trials, dispatcher, policy, seed).run()
        else:
            _evolve(trials, dispatcher, policy, seed)
        phases[f"x{letter}"] = trials.spent - sum(phases.values())
    return phases, found


def _search_policies(
    trials: Evaluator, dispatcher: Dispatcher, start: DispatchPolicy | None, seed: int
) -> tuple[DispatchPolicy, Document]:
    """The policy to hand on, and the document of the lexicographically best."""
    policies = PolicySearch(trials.bench, seed, start, pareto=trials.judge.trades, dispatcher=dispatcher)
    favourite: tuple[Vector, DispatchPolicy] = (math.inf,), policies.policy
    while trials.has_room():
        if (steering := trials.steering(trials.note(policies.step()))) < favourite[0]:
            favourite = steering, policies.policy
    return favourite[1], write_policy(dispatcher, policies.best)


def _evolve(trials: Evaluator, dispatcher: Dispatcher, policy: DispatchPolicy, seed: int) -> None:
    from core.methods.evolution import Evolution  # Has kernels of its own.

    evolution = Evolution(trials, seed)
    if trials.favourite is None:
        evolution.found(dispatcher, policy)
    else:
        evolution.inherit(trials.bench.evaluated(trials.solution_of(trials.favourite)))
    evolution.run()


def _finalists(trials: Evaluator, projection: Candidate) -> Iterator[Candidate]:
    """The incumbent and the rest of the front; or the projection, if that does better on the hard levels."""
    if trials.incumbent is None or score_of(projection)[:HARD_LEVELS] < trials.best_score[:HARD_LEVELS]:
        yield projection
        return
    best = trials.judge.vector(trials.best_score)
    others = (genes for vector, genes in trials.archive if not covers(best, vector, HARD_LEVELS))
    yield from (trials.bench.evaluated(trials.solution_of(it)) for it in (trials.incumbent, *others))


@cache
def warm_up(method: str) -> None:
    """Compiles or loads all that this method runs, so that this is not counted against a time limit."""
    search(Evaluator(ProblemPreparer(smallest_problem()).prepare()[0], evaluations=20), method, 0)
