"""Translates between the solutions of a model and those of its graph model."""

import numpy as np

from core.kernels.graph.model import VOID, GraphSolution
from core.kernels.layout import NEVER, Model
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.graph.lanes import Lanes
from core.search.graph.selection import OperationSelection, order_by_start
from core.search.graph.tables import build_graph
from core.search.graph.weights import Weights


class GraphMapping:
    """A graph model that is built around one candidate, with the translation to and from it."""

    def __init__(self, model: Model, candidate: Candidate, weights: Weights) -> None:
        self._model = model
        self.lanes = Lanes(model, candidate.schedule.initial_shop, weights)
        self._selection = OperationSelection(model, candidate, self.lanes)
        self.graph, self._arcs = build_graph(self._selection, weights)
        #: The nodes that stand for operations, and the operation of each.
        self.operation_nodes = slice(self.graph.first_operation, self.graph.first_join)
        self.operations = self._selection.operations

        self._node_of_operation = np.full(len(model.operations), VOID)
        self._node_of_operation[self.operations] = np.arange(len(self.graph.nodes))[self.operation_nodes]
        details = self.graph.details[self.operation_nodes]
        first_option = details["first_option"][0]
        last_option = details["last_option"][-1]
        modes, offsets = np.unique(self.graph.options["mode"][first_option:last_option], return_index=True)
        #: For each mode, its option on the first of its lanes.
        self._option_of_mode = np.full(len(model.modes), VOID)
        self._option_of_mode[modes] = first_option + offsets

    def suits(self, candidate: Candidate) -> bool:
        """Says whether a candidate plans the same work, keeps the same pins, and uses only known modes."""
        original = self._selection.candidate
        original_slots = original.schedule.slots
        slots = candidate.schedule.slots
        pins = self._model.operations["pin"]
        return bool(
            np.array_equal(slots["end"] < NEVER, original_slots["end"] < NEVER)
            and np.array_equal(slots["start"] == pins, original_slots["start"] == pins)
            and np.array_equal(candidate.solution.routes, original.solution.routes)
            and (self._option_of_mode[slots["mode"][self.operations]] != VOID).all()
        )

    def to_graph(self, candidate: Candidate) -> GraphSolution | None:
        """Returns a candidate as a graph solution, or None if its starts break an order that must be kept."""
        selection = self._selection
        operations = order_by_start(self._model, candidate, selection.fixed, selection.is_open)
        slots = candidate.schedule.slots[operations]
        nodes = self._node_of_operation[operations]
        order = np.arange(len(self.graph.nodes))
        order[self.operation_nodes] = nodes
        chosen = self.graph.details["first_option"].copy()
        chosen[nodes] = self._option_of_mode[slots["mode"]] + self.lanes.assign_units(slots)

        ranks = np.argsort(order)
        follows_arcs = (ranks[self._arcs.before] < ranks[self._arcs.after]).all()
        if not follows_arcs or selection.trails_unplaced:
            return None
        return GraphSolution(order=order, chosen=chosen)

    def from_graph(self, graph_solution: GraphSolution, template: Solution) -> Solution:
        """Returns a solution of the model. All that the graph model leaves out is as in `template`."""
        is_open = self._selection.is_open
        nodes = graph_solution.order[self.operation_nodes]
        operations = self.operations[nodes - self.graph.first_operation]
        open_nodes = nodes[is_open[operations]]
        open_operations = operations[is_open[operations]]
        unplaced = template.order[~is_open[template.order]]

        solution = template.copy()
        solution.order[:] = np.concatenate([open_operations, unplaced])
        solution.modes[open_operations] = self.graph.options["mode"][graph_solution.chosen[open_nodes]]
        return solution
