"""Compiles a problem into the tables of `core.kernels.layout`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from core.compilation.modes import ModeRestrictions, ModeTables
from core.compilation.resources import ResourceTables
from core.compilation.scoring import measure_names, scoring_tables
from core.compilation.shop_state import empty_shop
from core.compilation.tables import numbered
from core.compilation.timetable import Timetable
from core.compilation.triage import Triage
from core.compilation.work import WorkTables
from core.kernels import layout, schedule
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records
from core.kernels.schedule import Schedule, ShopState
from core.model.plan import ActivityKind
from core.model.problem import Hooks, Problem
from core.model.work import Activity, Operation


@dataclass(frozen=True)
class CompiledProblem:
    """A model, and the names behind its numbers. Each sequence here is indexed by those numbers."""

    model: Model
    operations: Sequence[Operation]
    #: The number of each operation, and of each job, by its id.
    index: Mapping[str, int]
    jobs: Mapping[str, int]
    resources: Sequence[str]
    materials: Sequence[str]
    families: Sequence[str]
    measures: Sequence[str]
    #: Each is the name of a choice and the name of its route.
    routes: Sequence[tuple[str, str]]
    activities: Sequence[tuple[ActivityKind, Activity]]
    #: The label of each activity, by its kind and id.
    labels: Mapping[tuple[ActivityKind, str], int]
    #: For each mode, whether its operation has another on the same resource.
    is_ambiguous: Numbers
    #: How many task modes and how many delays a solution chooses.
    task_modes: int
    delays: int
    #: These keep alive the tables of which the model has only the addresses.
    hooks: Sequence[Hooks]
    _empty_shop: ShopState
    _first_spans: Numbers
    _span_count: int

    def blank_schedule(self) -> Schedule:
        """Returns a schedule of the right size in which nothing is placed."""
        model = self.model
        slots = np.zeros(len(self.operations), schedule.SLOT)
        slots["start"] = slots["end"] = slots["ready"] = NEVER
        slots["mode"] = model.operations["first_mode"]
        slots["cause"] = slots["previous"] = NONE
        details = schedule.blank_details(len(model.operation_extras))
        tasks = np.zeros(len(self._first_spans), schedule.TASK)
        tasks["first_span"] = self._first_spans
        return Schedule(
            slots=slots,
            details=details,
            tasks=tasks,
            spans=np.zeros(self._span_count, schedule.SPAN),
            queue=np.zeros(0, np.int64),
            # It is padded, so that two threads never write to one cache line.
            cursor=np.array([(0, NONE, 0, NONE)] * 4, schedule.CURSOR),
            shop=self._empty_shop.copy(),
            initial_shop=self._empty_shop.copy(),
            undo=np.zeros(len(slots) if model.has_max_lags else 0, schedule.RESOURCE_STATE),
            finishes=np.zeros(len(model.jobs), schedule.FINISH),
            order_finishes=np.zeros(len(model.orders), schedule.FINISH),
            resource_scratch=np.zeros(len(model.resources), np.int64),
            measures=np.zeros(len(self.measures)),
            score=np.zeros(len(model.level_drivers)),
            extension_view=schedule.extension_view_of(slots if self.hooks else slots[:0], details),
        )


def compile_problem(
    problem: Problem, triage: Triage, restrictions: ModeRestrictions, planning_horizon: int
) -> CompiledProblem:
    """Compiles the plannable work. Weekly shifts are laid out for `planning_horizon` seconds from now."""
    operations = triage.plannable
    timetable = Timetable(problem, planning_horizon)
    families = _number_families(problem, operations)
    work = WorkTables(problem, triage)
    modes = ModeTables(problem, operations, work.table, restrictions, timetable)
    resources = ResourceTables(problem, operations, timetable, modes, families)
    task_tables = modes.task_tables

    is_full = _needs_full_model(problem, operations, work, modes, resources)
    if is_full:
        work.fill_for_full_model(task_tables.arcs, families)
    is_in_chain = work.extras["chain"][: len(operations)] != NONE
    is_unconstrained = (work.table["pin"] == NEVER) & ~is_in_chain
    _mark_fast_paths(problem, modes, resources.table, is_unconstrained)

    profiles = timetable.profiles.table()
    room = resources.allot_room(work.table, work.extras, profiles)
    shop, materials = empty_shop(problem, triage, work, modes, families, profiles, room.breakpoint_count)
    hooks = [extension.compile(problem, operations) for extension in problem.extensions]
    model = Model(
        now=problem.now,
        is_full=int(is_full),
        has_max_lags=int(is_in_chain.any()),
        has_cleanups=int(_has_cleanups(problem)),
        may_fill_gaps=int(not problem.released),
        families=len(families),
        modes=modes.table,
        lots=modes.lots,
        materials=materials,
        profiles=profiles,
        hints=np.zeros(0, layout.HINT),
        windows=timetable.windows.table(),
        limits=timetable.limits.table(),
        **task_tables.tables(),
        **work.tables(),
        **resources.tables(),
        **scoring_tables(problem, work.operation_numbers, hooks),
    )
    task_count = int(work.extras["last_task"].max(initial=0))
    return CompiledProblem(
        model=model,
        operations=operations,
        index=work.operation_numbers,
        jobs=work.job_numbers,
        resources=list(problem.resources),
        materials=list(modes.material_numbers),
        families=list(families),
        measures=measure_names(problem),
        routes=work.route_names,
        activities=task_tables.activity_sources,
        labels=task_tables.labels,
        is_ambiguous=modes.is_ambiguous,
        delays=room.span_count if modes.has_several_spans else 0,
        task_modes=task_count if task_tables.has_choice else 0,
        hooks=hooks,
        _empty_shop=shop,
        _first_spans=room.first_spans,
        _span_count=room.span_count,
    )


def _number_families(problem: Problem, operations: Sequence[Operation]) -> dict[str, int]:
    past = (family for resource in problem.resources.values() for family in resource.families)
    coming = (operation.family for operation in operations if operation.family)
    return numbered([*past, *coming])


def _needs_full_model(
    problem: Problem,
    operations: Sequence[Operation],
    work: WorkTables,
    modes: ModeTables,
    resources: ResourceTables,
) -> bool:
    return bool(
        modes.footprints
        or modes.product_counts
        or work.open_choices
        or problem.extensions
        or resources.table["sequenced"].any()
        or any(operation.links for operation in operations)
    )


def _has_cleanups(problem: Problem) -> bool:
    resources = problem.resources.values()
    return any(resource.changeover_rules and resource.changeover_rules.cleanups for resource in resources)


def _mark_fast_paths(
    problem: Problem, modes: ModeTables, resources: Records, is_unconstrained: Numbers
) -> None:
    """Sets the flags `simple` and `plain`. An unconstrained operation has no pin and no maximum lag."""
    table = modes.table
    machines = resources[table["resource"]]
    is_one_phase_alone = ~modes.has_parts & (table["work"] > 0)
    table["simple"] = is_unconstrained[table["operation"]] & machines["dedicated"] & is_one_phase_alone
    if not any(extension.filters for extension in problem.extensions):
        table["plain"] = table["simple"] & ~modes.is_detailed & (machines["has_order_rules"] == 0)
