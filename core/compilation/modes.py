"""The modes that are left to choose from, with their ways, activities and material."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.compilation.blocking import is_usable, usable_resources
from core.compilation.hours import Timetable
from core.compilation.tables import TableBuilder, assign_runs, numbers
from core.compilation.task_modes import Footprint, TaskModeTables
from core.kernels import layout
from core.kernels.layout import NONE, Numbers, Records
from core.model.problem import Pin, Problem
from core.model.work import Amounts, Mode, Operation, mode_number

#: For an operation, what its modes are confined to. The later of several gives way to the earlier.
Ties = Mapping[str, Sequence[Pin]]


class ModeTables:
    """Plain modes are filled in by the column; way and phase `n` are those of mode `n`."""

    def __init__(
        self,
        problem: Problem,
        operations: Sequence[Operation],
        table: Records,
        ties: Ties,
        timetable: Timetable,
    ) -> None:
        self._problem, self._operations, self._ties = problem, operations, ties
        self._usable = usable_resources(problem)
        listed = [mode for operation in operations for mode in operation.modes]
        counts = numbers([len(operation.modes) for operation in operations])
        firsts, owners = np.cumsum(counts) - counts, np.repeat(np.arange(len(operations)), counts)
        resources = numbers([timetable.numbers.get(mode.resource, NONE) for mode in listed])
        is_detailed = np.array([operation.detailed for operation in operations], bool)[owners]
        is_detailed[is_detailed] = [listed[place].is_detailed for place in np.flatnonzero(is_detailed)]
        if timetable.working_tracks:
            is_detailed |= np.isin(resources, [timetable.numbers[name] for name in timetable.working_tracks])
        kept = np.isin(resources, [timetable.numbers[name] for name in self._usable])
        for place in np.flatnonzero(is_detailed):
            kept[place] = is_usable(listed[place], self._usable)
        for index, operation in enumerate(operations if ties else ()):
            for tie in ties.get(operation.id, ()):
                _confine(kept[firsts[index] :][: counts[index]], operation, tie)
        assign_runs(table, "mode", np.bincount(owners[kept], minlength=len(operations)))

        #: For each mode, whether another of its operation's has its resource.
        self.is_ambiguous = _is_repeated(owners * (len(timetable.numbers) + 1) + resources)[kept]
        self.listed = listed if kept.all() else [listed[place] for place in np.flatnonzero(kept)]
        self.is_detailed = is_detailed[kept]
        #: Whether its main work is more than one phase on one resource.
        self.has_parts = np.zeros(len(self.listed), bool)
        self.table = np.zeros(len(self.listed), layout.MODE)
        self.table["resource"], self.table["operation"] = resources[kept], owners[kept]
        self.table["number"] = (np.arange(len(listed)) - firsts[owners])[kept]
        self.table["work"], self.table["cost"] = (
            [it.work for it in self.listed],
            [it.cost for it in self.listed],
        )
        self.ways = TaskModeTables(problem, timetable, plain=len(self.listed))
        self._fill_plain_ways(timetable)
        #: By mode, for those with detail.
        self.footprints = {
            place: self._add_detail(place) for place in np.flatnonzero(self.is_detailed).tolist()
        }
        self.has_steps = any(it.spans > 1 for it in self.footprints.values())
        self.materials = {name: number for number, name in enumerate(problem.materials)}
        #: How many lots of each material can be produced at most.
        self.products: Counter[int] = Counter()
        self.lots = self._fill_lots(table)

    def _fill_plain_ways(self, timetable: Timetable) -> None:
        table, ways, phases = self.table, self.ways.ways.head, self.ways.phases.head
        table["way"] = ways["first_phase"] = np.arange(len(table))
        ways["last_phase"], ways["units"] = ways["first_phase"] + 1, 1
        ways["resource"] = ways["track"] = table["resource"]
        ways["work"] = phases["work"] = table["work"]
        hours = numbers(timetable.of_plain_work(it) for it in self._problem.resources.values()).reshape(-1, 3)
        phases["first_window"], phases["last_window"] = hours[table["resource"], :2].T
        phases["interruptible"] = numbers([it.interruptible for it in self._operations])[table["operation"]]

    def _add_detail(self, place: int) -> Footprint:
        mode, record = self.listed[place], self.table[place]
        operation = self._operations[record["operation"]]
        record["way"], footprint = self.ways.of_main(mode, operation.interruptible)
        self.has_parts[place] = footprint.loads.total() > 1 or footprint.spans > 1 or mode.units > 1
        if not (mode.preparation or mode.follow_up or operation.paused):
            return footprint
        stages = self.ways.of_stages(
            ("restart", mode.restart) if operation.paused else ("preparation", mode.preparation),
            ("follow_up", mode.follow_up),
            mode.resource if mode.work else None,
            self._tied_activities(operation, mode),
        )
        record["first_activity"], record["first_follow_up"], record["last_activity"] = stages[:3]
        return footprint.then(stages.footprint)

    def _tied_activities(self, operation: Operation, mode: Mode) -> dict[str, int]:
        tied: dict[str, int] = {}
        for tie in self._ties.get(operation.id, ()):
            wanted = dict(tie.activities)
            for it in mode.preparation + mode.follow_up:
                number = mode_number(it.modes, wanted.get(it.id, ""))
                if number is not None and is_usable(it.modes[number], self._usable):
                    tied.setdefault(it.id, number)
        return tied

    def _fill_lots(self, operations: Records) -> Records:
        lots, runs = TableBuilder(layout.LOT), dict[tuple[Amounts, Amounts], _Run]()

        def run_of(consumed: Amounts, produced: Amounts) -> _Run:
            if (consumed, produced) not in runs:
                rows = [
                    (self.materials.setdefault(name, len(self.materials)), units)
                    for name, units in consumed + produced
                ]
                first, last = lots.extend(rows)
                runs[consumed, produced] = _Run(first, first + len(consumed), last)
            self.products.update(self.materials[name] for name, _ in produced)
            return runs[consumed, produced]

        users = [index for index, it in enumerate(self._operations) if it.consumes or it.produces]
        shared = np.zeros((len(operations), 3), np.int64)
        shared[users] = numbers(
            [run_of(self._operations[it].consumes, self._operations[it].produces) for it in users]
        ).reshape(-1, 3)
        by_mode = shared[self.table["operation"]]
        for place in self.footprints:
            mode, operation = self.listed[place], self._operations[self.table["operation"][place]]
            if mode.consumes is not None or mode.produces is not None:
                by_mode[place] = run_of(operation.consumed_in(mode), operation.produced_in(mode))
        self.table["first_lot"], self.table["first_product"], self.table["last_lot"] = by_mode.T
        return lots.table()


class _Run(NamedTuple):
    first_lot: int
    first_product: int
    last_lot: int


def _confine(kept: Numbers, operation: Operation, tie: Pin) -> None:
    """A tie that would leave no mode is dropped."""
    modes, number = operation.modes, mode_number(operation.modes, tie.mode or "")
    wishes = [
        [mode.resource == tie.resource for mode in modes],
        [place == number for place in range(len(modes))],
    ]
    for name, wanted in tie.activities:
        stages = (mode.preparation + mode.follow_up for mode in modes)
        wishes.append(
            [any(it.id == name and mode_number(it.modes, wanted) is not None for it in own) for own in stages]
        )
    for wish in wishes:
        if (kept & wish).any():
            kept &= wish


def _is_repeated(values: Numbers) -> Numbers:
    in_order = np.sort(values)
    return np.isin(values, in_order[1:][in_order[1:] == in_order[:-1]])
