"""Compiles the modes that are left to choose from, with their task modes, activities and material."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.compilation.tables import TableBuilder, assign_runs, int_array, run_starts
from core.compilation.task_modes import Footprint, StageSource, TaskModeTables
from core.compilation.timetable import Timetable
from core.compilation.triage import is_usable, usable_resources
from core.kernels import layout
from core.kernels.layout import NONE, Numbers, Records
from core.model.problem import Pin, Problem
from core.model.work import Amounts, Mode, Operation, mode_number

#: For each operation, the pins that restrict its modes. Where they conflict, the earlier one wins.
ModeRestrictions = Mapping[str, Sequence[Pin]]


class _LotRun(NamedTuple):
    first_lot: int
    first_product: int
    last_lot: int


class ModeTables:
    """Builds the tables of modes and lots, and gives each operation its run of modes.

    Most modes are only a resource, work and a cost. They are filled in a column at a time, with task mode
    `n` and phase `n` for mode `n`. The other modes are *detailed*, and are filled in one by one.
    """

    def __init__(
        self,
        problem: Problem,
        operations: Sequence[Operation],
        operation_table: Records,
        restrictions: ModeRestrictions,
        timetable: Timetable,
    ) -> None:
        self._problem = problem
        self._operations = operations
        self._restrictions = restrictions
        self._timetable = timetable
        self._usable = usable_resources(problem)

        all_modes = [mode for operation in operations for mode in operation.modes]
        counts = int_array([len(operation.modes) for operation in operations])
        firsts = run_starts(counts)
        owners = np.repeat(np.arange(len(operations)), counts)
        resources = int_array([timetable.resource_numbers.get(mode.resource, NONE) for mode in all_modes])
        is_detailed = self._find_detailed(all_modes, owners, resources)
        is_kept = self._find_usable(all_modes, resources, is_detailed)
        self._apply_restrictions(is_kept, firsts)
        assign_runs(operation_table, "mode", np.bincount(owners[is_kept], minlength=len(operations)))

        #: The mode of the problem behind each row of `table`.
        self.sources = all_modes if is_kept.all() else [all_modes[index] for index in np.flatnonzero(is_kept)]
        self.table = np.zeros(len(self.sources), layout.MODE)
        self.table["resource"] = resources[is_kept]
        self.table["operation"] = owners[is_kept]
        self.table["number"] = (np.arange(len(all_modes)) - firsts[owners])[is_kept]
        self.table["work"] = [mode.work for mode in self.sources]
        self.table["cost"] = [mode.cost for mode in self.sources]
        #: For each mode, whether its operation has another on the same resource.
        self.is_ambiguous = _is_repeated(owners * (len(problem.resources) + 1) + resources)[is_kept]
        self.is_detailed = is_detailed[is_kept]
        #: For each mode, whether its main work is more than one phase on one unit of one resource.
        self.has_parts = np.zeros(len(self.sources), bool)

        self.task_tables = TaskModeTables(problem, timetable, plain_count=len(self.sources))
        self._fill_plain_task_modes()
        #: The footprint of each detailed mode, by its number.
        self.footprints = {row: self._add_details(row) for row in np.flatnonzero(self.is_detailed).tolist()}
        self.has_several_spans = any(footprint.spans > 1 for footprint in self.footprints.values())

        self.material_numbers = {name: number for number, name in enumerate(problem.materials)}
        #: For each material, how many lots of it can be produced at most.
        self.product_counts: Counter[int] = Counter()
        self._lots = TableBuilder(layout.LOT)
        self._lot_runs: dict[tuple[Amounts, Amounts], _LotRun] = {}
        self._fill_lots()
        self.lots = self._lots.table()

    def _find_detailed(self, modes: list[Mode], owners: Numbers, resources: Numbers) -> Numbers:
        is_detailed = np.array([operation.detailed for operation in self._operations], bool)[owners]
        is_detailed[is_detailed] = [modes[index].is_detailed for index in np.flatnonzero(is_detailed)]
        timetable = self._timetable
        if timetable.working_profiles:
            limited = [timetable.resource_numbers[name] for name in timetable.working_profiles]
            is_detailed |= np.isin(resources, limited)
        return is_detailed

    def _find_usable(self, modes: list[Mode], resources: Numbers, is_detailed: Numbers) -> Numbers:
        can_be_used = np.isin(resources, [self._timetable.resource_numbers[name] for name in self._usable])
        for index in np.flatnonzero(is_detailed):
            can_be_used[index] = is_usable(modes[index], self._usable)
        return can_be_used

    def _apply_restrictions(self, is_kept: Numbers, firsts: Numbers) -> None:
        if not self._restrictions:
            return
        for number, operation in enumerate(self._operations):
            for pin in self._restrictions.get(operation.id, ()):
                first = firsts[number]
                _restrict(is_kept[first : first + len(operation.modes)], operation, pin)

    def _fill_plain_task_modes(self) -> None:
        """Gives every mode one phase on one unit of its resource. Detailed modes replace that later."""
        table = self.table
        table["task_mode"] = np.arange(len(table))

        task_modes = self.task_tables.task_modes.head
        task_modes["first_phase"] = table["task_mode"]
        task_modes["last_phase"] = table["task_mode"] + 1
        task_modes["resource"] = task_modes["profile"] = table["resource"]
        task_modes["units"] = 1
        task_modes["work"] = table["work"]

        window_runs = int_array(map(self._timetable.plain_work_windows, self._problem.resources.values()))
        is_interruptible = int_array([operation.interruptible for operation in self._operations])
        phases = self.task_tables.phases.head
        phases["work"] = table["work"]
        phases["first_window"], phases["last_window"] = window_runs.reshape(-1, 3)[table["resource"], :2].T
        phases["interruptible"] = is_interruptible[table["operation"]]

    def _add_details(self, row: int) -> Footprint:
        """Adds the phases and the activities of a detailed mode."""
        mode = self.sources[row]
        record = self.table[row]
        operation = self._operations[record["operation"]]
        record["task_mode"], footprint = self.task_tables.add_main_work(mode, operation.interruptible)
        self.has_parts[row] = footprint.loads.total() > 1 or footprint.spans > 1 or mode.units > 1
        if not (mode.preparation or mode.follow_up or operation.paused):
            return footprint
        before: StageSource = (
            ("restart", mode.restart) if operation.paused else ("preparation", mode.preparation)
        )
        machine = mode.resource if mode.work else None
        pinned_modes = self._pinned_activity_modes(operation, mode)
        stages = self.task_tables.add_stages(before, ("follow_up", mode.follow_up), machine, pinned_modes)
        record["first_activity"] = stages.first
        record["first_follow_up"] = stages.second
        record["last_activity"] = stages.last
        return footprint.then(stages.footprint)

    def _pinned_activity_modes(self, operation: Operation, mode: Mode) -> dict[str, int]:
        """Returns the number of the mode that each activity is restricted to, if that mode can be used."""
        pinned: dict[str, int] = {}
        for pin in self._restrictions.get(operation.id, ()):
            mode_names = dict(pin.activities)
            for activity in mode.preparation + mode.follow_up:
                number = mode_number(activity.modes, mode_names.get(activity.id, ""))
                if number is not None and is_usable(activity.modes[number], self._usable):
                    pinned.setdefault(activity.id, number)
        return pinned

    def _fill_lots(self) -> None:
        """Gives each mode the lots of its operation, unless it has its own."""
        with_material = {
            number: self._add_lots(operation.consumes, operation.produces)
            for number, operation in enumerate(self._operations)
            if operation.consumes or operation.produces
        }
        by_operation = np.zeros((len(self._operations), 3), np.int64)
        by_operation[list(with_material)] = int_array(with_material.values()).reshape(-1, 3)
        by_mode = by_operation[self.table["operation"]]
        for row in self.footprints:
            mode = self.sources[row]
            if mode.consumes is not None or mode.produces is not None:
                operation = self._operations[self.table["operation"][row]]
                by_mode[row] = self._add_lots(operation.consumed_in(mode), operation.produced_in(mode))
        self.table["first_lot"], self.table["first_product"], self.table["last_lot"] = by_mode.T

    def _add_lots(self, consumed: Amounts, produced: Amounts) -> _LotRun:
        """Returns the run for these amounts, which equal amounts share, and counts the products."""
        materials = self.material_numbers
        if (consumed, produced) not in self._lot_runs:
            rows = [
                (materials.setdefault(name, len(materials)), units) for name, units in consumed + produced
            ]
            first, last = self._lots.extend(rows)
            self._lot_runs[consumed, produced] = _LotRun(first, first + len(consumed), last)
        self.product_counts.update(materials[name] for name, _ in produced)
        return self._lot_runs[consumed, produced]


def _restrict(is_kept: Numbers, operation: Operation, pin: Pin) -> None:
    """Rules out the modes that do not fit a pin. A part of the pin that would leave none is ignored."""
    modes = operation.modes
    pinned_number = mode_number(modes, pin.mode or "")
    conditions = [
        [mode.resource == pin.resource for mode in modes],
        [number == pinned_number for number in range(len(modes))],
    ]
    for activity_id, mode_name in pin.activities:
        conditions.append([_has_activity_mode(mode, activity_id, mode_name) for mode in modes])
    for fits in conditions:
        if (is_kept & fits).any():
            is_kept &= fits


def _has_activity_mode(mode: Mode, activity_id: str, mode_name: str) -> bool:
    return any(
        activity.id == activity_id and mode_number(activity.modes, mode_name) is not None
        for activity in mode.preparation + mode.follow_up
    )


def _is_repeated(values: Numbers) -> Numbers:
    in_order = np.sort(values)
    repeated = in_order[1:][in_order[1:] == in_order[:-1]]
    return np.isin(values, repeated)
