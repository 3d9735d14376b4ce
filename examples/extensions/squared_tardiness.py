"""An objective: the sum over operations of priority times the square of their seconds late."""

from collections.abc import Mapping
from typing import Any, ClassVar

from plantwin.extensions import Extension, InputError, Plan, Tables, Work


def squared_tardiness(plan: Plan, tables: Tables) -> float:
    total = 0.0
    for operation in range(len(plan.resource)):
        if plan.resource[operation] >= 0:
            late = max(0.0, plan.ready[operation] - tables.due[operation])
            total += tables.priority[operation] * late * late
    return total


def cost_of_waiting(plan: Plan, tables: Tables, operation: int, time: int) -> float:
    """Work goes first whose penalty would grow fastest for each second that it takes."""
    late = max(0.0, time + tables.work[operation] - tables.due[operation])
    return float(-tables.priority[operation] * (2 * late + 1) / max(1.0, tables.work[operation]))


class SquaredTardiness(Extension):
    version = "1"
    measures: ClassVar = {"squared_tardiness": squared_tardiness}
    signal = staticmethod(cost_of_waiting)

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        if parameters:
            raise InputError(f"takes no parameters, not {', '.join(parameters)}")

    def tables(self, work: Work) -> Mapping[str, Any]:
        """Work without a due date counts as of priority zero."""
        return {
            "due": [float(it.due or 0) for it in work.operations],
            "priority": [0.0 if it.due is None else it.priority for it in work.operations],
            "work": [float(min(it.work)) for it in work.operations],
        }
