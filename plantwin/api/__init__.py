"""`plantwin.solve` and `plantwin.check`. Plants and plans have the same form as in files and over HTTP."""

import math
from collections.abc import Sequence
from dataclasses import replace

from core import checker
from core.errors import InputError, suggest
from core.methods.names import DEFAULT_EVALUATIONS, PAPER_METHODS, PYMOO_METHODS, canonical_name
from core.model.measures import BUILT_IN
from core.model.plan import Plan
from core.model.plan_document import write_plan
from core.model.problem import Problem
from core.search.budget import SearchBudget
from plantwin.api.inputs import (
    DocumentSource,
    check_evaluations,
    load_plan,
    load_problem,
    read_document,
    require_one_of,
)
from plantwin.api.results import CheckReport, SearchFindings, SearchOutcome, SolvedPlan, ViolationDocument

_METHODS = ("auto", "greedy", *PAPER_METHODS, *PYMOO_METHODS)


def solve(
    plant: DocumentSource,
    *,
    format: str | None = None,
    objectives: Sequence[str] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    pareto: bool = False,
    policy: DocumentSource | None = None,
) -> SolvedPlan:
    """Plans a plant and returns the best plan found, which the checker has verified.

    `objectives` are measures, one for each level, that replace the plant's own. `format` reads a benchmark
    instance: jsp, fjsp or pfsp.

    The search takes `time_limit` seconds (one by default), or does the work of trying `evaluations` plans and
    then gives the same result on every machine.

    A `method` other than auto and greedy tries 1,000 plans by default. `pareto` adds the `front` of plans
    that trade one level against another. `policy` is a dispatch policy for xg, or for a search to start from.
    """
    method = _checked_method(method, has_policy=policy is not None)
    budget = _search_budget(method, time_limit, evaluations, seed)
    problem = load_problem(plant, format)
    if isinstance(objectives, str):
        objectives = [objectives]
    if objectives:
        problem = _with_objectives(problem, objectives)

    if method in (*PAPER_METHODS, *PYMOO_METHODS):
        front, outcome, seconds = _search_with_method(problem, method, budget, pareto, policy)
    else:
        front, outcome, seconds = _search_by_default(problem, budget, pareto)

    best_plan = front[0]
    if budget.evaluations is None:
        outcome["seconds"] = round(seconds, 3)
    if shortfall := _describe_shortfall(best_plan):
        outcome["shortfall"] = shortfall
    findings: SearchFindings = {"search": {"method": method, "seed": seed, **outcome}}
    if pareto:
        findings["front"] = [write_plan(plan, problem.time) for plan in front]
    return {**write_plan(best_plan, problem.time), **findings}


def check(plant: DocumentSource, plan: DocumentSource, *, format: str | None = None) -> CheckReport:
    """Checks a plan against its plant.

    Returns `valid`, the `violations` (each with `rule`, `subject` and `message`) and the true `measures`.
    """
    problem = load_problem(plant, format)
    verdict = checker.check(problem, load_plan(plan, problem))
    violations = [
        ViolationDocument(rule=rule, subject=subject, message=message)
        for rule, subject, message in verdict.violations
    ]
    return {"valid": verdict.valid, "violations": violations, "measures": verdict.measures}


def _with_objectives(problem: Problem, measures: Sequence[str]) -> Problem:
    """Returns the problem with one objective level for each of the measures."""
    known_measures = list(BUILT_IN)
    for extension in problem.extensions:
        known_measures.extend(extension.measures)
    levels = tuple({require_one_of(known_measures, name, "objective"): 1.0} for name in measures)
    return replace(problem, objectives=levels)


def _search_by_default(
    problem: Problem, budget: SearchBudget, pareto: bool
) -> tuple[list[Plan], SearchOutcome, float]:
    """Runs the default search. Returns the front with the best plan first, the outcome and the seconds."""
    from core import solve as scheduler  # Loads numba, which bad input need not wait for.

    if pareto:
        front, spent, seconds = scheduler.solve_front(problem, budget)
    else:
        plan, spent, seconds = scheduler.solve(problem, budget)
        front = [plan]
    assert spent.evaluations is not None and spent.threads is not None, "a finished search has counted both"
    return front, {"evaluations": spent.evaluations, "strands": spent.threads}, seconds


def _search_with_method(
    problem: Problem, method: str, budget: SearchBudget, pareto: bool, policy: DocumentSource | None
) -> tuple[list[Plan], SearchOutcome, float]:
    """Runs one of the named methods. Returns the same as `_search_by_default`."""
    from core.dispatch.policy_document import validate_policy
    from core.methods.running import run_method

    initial_policy = None if policy is None else read_document(policy, validate_policy)
    result = run_method(problem, method, budget, pareto, initial_policy)
    outcome: SearchOutcome = {"evaluations": result.evaluations, "strands": 1}
    if len(result.phases) > 1:
        outcome["phases"] = result.phases
    if result.policy:
        outcome["policy"] = result.policy
    return result.front, outcome, result.search_seconds


def _describe_shortfall(plan: Plan) -> str | None:
    """Names the first constraint that the plan does not keep. Returns None if it keeps them all."""
    ruled_out = [blocked for blocked in plan.blocked if blocked.constraint or not plan.operations]
    for breaches in (ruled_out, plan.broken_commitments, plan.broken_rules, plan.missed_deadlines):
        if breaches:
            # Every kind of breach begins with its subject and its reason.
            subject, reason = breaches[0][:2]
            return (
                f"No plan was found that keeps every constraint. {subject}: {reason}. "
                "This is not proof that there is none."
            )
    return None


def _checked_method(name: str, has_policy: bool) -> str:
    """Returns the canonical name of a method that exists and, if a policy is given, takes one."""
    method = canonical_name(str(name))
    if method not in _METHODS:
        raise InputError(f"unknown method {name!r}; {suggest(method, _METHODS)}")
    if has_policy and method not in PAPER_METHODS:
        raise InputError(
            f"the method {method} takes no dispatch policy; choose one of {', '.join(PAPER_METHODS)}"
        )
    return method


def _search_budget(method: str, time_limit: float | None, evaluations: int | None, seed: int) -> SearchBudget:
    if time_limit is not None and evaluations is not None:
        raise InputError("give a time limit or a count of evaluations, not both")
    if time_limit is not None and not 0 <= time_limit < math.inf:
        raise InputError(f"time limit: should be seconds from 0 up, not {time_limit}")
    check_evaluations(evaluations)
    if method == "greedy":
        evaluations = 0
    elif method != "auto" and time_limit is None and evaluations is None:
        evaluations = DEFAULT_EVALUATIONS
    return SearchBudget(seed, 1.0 if time_limit is None else time_limit, evaluations)
