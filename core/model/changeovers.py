"""What a machine must do between two product families."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from core.model.work import THE_MACHINE, Activity
from core.plant.transitions import ANY_FAMILY


class Changeover(NamedTuple):
    """`clearing` follows the work before; `preparation` leads to the next. A cleanup is all clearing."""

    clearing: tuple[Activity, ...] = ()
    preparation: tuple[Activity, ...] = ()
    cost: float = 0.0

    def on(self, machine: str) -> "Changeover":
        clearing, preparation = (tuple(on_machine(it, machine) for it in stage) for stage in self[:2])
        return Changeover(clearing, preparation, self.cost)


def on_machine(activity: Activity, machine: str) -> Activity:
    modes = (it._replace(resource=machine) if it.resource == THE_MACHINE else it for it in activity.modes)
    return activity._replace(modes=tuple(modes))


@dataclass(frozen=True, eq=False)
class ChangeoverRules:
    pairs: Mapping[tuple[str, str], Changeover]
    patterns: Mapping[tuple[str, ...], Changeover]
    cleanups: Mapping[str, Changeover]

    @cached_property
    def memory(self) -> int:
        """How many of a machine's last families can matter."""
        return max(map(len, self.patterns), default=2) - 1

    def between(self, families: Sequence[str], family: str) -> Changeover | None:
        """The changeover to `family` after these, oldest first; None where the matrix allows none."""
        if not families:
            return Changeover()
        if (pair := self._pair(families[-1], family)) is None:
            return None
        run = (*families, family)
        parts = [pair, *(it for pattern, it in self.patterns.items() if run[-len(pattern) :] == pattern)]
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
        """A family follows itself for nothing, unless the matrix names just that."""
        if (last, family) in self.pairs or last == family:
            return self.pairs.get((last, family), Changeover())
        keys = (last, ANY_FAMILY), (ANY_FAMILY, family), (ANY_FAMILY, ANY_FAMILY)
        return next((self.pairs[key] for key in keys if key in self.pairs), None)
