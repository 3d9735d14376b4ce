"""An objective: the sum over operations of priority times the square of their seconds late."""

from collections.abc import Mapping
from typing import Any, ClassVar

from plantwin.extensions import Extension, InputError, Plan, Tables, Work


def squared_tardiness(plan: Plan, tables: Tables) -> float:
    """Returns the measure, for the operations that are placed."""
    total = 0.0
    for operation in range(len(plan.resource)):
        if plan.resource[operation] >= 0:
            tardiness = max(0.0, plan.ready[operation] - tables.due[operation])
            total += tables.priority[operation] * tardiness * tardiness
    return total


def cost_of_waiting(plan: Plan, tables: Tables, operation: int, time: int) -> float:
    """Ranks first the work whose penalty would grow fastest for each second that it takes."""
    tardiness = max(0.0, time + tables.work[operation] - tables.due[operation])
    return float(-tables.priority[operation] * (2 * tardiness + 1) / max(1.0, tables.work[operation]))


class SquaredTardiness(Extension):
    """Adds the measure `squared_tardiness`, and a dispatching priority that suits it."""

    version = "1"
    measures: ClassVar = {"squared_tardiness": squared_tardiness}
    signal = staticmethod(cost_of_waiting)

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        if parameters:
            raise InputError(f"takes no parameters, not {', '.join(parameters)}")

    def tables(self, work: Work) -> Mapping[str, Any]:
        """Gives work without a due date the priority zero, so that it costs nothing."""
        return {
            "due": [float(operation.due or 0) for operation in work.operations],
            "priority": [
                0.0 if operation.due is None else operation.priority for operation in work.operations
            ],
            "work": [float(min(operation.work)) for operation in work.operations],
        }
