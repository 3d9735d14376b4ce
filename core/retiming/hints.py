"""Keeps each activity and phase in the way that an earlier plan had, and no earlier than that had it."""

from collections.abc import Iterator, Mapping
from itertools import takewhile

import numpy as np

from core.compilation.compiler import CompiledProblem
from core.compilation.tables import assign_runs
from core.kernels import layout
from core.kernels.bundle import copy_of
from core.kernels.decoding.stages import MAIN_WORK
from core.kernels.layout import NEVER, Model
from core.model.plan import Placement
from core.model.problem import Problem
from core.model.work import Operation
from core.retiming.baseline import Baseline, misses_lag
from core.retiming.slippage import PhaseKey, slippage

Hint = tuple[int, int, int, int]


def hinted(problem: Problem, model: Model, compiled: CompiledProblem, baseline: Baseline) -> Model:
    if not model.is_full or not baseline.placements:
        return model
    delays = slippage(problem, baseline.operations, baseline.placements) if problem.is_timed else {}
    hints: list[list[Hint]] = []
    for operation, pin in zip(compiled.operations, model.operations["pin"].tolist(), strict=True):
        placed = baseline.placements.get(operation.id)
        if placed is None or pin not in (placed.start, NEVER):
            hints.append([])
        else:
            own = delays if pin == NEVER else {}
            hints.append([*_of_main(operation, placed, own), *_of_tasks(compiled, placed, own)])
    lasts = {
        it.resource: it
        for it in baseline.placements.values()
        if it.activities and it.activities[-1].kind == "cleanup"
    }
    hints += [
        list(_of_tasks(compiled, lasts[name], delays)) if name in lasts else [] for name in compiled.resources
    ]

    operation_extras = copy_of(model.operation_extras)
    assign_runs(operation_extras, "hint", [len(own) for own in hints])
    if model.has_max_lags:
        missing = [compiled.index[name] for name in baseline.operations if misses_lag(baseline, name)]
        operation_extras["lags_missed"][missing] = True
    table = np.array([hint for own in hints for hint in own], layout.HINT)
    if not problem.is_timed:
        table["start"] = problem.now
    return model.replace(operation_extras=operation_extras, hints=table)


def _of_main(operation: Operation, placed: Placement, delays: Mapping[PhaseKey, int]) -> Iterator[Hint]:
    spans = placed.phases or ((placed.start, placed.end),)
    starts = [
        start + delays.get(PhaseKey(placed.id, None, phase), 0) for phase, (start, _) in enumerate(spans)
    ]
    count = len(starts) - (starts[0] == placed.start)
    if operation.started is not None:
        # Nothing holds back the phase that it is in, or those that follow it without a gap.
        later = operation.modes[0].phases[1:]
        count = min(len(starts) - 1, len(later) - len(list(takewhile(lambda it: it.continuous, later))))
    return ((MAIN_WORK, place, 0, start) for place, start in enumerate(starts[::-1][:count]))


def _of_tasks(compiled: CompiledProblem, placed: Placement, delays: Mapping[PhaseKey, int]) -> Iterator[Hint]:
    for number, task in enumerate(placed.activities):
        if (label := compiled.labels.get((task.kind, task.id))) is not None:
            spans = task.phases or ((task.start, task.end),)
            for phase, (start, _) in enumerate(spans):
                yield (
                    label,
                    len(spans) - 1 - phase,
                    task.mode or 0,
                    start + delays.get(PhaseKey(placed.id, number, phase), 0),
                )
