"""Compiles a problem into the arrays of `core.kernels.layout`."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from core.calendars import Availability
from core.kernels import layout
from core.kernels.layout import HARD_LEVELS, MEASURES, NEVER, NONE, Model, Numbers, Records, Schedule
from core.limits import HORIZON
from core.problem import Operation, Problem

_TIME_MEASURES = {"makespan", "flowtime", "weighted_tardiness"}


@dataclass(frozen=True)
class Compiled:
    """A model, and the names behind its numbers."""

    model: Model
    operations: Sequence[Operation]
    index: Mapping[str, int]
    resources: Sequence[str]
    #: For each mode of the model, its number among its operation's modes.
    mode_numbers: Numbers

    def fresh(self) -> "Compiled":
        """A copy for an opening to be laid out in, which writes to these arrays."""
        written = {name: getattr(self.model, name).copy() for name in ("operations", "resources", "steps")}
        return replace(self, model=self.model._replace(**written))

    def blank_schedule(self, walls: int) -> Schedule:
        model = self.model
        slots = np.zeros(len(model.operations), layout.SLOT)
        slots["start"] = slots["end"] = NEVER
        slots["mode"] = model.operations["first_mode"]
        lanes = np.zeros(model.resources["last_lane"].max(initial=0), layout.LANE)
        lanes["free"], lanes["last"] = model.now, NONE
        return Schedule(
            slots=slots,
            lanes=lanes,
            walls=np.zeros(walls, layout.WALL),
            finishes=np.zeros(len(model.jobs), layout.FINISH),
            taken=np.zeros(len(model.materials), np.int64),
            carried=np.zeros(len(model.resources), np.int64),
            measures=np.zeros(len(MEASURES)),
            score=np.zeros(len(model.weights)),
        )


def compile_problem(
    problem: Problem, operations: Sequence[Operation], tied_to: Mapping[str, str], span: int
) -> Compiled:
    """`tied_to` confines operations to one resource. Shifts are laid out for `span` seconds from now."""
    index = _numbered(operation.id for operation in operations)
    resources, materials = _numbered(problem.resources), _numbered(problem.materials)
    jobs = _numbered(dict.fromkeys(operation.job for operation in operations))
    table = _operation_table(problem, operations, index, jobs, resources)
    modes, mode_numbers = _modes(problem, operations, tied_to, resources, table)
    predecessors, successors = _arcs(operations, index, table)
    needs = [(materials[name], quantity) for it in operations for name, quantity in it.consumes]
    _assign_runs(table, "need", [len(operation.consumes) for operation in operations])
    resource_table, windows = _resources(problem, modes, span)
    modes["first_lane"] = resource_table["first_lane"][modes["resource"]]
    material_table, steps = _materials(problem)
    job_rows = [
        (job.release, _or_never(job.due), job.priority) for job in map(problem.jobs.__getitem__, jobs)
    ]
    dated = np.minimum.reduce([table[field] for field in ("due", "deadline", "pin", "released_start")])
    model = Model(
        now=problem.now,
        operations=table,
        modes=modes,
        predecessors=predecessors,
        successors=successors,
        needs=np.array(needs, layout.NEED),
        jobs=np.array(job_rows, layout.JOB),
        resources=resource_table,
        windows=windows,
        materials=material_table,
        steps=steps,
        watched=np.flatnonzero(dated < NEVER).astype(np.int64),
        weights=_weights(problem),
    )
    return Compiled(model, operations, index, list(resources), mode_numbers)


def _operation_table(
    problem: Problem,
    operations: Sequence[Operation],
    index: Mapping[str, int],
    jobs: Mapping[str, int],
    resources: Mapping[str, int],
) -> Records:
    table = np.zeros(len(operations), layout.OPERATION)
    table["wall"] = table["leader"] = NONE
    table["job"] = [jobs[operation.job] for operation in operations]
    table["priority"] = [operation.priority for operation in operations]
    table["interruptible"] = [it.interruptible or it.started is not None for it in operations]
    table["due"] = [NEVER if it.due is None else it.due for it in operations]
    table["deadline"] = [NEVER if it.deadline is None else it.deadline for it in operations]
    table["release"] = np.maximum([operation.release for operation in operations], problem.now)
    table["pin"] = NEVER
    for name, pin in problem.pins.items():
        if pin.start is not None and name in index:
            table["release"][index[name]] = max(pin.start, table["release"][index[name]])
            table["pin"][index[name]] = problem.pinned_starts.get(name, NEVER)

    released = [problem.released.get(it.id) if it.started is None else None for it in operations]
    table["released_start"] = [placed.start if placed else NEVER for placed in released]
    table["released_resource"] = [resources.get(it.resource, NONE) if it else NONE for it in released]
    return table


def _modes(
    problem: Problem,
    operations: Sequence[Operation],
    tied_to: Mapping[str, str],
    resources: Mapping[str, int],
    table: Records,
) -> tuple[Records, Numbers]:
    """The modes that are left to choose from. A tie to a resource that cannot be used is dropped."""
    usable = {
        name: number
        for name, number in resources.items()
        if not problem.resources[name].availability.is_lost(problem.now)
    }
    listed = [mode for operation in operations for mode in operation.modes]
    counts = np.array([len(operation.modes) for operation in operations], np.int64)
    modes = np.zeros(len(listed), layout.MODE)
    modes["resource"] = [usable.get(mode.resource, NONE) for mode in listed]
    modes["work"] = [mode.work for mode in listed]
    modes["cost"] = [mode.cost for mode in listed]
    modes["operation"] = owners = np.repeat(np.arange(len(operations)), counts)
    numbers = np.arange(len(listed)) - (np.cumsum(counts) - counts)[owners]

    ties = np.full(len(operations), NONE)
    if tied_to:
        ties[:] = [usable.get(tied_to.get(it.id, ""), NONE) for it in operations]
    is_usable = modes["resource"] != NONE
    is_tie = is_usable & (modes["resource"] == ties[owners])
    kept = np.where(np.bincount(owners[is_tie], minlength=len(operations))[owners], is_tie, is_usable)
    _assign_runs(table, "mode", np.bincount(owners[kept], minlength=len(operations)))
    return modes[kept], numbers[kept]


def _arcs(
    operations: Sequence[Operation], index: Mapping[str, int], table: Records
) -> tuple[Numbers, Numbers]:
    counts = np.array([len(operation.predecessors) for operation in operations], np.int64)
    predecessors = np.array([index[name] for it in operations for name in it.predecessors], np.int64)
    owners = np.repeat(np.arange(len(operations), dtype=np.int64), counts)
    _assign_runs(table, "predecessor", counts)
    _assign_runs(table, "successor", np.bincount(predecessors, minlength=len(operations)))
    return predecessors, owners[np.argsort(predecessors, kind="stable")]


def _resources(problem: Problem, modes: Records, span: int) -> tuple[Records, Records]:
    table = np.zeros(len(problem.resources), layout.RESOURCE)
    capacities = np.array([resource.capacity for resource in problem.resources.values()], np.int64)
    demand = np.bincount(modes["resource"], minlength=len(table))
    table["single"] = capacities == 1
    table["first_wall"], table["walled_until"] = NONE, problem.now
    table["first_queued"] = np.cumsum(demand) - demand
    _assign_runs(table, "lane", np.clip(demand, 1, capacities))

    # Resources that work the same hours share their windows.
    runs: dict[Availability, tuple[int, int]] = {}
    rows: list[tuple[int, int, int]] = []
    for record, resource in zip(table, problem.resources.values(), strict=True):
        if (availability := resource.availability) not in runs:
            windows = availability.windows(
                problem.now, problem.now + (span if availability.calendar else HORIZON)
            )
            worked = accumulate((end - start for start, end in windows), initial=0)
            runs[availability] = len(rows), len(rows) + len(windows)
            rows += [(*window, before) for window, before in zip(windows, worked, strict=False)]
        record["first_window"], record["last_window"] = runs[availability]
    return table, np.array(rows, layout.WINDOW)


def _materials(problem: Problem) -> tuple[Records, Records]:
    rows, counts = [], []
    for material in problem.materials.values():
        arrivals = Counter({problem.now: material.stock})
        for at, quantity in material.receipts:
            arrivals[max(at, problem.now)] += quantity
        rows += [
            (at, max(-NEVER, min(level, NEVER)))
            for at, level in zip(arrivals, accumulate(arrivals.values()), strict=True)
        ]
        counts.append(len(arrivals))
    table = np.zeros(len(counts), layout.MATERIAL)
    _assign_runs(table, "step", counts)
    return table, np.array(rows, layout.STEP)


def _weights(problem: Problem) -> Numbers:
    levels: list[dict[str, float]] = [{measure: 1.0} for measure in MEASURES[:HARD_LEVELS]]
    levels += [{str(measure): weight for measure, weight in level.items()} for level in problem.objectives]
    if problem.released and problem.change_cost and not any("stability" in level for level in levels):
        # Seconds can only be weighed against seconds; beside other measures, changes break ties.
        if worth := sum(weight for measure, weight in levels[-1].items() if measure in _TIME_MEASURES):
            levels[-1]["stability"] = problem.change_cost * worth
        else:
            levels.append({"stability": 1.0})
    return np.array([[level.get(measure, 0.0) for measure in MEASURES] for level in levels])


def _assign_runs(table: Records, name: str, counts: Numbers) -> None:
    table[f"last_{name}"] = np.cumsum(counts)
    table[f"first_{name}"] = table[f"last_{name}"] - counts


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def _or_never(instant: int | None) -> int:
    return NEVER if instant is None else instant
