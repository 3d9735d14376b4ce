"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on the graph model, in windows of time.

A sweep cuts the plan into windows and anneals each once. Each thread has a window of its own, far from the
others', and what it finds is kept unless the whole plan then costs more. This scheme is our own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np

from core.kernels.bundle import copy_of
from core.kernels.graph import entry_points
from core.kernels.graph.model import GraphModel, GraphSolution
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.layout import Model
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.engines.engine import LEAST_TICKS
from core.search.graph.mapping import GraphMapping
from core.search.graph.selection import has_open_work
from core.search.graph.weights import Weights
from core.search.pace import Pace, Round


class SweepStyle(NamedTuple):
    """The settings of a sweep."""

    #: The temperatures to draw from, of which the first is used first. A typical change costs 1.
    temperatures: tuple[float, ...]
    #: The work on a window, and the factor by which a sweep without a gain raises it.
    ticks_per_operation: float
    growth: float
    #: The most operations in a window, for each lane.
    window_size: int
    #: If there are any, each charge is multiplied by one of these for a while. Jobs then push through, or
    #: make way, while all around them stays in good order. A high temperature would have to destroy that.
    distortions: tuple[float, ...] = ()


#: Makes small improvements to a good plan.
POLISH = SweepStyle((0.015, 0.005, 0.015, 0.05), ticks_per_operation=1_300, growth=1.5, window_size=60)
#: Leaves a local optimum by distorting the charges.
SHAKE = SweepStyle(
    (0.03, 0.01, 0.03, 0.1),
    ticks_per_operation=2_000,
    growth=1.05,
    window_size=16,
    distortions=(1 / 12, 1 / 4, 1 / 2, 0.8, 1.25, 2, 4, 12),
)
#: Leaves a local optimum by a high temperature.
MELT = SweepStyle((0.3, 0.15, 0.3, 0.6, 1.5, 3.0), ticks_per_operation=2_700, growth=1.7, window_size=60)

#: Operations for each lane: the fewest in a window, and how many beyond it a trial is timed for.
_LEAST_WINDOW_SIZE = 8
_TIMED_BEYOND_WINDOW = 100
#: With fewer ticks for each node of the whole graph, opening and merging would outweigh a window's annealing.
_LEAST_TICKS_PER_NODE = 100


class _Window(NamedTuple):
    """The ranks from `first` up to `last` may move, and those up to `edge` are timed."""

    first: int
    last: int
    edge: int


class WindowAnnealer:
    """Runs sweeps for one set of weights. It keeps its graph model for as long as that suits the plans."""

    def __init__(self, model: Model, weights: Weights) -> None:
        self._model = model
        self._weights = weights
        self._mapping: GraphMapping | None = None
        #: One for the whole plan, and then one for each thread.
        self._schedules: list[GraphSchedule] = []

    def mapping_for(self, candidate: Candidate) -> GraphMapping:
        """Returns the mapping at hand if it suits the candidate, and else builds a new one."""
        if self._mapping is None or not self._mapping.suits(candidate):
            self._mapping = GraphMapping(self._model, candidate, self._weights)
            self._schedules = []
        return self._mapping

    def sweep(
        self, start: Candidate, style: SweepStyle, temperature: float, pace: Pace, random: Random
    ) -> Solution | None:
        """Runs one sweep. Returns the result if it is better on the graph model, and else None."""
        if not has_open_work(start):
            return None
        mapping = self.mapping_for(start)
        graph = mapping.graph
        solution = mapping.to_graph(start)
        if solution is None:
            return None
        if not self._schedules:
            seeds = [0, *pace.seeds(pace.ticks)]
            self._schedules = [GraphSchedule.of(graph, solution, seed) for seed in seeds]
        whole, *thread_schedules = self._schedules
        whole.solution.copy_from(solution)
        cost = start_cost = entry_points.sort_and_time(graph, whole)

        for windows in _windows(graph, style.window_size, pace.threads, random):
            tasks = [
                _WindowTask(
                    graph, _distort(graph, style, random), schedule, whole.solution, window, temperature
                )
                for schedule, window in zip(thread_schedules, windows, strict=True)
            ]
            for work_round in pace.rounds(_ticks_for(graph, style, windows)):
                pace.in_parallel(_WindowTask.run, tasks, [work_round] * len(tasks))
            for task in tasks:
                if task.is_worth_merging():
                    cost = entry_points.merge_window(graph, whole, task.schedule, cost)
            cost = entry_points.sort_and_time(graph, whole)
            if pace.is_over:
                break
        has_gained = cost < start_cost - 1e-9
        return mapping.from_graph(whole.solution, start.solution) if has_gained else None


