"""Tells a plan's decisions from its times. Decisions are which work is done, where, and in which order."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from core.model.plan import Placement, Plan
from core.model.problem import Problem


class DecisionChanges(NamedTuple):
    """How many unstarted operations a plan treats otherwise than an earlier one, by kind."""

    #: The earlier plan did not place them.
    added: int
    #: They are blocked now, or on a route that is no longer taken.
    dropped: int
    #: They have another resource, mode or crew.
    reassigned: int
    #: The fewest that must be moved on their machines to turn the earlier order into this one.
    reordered: int

    @property
    def keeps_earlier_work(self) -> bool:
        """Whether all the work of the earlier plan keeps its resources and its order."""
        return not (self.dropped or self.reassigned or self.reordered)


def decision_changes(problem: Problem, plan: Plan, earlier: Mapping[str, Placement]) -> DecisionChanges:
    """Compares a plan for this problem with the placements of an earlier plan, in order of start."""
    unstarted = {name for name, operation in problem.operations.items() if operation.started is None}
    earlier_places = {name: place for place, name in enumerate(earlier)}
    places_by_machine = defaultdict[str, list[int]](list)
    added = reassigned = 0
    for placed in plan.operations:
        if placed.id not in unstarted:
            continue
        before = earlier.get(placed.id)
        if before is None:
            added += 1
        elif (placed.resource, placed.mode, placed.needs) != (before.resource, before.mode, before.needs):
            reassigned += 1
        elif problem.resources[placed.resource].capacity == 1 and placed.start < placed.end:
            places_by_machine[placed.resource].append(earlier_places[placed.id])
    dropped = len(unstarted.intersection(earlier).difference(plan.placements))
    reordered = sum(len(places) - _longest_rising_run(places) for places in places_by_machine.values())
    return DecisionChanges(added, dropped, reassigned, reordered)


def _longest_rising_run(places: Sequence[int]) -> int:
    """Returns the length of the longest increasing subsequence, by patience sorting."""
    pile_tops: list[int] = []
    for place in places:
        pile = bisect_left(pile_tops, place)
        pile_tops[pile : pile + 1] = [place]
    return len(pile_tops)
