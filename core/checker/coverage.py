"""A plan takes one route of each choice, and has every operation on them once, in one of its modes."""

from collections import Counter
from collections.abc import Iterator, Mapping

from core.model.plan import Plan
from core.model.problem import Problem
from core.model.resolved_plan import present_in
from core.model.violation import Violation
from core.model.work import Operation


def coverage(problem: Problem, plan: Plan) -> Iterator[Violation]:
    if faults := list(_routes(problem, plan)):
        yield from faults
        return
    present = present_in(problem, plan.routes)
    listed = [placed.id for placed in plan.operations] + [entry.operation for entry in plan.blocked]
    if len(listed) != len(present) or present.keys() != set(listed):
        yield from _miscounted(problem, present, Counter(listed))
    horizon, known = problem.now + problem.horizon, problem.resources.keys()
    for placed in plan.operations:
        name, job, resource, _, end, _, number, _, _, _, activities, _ = placed
        if (operation := problem.operations.get(name)) is None:
            continue
        modes = operation.modes if number is None else operation.modes[number:][:1]
        for mode in modes:
            if (
                mode.resource == resource
                and resource in known
                and (not mode.phases or known >= set(mode.resources()))
            ):
                break
        else:
            able = ", ".join(mode.resource for mode in modes) or f"none has the number {number}"
            yield Violation("mode", name, f"is on {resource}, but its modes are: {able}")
        if job and job != operation.job:
            yield Violation("coverage", name, f"belongs to {operation.job}, not to {job}")
        if end > horizon or (activities and any(task.end > horizon for task in activities)):
            yield Violation("horizon", name, "ends beyond the planning horizon")


def _routes(problem: Problem, plan: Plan) -> Iterator[Violation]:
    for name, choice in problem.choices.items():
        if plan.routes.get(name) not in choice.routes:
            taken = f"takes {plan.routes[name]}" if name in plan.routes else "takes no route"
            yield Violation("route", name, f"{taken}, but those open to it are: {', '.join(choice.routes)}")
    for name in plan.routes.keys() - problem.choices.keys():
        yield Violation("route", name, "is not a choice of routes in the plant")


def _miscounted(
    problem: Problem, present: Mapping[str, Operation], counts: Counter[str]
) -> Iterator[Violation]:
    for name, count in counts.items():
        if name not in problem.operations:
            yield Violation("coverage", name, "is not an open operation of the plant")
        elif name not in present:
            yield Violation("route", name, "is listed, but is not on the route taken")
        elif count > 1:
            yield Violation("coverage", name, f"is listed {count} times")
    for name, operation in present.items():
        if name not in counts:
            yield Violation(
                "route" if operation.choice else "coverage", name, "is neither planned nor listed as blocked"
            )
