"""Modes and activities as ways, phases and uses."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from core.compilation.hours import Timetable
from core.compilation.tables import TableBuilder, or_never
from core.kernels import layout
from core.kernels.layout import NONE
from core.model.plan import Kind
from core.model.problem import Problem
from core.model.work import Activity, Mode, Phase
from core.model.working_time import crew_of

#: The kinds of activity that a transition brings, whose genes are counted from the end.
_OF_THE_MACHINE = ("clearing", "changeover", "cleanup")


class Footprint(NamedTuple):
    """The most that placing something can add to a schedule: tasks, spans, and loads on each track."""

    tasks: int
    spans: int
    loads: Counter[int]

    def then(self, other: "Footprint") -> "Footprint":
        return Footprint(self.tasks + other.tasks, self.spans + other.spans, self.loads + other.loads)

    def or_else(self, other: "Footprint") -> "Footprint":
        return Footprint(max(self.tasks, other.tasks), max(self.spans, other.spans), self.loads | other.loads)


NOTHING = Footprint(0, 0, Counter())


class StagePair(NamedTuple):
    """Two stages that follow each other in the table of activities."""

    first: int
    second: int
    last: int
    footprint: Footprint


class TaskModeTables:
    """The first `plain` ways and phases are left for the caller to fill."""

    def __init__(self, problem: Problem, timetable: Timetable, plain: int) -> None:
        self._problem, self._timetable = problem, timetable
        self.ways, self.phases = TableBuilder(layout.WAY, plain), TableBuilder(layout.PHASE, plain)
        self.uses, self.activities, self.arcs = (
            TableBuilder(layout.USE),
            TableBuilder(layout.ACTIVITY),
            TableBuilder(layout.ARC),
        )
        #: What each row of `activities` is, and the label of each kind and id.
        self.listed: list[tuple[Kind, Activity]] = []
        self.labels: dict[tuple[Kind, str], int] = {}
        #: The resources that something uses other than in its operation's turn on them.
        self.shared: set[str] = set()
        #: (track, first window, last window) wherever a load follows the pauses of its work.
        self.pausing: set[tuple[int, int, int]] = set()
        self.has_choice = False
        self._mains: dict[object, tuple[int, Footprint]] = {}
        self._stages: dict[object, StagePair] = {}

    def of_main(self, mode: Mode, interruptible: bool) -> tuple[int, Footprint]:
        key = mode.resource, mode.units, mode.phases_or(interruptible)
        if key not in self._mains:
            self._mains[key] = len(self.ways), self._add_way(mode, key[2], 0)
        return self._mains[key]

    def of_stages(
        self,
        first: tuple[Kind, tuple[Activity, ...]],
        second: tuple[Kind, tuple[Activity, ...]],
        machine: str | None,
        tied: Mapping[str, int] | None = None,
    ) -> StagePair:
        """Their operation takes a turn on `machine`. `tied` confines activities to one mode each."""
        key = first, second, machine, tuple((tied or {}).items())
        if (known := self._stages.get(key)) is None:
            begins = len(self.activities)
            footprint = self._add_stage(*first, machine, 0, tied or {})
            middle = len(self.activities)
            footprint = footprint.then(self._add_stage(*second, machine, middle - begins, tied or {}))
            known = self._stages[key] = StagePair(begins, middle, len(self.activities), footprint)
        return known

    def _add_stage(
        self, kind: Kind, stage: Iterable[Activity], machine: str | None, gene: int, tied: Mapping[str, int]
    ) -> Footprint:
        total, places = NOTHING, dict[str, int]()
        for place, activity in enumerate(stage):
            first_way, footprint = len(self.ways), Footprint(1, 0, Counter())
            for number, mode in enumerate(activity.modes):
                only = tied.get(activity.id, number) if activity.begun_in is None else activity.begun_in
                if only == number and self._problem.resources.keys() >= set(mode.resources()):
                    footprint = footprint.or_else(self._add_way(mode, mode.phases, number))
                    self.shared.update({mode.resource} - {machine})
            first_arc = len(self.arcs)
            for link in activity.links:
                self.arcs.add(
                    before=places[link.before], min_lag=link.min_lag, max_lag=or_never(link.max_lag)
                )
            self.activities.add(
                first_way=first_way,
                last_way=len(self.ways),
                first_arc=first_arc,
                last_arc=len(self.arcs),
                holds_product=activity.holds_product,
                label=self.labels.setdefault((kind, activity.id), len(self.labels)),
                gene=-1 - gene - place if kind in _OF_THE_MACHINE else gene + place,
            )
            self.listed.append((kind, activity))
            self.has_choice |= len(self.ways) - first_way > 1
            total, places[activity.id] = total.then(footprint), place
        return total

    def _add_way(self, mode: Mode, phases: tuple[Phase, ...], number: int) -> Footprint:
        resource, first = self._timetable.numbers[mode.resource], len(self.phases)
        loads = Counter([resource])
        for phase in phases:
            loads.update(self._add_phase(mode, phase))
        self.ways.add(
            resource=resource,
            track=resource,
            units=mode.units,
            first_phase=first,
            last_phase=len(self.phases),
            number=number,
            work=mode.work,
            cost=mode.cost,
        )
        return Footprint(1, len(phases), loads)

    def _add_phase(self, mode: Mode, phase: Phase) -> list[int]:
        """Returns the tracks that it loads."""
        timetable = self._timetable
        hours = timetable.of_crew(crew_of(mode, phase, self._problem.resources))
        needs = [need for need in phase.needs if need.resource != mode.resource]
        uses = [(timetable.numbers[need.resource], need.units, need.retained) for need in needs]
        for name, units in ((mode.resource, mode.units), *(need[:2] for need in needs)):
            if name in timetable.working_tracks:
                uses.append((timetable.working_tracks[name], units, False))
        self.shared.update(need.resource for need in needs)
        self.pausing.update((track, hours.first, hours.last) for track, _, retained in uses if not retained)
        first_use, last_use = self.uses.extend(uses)
        self.phases.add(
            work=phase.work,
            unpaused=phase.work if hours.steady else NONE,
            first_window=hours.first,
            last_window=hours.last,
            first_use=first_use,
            last_use=last_use,
            interruptible=phase.interruptible,
            continuous=phase.continuous,
        )
        return [track for track, _, _ in uses]
