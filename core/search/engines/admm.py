"""The engine for shops in which both the machines and the jobs leave hardly any slack.

No dispatching rule finds the one order that fits there, and a local search is left with tangles. This
squeezes all work into the least conceivable makespan, letting it overlap, and brings a placing that suits the
machines and one that suits the jobs to agree: the alternating direction method of multipliers.
"""

from collections.abc import Iterator

import numpy as np

from core.compilation.tables import unrolled
from core.kernels.graph import entry_points
from core.kernels.graph.least_squares import POOL, SpacingProblem
from core.kernels.layout import Model, Numbers
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.pace import Pace

_STEPS, _TICKS = 60, 12
#: What is remembered of past disagreement at each step.
_MEMORY = 0.9
#: The share of the makespan that the mean job and the mean machine must fill for it to be worth trying.
_TIGHT = 0.7


class AdmmEngine:
    """It has turns while it gains."""

    prior = 1.0

    def __init__(self, model: Model, start: Candidate) -> None:
        """For a plain model with all its work placed. The modes stay as they are in `start`."""
        self._solution, self._free = start.solution, np.sort(start.solution.order)
        modes, own = model.modes[start.schedule.slots["mode"][self._free]], model.operations[self._free]
        self._work = work = modes["work"].astype(np.float64)
        self._jobs, self._machines = np.ascontiguousarray(own["job"]), np.ascontiguousarray(modes["resource"])
        totals = [np.bincount(rows, work) for rows in (self._jobs, self._machines)]
        self._horizon = max(float(it.max()) for it in totals)
        owners, arcs = unrolled(own, "predecessor")
        is_chained = (model.operations["job"][model.predecessors[arcs]] == own["job"][owners]).all()
        #: Whether the shop is of this kind.
        self.applies = bool(
            is_chained and all(it.sum() > _TIGHT * self._horizon * np.count_nonzero(it) for it in totals)
        )
        self._by_job = np.argsort(self._jobs, kind="stable")
        self._middles = self._lined_up(np.full(len(work), self._horizon / 2), self._by_job, self._jobs)
        self._disagreement, self._beaten = np.zeros(len(work)), [np.inf]

    def turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        if best.score >= self._beaten:
            return
        self._beaten, grain = best.score, _TICKS * len(self._work) + 3_000
        for this in pace.rounds(_STEPS * grain, grain=grain):
            for _ in range(this.ticks // grain):
                self._step()
        yield self._solution.replace_order(self._free[np.argsort(self._middles, kind="stable")])

    def _step(self) -> None:
        wished = self._middles + self._disagreement
        on_machines = self._lined_up(wished, np.lexsort((wished, self._machines)), self._machines)
        self._middles = self._lined_up(on_machines - self._disagreement, self._by_job, self._jobs)
        self._disagreement = _MEMORY * (self._disagreement + self._middles - on_machines)

    def _lined_up(self, middles: Numbers, order: Numbers, rows: Numbers) -> Numbers:
        pools = np.zeros(len(order), POOL)
        entry_points.line_up(
            SpacingProblem(
                horizon=self._horizon, order=order, rows=rows, work=self._work, middles=middles, pools=pools
            )
        )
        return middles
