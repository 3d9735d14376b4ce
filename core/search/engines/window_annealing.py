"""Anneals a sketch in windows that sweep along the plan.

Each strand has a window of its own, far from the others', and what it finds is kept if the whole gains.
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
from core.search.graph import GraphMapping
from core.search.graph.nodes import has_placed
from core.search.graph.weights import Weights
from core.search.pace import Pace, Round


class SweepStyle(NamedTuple):
    #: It begins with the first. A typical change costs 1.
    heats: tuple[float, ...]
    #: The ticks for each operation of a window, and the factor by which a sweep without gain raises them.
    depth: float
    growth: float
    #: The most operations in a window, for each lane.
    breadth: int
    #: If any, each charge is multiplied by one of these for a while. Jobs then push through, or make way,
    #: while all around them stays in good order; heat alone would have to melt that first.
    distortions: tuple[float, ...] = ()


POLISH = SweepStyle((0.015, 0.005, 0.015, 0.05), 1_300, 1.5, 60)
SHAKE = SweepStyle((0.03, 0.01, 0.03, 0.1), 2_000, 1.05, 16, (1 / 12, 1 / 4, 1 / 2, 0.8, 1.25, 2, 4, 12))
MELT = SweepStyle((0.3, 0.15, 0.3, 0.6, 1.5, 3.0), 2_700, 1.7, 60)

#: Operations for each lane: the fewest in a window, and how far beyond it a move is timed.
_NARROWEST, _SIGHT = 8, 100
#: The ticks for each node of the whole below which opening and merging a window would outweigh it.
_LEAST_DEPTH = 100


class _Window(NamedTuple):
    first: int
    last: int
    edge: int


class WindowAnnealer:
    """A sketch for one weighting, with a draft for each strand. It is drawn anew when a plan outgrows it."""

    def __init__(self, model: Model, weights: Weights) -> None:
        self._model, self._weights = model, weights
        self._sketched: GraphMapping | None = None
        self._drafts: list[GraphSchedule] = []

    def sketched(self, candidate: Candidate) -> GraphMapping:
        if self._sketched is None or not self._sketched.suits(candidate):
            self._sketched, self._drafts = GraphMapping(self._model, candidate, self._weights), []
        return self._sketched

    def sweep(
        self, start: Candidate, style: SweepStyle, heat: float, pace: Pace, random: Random
    ) -> Solution | None:
        """What it has found, if that is better on the sketch."""
        if not has_placed(start):
            return None
        sketched = self.sketched(start)
        sketch, layout = sketched.sketch, sketched.layout_of(start)
        if layout is None:
            return None
        self._drafts = self._drafts or [
            GraphSchedule.of(sketch, layout, seed) for seed in [0, *pace.seeds(pace.ticks)]
        ]
        whole, *drafts = self._drafts
        whole.layout.take(layout)
        cost = began = entry_points.tidy(sketch, whole)
        for windows in _windows(sketch, style.breadth, pace.width, random):
            size = max(window.last - window.first for window in windows)
            tasks = [
                _Task(sketch, _distorted(sketch, style, random), draft, whole.layout, window, heat)
                for draft, window in zip(drafts, windows, strict=True)
            ]
            for this in pace.rounds(max(LEAST_TICKS, _LEAST_DEPTH * len(sketch.nodes), style.depth * size)):
                pace.together(_Task.work, tasks, [this] * len(tasks))
            for task in filter(_Task.has_hope, tasks):
                cost = entry_points.merge(sketch, whole, task.draft, cost)
            cost = entry_points.tidy(sketch, whole)
            if pace.is_over:
                break
        return sketched.solution_of(whole.layout, start.solution) if cost < began - 1e-9 else None


@dataclass
class _Task:
    """One strand's window. It works on the distorted sketch, if any, for the first half of the cooling."""

    sketch: GraphModel
    distorted: GraphModel | None
    draft: GraphSchedule
    layout: GraphSolution
    window: _Window
    heat: float
    #: That by which the draft is timed.
    _opened: GraphModel | None = None

    def work(self, this: Round) -> None:
        if self._opened is None:
            self.draft.layout.take(self.layout)
        half = 0.5 if self.distorted else 0.0
        if self.distorted and this.since < half:
            self._anneal(self.distorted, this, this.since, min(half, this.until))
        if this.until > half:
            self._anneal(self.sketch, this, max(half, this.since), this.until)

    def has_hope(self) -> bool:
        return self._opened is self.sketch and bool(self.distorted or self.draft.state["best"][0] < 0)

    def _anneal(self, sketch: GraphModel, this: Round, since: float, until: float) -> None:
        if self._opened is not sketch:
            entry_points.open_window(sketch, self.draft, *self.window)
            self._opened = sketch
        ticks = int(this.ticks * (until - since) / (this.until - this.since))
        entry_points.anneal(sketch, self.draft, ticks, self.heat, since, until)


def _windows(sketch: GraphModel, breadth: int, width: int, random: Random) -> Iterator[list[_Window]]:
    """One for each strand at a time. Where there are too few, several strands try the same."""
    first, last, lanes = sketch.first_operation, sketch.first_join, max(10, sketch.first_operation - 1)
    count = width * -(-(last - first) // (width * breadth * lanes))
    count = min(count, (last - first) // (_NARROWEST * lanes)) or 1
    size, offset = (last - first) / count, random.uniform(-0.4, 0.4)
    cuts = [first, *(first + int(size * (number + offset)) for number in range(1, count)), last]
    windows = [_Window(a, b, min(last, b + _SIGHT * lanes)) for a, b in pairwise(cuts)]
    steps = -(-count // width)
    for step in range(steps):
        yield [windows[(step + strand * steps) % count] for strand in range(width)]


def _distorted(sketch: GraphModel, style: SweepStyle, random: Random) -> GraphModel | None:
    if not style.distortions:
        return None
    charges = copy_of(sketch.charges)
    draws = np.frombuffer(random.randbytes(len(charges)), np.uint8) % len(style.distortions)
    for name in ("slope", "step"):
        charges[name] *= np.array(style.distortions)[draws]
    return sketch.replace(charges=charges)
