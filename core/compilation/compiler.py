"""Compiles a problem into the tables of `core.kernels.layout`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from core.compilation.blocking import Triage
from core.compilation.hours import Timetable
from core.compilation.modes import ModeTables, Ties
from core.compilation.resources import ResourceTables
from core.compilation.scoring import measure_names, scoring_tables
from core.compilation.shop_state import bare_floor
from core.compilation.tables import numbered
from core.compilation.work import WorkTables
from core.kernels import layout, schedule
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records
from core.kernels.schedule import Schedule, ShopState
from core.model.plan import Kind
from core.model.problem import Hooks, Problem
from core.model.work import Activity, Operation


@dataclass(frozen=True)
class CompiledProblem:
    """A model, and the names behind its numbers."""

    model: Model
    operations: Sequence[Operation]
    index: Mapping[str, int]
    jobs: Mapping[str, int]
    resources: Sequence[str]
    materials: Sequence[str]
    families: Sequence[str]
    measures: Sequence[str]
    #: (choice, route)
    routes: Sequence[tuple[str, str]]
    activities: Sequence[tuple[Kind, Activity]]
    labels: Mapping[tuple[Kind, str], int]
    #: For each mode, whether another of its operation's has its resource.
    is_ambiguous: Numbers
    #: How many ways and delays a solution chooses.
    ways: int
    delays: int
    #: The model has only the addresses of what these hold.
    hooks: Sequence[Hooks]
    _floor: ShopState
    _first_spans: Numbers
    _spans: int

    def blank_schedule(self) -> Schedule:
        model, count = self.model, len(self.operations)
        slots, details = np.zeros(count, schedule.SLOT), schedule.blank_details(len(model.particulars))
        slots["start"] = slots["end"] = slots["ready"] = NEVER
        slots["mode"], slots["cause"], slots["previous"] = model.operations["first_mode"], NONE, NONE
        tasks = np.zeros(len(self._first_spans), schedule.TASK)
        tasks["first_span"] = self._first_spans
        return Schedule(
            slots=slots,
            details=details,
            tasks=tasks,
            spans=np.zeros(self._spans, schedule.SPAN),
            queue=np.zeros(0, np.int64),
            # Padded, so that two threads never write to one cache line.
            cursor=np.array([(0, NONE, 0, NONE)] * 4, schedule.CURSOR),
            floor=self._floor.copy(),
            opening=self._floor.copy(),
            undo=np.zeros(count * model.rewinds, schedule.STATION),
            finishes=np.zeros(len(model.jobs), schedule.FINISH),
            order_finishes=np.zeros(len(model.orders), schedule.FINISH),
            carried=np.zeros(len(model.resources), np.int64),
            measures=np.zeros(len(self.measures)),
            score=np.zeros(len(model.aims)),
            shown=schedule.view_of(slots if self.hooks else slots[:0], details),
        )


def compile_problem(problem: Problem, triage: Triage, ties: Ties, span: int) -> CompiledProblem:
    """Weekly shifts are laid out for `span` seconds from now."""
    operations, timetable = triage.plannable, Timetable(problem, span)
    earlier = (name for resource in problem.resources.values() for name in resource.families)
    families = numbered([*earlier, *(it.family for it in operations if it.family)])
    work = WorkTables(problem, operations, triage.choices)
    modes = ModeTables(problem, operations, work.table, ties, timetable)
    resources, ways = ResourceTables(problem, operations, timetable, modes, families), modes.ways
    intricate = bool(
        modes.footprints
        or modes.products
        or work.open_choices
        or problem.extensions
        or resources.table["sequenced"].any()
        or any(operation.links for operation in operations)
    )
    if intricate:
        work.add_intricacies(ways.arcs, families)
    is_chained = work.particulars["chain"][: len(operations)] != NONE
    _mark_short_paths(problem, modes, resources.table, (work.table["pin"] == NEVER) & ~is_chained)

    tracks = timetable.tracks.table()
    first_spans, spans, entries = resources.make_room(work.table, work.particulars, tracks)
    floor, materials = bare_floor(problem, triage, work, modes, families, tracks, entries)
    hooks = [extension.compile(problem, operations) for extension in problem.extensions]
    has_cleanups = any(it.transitions and it.transitions.cleanups for it in problem.resources.values())
    model = Model(
        now=problem.now,
        intricate=int(intricate),
        rewinds=int(is_chained.any()),
        has_cleanups=int(has_cleanups),
        may_fill_gaps=int(not problem.released),
        families=len(families),
        modes=modes.table,
        lots=modes.lots,
        materials=materials,
        tracks=tracks,
        hints=np.zeros(0, layout.HINT),
        **{name: getattr(timetable, name).table() for name in ("windows", "limits")},
        **{name: getattr(ways, name).table() for name in ("ways", "phases", "uses", "activities", "arcs")},
        **work.tables(),
        **resources.tables(),
        **scoring_tables(problem, hooks),
    )
    return CompiledProblem(
        model=model,
        operations=operations,
        index=work.index,
        jobs=work.job_numbers,
        resources=list(problem.resources),
        materials=list(modes.materials),
        families=list(families),
        measures=measure_names(problem),
        routes=work.route_names,
        activities=ways.listed,
        labels=ways.labels,
        is_ambiguous=modes.is_ambiguous,
        delays=spans if modes.has_steps else 0,
        ways=int(work.particulars["last_task"].max(initial=0)) * ways.has_choice,
        hooks=hooks,
        _floor=floor,
        _first_spans=first_spans,
        _spans=spans,
    )


def _mark_short_paths(problem: Problem, modes: ModeTables, resources: Records, is_loose: Numbers) -> None:
    table, machines = modes.table, resources[modes.table["resource"]]
    table["simple"] = (
        is_loose[table["operation"]] & machines["private"] & ~modes.has_parts & (table["work"] > 0)
    )
    is_filtered = any(extension.filters for extension in problem.extensions)
    table["plain"] = table["simple"] & ~modes.is_detailed & (machines["ruled"] == 0) & (not is_filtered)
