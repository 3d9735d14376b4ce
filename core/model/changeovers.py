"""What a machine must do between two product families."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from core.model.work import MACHINE_PLACEHOLDER, Activity
from core.plant.transitions import ANY_FAMILY


class Changeover(NamedTuple):
    """A changeover is the activities between two operations on a machine, and what they cost.

    `clearing` follows the previous operation, and `preparation` leads to the next. A cleanup has only
    clearing.
    """

    clearing: tuple[Activity, ...] = ()
    preparation: tuple[Activity, ...] = ()
    cost: float = 0.0

    def on(self, machine: str) -> "Changeover":
        """Returns the changeover as it is done on this machine."""
        clearing = tuple(on_machine(activity, machine) for activity in self.clearing)
        preparation = tuple(on_machine(activity, machine) for activity in self.preparation)
        return Changeover(clearing, preparation, self.cost)


def on_machine(activity: Activity, machine: str) -> Activity:
    """Returns the activity with this machine in place of `MACHINE_PLACEHOLDER`."""
    modes = (
        mode._replace(resource=machine) if mode.resource == MACHINE_PLACEHOLDER else mode
        for mode in activity.modes
    )
    return activity._replace(modes=tuple(modes))


@dataclass(frozen=True, eq=False)
class ChangeoverRules:
    """These rules say which changeover is due between families. Several machines may share them."""

    #: By (from, to). Either family may be `ANY_FAMILY`.
    pairs: Mapping[tuple[str, str], Changeover]
    #: By run of families, the extra changeover that comes before the last of them.
    patterns: Mapping[tuple[str, ...], Changeover]
    #: By the family of a machine's last operation.
    cleanups: Mapping[str, Changeover]

    @cached_property
    def memory(self) -> int:
        """The number of a machine's last families that can affect its next changeover."""
        return max(map(len, self.patterns), default=2) - 1

    def between(self, families: Sequence[str], family: str) -> Changeover | None:
        """Returns the changeover to `family`, or None if the matrix forbids it.

        `families` are those that the machine ran before, oldest first.
        """
        if not families:
            return Changeover()
        pair = self._pair(families[-1], family)
        if pair is None:
            return None
        run = (*families, family)
        parts = [pair]
        for pattern, extra in self.patterns.items():
            if run[-len(pattern) :] == pattern:
                parts.append(extra)
        if len(parts) == 1:
            return pair
        return Changeover(
            tuple(activity for part in parts for activity in part.clearing),
            tuple(activity for part in parts for activity in part.preparation),
            sum(part.cost for part in parts),
        )

    def cleanup(self, family: str) -> Changeover:
        return self.cleanups.get(family, self.cleanups.get(ANY_FAMILY, Changeover()))

    def _pair(self, last: str, family: str) -> Changeover | None:
        """Looks a pair up in the matrix. A family follows itself for free unless that pair is listed."""
        if (last, family) in self.pairs or last == family:
            return self.pairs.get((last, family), Changeover())
        wildcards = (last, ANY_FAMILY), (ANY_FAMILY, family), (ANY_FAMILY, ANY_FAMILY)
        return next((self.pairs[key] for key in wildcards if key in self.pairs), None)
