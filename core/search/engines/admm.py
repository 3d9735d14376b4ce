"""The engine for shops in which both the machines and the jobs leave hardly any slack.

No dispatching rule finds the one order that fits there, and a local search gets stuck. This engine presses
all work into the least conceivable makespan, letting it overlap. It keeps one set of times that suits the
machines and one that suits the jobs, and brings the two to agree by the alternating direction method of
multipliers (ADMM; see Boyd, Parikh, Chu, Peleato and Eckstein, 2011).

The machines' constraints are not convex, so this use of ADMM is a heuristic, and our own. Only the order of
the resulting times is offered.
"""

from collections.abc import Iterator

import numpy as np

from core.compilation.tables import expand_runs
from core.kernels.graph import entry_points
from core.kernels.graph.least_squares import BLOCK, SpacingProblem
from core.kernels.layout import Model, Numbers
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.pace import Pace

_STEPS_PER_TURN = 60
#: A step takes so many ticks for each operation, plus an overhead.
_TICKS_PER_OPERATION = 12
_OVERHEAD_TICKS = 3_000
#: The share of past disagreement that each step remembers.
_MEMORY = 0.9
#: The share of the makespan that the mean job and the mean machine must fill for this to be worth trying.
_TIGHT = 0.7


class AdmmEngine:
    """Shortens the makespan of a tight shop. It has turns for as long as the best plan improves."""

    base_share = 1.0

    def __init__(self, model: Model, start: Candidate) -> None:
        """The model has to be plain, with all its work placed. The modes stay as they are in `start`."""
        self._solution = start.solution
        self._operations = np.sort(start.solution.order)
        records = model.operations[self._operations]
        modes = model.modes[start.schedule.slots["mode"][self._operations]]
        self._work = modes["work"].astype(np.float64)
        self._jobs = np.ascontiguousarray(records["job"])
        self._machines = np.ascontiguousarray(modes["resource"])

        job_loads = np.bincount(self._jobs, self._work)
        machine_loads = np.bincount(self._machines, self._work)
        self._horizon = float(max(job_loads.max(), machine_loads.max()))
        owners, arc_ids = expand_runs(records, "predecessor")
        predecessor_jobs = model.operations["job"][model.predecessors[arc_ids]]
        are_jobs_independent = bool((predecessor_jobs == records["job"][owners]).all())
        #: Whether the shop is of the kind that this engine is for.
        self.applies = are_jobs_independent and self._is_tight(job_loads) and self._is_tight(machine_loads)

        self._by_job = np.argsort(self._jobs, kind="stable")
        centred = np.full(len(self._work), self._horizon / 2)
        #: The middle of each operation, in the times that suit the jobs.
        self._middles = self._space_out(centred, self._by_job, self._jobs)
        #: ADMM's scaled dual variable.
        self._disagreement = np.zeros(len(self._work))
        self._score_at_last_turn = [np.inf]

    def take_turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        if best.score >= self._score_at_last_turn:
            return
        self._score_at_last_turn = best.score
        step_ticks = _TICKS_PER_OPERATION * len(self._work) + _OVERHEAD_TICKS
        for work_round in pace.rounds(_STEPS_PER_TURN * step_ticks, step_ticks=step_ticks):
            for _ in range(work_round.ticks // step_ticks):
                self._step()
        yield self._solution.replace_order(self._operations[np.argsort(self._middles, kind="stable")])

    def _is_tight(self, loads: Numbers) -> bool:
        return bool(loads.sum() > _TIGHT * self._horizon * np.count_nonzero(loads))

    def _step(self) -> None:
        """Fits the times to the machines, then to the jobs, and adds up by how much the two differ."""
        targets = self._middles + self._disagreement
        by_machine = np.lexsort((targets, self._machines))
        on_machines = self._space_out(targets, by_machine, self._machines)
        self._middles = self._space_out(on_machines - self._disagreement, self._by_job, self._jobs)
        self._disagreement = _MEMORY * (self._disagreement + self._middles - on_machines)

    def _space_out(self, middles: Numbers, order: Numbers, rows: Numbers) -> Numbers:
        """Changes `middles` in place so that no operations of a row overlap, and returns it."""
        blocks = np.zeros(len(order), BLOCK)
        problem = SpacingProblem(
            horizon=self._horizon, order=order, rows=rows, work=self._work, middles=middles, blocks=blocks
        )
        entry_points.space_out(problem)
        return middles
