"""A plan read together with its problem, so that each placement has its operation and its mode at hand.

The checker, the forecasts and the simulated shop floor all read plans through this. It places nothing.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from core.model.plan import Placement, Plan
from core.model.problem import ExtensionVerdict, Problem
from core.model.work import Link, Mode, Operation


class PlannedOperation(NamedTuple):
    """A placement with the operation that it places and the mode that it means."""

    placed: Placement
    operation: Operation
    mode: Mode
    #: When the rest of its main work begins. That is its start, or for started work now or its resumption.
    begins: int

    @property
    def is_running(self) -> bool:
        return self.operation.started is not None and not self.operation.paused


def present_in(problem: Problem, routes: Mapping[str, str]) -> Mapping[str, Operation]:
    """Returns the operations on a plan's routes, and those outside any choice."""
    if not problem.choices:
        return problem.operations
    return {
        name: operation
        for name, operation in problem.operations.items()
        if operation.choice is None
        or name in problem.choices[operation.choice].routes[routes[operation.choice]]
    }


class ResolvedPlan:
    """A plan whose operations are all the problem's, each on a resource that it has a mode for."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.plan = plan
        self.placed = plan.placements
        self.present = present_in(problem, plan.routes)
        ends = [placed.end for placed in plan.operations]
        ends += [activity.end for placed in plan.operations for activity in placed.activities]
        #: The first second after all planned work.
        self.last = max([problem.now, *ends]) + 1

    @cached_property
    def operations(self) -> list[PlannedOperation]:
        """The planned operations, in the plan's order."""
        return [self._resolve(placed) for placed in self.plan.operations]

    def links_of(self, operation: Operation) -> Iterator[Link]:
        """Yields the operation's links that hold on the plan's routes."""
        has_nearest = False
        for link in operation.all_links():
            is_present = (
                link.ready is not None
                or link.before in self.present
                or link.before not in self.problem.operations
            )
            is_on_route = link.route is None or self.plan.routes[link.route[0]] == link.route[1]
            if is_present and is_on_route and not (link.nearest and has_nearest):
                has_nearest |= link.nearest
                yield link

    def ready_of(self, link: Link) -> int | None:
        """Returns when the product that a link waits for is ready, or None if it is not planned."""
        before = self.placed.get(link.before)
        return before.ready if before and link.ready is None else link.ready

    @cached_property
    def machine_sequences(self) -> dict[str, list[PlannedOperation]]:
        """The work on each single machine, in order: what runs, what is paused, and then the rest."""
        sequences = defaultdict(list)
        machines = {name for name, resource in self.problem.resources.items() if resource.capacity == 1}
        for planned in self.operations:
            if planned.mode.work and planned.placed.resource in machines:
                sequences[planned.placed.resource].append(planned)
        for sequence in sequences.values():
            sequence.sort(key=_place_on_machine)
        return dict(sequences)

    @cached_property
    def extension_verdicts(self) -> dict[str, ExtensionVerdict]:
        problem = self.problem
        return {extension.name: extension.judge(problem, self.plan) for extension in problem.extensions}

    def _resolve(self, placed: Placement) -> PlannedOperation:
        operation = self.problem.operations[placed.id]
        if operation.started is None:
            begins = placed.start
        elif operation.paused and placed.resume is not None:
            begins = placed.resume
        else:
            begins = self.problem.now
        if placed.mode is not None or len(operation.modes) == 1:
            mode = operation.modes[placed.mode or 0]
        else:
            mode = self._unnamed_mode(placed, operation, begins)
        # This skips the named tuple's own constructor, which is slow for thousands of operations.
        return tuple.__new__(PlannedOperation, (placed, operation, mode, begins))

    def _unnamed_mode(self, placed: Placement, operation: Operation, begins: int) -> Mode:
        """The scheduler's plans name the mode wherever an operation has several on one resource."""
        return operation.mode_at(placed.resource, None)


def _place_on_machine(planned: PlannedOperation) -> tuple[bool, bool, int, str]:
    operation = planned.operation
    return operation.started is None, operation.paused, planned.placed.start, planned.placed.id
