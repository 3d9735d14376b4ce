"""The engine for the makespan of a shop whose machines all work the same hours: a tabu search.

Whatever counts on a higher level may not end later than it does, unless it then is still in time. Material
stays with the operations that have it.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from core.compilation.tables import unrolled
from core.kernels.graph import entry_points
from core.kernels.graph.model import FAR, GraphModel, GraphSolution
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.tabu_graph import TabuGraph
from core.kernels.layout import Numbers
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.engines.engine import steady_turn
from core.search.graph import GraphMapping
from core.search.pace import Pace


def is_walkable(sketch: GraphModel) -> bool:
    """Whether times are longest paths on one clock, and nothing but ends costs anything."""
    options = sketch.options[sketch.first_operation :]
    clocks = sketch.nodes["clock"][options["lane"][options["work"] > 0]]
    is_even = not (sketch.ins["lag"].any() or options["lead"].any() or options["unbroken"].any())
    is_free = not (sketch.delay_cost or options["cost"].any() or sketch.turns["cost"].any())
    return is_even and is_free and bool((clocks == clocks[:1]).all())


class TabuEngine:
    prior = 1.0

    def __init__(self, sketched: GraphMapping, level: int) -> None:
        """The sketch has the charges of the levels above the makespan's."""
        self._sketched, self._level = sketched, level
        self._walks: list[TabuGraph] = []
        self._above: list[float] = []
        self._offered = FAR

    def turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        sketch = self._sketched.sketch
        if not self._sketched.suits(best) or (layout := self._sketched.layout_of(best)) is None:
            return
        if best.score[: self._level] != self._above:
            self._above, self._offered, bounds = best.score[: self._level], FAR, self._bounds(layout)
            self._walks = [TabuGraph.of(sketch, layout, *bounds, seed) for seed in pace.seeds(pace.ticks)]
        for walk in self._walks:
            entry_points.join_in(sketch, walk, layout)
        for this in pace.rounds(steady_turn(pace)):
            pace.together(partial(entry_points.walk_on, sketch), self._walks, [this.ticks] * pace.width)
        leader = min(self._walks, key=lambda walk: walk.state["best"][0])
        if leader.state["best"][0] < self._offered:
            self._offered = leader.state["best"][0]
            yield self._sketched.solution_of(self._by_start(leader), best.solution)

    def _bounds(self, layout: GraphSolution) -> tuple[Numbers, Numbers]:
        """For each node, when its material is there and when it has to be done."""
        sketch = self._sketched.sketch
        entry_points.tidy(sketch, draft := GraphSchedule.of(sketch, layout, 0))
        nodes = draft.nodes
        limits = np.where(sketch.facts["first_charge"] < sketch.facts["last_charge"], nodes["calm"], FAR)
        limits = np.maximum(limits, nodes["done"])
        joins, arcs = unrolled(nodes[sketch.first_join :], "in")
        members = sketch.ins["node"][arcs]
        np.minimum.at(
            limits,
            members,
            self._sketched.lanes.worked_by(nodes["lane"][members], limits[sketch.first_join + joins]),
        )
        return np.where(nodes["draws"], nodes["floor"], 0), limits

    def _by_start(self, walk: TabuGraph) -> GraphSolution:
        """The decoder gives out material in the order of the solution."""
        sketch = self._sketched.sketch
        if not len(sketch.draws):
            return walk.best
        probe = TabuGraph.of(sketch, walk.best, walk.vertices["supplied"], walk.vertices["limit"], 0)
        entry_points.join_in(sketch, probe, walk.best)
        nodes = probe.best.order[sketch.first_operation : sketch.first_join]
        starts = probe.vertices["done"] - probe.vertices["work"]
        nodes[:] = nodes[np.argsort(starts[nodes], kind="stable")]
        return probe.best
