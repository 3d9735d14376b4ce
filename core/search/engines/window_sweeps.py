"""The engine for most plants: simulated annealing in windows of time. `window_annealing` has its source."""

from collections.abc import Iterator
from random import Random

from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.engines.window_annealing import SweepStyle, WindowAnnealer
from core.search.pace import Pace


class WindowSweepEngine:
    """Runs one sweep a turn, in one style and for one level of the objectives.

    While it gains, it keeps its temperature and lengthens its sweeps only a little.
    """

    def __init__(
        self, annealer: WindowAnnealer, level: int, style: SweepStyle, base_share: float, seed: int
    ) -> None:
        self.base_share = base_share
        self._annealer = annealer
        self._level = level
        self._style = style
        self._temperature = style.temperatures[0]
        self._random = Random(seed)

    def take_turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        if not any(best.score[: self._level + 1]):
            return
        style = self._style
        extra_work = style.growth - 1
        if solution := self._annealer.sweep(best, style, self._temperature, pace, self._random):
            yield solution
            extra_work /= 4
        else:
            self._temperature = self._random.choice(style.temperatures)
        self._style = style._replace(ticks_per_operation=style.ticks_per_operation * (1 + extra_work))
