"""Numbers a plain model's operations by their starts, so that decoding reads memory from front to back.

Beyond a few thousand operations the tables outgrow the processor's cache, and this halves a decode.
"""

from typing import NamedTuple

import numpy as np

from core.compilation.tables import assign_runs, unrolled
from core.kernels.layout import NONE, Model, Numbers, Records
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate


class Renumbered(NamedTuple):
    model: Model
    candidate: Candidate
    #: The former number of each operation, and of each mode.
    operations: Numbers
    modes: Numbers

    def restore(self, solution: Solution) -> Solution:
        restored = solution.copy()
        restored.order[:] = self.operations[solution.order]
        restored.modes[self.operations] = _translated(solution.modes, self.modes)
        return restored


def by_start(model: Model, candidate: Candidate) -> Renumbered:
    """An intricate model keeps its numbers, which extensions know."""
    if model.intricate:
        return Renumbered(model, candidate, np.arange(len(model.operations)), np.arange(len(model.modes)))
    former = np.argsort(candidate.schedule.slots["start"], kind="stable").astype(np.int64)
    with_cleanups = np.append(former, np.arange(len(former), len(model.particulars)))
    table = model.operations.take(former)
    former_modes, predecessors, successors = (
        _gather_runs(table, it) for it in ("mode", "predecessor", "successor")
    )
    number, mode_number = _inverse(former), _inverse(former_modes)
    table["leader"] = _translated(table["leader"], number)
    modes = model.modes.take(former_modes)
    modes["operation"] = number[modes["operation"]]
    renumbered = model.replace(
        operations=table,
        particulars=model.particulars.take(with_cleanups),
        modes=modes,
        predecessors=number[model.predecessors[predecessors]],
        successors=number[model.successors[successors]],
        watched=np.sort(number[model.watched]),
        pinned=number[model.pinned],
    )

    was = candidate.schedule
    schedule = was.replace(
        slots=was.slots.take(former), details=was.details.take(with_cleanups), opening=was.opening.copy()
    )
    for records, field, numbers in (
        (schedule.slots, "mode", mode_number),
        (schedule.slots, "cause", number),
        (schedule.slots, "previous", number),
        (schedule.details, "wall_mode", mode_number),
        (schedule.opening.stations, "last", number),
        (schedule.opening.entries, "holder", number),
    ):
        records[field] = _translated(records[field], numbers)
    solution = candidate.solution.copy()
    solution.order[:], solution.modes[:] = (
        number[solution.order],
        _translated(solution.modes[former], mode_number),
    )
    return Renumbered(renumbered, Candidate(solution, schedule), former, former_modes)


def _gather_runs(table: Records, name: str) -> Numbers:
    """Lays the runs that the records own end to end, and returns where each element was."""
    places = unrolled(table, name)[1]
    assign_runs(table, name, table[f"last_{name}"] - table[f"first_{name}"])
    return places


def _inverse(permutation: Numbers) -> Numbers:
    return np.argsort(permutation).astype(np.int64)


def _translated(values: Numbers, numbers: Numbers) -> Numbers:
    return np.append(numbers, NONE)[values]  # NONE is -1, which picks the last.
