"""Numbers a model's operations by their starts, so that decoding reads memory from front to back.

Beyond a few thousand operations the arrays outgrow the processor's cache, and this halves a decode.
"""

from typing import NamedTuple

import numpy as np

from core.kernels.layout import NONE, Model, Numbers, Records, Solution, copy_of
from core.workbench import Candidate


class Renumbered(NamedTuple):
    model: Model
    candidate: Candidate
    #: The former number of each operation, and of each mode.
    operations: Numbers
    modes: Numbers

    def restore(self, solution: Solution) -> Solution:
        modes = np.empty_like(solution.modes)
        modes[self.operations] = _translated(solution.modes, self.modes)
        return Solution(self.operations[solution.order], modes)


def by_start(model: Model, candidate: Candidate) -> Renumbered:
    former = np.argsort(candidate.schedule.slots["start"], kind="stable").astype(np.int64)
    table = model.operations[former]
    former_modes, predecessors, successors, needs = (
        _gather_runs(table, name) for name in ("mode", "predecessor", "successor", "need")
    )
    number, mode_number = _inverse(former), _inverse(former_modes)
    table["leader"] = _translated(table["leader"], number)
    modes = model.modes[former_modes]
    modes["operation"] = number[modes["operation"]]
    renumbered = model._replace(
        operations=table,
        modes=modes,
        predecessors=number[model.predecessors[predecessors]],
        successors=number[model.successors[successors]],
        needs=model.needs[needs],
        watched=np.sort(number[model.watched]),
    )

    schedule = copy_of(candidate.schedule)._replace(slots=candidate.schedule.slots[former])
    for records, field, numbers in (
        (schedule.slots, "mode", mode_number),
        (schedule.slots, "cause", number),
        (schedule.slots, "previous", number),
        (schedule.walls, "mode", mode_number),
    ):
        records[field] = _translated(records[field], numbers)
    order, chosen = candidate.solution
    solution = Solution(number[order], _translated(chosen[former], mode_number))
    return Renumbered(renumbered, Candidate(solution, schedule), former, former_modes)


def _gather_runs(table: Records, name: str) -> Numbers:
    """Lays the runs that the records own end to end, and returns where each element was."""
    first, counts = table[f"first_{name}"].copy(), table[f"last_{name}"] - table[f"first_{name}"]
    table[f"last_{name}"] = np.cumsum(counts)
    table[f"first_{name}"] = table[f"last_{name}"] - counts
    return np.arange(counts.sum()) + np.repeat(first - table[f"first_{name}"], counts)


def _inverse(permutation: Numbers) -> Numbers:
    return np.argsort(permutation).astype(np.int64)


def _translated(values: Numbers, numbers: Numbers) -> Numbers:
    return np.append(numbers, NONE)[values]  # NONE is -1, which picks the last.
