"""The engine for the makespan of a shop whose machines all work the same hours.

It is a tabu search (Glover, 1986) on the critical path; `core.kernels.graph.tabu_moves` has the sources of
its moves. Whatever counts on a higher level may not end later than it does, unless it then is still in time.
Material stays with the operations that have it.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from core.compilation.tables import expand_runs
from core.kernels.graph import entry_points
from core.kernels.graph.model import FAR, GraphModel, GraphSolution
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.tabu_graph import TabuWorkspace
from core.kernels.layout import Numbers
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.engines.engine import steady_turn_ticks
from core.search.graph.mapping import GraphMapping
from core.search.pace import Pace


def suits_tabu_search(graph: GraphModel) -> bool:
    """Says whether times are longest paths on one clock, and nothing but the nodes' ends costs anything."""
    options = graph.options[graph.first_operation :]
    if graph.in_arcs["lag"].any() or options["preparation"].any() or options["uninterruptible"].any():
        return False
    if graph.delay_cost or options["cost"].any() or graph.changeovers["cost"].any():
        return False
    clocks = graph.nodes["clock"][options["lane"][options["work"] > 0]]
    return bool((clocks == clocks[:1]).all())


class TabuEngine:
    """Shortens the makespan. Each thread goes on with a tabu search of its own."""

    base_share = 1.0

    def __init__(self, mapping: GraphMapping, level: int) -> None:
        """`level` is that of the makespan. The graph model has the charges of the levels above it."""
        self._mapping = mapping
        self._level = level
        self._workspaces: list[TabuWorkspace] = []
        #: The score of the higher levels that the workspaces keep to. They start anew when it changes.
        self._higher_score: list[float] = []
        self._offered_makespan = FAR

    def take_turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        if not self._mapping.suits(best):
            return
        solution = self._mapping.to_graph(best)
        if solution is None:
            return
        if best.score[: self._level] != self._higher_score:
            self._higher_score = best.score[: self._level]
            self._offered_makespan = FAR
            self._workspaces = self._new_workspaces(solution, pace)

        graph = self._mapping.graph
        for workspace in self._workspaces:
            entry_points.adopt_if_better(graph, workspace, solution)
        search = partial(entry_points.search_tabu, graph)
        for work_round in pace.rounds(steady_turn_ticks(pace)):
            pace.in_parallel(search, self._workspaces, [work_round.ticks] * pace.threads)
        leader = min(self._workspaces, key=_best_makespan)
        if _best_makespan(leader) < self._offered_makespan:
            self._offered_makespan = _best_makespan(leader)
            yield self._mapping.from_graph(self._best_by_start(leader), best.solution)

    def _new_workspaces(self, solution: GraphSolution, pace: Pace) -> list[TabuWorkspace]:
        graph = self._mapping.graph
        schedule = GraphSchedule.of(graph, solution, 0)
        entry_points.sort_and_time(graph, schedule)
        supplied = np.where(schedule.nodes["material_bits"], schedule.nodes["min_start"], 0)
        deadlines = self._deadlines(schedule)
        return [
            TabuWorkspace.of(graph, solution, supplied, deadlines, seed) for seed in pace.seeds(pace.ticks)
        ]

    def _deadlines(self, schedule: GraphSchedule) -> Numbers:
        """Returns for each node the latest end at which no higher level gets worse than in the schedule."""
        graph = self._mapping.graph
        nodes = schedule.nodes
        has_charges = graph.details["first_charge"] < graph.details["last_charge"]
        deadlines = np.where(has_charges, nodes["uncharged_until"], FAR)
        deadlines = np.maximum(deadlines, nodes["end"])

        # The tabu search has no joins, so a join's deadline passes to the operations that lead to it.
        joins, arc_ids = expand_runs(nodes[graph.first_join :], "in")
        members = graph.in_arcs["node"][arc_ids]
        join_deadlines = deadlines[graph.first_join + joins]
        np.minimum.at(
            deadlines, members, self._mapping.lanes.worked_by(nodes["lane"][members], join_deadlines)
        )
        return deadlines

    def _best_by_start(self, workspace: TabuWorkspace) -> GraphSolution:
        """Returns its best solution. With material it is sorted by start, as the decoder serves by order."""
        graph = self._mapping.graph
        if not len(graph.demands):
            return workspace.best
        vertices = workspace.vertices
        timed = TabuWorkspace.of(graph, workspace.best, vertices["supplied"], vertices["deadline"], 0)
        entry_points.adopt_if_better(graph, timed, workspace.best)
        starts = timed.vertices["end"] - timed.vertices["work"]
        order = timed.best.order[self._mapping.operation_nodes]
        order[:] = order[np.argsort(starts[order], kind="stable")]
        return timed.best


def _best_makespan(workspace: TabuWorkspace) -> int:
    return int(workspace.state["best_makespan"][0])
