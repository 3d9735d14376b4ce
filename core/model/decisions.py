"""Tells a plan's decisions from its times. Decisions are which work is done, where, and in which order."""

from bisect import bisect_right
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
    #: They have another turn on their own resource, or with a single worker or tool that they need.
    reordered: int

    @property
    def keeps_earlier_work(self) -> bool:
        """Whether all the work of the earlier plan keeps its resources and its order."""
        return not (self.dropped or self.reassigned or self.reordered)


def decision_changes(problem: Problem, plan: Plan, earlier: Mapping[str, Placement]) -> DecisionChanges:
    """Compares a plan for this problem with the placements of an earlier plan."""
    unstarted = {name for name, operation in problem.operations.items() if operation.started is None}
    kept_by_resource = defaultdict[str, list[Placement]](list)
    added = reassigned = 0
    for placed in plan.operations:
        if placed.id not in unstarted:
            continue
        before = earlier.get(placed.id)
        if before is None:
            added += 1
        elif (placed.resource, placed.mode, placed.needs) != (before.resource, before.mode, before.needs):
            reassigned += 1
        elif placed.start < placed.end:
            kept_by_resource[placed.resource].append(placed)
            for name in placed.needs:
                if problem.resources[name].capacity == 1:
                    kept_by_resource[name].append(placed)
    dropped = len(unstarted.intersection(earlier).difference(plan.placements))
    reordered: set[str] = set()
    for name, line in kept_by_resource.items():
        if _is_ever_full(line, problem.resources[name].capacity):
            reordered |= _out_of_turn(line, earlier)
    return DecisionChanges(added, dropped, reassigned, len(reordered))


def _is_ever_full(line: Sequence[Placement], capacity: int) -> bool:
    """In a pool that always has room, nothing waits its turn, and so the order of work decides nothing."""
    if capacity == 1:
        return True
    ends = sorted(placed.end for placed in line)
    return any(
        started - bisect_right(ends, placed.start) >= capacity for started, placed in enumerate(line, 1)
    )


def _out_of_turn(line: Sequence[Placement], earlier: Mapping[str, Placement]) -> set[str]:
    """Returns the fewest operations without which a line has its earlier order. Equal starts are ties.

    This is the longest increasing subsequence, by patience sorting.
    """
    line = sorted(line, key=lambda placed: (placed.start, earlier[placed.id].start))
    pile_starts: list[int] = []
    pile_tops: list[str] = []
    comes_after: dict[str, str | None] = {}
    for placed in line:
        earlier_start = earlier[placed.id].start
        pile = bisect_right(pile_starts, earlier_start)
        comes_after[placed.id] = pile_tops[pile - 1] if pile else None
        pile_starts[pile : pile + 1] = [earlier_start]
        pile_tops[pile : pile + 1] = [placed.id]
    out_of_turn = set(comes_after)
    in_turn = pile_tops[-1] if pile_tops else None
    while in_turn is not None:
        out_of_turn.remove(in_turn)
        in_turn = comes_after[in_turn]
    return out_of_turn
