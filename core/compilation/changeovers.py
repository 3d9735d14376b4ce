"""Compiles each machine's changeover rules into a matrix.

The matrix is a finite automaton. A state, which is a row, is as much of the machine's last families as can
still matter. Each cell has the changeover to one family, and the state that follows.
"""

from collections.abc import Collection, Mapping

from core.compilation.tables import TableBuilder
from core.compilation.task_modes import NO_FOOTPRINT, Footprint, TaskModeTables
from core.kernels import layout
from core.kernels.decoding.placement import NO_CHANGEOVER
from core.kernels.layout import NONE
from core.model.changeovers import Changeover, ChangeoverRules
from core.model.plan import ActivityKind
from core.model.problem import HeadStart, Resource

#: Families in the order in which a machine ran them.
_History = tuple[str, ...]


class ChangeoverTables:
    """Builds the changeover matrices of all machines, and the changeovers that they name."""

    def __init__(self, task_tables: TaskModeTables, family_numbers: Mapping[str, int]) -> None:
        self._task_tables = task_tables
        self._family_numbers = family_numbers
        self.matrix = TableBuilder(layout.MATRIX_CELL)
        # The blank first row is NO_CHANGEOVER.
        self.changeovers = TableBuilder(layout.CHANGEOVER, head=1)

    def add_matrix(self, machine: Resource, families: Collection[str]) -> tuple[int, Footprint]:
        """Adds a machine's matrix for the families that it can run. Its present state is the first row.

        It returns where the matrix begins, and the footprint of any one of its changeovers.
        """
        rules = machine.changeover_rules
        assert rules is not None
        matrix_start = len(self.matrix)
        width = len(self._family_numbers) + 1
        footprint = NO_FOOTPRINT
        added: dict[tuple[ActivityKind, Changeover], int] = {("clearing", Changeover()): NO_CHANGEOVER}

        def number_of(changeover: Changeover | None, kind: ActivityKind) -> int:
            nonlocal footprint
            if changeover is None:
                return NONE
            if (kind, changeover) not in added:
                number, new_footprint = self._add_changeover(changeover.on(machine.id), kind, machine.id)
                added[kind, changeover] = number
                footprint = footprint.or_else(new_footprint)
            return added[kind, changeover]

        prefixes = {pattern[:length] for pattern in rules.patterns for length in range(2, len(pattern))}
        states = [_state_after(machine.families, rules, prefixes)]
        row_offsets = {states[0]: 0}
        for state in states:  # The list grows as new states are reached.
            row = [(NONE, 0)] * width
            for family in families:
                next_state = _state_after((*state, family), rules, prefixes)
                if next_state not in row_offsets:
                    row_offsets[next_state] = len(states) * width
                    states.append(next_state)
                changeover = number_of(rules.between(state, family), "clearing")
                row[self._family_numbers[family]] = (changeover, row_offsets[next_state])
            cleanup = number_of(rules.cleanup(state[-1]), "cleanup") if state else NO_CHANGEOVER
            row[-1] = (cleanup, 0)
            self.matrix.extend(row)
        return matrix_start, footprint

    def add_head_start(self, head_start: HeadStart, machine: str) -> tuple[int, Footprint]:
        """Adds two rows: what is left of the changeover, and of the operation's own preparation.

        It returns the number of the first, and the footprint of both.
        """
        changeover = Changeover(head_start.clearing, head_start.changeover)
        number, footprint = self._add_changeover(changeover, "clearing", machine)
        stages = self._task_tables.add_stages(
            ("preparation", ()), ("preparation", head_start.preparation), machine
        )
        self.changeovers.add(
            first_activity=stages.first, first_preparation=stages.first, last_activity=stages.last
        )
        return number, footprint.then(stages.footprint)

    def _add_changeover(
        self, changeover: Changeover, clearing_kind: ActivityKind, machine: str
    ) -> tuple[int, Footprint]:
        stages = self._task_tables.add_stages(
            (clearing_kind, changeover.clearing), ("changeover", changeover.preparation), machine
        )
        number = self.changeovers.add(
            first_activity=stages.first,
            first_preparation=stages.second,
            last_activity=stages.last,
            cost=changeover.cost,
        )
        return number, stages.footprint


def _state_after(history: _History, rules: ChangeoverRules, prefixes: set[_History]) -> _History:
    """Returns the longest end of a history with which some pattern begins, or else its last family."""
    suffixes = (history[-length:] for length in range(rules.memory, 1, -1))
    return next((suffix for suffix in suffixes if suffix in prefixes), history[-1:])
