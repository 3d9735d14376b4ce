"""From a decoded schedule back to a plan, with all that it fails to do listed. `allocation` completes it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.errors import ExtensionError
from core.extraction.obstacles import blocked_work
from core.extraction.placements import construction_of, placements_of
from core.extraction.shortfalls import broken_commitments, missed_deadlines
from core.kernels import entry_points
from core.kernels.layout import BROKEN_RULES, NEVER, NONE, Numbers
from core.kernels.schedule import Schedule, Solution
from core.model.plan import BrokenRule, Plan
from core.model.problem import Problem
from core.model.routes import narrowed, taking
from core.retiming.prepared_problem import Candidate, PreparedProblem


def plan_of(bench: PreparedProblem, candidate: Candidate) -> Plan:
    problem, compiled, schedule = bench.problem, bench.compiled, candidate.schedule
    # The search counts changes of order among the work that it moves; a plan counts them among all.
    by_start = _by_start(bench, schedule)
    entry_points.measure(bench.model, Solution.of(by_start), schedule)
    raise_failure(problem, schedule)

    routes = {name: next(iter(choice.routes)) for name, choice in bench.triage.choices.items()}
    routes |= map(compiled.routes.__getitem__, candidate.solution.routes)
    present = narrowed(problem.operations, taking(problem.choices, routes)) if routes else problem.operations
    placements = placements_of(compiled, schedule, by_start[schedule.slots["end"][by_start] < NEVER])
    draft = Plan(
        placements,
        _measures(bench, schedule),
        blocked_work(bench, schedule, present),
        routes=routes,
        construction=construction_of(problem, compiled, schedule),
    )
    return replace(
        draft,
        broken_commitments=broken_commitments(problem, draft),
        missed_deadlines=missed_deadlines(problem, present, draft),
        broken_rules=tuple(_broken_rules(problem, draft, schedule))
        if schedule.measures[BROKEN_RULES]
        else (),
    )


def _by_start(bench: PreparedProblem, schedule: Schedule) -> Numbers:
    """What takes no time comes first at its instant, as built, so that this order decodes to the same."""
    slots = schedule.slots
    if not bench.model.intricate:
        return np.argsort(slots["start"], kind="stable")
    return np.lexsort(
        (schedule.details["position"][: len(slots)], slots["ready"] > slots["start"], slots["start"])
    )


def raise_failure(problem: Problem, schedule: Schedule) -> None:
    if (failed := schedule.cursor["failed"][0]) != NONE:
        name = problem.extensions[failed].name
        raise ExtensionError(f"extension {name}: one of its hooks raised an error or gave no finite number")


def _measures(bench: PreparedProblem, schedule: Schedule) -> dict[str, float]:
    problem, values = (
        bench.problem,
        dict(zip(bench.compiled.measures, schedule.measures.tolist(), strict=True)),
    )
    if problem.choices:
        # Released work on a route that was ruled out beforehand is a change that the kernels never saw.
        seen = bench.compiled.index.keys() | bench.triage.blocked.keys()
        values["stability"] += len(problem.released.keys() & problem.operations.keys() - seen)
    reported = ((name, values[name]) for name in problem.reported_measures)
    return {name: int(value) if value.is_integer() else round(value, 6) for name, value in reported}


def _broken_rules(problem: Problem, plan: Plan, schedule: Schedule) -> Iterator[BrokenRule]:
    for machine, is_neglected in zip(
        problem.resources, schedule.details["neglected"][len(schedule.slots) :], strict=True
    ):
        if is_neglected:
            yield BrokenRule(f"cleanup of {machine}", "no time was found for it, with all that it needs")
    for extension in problem.extensions:
        if objection := extension.judge(problem, plan).objection:
            yield BrokenRule(extension.name, objection)
