"""Compiles the resources with their changeovers and rules, and works out how much room a schedule needs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from core.compilation.changeovers import ChangeoverTables
from core.compilation.modes import ModeTables
from core.compilation.tables import assign_runs, int_array, run_starts
from core.compilation.task_modes import NO_FOOTPRINT
from core.compilation.timetable import Timetable
from core.kernels import layout
from core.kernels.layout import NEVER, NONE, Numbers, Records
from core.model.changeovers import on_machine
from core.model.problem import Problem, Resource
from core.model.work import Mode, Operation


class ScheduleRoom(NamedTuple):
    """The sizes of a schedule's tables. Kernels cannot allocate, so these are upper bounds."""

    #: For each task, its first span. Only those of reservations are known beforehand; the others are zero.
    first_spans: Numbers
    span_count: int
    breakpoint_count: int


class ResourceTables:
    """Builds the table of resources, and the tables of their changeovers and competitors."""

    def __init__(
        self,
        problem: Problem,
        operations: Sequence[Operation],
        timetable: Timetable,
        modes: ModeTables,
        family_numbers: Mapping[str, int],
    ) -> None:
        self._problem = problem
        self._operations = operations
        self._timetable = timetable
        self._modes = modes
        self._changeovers = ChangeoverTables(modes.task_tables, family_numbers)
        #: For each resource, how many modes it has.
        self._mode_counts = np.bincount(modes.table["resource"], minlength=len(problem.resources))
        #: For each resource, the most that its changeover adds to an operation.
        self._footprints = [NO_FOOTPRINT] * len(problem.resources)
        self._extension_activities: list[int] = []
        self.table = np.zeros(len(problem.resources), layout.RESOURCE)

        self._fill_table()
        self._mark_sequenced()
        for record, resource in zip(self.table, problem.resources.values(), strict=True):
            self._add_changeovers(record, resource)
        self._add_extension_activities()
        self._competitors = self._fill_policies()
        # This comes last, since the activities of changeovers may share resources too.
        self._mark_dedicated()

    def tables(self) -> dict[str, Any]:
        """Returns its fields of the model."""
        return {
            "resources": self.table,
            "competitors": self._competitors,
            "changeover_matrix": self._changeovers.matrix.table(),
            "changeovers": self._changeovers.changeovers.table(),
            "extension_activities": int_array(self._extension_activities),
        }

    def allot_room(self, operations: Records, extras: Records, profiles: Records) -> ScheduleRoom:
        """Gives operations, cleanups and reservations their tasks and spans, and profiles their room."""
        breakpoint_counts = self._count_breakpoints(len(profiles))
        profiles["first_breakpoint"] = run_starts(breakpoint_counts)

        task_counts, span_counts = self._count_tasks_and_spans(operations).T
        assign_runs(extras, "task", task_counts)
        # The reservations of pinned operations follow all the other tasks and spans.
        pinned = np.flatnonzero(operations["pin"] < NEVER)
        operations["reservation"][pinned] = task_counts.sum() + np.arange(len(pinned))
        span_counts = np.concatenate([span_counts, span_counts[pinned]])
        span_starts = run_starts(span_counts)
        extras["first_span"] = span_starts[: len(extras)]
        first_spans = np.append(np.zeros(task_counts.sum(), np.int64), span_starts[len(extras) :])
        return ScheduleRoom(first_spans, span_counts.sum(), breakpoint_counts.sum())

    def _count_tasks_and_spans(self, operations: Records) -> Numbers:
        """Returns a row for each operation and then for each cleanup: its most tasks, and its most spans."""
        by_resource = int_array((footprint.tasks, footprint.spans) for footprint in self._footprints)
        by_resource = by_resource.reshape(-1, 2)
        # The main work of a plain mode is one task with one span.
        by_mode = 1 + by_resource[self._modes.table["resource"]]
        for mode, footprint in self._modes.footprints.items():
            by_mode[mode] += (footprint.tasks - 1, footprint.spans - 1)
        by_operation = np.maximum.reduceat(by_mode, operations["first_mode"]) if len(operations) else by_mode
        return np.concatenate([by_operation, by_resource])

    def _count_breakpoints(self, profile_count: int) -> Numbers:
        """Returns the most breakpoints that each capacity profile can have."""
        further_loads = Counter[int]()
        for footprint in self._modes.footprints.values():
            further_loads.update(footprint.loads)
        for footprint, mode_count in zip(self._footprints, self._mode_counts.tolist(), strict=True):
            # Each mode may bring a changeover, and there is one cleanup.
            further_loads.update(
                {profile: (mode_count + 1) * count for profile, count in footprint.loads.items()}
            )
        loads = np.bincount(self._modes.table["resource"], minlength=profile_count)
        loads[list(further_loads)] += int_array(further_loads.values())
        # Started work is also held before it is placed, and while paused, around each task of its restart.
        holds = sum(
            1 + len(operation.modes[0].restart)
            for operation in self._operations
            if operation.started is not None
        )
        # Each load makes two breakpoints.
        counts = 2 * (loads + np.minimum(2 * loads, holds)) + 8
        for profile, first_window, last_window in self._modes.task_tables.pausing_uses:
            counts[profile] += 2 * (last_window - first_window)
        return counts

    def _fill_table(self) -> None:
        table = self.table
        resources = self._problem.resources
        table["single"] = [resource.capacity == 1 for resource in resources.values()]
        window_runs = int_array(map(self._timetable.resource_windows, resources.values())).reshape(-1, 3)
        table["first_window"], table["last_window"] = window_runs[:, :2].T
        table["queue_start"] = run_starts(self._mode_counts)
        table["matrix_start"] = table["head_start_mode"] = NONE
        table["shares_job_order"] = [name in self._problem.common_order for name in resources]

    def _mark_sequenced(self) -> None:
        """Sets the flags `sequenced` and `has_order_rules`."""
        table = self.table
        resources = self._problem.resources
        named_by_rules = self._machines_named_by_rules()
        detailed_modes = (self._modes.sources[row] for row in self._modes.footprints)
        ordered = named_by_rules | {
            mode.resource for mode in detailed_modes if _has_activity_on_machine(mode)
        }
        table["sequenced"] = [
            bool(resource.id in ordered or resource.changeover_rules or resource.head_start)
            for resource in resources.values()
        ]
        table["sequenced"] &= table["single"]
        with_rules = named_by_rules | self._machines_of_pinned_starts()
        table["has_order_rules"] = table["sequenced"] & np.array(
            [name in with_rules for name in resources], bool
        )

    def _machines_named_by_rules(self) -> set[str]:
        problem = self._problem
        machines = set(problem.common_order)
        machines.update(sequence.resource for sequence in problem.sequences)
        machines.update(name for policy in problem.policies for name in policy.resources or ())
        machines.update(name for extension in problem.extensions for name in extension.machines)
        return machines

    def _machines_of_pinned_starts(self) -> set[str]:
        if not self._problem.pins:
            return set()
        pinned = (operation for operation in self._operations if operation.id in self._problem.pinned_starts)
        return {mode.resource for operation in pinned for mode in operation.modes}

    def _add_changeovers(self, record: Records, resource: Resource) -> None:
        """Adds a resource's changeover matrix and its head start, if it has them."""
        if not (resource.changeover_rules or resource.head_start):
            return
        number = self._timetable.resource_numbers[resource.id]
        mode_table = self._modes.table
        modes = np.flatnonzero(mode_table["resource"] == number)
        operations = [self._operations[operation] for operation in mode_table["operation"][modes]]
        if resource.changeover_rules:
            families = dict.fromkeys(operation.family for operation in operations if operation.family)
            record["matrix_start"], self._footprints[number] = self._changeovers.add_matrix(
                resource, families
            )
        if head_start := resource.head_start:
            record["head_start"], footprint = self._changeovers.add_head_start(head_start, resource.id)
            self._footprints[number] = self._footprints[number].or_else(footprint)
            for mode, operation in zip(modes, operations, strict=True):
                if operation.id == head_start.operation and mode_table["number"][mode] == head_start.mode:
                    record["head_start_mode"] = mode

    def _add_extension_activities(self) -> None:
        """Adds the activity of each extension that has one, once for each of its machines."""
        for extension in self._problem.extensions:
            if extension.activity is None:
                continue
            for number, name in enumerate(self._problem.resources):
                if name not in extension.machines:
                    self._extension_activities.append(NONE)
                    continue
                activity = on_machine(extension.activity, name)
                stages = self._modes.task_tables.add_stages(
                    ("clearing", ()), ("changeover", (activity,)), name
                )
                self._extension_activities.append(stages.first)
                self._footprints[number] = self._footprints[number].then(stages.footprint)

    def _fill_policies(self) -> Numbers:
        """Sets each resource's policies and its run of competitors. Returns the table of competitors."""
        policies = self._problem.policies
        for number, policy in enumerate(policies):
            machines = [self._timetable.resource_numbers[name] for name in policy.resources or ()]
            # The first policy has the highest bit.
            self.table["policies"][machines] |= 1 << (len(policies) - 1 - number)
        modes = self._modes.table
        competitors = np.flatnonzero((self.table["policies"][modes["resource"]] > 0) & (modes["work"] > 0))
        resources = modes["resource"][competitors]
        assign_runs(self.table, "competitor", np.bincount(resources, minlength=len(self.table)))
        return competitors[np.argsort(resources, kind="stable")].astype(np.int64)

    def _mark_dedicated(self) -> None:
        shared = self._modes.task_tables.shared_resources
        self.table["dedicated"] = [
            not (resource.retention or resource.id in shared or resource.availability.has_rates)
            for resource in self._problem.resources.values()
        ]
        self.table["dedicated"] &= self.table["single"]


def _has_activity_on_machine(mode: Mode) -> bool:
    """Tells whether a mode's preparation or follow-up may take the mode's own primary resource."""
    activities = mode.preparation + mode.follow_up
    return any(option.resource == mode.resource for activity in activities for option in activity.modes)
