"""Runs the local search on all cores, as a pure function of its start, seed and count of evaluations.

Strands anneal side by side in rounds of a fixed size. Cycles of heating and cooling double in length, and
each begins from the best plan of all strands. The clock only chooses after which round to stop.
"""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from core.effort import COUNTED_STRANDS, Effort
from core.kernels.entries import anneal
from core.kernels.layout import Model
from core.kernels.schedule import Solution
from core.kernels.strand import Strand
from core.workbench import Candidate

#: Plain operations that a strand places in one round: about ten milliseconds.
_ROUND_WORK = 400_000
#: A cycle starts fully hot once it has this many moves for each operation; a short one could not recover.
_MOVES_FOR_FULL_HEAT = 200
_FULL_HEAT = 0.3
_MOST_STRANDS = 64


class _Round(NamedTuple):
    restart: bool
    moves: int
    heat: float
    cooling: float


def improve(
    model: Model, start: Candidate, effort: Effort, began: float, interrupted: Callable[[], bool]
) -> tuple[Solution, Effort]:
    """The best solution found, and the counted effort that finds it again. `began` is on `time.monotonic`."""
    width = effort.strands or (_cores() if effort.evaluations is None else COUNTED_STRANDS)
    strands = [Strand.of(start.solution, start.schedule, _seed_of(effort.seed, n)) for n in range(width)]
    allowed = _worth_trying(model, start.solution)
    if effort.evaluations is not None:
        allowed = min(allowed, effort.evaluations // width)

    done, best = 0, strands[0]
    with ThreadPoolExecutor(max(1, width - 1), "plantwin-search") as pool:
        for this in _rounds(len(model.operations), _cost_of_decoding(model, start)):
            out_of_time = effort.evaluations is None and time.monotonic() - began >= effort.time_limit
            if done == allowed or not best.best_score.any() or out_of_time or interrupted():
                break
            if this.restart:
                _share(best, strands)
            this = this._replace(moves=min(this.moves, allowed - done))
            others = [pool.submit(anneal, model, strand, *this) for strand in strands[1:]]
            anneal(model, strands[0], *this)
            for other in others:
                other.result()
            done += this.moves
            best = min(strands, key=lambda strand: strand.best_score.tolist())
    return best.best, replace(effort, evaluations=done * width, strands=width)


def _seed_of(seed: int, strand: int) -> int:
    return (seed * 1_000_003 + strand) * 0xD1342543DE82EF95


def _cost_of_decoding(model: Model, start: Candidate) -> int:
    """Roughly, in plain placements. Policies and filters look at much of the work at each step."""
    count = len(model.operations)
    if not model.intricate or not count:
        return count
    glances = len(model.rivals) // len(model.resources) + count * len(model.filters)
    # A move may cause more steps to be taken back than the start needed.
    return (count + 4 * int(start.schedule.cursor["rewound"][0])) * (8 + glances // 4)


def _rounds(size: int, cost: int) -> Iterator[_Round]:
    size = max(1, size)
    moves = min(2_000, max(1, _ROUND_WORK // max(1, cost)))
    for cycle in count():
        length = 2**cycle
        heat = _FULL_HEAT * min(1.0, length * moves / (_MOVES_FOR_FULL_HEAT * size))
        for step in range(length):
            yield _Round(step == 0, moves, heat * (1 - step / length), heat / (length * moves))


def _worth_trying(model: Model, solution: Solution) -> int:
    """Moves for each strand after which a problem this small has nothing more to give."""
    free = model.operations[solution.order]
    choices = (
        int((free["last_mode"] - free["first_mode"]).sum())
        + len(model.routes)
        + len(solution.ways)
        + len(solution.delays)
    )
    return 0 if choices < 2 or not len(free) else 1_000 * len(free) * choices


def _share(best: Strand, strands: list[Strand]) -> None:
    for strand in strands:
        strand.best.genes[:], strand.best_score[:] = best.best.genes, best.best_score


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_STRANDS)
