"""The engine for a flow line, on which a plan is nothing but a sequence of jobs.

It is the iterated greedy search of Ruiz and Stützle (2007), in `core.kernels.graph.iterated_greedy`. It sees
work, releases and due dates.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Self

import numpy as np

from core.kernels.graph import entry_points
from core.kernels.graph.iterated_greedy import LINE_JOB, FlowLine, FlowLineWorkspace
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
from core.search.engines.engine import steady_turn_ticks
from core.search.graph.weights import Weights, mean_work_of
from core.search.pace import Pace

_FLOW_MEASURES = [FLOWTIME, ORDER_FLOWTIME]
_TARDINESS_MEASURES = [TARDINESS, JOB_TARDINESS, ORDER_TARDINESS]
_LINE_MEASURES = [MAKESPAN, *_FLOW_MEASURES, *_TARDINESS_MEASURES]
#: Ruiz and Stützle's temperature, as a share of what it costs to delay all jobs by one mean operation.
_TEMPERATURE = 0.04


class IteratedGreedyEngine:
    """Searches for the best sequence of a flow line's jobs. Each thread goes on with a search of its own."""

    base_share = 1.0

    def __init__(self, line: FlowLine, operations: Numbers, is_exact: bool) -> None:
        """`operations` has a row for each job."""
        self._line = line
        self._operations = operations
        #: Whether the line shows all that bears on the level that it is for.
        self.is_exact = is_exact
        self._workspaces: list[FlowLineWorkspace] = []
        self._offered_cost = math.inf

    @classmethod
    def of(cls, model: Model, start: Candidate, weights: Weights) -> Self | None:
        """Returns the engine, or None if the model is no flow line or the line sees none of the measures."""
        if not weights[_LINE_MEASURES].any():
            return None
        operations = _operations_by_job(model, start)
        if operations is None:
            return None
        return cls(_build_line(model, start, operations, weights), operations, _is_exact(model, weights))

    def take_turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        if not self._workspaces:
            self._workspaces = self._new_workspaces(best, pace)
        search = partial(entry_points.search_flow_line, self._line)
        for work_round in pace.rounds(steady_turn_ticks(pace)):
            pace.in_parallel(search, self._workspaces, [work_round.ticks] * pace.threads)
        leader = min(self._workspaces, key=_best_cost)
        if _best_cost(leader) < self._offered_cost:
            self._offered_cost = _best_cost(leader)
            yield best.solution.replace_order(self._operations[leader.best].ravel())

    def _new_workspaces(self, best: Candidate, pace: Pace) -> list[FlowLineWorkspace]:
        """For the makespan alone they insert the longest jobs first. Otherwise they start from `best`."""
        line = self._line
        if line.only_makespan:
            job_work = line.work.reshape(len(line.jobs), -1).sum(axis=1)
            sequence = np.argsort(-job_work, kind="stable")
        else:
            sequence = np.argsort(best.schedule.slots["start"][self._operations[:, 0]], kind="stable")
        return [
            FlowLineWorkspace.of(line, sequence, seed, bool(line.only_makespan)) for seed in pace.seeds(0)
        ]


def _best_cost(workspace: FlowLineWorkspace) -> float:
    return float(workspace.progress["best_cost"][0])


def _operations_by_job(model: Model, start: Candidate) -> Numbers | None:
    """Returns a row of free operations for each job, if all jobs pass the same machines in a common order."""
    slots = start.schedule.slots
    free = np.sort(start.solution.order)
    free = free[np.argsort(model.operations["job"][free], kind="stable")]
    jobs, counts = np.unique(model.operations["job"][free], return_counts=True)
    if len(jobs) < 2 or len(model.choices) or (counts != counts[0]).any():
        return None
    if (slots["end"][free] == NEVER).any():
        return None
    operations = free.reshape(len(jobs), -1)
    resources = model.modes["resource"][slots["mode"][operations]]
    machines = resources[0]
    if (resources != machines).any() or not model.resources["shares_job_order"][machines].all():
        return None
    return operations


def _build_line(model: Model, start: Candidate, operations: Numbers, weights: Weights) -> FlowLine:
    first_operations = operations[:, 0]
    records = model.jobs[model.operations["job"][first_operations]]
    has_date = records["due"] < NEVER
    jobs = np.zeros(len(operations), LINE_JOB)
    jobs["release"] = model.operations["release"][first_operations] - model.now
    jobs["due"] = records["due"] - model.now
    jobs["flow_weight"] = math.fsum(weights[_FLOW_MEASURES])
    jobs["tardiness_weight"] = math.fsum(weights[_TARDINESS_MEASURES]) * records["priority"] * has_date
    only_makespan = not (jobs["flow_weight"].any() or jobs["tardiness_weight"].any() or jobs["release"].any())
    delay_cost = weights[MAKESPAN] + math.fsum(jobs["flow_weight"] + jobs["tardiness_weight"]) / 2

    modes = model.modes[start.schedule.slots["mode"][operations]]
    machines = modes["resource"][0]
    return FlowLine(
        machine_count=len(machines),
        work=np.ascontiguousarray(modes["work"]).ravel(),
        free=start.schedule.initial_shop.resource_states["free"][machines] - model.now,
        jobs=jobs,
        makespan_weight=float(weights[MAKESPAN]),
        only_makespan=int(only_makespan),
        temperature=_TEMPERATURE * mean_work_of(model) * delay_cost,
    )


def _is_exact(model: Model, weights: Weights) -> bool:
    """Says whether the model and the weights have none of the features that a flow line leaves out."""
    resources = model.resources
    left_out = (
        (resources["last_window"] - resources["first_window"] != 1).any(),  # Breaks.
        (resources["matrix_start"] != NONE).any(),  # Changeovers.
        len(model.lots),  # Material.
        len(model.dated),  # Operations with a date, a pin or a released place of their own.
        model.arcs["min_lag"].any(),
        model.orders["is_group"].any(),
        len(model.modes) > len(model.operations),  # A choice of modes.
        np.delete(weights, _LINE_MEASURES).any(),
    )
    return not any(left_out)
