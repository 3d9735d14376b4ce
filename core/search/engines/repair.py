"""The engine that repairs the released plan after a disruption. It is our own heuristic.

The projection keeps the released order, so one late operation holds up its machine, and a rush order comes
last. The repair moves held-up work back to when it can start, and inserts new work where its due date asks
for it. Dispatching often scores better than that at first, yet annealing seldom finds its way from there to
so few changes.
"""

from collections.abc import Iterator
from random import Random

import numpy as np

from core.kernels.graph import entry_points
from core.kernels.graph.repair import TargetTimes
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.layout import NEVER, NONE, Numbers
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.engines.window_annealing import POLISH, WindowAnnealer
from core.search.graph.mapping import GraphMapping
from core.search.pace import Pace

_SWEEPS = 3
#: New work is started this many times its remaining work before it is due, to allow for queues and nights.
_LEAD_TIME_FACTOR = 5


class RepairEngine:
    """Has a single turn, in which it repairs the projection and polishes that by window annealing."""

    base_share = 1.0

    def __init__(self, prepared: PreparedProblem, annealer: WindowAnnealer, projection: Candidate) -> None:
        self._prepared = prepared
        self._annealer = annealer
        #: It is None once the engine has had its turn.
        self._projection: Candidate | None = projection

    def take_turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        projection = self._projection
        if projection is None:
            return
        self._projection = None
        repaired = repair(self._prepared, self._annealer.mapping_for(projection), projection)
        if repaired is None:
            return
        random = Random(pace.seeds(0)[0])
        for _ in range(_SWEEPS):
            if pace.is_over:
                break
            if solution := self._annealer.sweep(repaired, POLISH, POLISH.temperatures[0], pace, random):
                polished = self._prepared.evaluated(solution)
                if polished.score < repaired.score:
                    repaired = polished
        yield repaired.solution


def repair(prepared: PreparedProblem, mapping: GraphMapping, projection: Candidate) -> Candidate | None:
    """Returns the repaired projection, or None if the graph model cannot show it.

    Work that is new, held up or on a machine that is down takes the mode in which it ends first.
    """
    graph_solution = mapping.to_graph(projection)
    if graph_solution is None:
        return None
    model = prepared.model
    graph = mapping.graph
    operation_nodes = mapping.operation_nodes
    is_new = model.operations["released_start"][mapping.operations] == NEVER
    released_starts = model.operations["released_start"][mapping.operations] - model.now
    timely_starts = _timely_starts(prepared, projection)[mapping.operations] - model.now

    node_count = len(graph.nodes)
    targets = TargetTimes(starts=np.zeros(node_count, np.int64), ends=np.zeros(node_count, np.int64))
    targets.starts[operation_nodes] = np.maximum(0, np.where(is_new, timely_starts, released_starts))
    entry_points.postpone(graph, GraphSchedule.of(graph, graph_solution, 0), targets)
    order = graph_solution.order[operation_nodes]
    order[:] = order[np.argsort(targets.starts[order], kind="stable")]
    solution = mapping.from_graph(graph_solution, projection.solution)

    starts = targets.starts[operation_nodes]
    lanes = graph.options["lane"][graph_solution.chosen[operation_nodes]]
    details = graph.details[operation_nodes]
    is_down = mapping.lanes.worked_by(lanes, starts + 1) == mapping.lanes.worked_by(lanes, starts)
    is_held_up = starts - released_starts > graph.mean_work / 2
    has_choice = details["last_option"] - details["first_option"] > 1
    solution.modes[mapping.operations[has_choice & (is_new | is_down | is_held_up)]] = NONE
    return prepared.evaluated(solution)


def _timely_starts(prepared: PreparedProblem, projection: Candidate) -> Numbers:
    """Returns when each operation should start to keep its dates safely; at the latest, as projected."""
    lookahead = prepared.outlook()
    latest_starts = np.minimum(lookahead.latest_for_due, lookahead.latest_for_deadline)
    safe_starts = latest_starts - (_LEAD_TIME_FACTOR - 1) * lookahead.tail
    return np.minimum(safe_starts, projection.schedule.slots["start"])
