"""The engine for a flow line, on which a plan is nothing but an order of jobs."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Self

import numpy as np

from core.kernels.graph import entry_points
from core.kernels.graph.iterated_greedy import JOB, FlowLine, Queue
from core.kernels.layout import (
    FLOWTIME,
    JOB_TARDINESS,
    MAKESPAN,
    NEVER,
    NONE,
    ORDER_FLOWTIME,
    ORDER_TARDINESS,
    TARDINESS,
    Model,
    Numbers,
)
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.engines.engine import steady_turn
from core.search.graph.weights import Weights, beat_of
from core.search.pace import Pace

_OF_FLOW, _OF_TARDINESS = [FLOWTIME, ORDER_FLOWTIME], [TARDINESS, JOB_TARDINESS, ORDER_TARDINESS]
_SEEN = [MAKESPAN, *_OF_FLOW, *_OF_TARDINESS]
#: Ruiz and Stützle's, against what a delay of all jobs by one mean operation costs.
_HEAT = 0.04


class IteratedGreedyEngine:
    prior = 1.0

    def __init__(self, line: FlowLine, operations: Numbers, sees_all: bool) -> None:
        """`operations` has a row for each job."""
        self._line, self._operations = line, operations
        #: Whether the line shows all that bears on this level.
        self.sees_all = sees_all
        self._queues: list[Queue] = []
        self._offered = math.inf

    @classmethod
    def of(cls, model: Model, start: Candidate, weights: Weights) -> Self | None:
        """If all jobs pass the same machines in a common order. It sees work, releases and due dates."""
        free = np.sort(start.solution.order)
        free = free[np.argsort(model.operations["job"][free], kind="stable")]
        jobs, counts = np.unique(model.operations["job"][free], return_counts=True)
        if (
            len(jobs) < 2
            or not weights[_SEEN].any()
            or len(model.choices)
            or (counts != counts[0]).any()
            or (start.schedule.slots["end"][free] == NEVER).any()
        ):
            return None
        operations = free.reshape(len(jobs), -1)
        modes = model.modes[start.schedule.slots["mode"][operations]]
        machines = modes["resource"][0]
        if (modes["resource"] != machines).any() or not model.resources["shares_job_order"][machines].all():
            return None
        table, own = np.zeros(len(jobs), JOB), model.jobs[jobs]
        table["release"] = model.operations["release"][operations[:, 0]] - model.now
        table["due"] = own["due"] - model.now
        table["flow"] = math.fsum(weights[_OF_FLOW])
        table["tardy"] = math.fsum(weights[_OF_TARDINESS]) * own["priority"] * (own["due"] < NEVER)
        only_makespan = not (table["flow"].any() or table["tardy"].any() or table["release"].any())
        line = FlowLine(
            machines=len(machines),
            work=np.ascontiguousarray(modes["work"]).ravel(),
            free=start.schedule.opening.stations["free"][machines] - model.now,
            jobs=table,
            makespan=float(weights[MAKESPAN]),
            only_makespan=int(only_makespan),
            heat=_HEAT * beat_of(model) * (weights[MAKESPAN] + math.fsum(table["flow"] + table["tardy"]) / 2),
        )
        return cls(line, operations, _is_bare(model, weights))

    def turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        line = self._line
        if not self._queues:
            work = line.work.reshape(len(line.jobs), -1).sum(axis=1)
            by_start = np.argsort(best.schedule.slots["start"][self._operations[:, 0]], kind="stable")
            order = np.argsort(-work, kind="stable") if line.only_makespan else by_start
            self._queues = [Queue.of(line, order, seed, bool(line.only_makespan)) for seed in pace.seeds(0)]
        for this in pace.rounds(steady_turn(pace)):
            pace.together(partial(entry_points.reorder_line, line), self._queues, [this.ticks] * pace.width)
        leader = min(self._queues, key=lambda queue: queue.progress["best"][0])
        if leader.progress["best"][0] < self._offered:
            self._offered = leader.progress["best"][0]
            yield best.solution.replace_order(self._operations[leader.best].ravel())


def _is_bare(model: Model, weights: Weights) -> bool:
    resources = model.resources
    is_steady = (resources["last_window"] - resources["first_window"] == 1) & (
        resources["first_turn"] == NONE
    )
    has_more = (
        len(model.lots) or len(model.watched) or model.arcs["min_lag"].any() or model.orders["is_group"].any()
    )
    has_choice = len(model.modes) > len(model.operations)
    return bool(is_steady.all() and not (has_more or has_choice or np.delete(weights, _SEEN).any()))
