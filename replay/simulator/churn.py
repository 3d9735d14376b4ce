"""How much a planner's plans changed, from one to the next and against what was then done."""

from collections.abc import Mapping

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from twin_state.review.figures import has_moved


class Churn:
    """Is shown each plan that the floor is given."""

    def __init__(self) -> None:
        self._latest = Plan(())
        #: Each operation as the first plan that had it placed it.
        self._first_planned: dict[str, Placement] = {}
        self._plans = 0
        self._changes = 0

    def count(self, problem: Problem, plan: Plan) -> None:
        before = self._latest.placements
        for placed in plan.operations:
            if problem.operations[placed.id].started is None:
                self._first_planned.setdefault(placed.id, placed)
                self._changes += placed.id in before and has_moved(before[placed.id], placed)
        self._plans += 1
        self._latest = plan

    def figures(self, begun: Mapping[str, Placement], tolerance: float) -> dict[str, int]:
        """Operations count against the first plan that had them, and changes against the plan before."""
        pairs = [(self._first_planned.get(name, actual), actual) for name, actual in begun.items()]
        return {
            "operations": len(pairs),
            "changed_operations": sum(has_moved(planned, actual, tolerance) for planned, actual in pairs),
            "reassigned_operations": sum(planned.resource != actual.resource for planned, actual in pairs),
            "plans": self._plans,
            "changes": self._changes,
        }
