"""Compiles main work and activities into task modes, phases and uses."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from core.compilation.tables import TableBuilder, or_never
from core.compilation.timetable import Timetable
from core.kernels import layout
from core.kernels.layout import NONE, Records
from core.model.plan import ActivityKind
from core.model.problem import Problem
from core.model.work import Activity, Mode, Need, Phase
from core.model.working_time import crew_of

#: A stage as the problem has it: the kind of its activities, and the activities.
StageSource = tuple[ActivityKind, tuple[Activity, ...]]

#: The kinds of activity that come from a machine and not from a mode. Their genes are counted from the end.
_MACHINE_KINDS = ("clearing", "changeover", "cleanup")


class Footprint(NamedTuple):
    """The most that placing something can add to a schedule: tasks, spans, and loads on each profile."""

    tasks: int
    spans: int
    loads: Counter[int]

    def then(self, other: "Footprint") -> "Footprint":
        """Returns the footprint of placing both."""
        return Footprint(self.tasks + other.tasks, self.spans + other.spans, self.loads + other.loads)

    def or_else(self, other: "Footprint") -> "Footprint":
        """Returns the footprint of placing either one."""
        return Footprint(max(self.tasks, other.tasks), max(self.spans, other.spans), self.loads | other.loads)


NO_FOOTPRINT = Footprint(0, 0, Counter())


class StagePair(NamedTuple):
    """Two stages that follow each other in the table of activities: where each begins, and where they end."""

    first: int
    second: int
    last: int
    footprint: Footprint


class TaskModeTables:
    """Builds the tables of activities, task modes, phases and uses, and the arcs between activities.

    The first `plain_count` task modes and phases are left for the caller to fill. Main work and stages that
    are alike share their rows.
    """

    def __init__(self, problem: Problem, timetable: Timetable, plain_count: int) -> None:
        self._problem = problem
        self._timetable = timetable
        self._main_work: dict[object, tuple[int, Footprint]] = {}
        self._stage_pairs: dict[object, StagePair] = {}
        self.task_modes = TableBuilder(layout.TASK_MODE, plain_count)
        self.phases = TableBuilder(layout.PHASE, plain_count)
        self.uses = TableBuilder(layout.USE)
        self.activities = TableBuilder(layout.ACTIVITY)
        self.arcs = TableBuilder(layout.ARC)
        #: What each row of `activities` stands for.
        self.activity_sources: list[tuple[ActivityKind, Activity]] = []
        #: The label of each activity, by its kind and id.
        self.labels: dict[tuple[ActivityKind, str], int] = {}
        #: The resources that are used for an operation whose main work is on another.
        self.shared_resources: set[str] = set()
        #: The profile and the run of windows of each use that is given back during pauses.
        self.pausing_uses: set[tuple[int, int, int]] = set()
        #: Whether any activity has several task modes.
        self.has_choice = False

    def tables(self) -> dict[str, Records]:
        """Returns its fields of the model."""
        return {
            "task_modes": self.task_modes.table(),
            "phases": self.phases.table(),
            "uses": self.uses.table(),
            "activities": self.activities.table(),
            "arcs": self.arcs.table(),
        }

    def add_main_work(self, mode: Mode, interruptible: bool) -> tuple[int, Footprint]:
        """Returns the task mode of a mode's main work, and its footprint."""
        phases = mode.phases_or(interruptible)
        key = (mode.resource, mode.units, phases)
        if key not in self._main_work:
            task_mode = len(self.task_modes)
            self._main_work[key] = (task_mode, self._add_task_mode(mode, phases, 0))
        return self._main_work[key]

    def add_stages(
        self,
        first_stage: StageSource,
        second_stage: StageSource,
        machine: str | None,
        pinned_modes: Mapping[str, int] | None = None,
    ) -> StagePair:
        """Adds two stages of an operation on `machine`. `pinned_modes` restricts their activities."""
        pinned_modes = pinned_modes or {}
        key = (first_stage, second_stage, machine, tuple(pinned_modes.items()))
        pair = self._stage_pairs.get(key)
        if pair is None:
            first = len(self.activities)
            first_footprint = self._add_stage(first_stage, machine, 0, pinned_modes)
            second = len(self.activities)
            second_footprint = self._add_stage(second_stage, machine, second - first, pinned_modes)
            pair = StagePair(first, second, len(self.activities), first_footprint.then(second_footprint))
            self._stage_pairs[key] = pair
        return pair

    def _add_stage(
        self, stage: StageSource, machine: str | None, first_gene: int, pinned_modes: Mapping[str, int]
    ) -> Footprint:
        kind, activities = stage
        footprint = NO_FOOTPRINT
        positions: dict[str, int] = {}
        for position, activity in enumerate(activities):
            first_task_mode = len(self.task_modes)
            footprint = footprint.then(self._add_activity_modes(activity, machine, pinned_modes))
            first_arc = len(self.arcs)
            for link in activity.links:
                self.arcs.add(
                    before=positions[link.before], min_lag=link.min_lag, max_lag=or_never(link.max_lag)
                )
            gene = first_gene + position
            self.activities.add(
                first_task_mode=first_task_mode,
                last_task_mode=len(self.task_modes),
                first_arc=first_arc,
                last_arc=len(self.arcs),
                holds_product=activity.holds_product,
                label=self.labels.setdefault((kind, activity.id), len(self.labels)),
                gene=-1 - gene if kind in _MACHINE_KINDS else gene,
            )
            self.activity_sources.append((kind, activity))
            self.has_choice |= len(self.task_modes) - first_task_mode > 1
            positions[activity.id] = position
        return footprint

    def _add_activity_modes(
        self, activity: Activity, machine: str | None, pinned_modes: Mapping[str, int]
    ) -> Footprint:
        """Adds a task mode for each mode that the activity may take, and whose resources all exist."""
        required = pinned_modes.get(activity.id) if activity.started_mode is None else activity.started_mode
        footprint = Footprint(1, 0, Counter())
        for number, mode in enumerate(activity.modes):
            if required in (None, number) and self._problem.resources.keys() >= set(mode.resources()):
                footprint = footprint.or_else(self._add_task_mode(mode, mode.phases, number))
                if mode.resource != machine:
                    self.shared_resources.add(mode.resource)
        return footprint

    def _add_task_mode(self, mode: Mode, phases: tuple[Phase, ...], number: int) -> Footprint:
        resource = self._timetable.resource_numbers[mode.resource]
        first_phase = len(self.phases)
        loads = Counter([resource])
        for phase in phases:
            loads.update(self._add_phase(mode, phase))
        self.task_modes.add(
            resource=resource,
            profile=resource,
            units=mode.units,
            first_phase=first_phase,
            last_phase=len(self.phases),
            number=number,
            work=mode.work,
            cost=mode.cost,
        )
        return Footprint(1, len(phases), loads)

    def _add_phase(self, mode: Mode, phase: Phase) -> list[int]:
        """Adds a phase with its uses. Returns the profiles that it loads."""
        timetable = self._timetable
        windows = timetable.crew_windows(crew_of(mode, phase, self._problem.resources))
        needs = [need for need in phase.needs if need.resource != mode.resource]
        uses = [(timetable.resource_numbers[need.resource], need.units, need.retained) for need in needs]
        for need in (Need(mode.resource, mode.units), *needs):
            if need.resource in timetable.working_profiles:
                uses.append((timetable.working_profiles[need.resource], need.units, False))
        self.shared_resources.update(need.resource for need in needs)
        self.pausing_uses.update(
            (profile, windows.first, windows.last) for profile, _, retained in uses if not retained
        )
        first_use, last_use = self.uses.extend(uses)
        self.phases.add(
            work=phase.work,
            unpaused_duration=phase.work if windows.is_full_rate else NONE,
            first_window=windows.first,
            last_window=windows.last,
            first_use=first_use,
            last_use=last_use,
            interruptible=phase.interruptible,
            continuous=phase.continuous,
        )
        return [profile for profile, _, _ in uses]
