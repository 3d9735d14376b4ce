"""Selects the operations that a graph model shows."""

import numpy as np

from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.retiming.prepared_problem import Candidate
from core.search.graph.lanes import Lanes


class OperationSelection:
    """The operations of a candidate that become nodes.

    They are the open ones, which are placed and free to move, and the fixed ones that others may go before.
    """

    def __init__(self, model: Model, candidate: Candidate, lanes: Lanes) -> None:
        self.model = model
        self.candidate = candidate
        self.lanes = lanes
        slots = candidate.schedule.slots
        is_placed = slots["end"] < NEVER
        is_free = np.zeros(len(slots), bool)
        is_free[candidate.solution.order] = True
        resources = model.modes["resource"][slots["mode"]]
        takes_room = (slots["start"] < slots["end"]) & (lanes.counts[resources] > 0)
        is_ahead = slots["end"] > candidate.schedule.initial_shop.resource_states["free"][resources]
        #: For each operation of the model, whether it is open.
        self.is_open = is_free & is_placed
        self.fixed = np.flatnonzero(~is_free & is_placed & takes_room & is_ahead)

        leaders = model.operations["leader"][self.is_open]
        #: Whether open work must stay behind some that has found no place, which a graph model cannot show.
        self.trails_unplaced = not is_placed[leaders[leaders != NONE]].all()

        #: The selected operations, by start. The fields below are by position in this.
        self.operations = order_by_start(model, candidate, self.fixed, self.is_open)
        self.records = model.operations[self.operations]
        self.slots = slots[self.operations]
        self.is_fixed = ~self.is_open[self.operations]
        #: Whether it is to stay where it is, because it is fixed or keeps its pin.
        self.is_held = self.is_fixed | (self.slots["start"] == self.records["pin"])


def has_open_work(candidate: Candidate) -> bool:
    """Says whether any operation is placed and free to move. Without one there is no graph model."""
    return bool((candidate.schedule.slots["end"][candidate.solution.order] < NEVER).any())


def order_by_start(model: Model, candidate: Candidate, fixed: Numbers, is_open: Numbers) -> Numbers:
    """Returns the fixed and the open operations by start, and at one instant as they were placed."""
    placing_order = candidate.schedule.queue if model.is_full else candidate.solution.order
    operations = np.concatenate([fixed, placing_order[is_open[placing_order]]])
    return operations[np.argsort(candidate.schedule.slots["start"][operations], kind="stable")]
