"""Turns a decoded schedule back into a plan, which lists all that it fails to do.

The plan has no allocations of material yet; `allocation` works those out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.errors import ExtensionError
from core.extraction.blocked_lateness import add_blocked_lateness
from core.extraction.blocked_work import explain_blocked_work
from core.extraction.placements import extract_construction, extract_placements
from core.extraction.shortfalls import broken_commitments, missed_deadlines
from core.kernels import entry_points
from core.kernels.layout import BROKEN_RULES, NEVER, NONE, Model, Numbers
from core.kernels.schedule import Schedule, Solution
from core.model.plan import Blocked, BrokenRule, Placement, Plan
from core.model.problem import Problem
from core.model.routes import narrow_to_routes, take_routes
from core.retiming.prepared_problem import Candidate, PreparedProblem


def extract_plan(prepared: PreparedProblem, candidate: Candidate) -> Plan:
    """Returns the plan of an evaluated candidate. It measures the candidate's schedule again."""
    problem = prepared.problem
    schedule = candidate.schedule
    # The search counts changes of order among the work that it moves; a plan counts them among all.
    order = _order_by_start(prepared.model, schedule)
    entry_points.measure(prepared.model, Solution.of(order), schedule)
    raise_extension_failure(problem, schedule)

    routes = _routes_taken(prepared, candidate.solution)
    present = (
        narrow_to_routes(problem.operations, take_routes(problem.choices, routes))
        if routes
        else problem.operations
    )
    placed = order[schedule.slots["end"][order] < NEVER]
    placements = extract_placements(prepared.compiled, schedule, placed)
    blocked = explain_blocked_work(prepared, schedule, present)
    plan = Plan(
        placements,
        _reported_measures(prepared, schedule, placements, blocked),
        blocked,
        routes=routes,
        construction=extract_construction(problem, prepared.compiled, schedule),
    )
    return replace(
        plan,
        broken_commitments=broken_commitments(problem, plan),
        missed_deadlines=missed_deadlines(problem, present, plan),
        broken_rules=tuple(_broken_rules(problem, plan, schedule)),
    )


def raise_extension_failure(problem: Problem, schedule: Schedule) -> None:
    """Raises an ExtensionError if a hook has failed on this schedule. A kernel can only note that."""
    failed = schedule.cursor["failed_extension"][0]
    if failed != NONE:
        name = problem.extensions[failed].name
        raise ExtensionError(f"extension {name}: one of its hooks raised an error or gave no finite number")


def _order_by_start(model: Model, schedule: Schedule) -> Numbers:
    """Sorts all operations by start, so that the order decodes to the same schedule.

    In a full model, work that takes no time goes first at its instant. Other ties keep the order of placing.
    """
    slots = schedule.slots
    if not model.is_full:
        return np.argsort(slots["start"], kind="stable")
    positions = schedule.details["position"][: len(slots)]
    takes_time = slots["ready"] > slots["start"]
    return np.lexsort((positions, takes_time, slots["start"]))


def _routes_taken(prepared: PreparedProblem, solution: Solution) -> dict[str, str]:
    """Returns the route of each choice: the solution's, or else the first that the triage has left."""
    routes = {name: next(iter(choice.routes)) for name, choice in prepared.triage.choices.items()}
    routes.update(prepared.compiled.routes[route] for route in solution.routes)
    return routes


def _reported_measures(
    prepared: PreparedProblem, schedule: Schedule, placements: Sequence[Placement], blocked: Sequence[Blocked]
) -> dict[str, float]:
    problem = prepared.problem
    values = dict(zip(prepared.compiled.measures, schedule.measures.tolist(), strict=True))
    if blocked:
        add_blocked_lateness(values, problem, placements, blocked)
    if problem.choices:
        # Released work on a route that was ruled out beforehand is a change that the kernels never saw.
        on_possible_routes = prepared.compiled.index.keys() | prepared.triage.blocked.keys()
        ruled_out = problem.operations.keys() - on_possible_routes
        values["stability"] += len(problem.released.keys() & ruled_out)
    return {name: _rounded(values[name]) for name in problem.reported_measures}


def _rounded(value: float) -> float:
    return int(value) if value.is_integer() else round(value, 6)


def _broken_rules(problem: Problem, plan: Plan, schedule: Schedule) -> Iterator[BrokenRule]:
    if not schedule.measures[BROKEN_RULES]:
        return
    cleanups_failed = schedule.details["cleanup_failed"][len(schedule.slots) :]
    for machine, has_failed in zip(problem.resources, cleanups_failed, strict=True):
        if has_failed:
            yield BrokenRule(f"cleanup of {machine}", "no time was found for it, with all that it needs")
    for extension in problem.extensions:
        if objection := extension.judge(problem, plan).objection:
            yield BrokenRule(extension.name, objection)
