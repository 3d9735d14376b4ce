"""`plantwin.solve` and `plantwin.check`. Plants and plans are the documents of the files and routes."""

import math
from collections.abc import Sequence
from dataclasses import replace

from core import checker
from core.errors import InputError, suggest
from core.methods.names import EVALUATIONS, EXTERNAL, NATIVE, plain_name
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

_METHODS = ("auto", "greedy", *NATIVE, *EXTERNAL)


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
    """A checked plan. `objectives` are measures, one for each level, in place of the plant's own.

    The search takes `time_limit` seconds (one by default), or does the work of trying `evaluations` plans and
    then gives the same result on every machine. `format` reads a benchmark instance: jsp, fjsp or pfsp.

    A `method` other than auto and greedy tries 1,000 plans by default. `pareto` adds the `front` of plans
    that trade one level against another. `policy` is a dispatch policy for xg, or for a search to start from.
    """
    method = _checked_method(method, policy is not None)
    effort, problem = _search_budget(method, time_limit, evaluations, seed), load_problem(plant, format)
    if names := [objectives] if isinstance(objectives, str) else objectives:
        known = (*BUILT_IN, *(name for extension in problem.extensions for name in extension.measures))
        levels = tuple({require_one_of(known, name, "objective"): 1.0} for name in names)
        problem = replace(problem, objectives=levels)

    if method in (*NATIVE, *EXTERNAL):
        front, record, seconds = _search_with_method(problem, method, effort, pareto, policy)
    else:
        front, record, seconds = _search_by_default(problem, effort, pareto)
    if effort.evaluations is None:
        record["seconds"] = round(seconds, 3)
    if shortfall := _describe_shortfall(front[0]):
        record["shortfall"] = shortfall
    findings: SearchFindings = {"search": {"method": method, "seed": seed, **record}}
    if pareto:
        findings["front"] = [write_plan(plan, problem.time) for plan in front]
    return {**write_plan(front[0], problem.time), **findings}


def check(plant: DocumentSource, plan: DocumentSource, *, format: str | None = None) -> CheckReport:
    """`valid`, the `violations` (each with `rule`, `subject` and `message`) and the true `measures`."""
    problem = load_problem(plant, format)
    verdict = checker.check(problem, load_plan(plan, problem))
    violations = [
        ViolationDocument(rule=rule, subject=subject, message=message)
        for rule, subject, message in verdict.violations
    ]
    return {"valid": verdict.valid, "violations": violations, "measures": verdict.measures}


def _search_by_default(
    problem: Problem, effort: SearchBudget, pareto: bool
) -> tuple[list[Plan], SearchOutcome, float]:
    """The front with the best plan first, the record of the search, and its seconds."""
    from core import solve as scheduler  # Loads numba, which bad input need not wait for.

    if pareto:
        front, spent, seconds = scheduler.solve_front(problem, effort)
    else:
        plan, spent, seconds = scheduler.solve(problem, effort)
        front = [plan]
    assert spent.evaluations is not None and spent.strands is not None, "a finished search has counted both"
    return front, {"evaluations": spent.evaluations, "strands": spent.strands}, seconds


def _search_with_method(
    problem: Problem, method: str, effort: SearchBudget, pareto: bool, policy: DocumentSource | None
) -> tuple[list[Plan], SearchOutcome, float]:
    from core.dispatch.policy_document import validate_policy
    from core.methods.running import run_method

    result = run_method(
        problem, method, effort, pareto, None if policy is None else read_document(policy, validate_policy)
    )
    record: SearchOutcome = {"evaluations": result.evaluations, "strands": 1}
    if len(result.phases) > 1:
        record["phases"] = result.phases
    if result.policy:
        record["policy"] = result.policy
    return result.front, record, result.search_seconds


def _describe_shortfall(plan: Plan) -> str | None:
    """What stopped the search from finding a plan that keeps every constraint, if anything did."""
    ruled_out = [it for it in plan.blocked if it.constraint or not plan.operations]
    stops = [
        (it[0], it[1])
        for entries in (ruled_out, plan.broken_commitments, plan.broken_rules, plan.missed_deadlines)
        for it in entries
    ]
    if not stops:
        return None
    subject, reason = stops[0]
    return (
        f"No plan was found that keeps every constraint. {subject}: {reason}. "
        "This is not proof that there is none."
    )


def _checked_method(name: str, has_policy: bool) -> str:
    method = plain_name(str(name))
    if method not in _METHODS:
        raise InputError(f"unknown method {name!r}; {suggest(method, _METHODS)}")
    if has_policy and method not in NATIVE:
        raise InputError(f"the method {method} takes no dispatch policy; choose one of {', '.join(NATIVE)}")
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
        evaluations = EVALUATIONS
    return SearchBudget(seed, 1.0 if time_limit is None else time_limit, evaluations)
