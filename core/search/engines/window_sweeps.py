"""The engine for most plants: sweeps of one style, for one level of the objectives."""

from collections.abc import Iterator
from random import Random

from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.engines.window_annealing import SweepStyle, WindowAnnealer
from core.search.pace import Pace


class WindowSweepEngine:
    def __init__(
        self, studio: WindowAnnealer, level: int, style: SweepStyle, prior: float, seed: int
    ) -> None:
        self._studio, self._level, self._style, self.prior = studio, level, style, prior
        self._heat, self._random = style.heats[0], Random(seed)

    def turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        """While it gains it keeps its heat, and goes only a little deeper."""
        style = self._style
        if not any(best.score[: self._level + 1]):
            return
        if solution := self._studio.sweep(best, style, self._heat, pace, self._random):
            yield solution
        else:
            self._heat = self._random.choice(style.heats)
        self._style = style._replace(depth=style.depth * (1 + (style.growth - 1) / (4 if solution else 1)))
