"""The engine that mends the released plan, polishes that for a while, and then has no further turn.

The projection keeps its order, so one late operation holds up its machine and a rush order comes last. Here
held-up work steps back to when it can start, and new work goes in where its due date asks for it. Dispatching
often scores better than that at first, yet polishing seldom finds its way from there to so few changes.
"""

from collections.abc import Iterator
from random import Random

import numpy as np

from core.kernels.graph import entry_points
from core.kernels.graph.repair import Wishes
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.layout import NEVER, NONE
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.engines.window_annealing import POLISH, WindowAnnealer
from core.search.graph import GraphMapping
from core.search.pace import Pace

_SWEEPS = 3
#: New work is started this many times its work before it is due, which allows for queues and nights.
_LEAD = 5


class RepairEngine:
    prior = 1.0

    def __init__(self, bench: PreparedProblem, studio: WindowAnnealer, projected: Candidate) -> None:
        self._bench, self._studio = bench, studio
        self._projected: Candidate | None = projected

    def turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        projected, self._projected = self._projected, None
        if not projected or not (own := mended(self._bench, self._studio.sketched(projected), projected)):
            return
        random = Random(pace.seeds(0)[0])
        for _ in range(_SWEEPS):
            if not pace.is_over and (found := self._studio.sweep(own, POLISH, POLISH.heats[0], pace, random)):
                own = min(own, self._bench.evaluated(found), key=lambda it: it.score)
        yield own.solution


def mended(bench: PreparedProblem, sketched: GraphMapping, projected: Candidate) -> Candidate | None:
    """Work that is new, held up or on a machine that is down takes the mode in which it ends first."""
    sketch, model, operations = sketched.sketch, bench.model, sketched.operations
    if (layout := sketched.layout_of(projected)) is None:
        return None
    outlook, part = bench.outlook(), slice(sketch.first_operation, sketch.first_join)
    latest = np.minimum(outlook.latest_for_due, outlook.latest_for_deadline) - (_LEAD - 1) * outlook.tail
    released = model.operations["released_start"][operations] - model.now
    is_new = model.operations["released_start"][operations] == NEVER
    in_time = np.minimum(latest, projected.schedule.slots["start"])[operations] - model.now
    wishes = Wishes(starts=np.zeros(len(sketch.nodes), np.int64), ends=np.zeros(len(sketch.nodes), np.int64))
    wishes.starts[part] = np.maximum(0, np.where(is_new, in_time, released))
    entry_points.put_off(sketch, GraphSchedule.of(sketch, layout, 0), wishes)

    nodes = layout.order[part]
    starts = wishes.starts[part]
    lanes = sketch.options["lane"][layout.chosen[part]]
    nodes[:] = nodes[np.argsort(wishes.starts[nodes], kind="stable")]
    solution = sketched.solution_of(layout, projected.solution)
    is_down = sketched.lanes.worked_by(lanes, starts + 1) == sketched.lanes.worked_by(lanes, starts)
    has_choice = (sketch.facts["last_option"] - sketch.facts["first_option"] > 1)[part]
    solution.modes[operations[has_choice & (is_new | is_down | (starts - released > sketch.beat / 2))]] = NONE
    return bench.evaluated(solution)
