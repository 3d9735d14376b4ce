"""Checks that a plan takes one route of each choice, and has each operation once, in one of its modes."""

from collections import Counter
from collections.abc import Iterator, Mapping

from core.model.plan import Plan
from core.model.problem import Problem
from core.model.resolved_plan import present_in
from core.model.violation import Violation
from core.model.work import Operation


def check_coverage(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Checks all that must hold before a plan can be resolved against its problem."""
    if route_violations := list(_check_routes(problem, plan)):
        yield from route_violations
        return
    present = present_in(problem, plan.routes)
    listed = [placed.id for placed in plan.operations]
    listed += [blocked.operation for blocked in plan.blocked]
    if len(listed) != len(present) or present.keys() != set(listed):
        yield from _check_counts(problem, present, Counter(listed))
    yield from _check_placements(problem, plan)


def _check_routes(problem: Problem, plan: Plan) -> Iterator[Violation]:
    for name, choice in problem.choices.items():
        if plan.routes.get(name) not in choice.routes:
            taken = f"takes {plan.routes[name]}" if name in plan.routes else "takes no route"
            yield Violation("route", name, f"{taken}, but those open to it are: {', '.join(choice.routes)}")
    for name in plan.routes.keys() - problem.choices.keys():
        yield Violation("route", name, "is not a choice of routes in the plant")


def _check_counts(
    problem: Problem, present: Mapping[str, Operation], counts: Counter[str]
) -> Iterator[Violation]:
    """Checks that the plan lists each operation on its routes once, as planned or blocked, and no other."""
    for name, count in counts.items():
        if name not in problem.operations:
            yield Violation("coverage", name, "is not an open operation of the plant")
        elif name not in present:
            yield Violation("route", name, "is listed, but is not on the route taken")
        elif count > 1:
            yield Violation("coverage", name, f"is listed {count} times")
    for name, operation in present.items():
        if name not in counts:
            rule = "route" if operation.choice else "coverage"
            yield Violation(rule, name, "is neither planned nor listed as blocked")


def _check_placements(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Checks that each placement is in one of its operation's modes, in its job, and within the horizon."""
    horizon = problem.now + problem.horizon
    resources = problem.resources.keys()
    # Unpacking is quicker than reading the fields one by one.
    for name, job, resource, _, end, _, mode_number, _, _, _, activities, _ in plan.operations:
        operation = problem.operations.get(name)
        if operation is None:
            continue
        modes = operation.modes if mode_number is None else operation.modes[mode_number:][:1]
        for mode in modes:
            is_on_resource = mode.resource == resource and resource in resources
            if is_on_resource and (not mode.phases or resources >= set(mode.resources())):
                break
        else:
            options = ", ".join(mode.resource for mode in modes) or f"none has the number {mode_number}"
            yield Violation("mode", name, f"is on {resource}, but its modes are: {options}")
        if job and job != operation.job:
            yield Violation("coverage", name, f"belongs to {operation.job}, not to {job}")
        if end > horizon or (activities and any(activity.end > horizon for activity in activities)):
            yield Violation("horizon", name, "ends beyond the planning horizon")
