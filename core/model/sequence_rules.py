"""What a shop floor may do with a plan under `sequence` execution.

There a release decides resources and order, and not times. A resource takes the first work on its list that
is ready, as soon as it is ready. These rules say when that would do harm, so that the resource waits instead.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

from core.model.plan import Placement
from core.model.problem import Problem, Resource


class SequenceRules:
    """The rules for the open work of one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def keeps_its_start(self, placed: Placement, now: int | None = None) -> bool:
        """Tells whether an operation must wait for its planned start. `now` is the problem's by default.

        That holds for pinned and frozen starts, and in jobs with a maximum lag, which starting early breaks.
        """
        problem = self._problem
        window = problem.freeze.get(placed.resource)
        elapsed = 0 if now is None else now - problem.now
        is_frozen = (
            window is not None and "start" in window.dimensions and placed.start < window.until + elapsed
        )
        return is_frozen or placed.id in problem.pinned_starts or placed.job in self._jobs_with_maximum_lags

    def may_overtake(self, line: Sequence[Placement], place: int, families: Sequence[str]) -> bool:
        """Tells whether the work at this place of a resource's list may begin before all that is ahead of it.

        The list has the work that has not begun. `families` are those of the resource's last work.
        """
        if place == 0:
            return True
        resource = self._problem.resources[line[place].resource]
        if resource.id in self._resources_with_rules_of_order:
            return False
        if any(self._must_not_wait(placed) for placed in line[:place]):
            return False
        if resource.changeover_rules is None:
            return True
        reordered = [line[place], *line[:place], *line[place + 1 :]]
        reach = place + 1 + resource.changeover_rules.memory
        as_planned = self._changeover_work(resource, families, line[:reach])
        overtaking = self._changeover_work(resource, families, reordered[:reach])
        return overtaking is not None and (as_planned is None or overtaking <= as_planned)

    def _must_not_wait(self, placed: Placement) -> bool:
        return placed.job in self._jobs_with_hard_dates or self.keeps_its_start(placed)

    def _changeover_work(
        self, resource: Resource, families: Sequence[str], line: Iterable[Placement]
    ) -> int | None:
        """Adds up the changeovers that this order of work needs. Returns None if one is not allowed."""
        assert resource.changeover_rules is not None
        history = list(families)
        total = 0
        for placed in line:
            family = self._problem.operations[placed.id].family
            if family is None:
                continue
            changeover = resource.changeover_rules.between(
                history[-resource.changeover_rules.memory :], family
            )
            if changeover is None:
                return None
            total += sum(activity.modes[0].work for activity in changeover.clearing + changeover.preparation)
            history.append(family)
        return total

    @cached_property
    def _jobs_with_maximum_lags(self) -> set[str]:
        operations = self._problem.operations
        jobs = set()
        for operation in operations.values():
            for link in operation.links:
                if link.max_lag is not None:
                    jobs.add(operation.job)
                    jobs.add(operations.get(link.before, operation).job)
        return jobs

    @cached_property
    def _jobs_with_hard_dates(self) -> set[str]:
        pinned = self._problem.pinned_starts
        operations = self._problem.operations.values()
        return {
            operation.job
            for operation in operations
            if operation.deadline is not None or operation.id in pinned
        }

    @cached_property
    def _resources_with_rules_of_order(self) -> set[str]:
        problem = self._problem
        if any(extension.filters for extension in problem.extensions):
            return set(problem.resources)
        resources = set(problem.common_order)
        resources.update(sequence.resource for sequence in problem.sequences)
        for policy in problem.policies:
            resources.update(policy.resources or ())
        for extension in problem.extensions:
            resources.update(extension.machines)
        return resources