@dataclass
class _WindowTask:
    """One thread's cooling of one window. The first half runs on the distorted graph, if there is one."""

    graph: GraphModel
    distorted: GraphModel | None
    schedule: GraphSchedule
    start: GraphSolution
    window: _Window
    temperature: float
    #: The graph by which the schedule is timed at present.
    _opened_on: GraphModel | None = None

    def run(self, work_round: Round) -> None:
        if self._opened_on is None:
            self.schedule.solution.copy_from(self.start)
        distorted_until = 0.5 if self.distorted else 0.0
        if self.distorted and work_round.since < distorted_until:
            self._anneal(self.distorted, work_round, work_round.since, min(distorted_until, work_round.until))
        if work_round.until > distorted_until:
            self._anneal(self.graph, work_round, max(distorted_until, work_round.since), work_round.until)

    def is_worth_merging(self) -> bool:
        """Says whether it may have gained. After a distortion, only merging can tell."""
        if self._opened_on is not self.graph:
            return False
        return bool(self.distorted or self.schedule.state["best_cost"][0] < 0)

    def _anneal(self, graph: GraphModel, work_round: Round, since: float, until: float) -> None:
        if self._opened_on is not graph:
            entry_points.open_window(graph, self.schedule, *self.window)
            self._opened_on = graph
        ticks = int(work_round.ticks * (until - since) / (work_round.until - work_round.since))
        entry_points.anneal(graph, self.schedule, ticks, self.temperature, since, until)


def _windows(graph: GraphModel, window_size: int, threads: int, random: Random) -> Iterator[list[_Window]]:
    """Yields one window for each thread at a time. Where there are too few, several threads try the same."""
    first = graph.first_operation
    last = graph.first_join
    operation_count = last - first
    lane_count = max(10, graph.first_operation - 1)
    windows_per_thread = -(-operation_count // (threads * window_size * lane_count))  # Rounded up.
    most_windows = operation_count // (_LEAST_WINDOW_SIZE * lane_count)
    count = max(1, min(threads * windows_per_thread, most_windows))

    # A random offset keeps the cuts from lying at the same places in every sweep.
    offset = random.uniform(-0.4, 0.4)
    size = operation_count / count
    cuts = [first + int(size * (number + offset)) for number in range(1, count)]
    windows = [
        _Window(lower, upper, min(last, upper + _TIMED_BEYOND_WINDOW * lane_count))
        for lower, upper in pairwise([first, *cuts, last])
    ]
    steps = -(-count // threads)  # Rounded up.
    for step in range(steps):
        yield [windows[(step + thread * steps) % count] for thread in range(threads)]


def _ticks_for(graph: GraphModel, style: SweepStyle, windows: list[_Window]) -> float:
    largest = max(window.last - window.first for window in windows)
    return max(LEAST_TICKS, _LEAST_TICKS_PER_NODE * len(graph.nodes), style.ticks_per_operation * largest)


def _distort(graph: GraphModel, style: SweepStyle, random: Random) -> GraphModel | None:
    """Returns the graph with each charge multiplied by a random factor, or None if the style has none."""
    if not style.distortions:
        return None
    charges = copy_of(graph.charges)
    draws = np.frombuffer(random.randbytes(len(charges)), np.uint8) % len(style.distortions)
    factors = np.array(style.distortions)[draws]
    charges["slope"] *= factors
    charges["step"] *= factors
    return graph.replace(charges=charges)
