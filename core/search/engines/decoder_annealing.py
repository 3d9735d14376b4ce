"""The engine for any model: simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) through the decoder.

It changes the solution itself, and decodes the whole plan after each move. `core.kernels.local_search` has
the moves.
"""

from collections.abc import Iterator
from functools import partial

from core.kernels import entry_points
from core.kernels.layout import Model, Numbers
from core.kernels.local_search.workspace import AnnealingWorkspace
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate
from core.search.engines.engine import LEAST_TICKS
from core.search.pace import Pace, Round
from core.search.renumbering import renumber_by_start

_FULL_TEMPERATURE = 0.3
#: A cycle starts at the full temperature only with so many moves for each operation. A shorter one could not
#: recover from it.
_MOVES_FOR_FULL_TEMPERATURE = 200


class DecoderAnnealingEngine:
    """Runs one cycle of heating and cooling a turn, from the best plan. The cycles double in length."""

    def __init__(self, model: Model, base_share: float) -> None:
        self.base_share = base_share
        self._model = model
        self._cycle = 0
        #: What the last cycle has learnt about the size of a typical change on each level.
        self._scales: Numbers = 0.0

    def take_turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        renumbered = renumber_by_start(self._model, best)
        ticks = max(LEAST_TICKS, 8 * pace.ticks_per_evaluation) << self._cycle
        self._cycle += 1
        workspaces = [AnnealingWorkspace.of(*renumbered.candidate, seed) for seed in pace.seeds(self._cycle)]
        for workspace in workspaces:
            workspace.scales[:] = self._scales

        moves = ticks / pace.ticks_per_evaluation
        moves_for_full_temperature = _MOVES_FOR_FULL_TEMPERATURE * len(renumbered.operations)
        temperature = _FULL_TEMPERATURE * min(1.0, moves / moves_for_full_temperature)
        for work_round in pace.rounds(ticks):
            round_moves = work_round.ticks // pace.ticks_per_evaluation
            pace.in_parallel(
                partial(_cool, renumbered.model, temperature, work_round, round_moves), workspaces
            )

        leader = min(workspaces, key=lambda workspace: workspace.best_score.tolist())
        self._scales = leader.scales
        yield renumbered.restore(leader.best)


def _cool(
    model: Model, start_temperature: float, work_round: Round, moves: int, workspace: AnnealingWorkspace
) -> None:
    """Runs one round's part of a cooling that falls linearly from `start_temperature` to zero."""
    is_first_round = work_round.since == 0
    temperature = start_temperature * (1 - work_round.since)
    fall_per_move = start_temperature * (work_round.until - work_round.since) / moves
    entry_points.anneal(model, workspace, is_first_round, moves, temperature, fall_per_move)
