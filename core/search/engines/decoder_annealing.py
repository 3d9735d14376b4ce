"""The engine for any model: it anneals the solution itself, and decodes the whole plan after each move.

Cycles of heating and cooling double in length, and each begins from the best plan.
"""

from collections.abc import Iterator
from functools import partial

from core.kernels import entry_points
from core.kernels.layout import Model, Numbers
from core.kernels.local_search.workspace import AnnealingWorkspace
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.engines.engine import LEAST_TICKS
from core.search.pace import Pace
from core.search.renumbering import by_start

#: A cycle starts fully hot once it has this many moves for each operation; a short one could not recover.
_MOVES_FOR_FULL_HEAT = 200
_FULL_HEAT = 0.3


class DecoderAnnealingEngine:
    def __init__(self, model: Model, prior: float) -> None:
        self._model, self.prior, self._cycle = model, prior, 0
        self._scales: Numbers = 0.0

    def turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        local, ticks = by_start(self._model, best), max(LEAST_TICKS, 8 * pace.price) << self._cycle
        self._cycle += 1
        strands = [AnnealingWorkspace.of(*local.candidate, seed) for seed in pace.seeds(self._cycle)]
        for strand in strands:
            strand.scales[:] = self._scales
        heat = _FULL_HEAT * min(1.0, ticks / pace.price / (_MOVES_FOR_FULL_HEAT * len(local.operations)))
        for this in pace.rounds(ticks):
            moves = this.ticks // pace.price
            terms = this.since == 0, moves, heat * (1 - this.since), heat * (this.until - this.since) / moves
            pace.together(
                partial(entry_points.anneal, local.model), strands, *([it] * pace.width for it in terms)
            )
        leader = min(strands, key=lambda strand: strand.best_score.tolist())
        self._scales = leader.scales
        yield local.restore(leader.best)
