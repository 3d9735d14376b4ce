"""Each machine's transitions as a table of turns, with a row for each state that it can be in."""

from collections.abc import Collection, Mapping

from core.compilation.tables import TableBuilder
from core.compilation.task_modes import NOTHING, Footprint, TaskModeTables
from core.kernels import layout
from core.kernels.decoding.placement import NO_CHANGEOVER
from core.kernels.layout import NONE
from core.model.changeovers import Changeover, ChangeoverRules
from core.model.plan import Kind
from core.model.problem import HeadStart, Resource


class ChangeoverTables:
    def __init__(self, ways: TaskModeTables, families: Mapping[str, int]) -> None:
        self._ways, self._families = ways, families
        self.turns, self.changeovers = TableBuilder(layout.TURN), TableBuilder(layout.CHANGEOVER, head=1)

    def add_table(self, resource: Resource, families: Collection[str]) -> tuple[int, Footprint]:
        """For the families that the machine can run. It is in the first state now."""
        transitions, width = resource.transitions, len(self._families) + 1
        assert transitions is not None
        first, footprint = len(self.turns), NOTHING
        known: dict[tuple[Kind, Changeover], int] = {("clearing", Changeover()): NO_CHANGEOVER}

        def number_of(changeover: Changeover | None, kind: Kind) -> int:
            nonlocal footprint
            if changeover is None:
                return NONE
            if (kind, changeover) not in known:
                known[kind, changeover], own = self._add(changeover.on(resource.id), kind, resource.id)
                footprint = footprint.or_else(own)
            return known[kind, changeover]

        beginnings = {
            pattern[:length] for pattern in transitions.patterns for length in range(2, len(pattern))
        }
        states = [_state(resource.families, transitions, beginnings)]
        offsets = {states[0]: 0}
        for state in states:
            row = [(NONE, 0)] * width
            for family in families:
                if (following := _state((*state, family), transitions, beginnings)) not in offsets:
                    offsets[following] = len(states) * width
                    states.append(following)
                row[self._families[family]] = (
                    number_of(transitions.between(state, family), "clearing"),
                    offsets[following],
                )
            row[-1] = number_of(transitions.cleanup(state[-1]), "cleanup") if state else 0, 0
            self.turns.extend(row)
        return first, footprint

    def add_head_start(self, rest: HeadStart, machine: str) -> tuple[int, Footprint]:
        """Two changeovers in a row: what is left of the transition, and of its own preparation."""
        number, footprint = self._add(Changeover(rest.clearing, rest.changeover), "clearing", machine)
        own = self._ways.of_stages(("preparation", ()), ("preparation", rest.preparation), machine)
        self.changeovers.add(first_activity=own.first, first_preparation=own.first, last_activity=own.last)
        return number, footprint.then(own.footprint)

    def _add(self, changeover: Changeover, kind: Kind, machine: str) -> tuple[int, Footprint]:
        stages = self._ways.of_stages(
            (kind, changeover.clearing), ("changeover", changeover.preparation), machine
        )
        number = self.changeovers.add(
            first_activity=stages.first,
            first_preparation=stages.second,
            last_activity=stages.last,
            cost=changeover.cost,
        )
        return number, stages.footprint


def _state(
    families: tuple[str, ...], transitions: ChangeoverRules, beginnings: set[tuple[str, ...]]
) -> tuple[str, ...]:
    """Of a machine's last families, the most that begin a pattern, and at least the last one."""
    tails = (families[-length:] for length in range(transitions.memory, 1, -1))
    return next((tail for tail in tails if tail in beginnings), families[-1:])
