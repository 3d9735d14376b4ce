"""Sketches a model around one of its plans, for the kernels of `core.kernels.graph`.

A sketch shows machines and pools with their calendars, changeovers by family, stock and deliveries, minimum
lags, deadlines, pins, the released plan and the built-in measures. It keeps the plan's routes, and leaves out
further resources, maximum lags, policies and extensions. So only the decoder's score of a plan ever counts.
"""

import numpy as np

from core.kernels.graph.model import VOID, GraphSolution
from core.kernels.layout import NEVER, Model
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.graph.lanes import Lanes
from core.search.graph.nodes import GraphNodes, in_order
from core.search.graph.tables import draw
from core.search.graph.weights import Weights


class GraphMapping:
    """A sketch, and the way between its layouts and the model's solutions."""

    def __init__(self, model: Model, candidate: Candidate, weights: Weights) -> None:
        self.lanes = Lanes(model, candidate.schedule.opening, weights)
        self._model, self._cast = model, GraphNodes(model, candidate, self.lanes)
        #: Those of the nodes, from the first that has one.
        self.operations = self._cast.operations
        self.sketch, self._arcs = draw(self._cast, weights)
        self._nodes = np.full(len(model.operations), VOID)
        self._nodes[self.operations] = np.arange(self.sketch.first_operation, self.sketch.first_join)
        own = self.sketch.facts[self.sketch.first_operation : self.sketch.first_join]
        first, last = own["first_option"][0], own["last_option"][-1]
        modes, places = np.unique(self.sketch.options["mode"][first:last], return_index=True)
        #: For each mode, its option on the first of its lanes.
        self._options = np.full(len(model.modes), VOID)
        self._options[modes] = first + places

    def suits(self, candidate: Candidate) -> bool:
        """Whether it plans the same work and keeps the same pins, in modes that the sketch has."""
        drawn, slots, pins = self._cast.candidate, candidate.schedule.slots, self._model.operations["pin"]
        return bool(
            np.array_equal(slots["end"] < NEVER, drawn.schedule.slots["end"] < NEVER)
            and np.array_equal(slots["start"] == pins, drawn.schedule.slots["start"] == pins)
            and np.array_equal(candidate.solution.routes, drawn.solution.routes)
            and (self._options[slots["mode"][self.operations]] != VOID).all()
        )

    def layout_of(self, candidate: Candidate) -> GraphSolution | None:
        """None if its starts go against an order that has to be kept."""
        sketch, cast = self.sketch, self._cast
        operations = in_order(self._model, candidate, cast.fixed, cast.is_open)
        slots, nodes = candidate.schedule.slots[operations], self._nodes[operations]
        order, chosen = np.arange(len(sketch.nodes)), sketch.facts["first_option"].copy()
        order[sketch.first_operation : sketch.first_join] = nodes
        chosen[nodes] = self._options[slots["mode"]] + self.lanes.units_taken(slots)
        ranks = np.argsort(order)
        is_in_order = (ranks[self._arcs.before] < ranks[self._arcs.after]).all()
        return GraphSolution(order=order, chosen=chosen) if is_in_order and not cast.trails_unplaced else None

    def solution_of(self, layout: GraphSolution, like: Solution) -> Solution:
        """With all that the sketch leaves out as it is in `like`."""
        sketch, is_open, solution = self.sketch, self._cast.is_open, like.copy()
        nodes = layout.order[sketch.first_operation : sketch.first_join]
        nodes = nodes[is_open[self.operations[nodes - sketch.first_operation]]]
        operations = self.operations[nodes - sketch.first_operation]
        solution.order[:] = np.concatenate([operations, like.order[~is_open[like.order]]])
        solution.modes[operations] = sketch.options["mode"][layout.chosen[nodes]]
        return solution
