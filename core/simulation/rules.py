"""The classic dispatch rules. They read orders and standard times, and nothing of the future."""

from collections.abc import Callable

from core.compilation.tables import numbered, or_never
from core.model.problem import Problem
from core.model.work import Operation

#: First come, first served, by the order's release; earliest due date; shortest work for its priority.
RULES: dict[str, Callable[[Problem, Operation], float]] = {
    "fcfs": lambda problem, it: problem.jobs[it.job].release,
    "edd": lambda problem, it: or_never(problem.due_of(it)),
    "wspt": lambda problem, it: (
        min(mode.work for mode in it.modes) / max(problem.jobs[it.job].priority, 1e-9)
    ),
}


def ranks(problem: Problem, rule: str) -> dict[str, int]:
    """The lowest goes first. Work whose machine is being set up for it leads, and among equals the older."""
    prepared = {it.head_start.operation for it in problem.resources.values() if it.head_start}
    key, operations = RULES[rule], problem.operations.values()
    return numbered(
        it.id for it in sorted(operations, key=lambda it: (it.id not in prepared, key(problem, it)))
    )
