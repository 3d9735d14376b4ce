"""Resources with their changeovers and rules, and the room that a schedule needs for them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from core.compilation.changeovers import ChangeoverTables
from core.compilation.hours import Timetable
from core.compilation.modes import ModeTables
from core.compilation.tables import assign_runs, numbers
from core.compilation.task_modes import NOTHING
from core.kernels import layout
from core.kernels.layout import NEVER, NONE, Numbers, Records
from core.model.changeovers import on_machine
from core.model.problem import Problem, Resource
from core.model.work import Operation


class ResourceTables:
    def __init__(
        self,
        problem: Problem,
        operations: Sequence[Operation],
        timetable: Timetable,
        modes: ModeTables,
        families: Mapping[str, int],
    ) -> None:
        self._problem, self._operations, self._timetable, self._modes = problem, operations, timetable, modes
        self._changeovers = ChangeoverTables(modes.ways, families)
        self._demand = np.bincount(modes.table["resource"], minlength=len(problem.resources))
        self.table = np.zeros(len(problem.resources), layout.RESOURCE)
        #: For each resource, the most that it adds to an operation on it.
        self._extras = [NOTHING] * len(problem.resources)
        self._added: list[int] = []
        self._fill_table()
        for record, resource in zip(self.table, problem.resources.values(), strict=True):
            self._add_changeovers(record, resource)
        self._add_extensions()
        self._rivals = self._fill_policies()
        self._mark_private()

    def tables(self) -> dict[str, Any]:
        return {
            "resources": self.table,
            "rivals": self._rivals,
            "turns": self._changeovers.turns.table(),
            "changeovers": self._changeovers.changeovers.table(),
            "added": numbers(self._added),
        }

    def make_room(
        self, operations: Records, particulars: Records, tracks: Records
    ) -> tuple[Numbers, int, int]:
        """Gives out tasks, spans and entries. Returns each wall's first span, and the other two counts."""
        modes, count = self._modes.table, len(operations)
        extras = numbers(it[:2] for it in self._extras).reshape(-1, 2)
        sizes = 1 + extras[modes["resource"]]
        loads = np.bincount(modes["resource"], minlength=len(tracks))
        for place, footprint in self._modes.footprints.items():
            sizes[place] += footprint.tasks - 1, footprint.spans - 1
        more = Counter[int]()
        for footprint in self._modes.footprints.values():
            more.update(footprint.loads)
        for footprint, demand in zip(self._extras, self._demand.tolist(), strict=True):
            more.update({track: (demand + 1) * it for track, it in footprint.loads.items()})
        loads[list(more)] += numbers(more.values())
        # A load makes two entries. Holds of started work make as many again, and one more.
        started = sum(1 + len(it.modes[0].restart) for it in self._operations if it.started is not None)
        entries = 2 * (loads + np.minimum(2 * loads, started)) + 8
        for track, first, last in self._modes.ways.pausing:
            entries[track] += 2 * (last - first)
        tracks["first_entry"] = np.cumsum(entries) - entries

        room = np.concatenate(
            [np.maximum.reduceat(sizes, operations["first_mode"]) if count else sizes, extras]
        )
        assign_runs(particulars, "task", room[:, 0])
        pinned = np.flatnonzero(operations["pin"] < NEVER)
        operations["wall"][pinned] = room[:, 0].sum() + np.arange(len(pinned))
        spans = np.concatenate([room[:, 1], room[pinned, 1]])
        firsts = np.cumsum(spans) - spans
        particulars["first_span"] = firsts[: len(particulars)]
        return (
            np.append(np.zeros(room[:, 0].sum(), np.int64), firsts[len(particulars) :]),
            spans.sum(),
            entries.sum(),
        )

    def _fill_table(self) -> None:
        problem, table, resources = self._problem, self.table, self._problem.resources.values()
        table["single"] = [resource.capacity == 1 for resource in resources]
        hours = numbers(self._timetable.of_resource(resource) for resource in resources).reshape(-1, 3)
        table["first_window"], table["last_window"] = hours[:, :2].T
        table["first_queued"] = np.cumsum(self._demand) - self._demand
        table["first_turn"] = table["head_start_mode"] = NONE
        table["shares_job_order"] = [name in problem.common_order for name in problem.resources]
        ordered = {*problem.common_order, *(sequence.resource for sequence in problem.sequences)}
        ordered.update(name for policy in problem.policies for name in policy.resources or ())
        ordered.update(name for extension in problem.extensions for name in extension.machines)
        pinned = (it for it in self._operations if it.id in problem.pinned_starts) if problem.pins else ()
        ruled = ordered | {mode.resource for operation in pinned for mode in operation.modes}
        for place in self._modes.footprints:
            mode = self._modes.listed[place]
            if any(
                way.resource == mode.resource for it in mode.preparation + mode.follow_up for way in it.modes
            ):
                ordered.add(mode.resource)
        table["sequenced"] = [bool(it.id in ordered or it.transitions or it.head_start) for it in resources]
        table["sequenced"] &= table["single"]
        table["ruled"] = table["sequenced"] & np.array([name in ruled for name in problem.resources], bool)

    def _add_changeovers(self, record: Records, resource: Resource) -> None:
        if not (resource.transitions or resource.head_start):
            return
        number, modes = self._timetable.numbers[resource.id], self._modes
        places = np.flatnonzero(modes.table["resource"] == number)
        operations = [self._operations[index] for index in modes.table["operation"][places]]
        if resource.transitions:
            families = dict.fromkeys(it.family for it in operations if it.family)
            record["first_turn"], self._extras[number] = self._changeovers.add_table(resource, families)
        if rest := resource.head_start:
            record["head_start"], footprint = self._changeovers.add_head_start(rest, resource.id)
            self._extras[number] = self._extras[number].or_else(footprint)
            for place, operation in zip(places, operations, strict=True):
                if (operation.id, modes.table["number"][place]) == (rest.operation, rest.mode):
                    record["head_start_mode"] = place

    def _add_extensions(self) -> None:
        """For each extension that adds an activity, and each resource: that activity there."""
        for extension in self._problem.extensions:
            for number, name in enumerate(self._problem.resources if extension.activity else ()):
                if extension.activity is None or name not in extension.machines:
                    self._added.append(NONE)
                    continue
                stages = self._modes.ways.of_stages(
                    ("clearing", ()), ("changeover", (on_machine(extension.activity, name),)), name
                )
                self._added.append(stages.first)
                self._extras[number] = self._extras[number].then(stages.footprint)

    def _fill_policies(self) -> Numbers:
        policies, table, modes = self._problem.policies, self.table, self._modes.table
        for number, policy in enumerate(policies):
            machines = [self._timetable.numbers[name] for name in policy.resources or ()]
            table["policies"][machines] |= 1 << (len(policies) - 1 - number)
        rivals = np.flatnonzero((table["policies"][modes["resource"]] > 0) & (modes["work"] > 0))
        assign_runs(table, "rival", np.bincount(modes["resource"][rivals], minlength=len(table)))
        return rivals[np.argsort(modes["resource"][rivals], kind="stable")].astype(np.int64)

    def _mark_private(self) -> None:
        self.table["private"] = [
            not (it.retention or it.id in self._modes.ways.shared) and not it.availability.has_rates
            for it in self._problem.resources.values()
        ]
        self.table["private"] &= self.table["single"]
