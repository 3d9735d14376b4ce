"""Numbers a plain model's operations by their starts, so that decoding reads memory from front to back.

Beyond a few thousand operations the tables outgrow the processor's cache, and this halves a decoding's time.
"""

from typing import NamedTuple

import numpy as np

from core.compilation.tables import assign_runs, expand_runs
from core.kernels.layout import NONE, Model, Numbers, Records
from core.kernels.schedule import Schedule, Solution
from core.retiming.prepared_problem import Candidate


class Renumbered(NamedTuple):
    """A model and a candidate under new numbers."""

    model: Model
    candidate: Candidate
    #: The original number of each operation, and of each mode.
    operations: Numbers
    modes: Numbers

    def restore(self, solution: Solution) -> Solution:
        """Returns a solution of the renumbered model under the original numbers."""
        restored = solution.copy()
        restored.order[:] = self.operations[solution.order]
        restored.modes[self.operations] = _translated(solution.modes, self.modes)
        return restored


def renumber_by_start(model: Model, candidate: Candidate) -> Renumbered:
    """Renumbers a plain model. A full model keeps its numbers, because extensions know them."""
    if model.is_full:
        return Renumbered(model, candidate, np.arange(len(model.operations)), np.arange(len(model.modes)))
    old_operations = np.argsort(candidate.schedule.slots["start"], kind="stable").astype(np.int64)
    with_cleanups = np.append(old_operations, np.arange(len(old_operations), len(model.operation_extras)))
    operations = model.operations.take(old_operations)
    old_modes = _gather_runs(operations, "mode")
    old_predecessors = _gather_runs(operations, "predecessor")
    old_successors = _gather_runs(operations, "successor")
    new_operations = _inverse(old_operations)
    new_modes = _inverse(old_modes)

    operations["leader"] = _translated(operations["leader"], new_operations)
    modes = model.modes.take(old_modes)
    modes["operation"] = new_operations[modes["operation"]]
    charges = model.charges.copy()
    charges["operation"] = new_operations[charges["operation"]]
    renumbered = model.replace(
        charges=charges,
        operations=operations,
        operation_extras=model.operation_extras.take(with_cleanups),
        modes=modes,
        predecessors=new_operations[model.predecessors[old_predecessors]],
        successors=new_operations[model.successors[old_successors]],
        dated=np.sort(new_operations[model.dated]),
        pinned=new_operations[model.pinned],
    )

    schedule = candidate.schedule.replace(
        slots=candidate.schedule.slots.take(old_operations),
        details=candidate.schedule.details.take(with_cleanups),
        initial_shop=candidate.schedule.initial_shop.copy(),
    )
    _translate_references(schedule, new_operations, new_modes)
    solution = candidate.solution.copy()
    solution.order[:] = new_operations[solution.order]
    solution.modes[:] = _translated(solution.modes[old_operations], new_modes)
    return Renumbered(renumbered, Candidate(solution, schedule), old_operations, old_modes)


def _translate_references(schedule: Schedule, new_operations: Numbers, new_modes: Numbers) -> None:
    """Rewrites, in place, each field of a schedule that holds the number of an operation or a mode."""
    for records, field, new_numbers in (
        (schedule.slots, "mode", new_modes),
        (schedule.slots, "cause", new_operations),
        (schedule.slots, "previous", new_operations),
        (schedule.details, "reserved_mode", new_modes),
        (schedule.initial_shop.resource_states, "last", new_operations),
        (schedule.initial_shop.breakpoints, "holder", new_operations),
    ):
        records[field] = _translated(records[field], new_numbers)


def _gather_runs(table: Records, name: str) -> Numbers:
    """Lays the runs that the records own end to end, and returns where each element was."""
    _, old_positions = expand_runs(table, name)
    assign_runs(table, name, table[f"last_{name}"] - table[f"first_{name}"])
    return old_positions


def _inverse(permutation: Numbers) -> Numbers:
    return np.argsort(permutation).astype(np.int64)


def _translated(references: Numbers, new_numbers: Numbers) -> Numbers:
    return np.append(new_numbers, NONE)[references]  # NONE is -1, which picks the last.
