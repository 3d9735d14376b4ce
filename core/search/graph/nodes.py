"""The operations that a sketch shows."""

import numpy as np

from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.retiming.prepared_problem import Candidate
from core.search.graph.lanes import Lanes


class GraphNodes:
    """Those that are open, which is free to move and placed; and the fixed ones that others may go before."""

    def __init__(self, model: Model, candidate: Candidate, lanes: Lanes) -> None:
        self.model, self.candidate, self.lanes = model, candidate, lanes
        slots, stations = candidate.schedule.slots, candidate.schedule.opening.stations
        is_free, is_placed = np.zeros(len(slots), bool), slots["end"] < NEVER
        is_free[candidate.solution.order] = True
        resources = model.modes["resource"][slots["mode"]]
        takes_room = (slots["start"] < slots["end"]) & (lanes.widths[resources] > 0)
        is_ahead = takes_room & (slots["end"] > stations["free"][resources])
        #: By operation.
        self.is_open = is_free & is_placed
        self.fixed = np.flatnonzero(~is_free & is_placed & is_ahead)

        leaders = model.operations["leader"][self.is_open]
        #: Whether open work must stay behind some that has found no place, which a sketch cannot show.
        self.trails_unplaced = bool((~is_placed)[leaders[leaders != NONE]].any())

        #: In order of start. All that follows is by their places here.
        self.operations = in_order(model, candidate, self.fixed, self.is_open)
        self.records, self.slots = model.operations[self.operations], slots[self.operations]
        self.is_fixed = ~self.is_open[self.operations]
        #: Whether it is to stay where it is.
        self.is_held = self.is_fixed | (self.slots["start"] == self.records["pin"])


def has_placed(candidate: Candidate) -> bool:
    """Whether anything is open. There is no sketch without."""
    return bool((candidate.schedule.slots["end"][candidate.solution.order] < NEVER).any())


def in_order(model: Model, candidate: Candidate, fixed: Numbers, is_open: Numbers) -> Numbers:
    """By start, and at one instant as they were placed."""
    order = candidate.schedule.queue if model.intricate else candidate.solution.order
    listed = np.concatenate([fixed, order[is_open[order]]])
    return listed[np.argsort(candidate.schedule.slots["start"][listed], kind="stable")]
