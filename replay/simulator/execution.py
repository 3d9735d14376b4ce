"""What the ways of running a simulated shop floor have in common."""

from collections.abc import Callable
from typing import Protocol

from core.model.plan import Plan
from core.model.problem import Problem


class Execution(Protocol):
    """Chooses the work that a shop floor begins."""

    def follow(self, problem: Problem, plan: Plan) -> None:
        """Takes a newly released plan."""

    def hear_news(self, current_problem: Callable[[], Problem]) -> None:
        """Is called after events from outside, which may have changed the open work."""

    def begin_work(self, now: int) -> list[int | None]:
        """Begins all that it wants to. Returns the instants at which it is worth asking again."""
