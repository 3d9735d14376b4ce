"""Which engines work on a problem. That depends on its structure alone."""

from random import Random

import numpy as np

from core.kernels.layout import HARD_LEVELS, MAKESPAN, NONE
from core.model.units import FULL_RATE
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.engines.admm import AdmmEngine
from core.search.engines.decoder_annealing import DecoderAnnealingEngine
from core.search.engines.engine import Engine
from core.search.engines.iterated_greedy import IteratedGreedyEngine
from core.search.engines.policy_dispatch import PolicyDispatchEngine
from core.search.engines.repair import RepairEngine
from core.search.engines.tabu import TabuEngine, is_walkable
from core.search.engines.window_annealing import MELT, POLISH, SHAKE, WindowAnnealer
from core.search.engines.window_sweeps import WindowSweepEngine
from core.search.graph import GraphMapping
from core.search.graph.lanes import MOST_UNITS
from core.search.graph.nodes import has_placed
from core.search.graph.weights import Weights, above, in_focus, levels_of

_STYLES = {POLISH: 0.25, SHAKE: 0.25, MELT: 0.125}


def engines_for(bench: PreparedProblem, projected: Candidate, start: Candidate, seed: int) -> list[Engine]:
    """In the order of their first turns."""
    model, levels = bench.model, levels_of(bench.model)
    fast: list[Engine] = []
    sees_all = _is_sketchable(bench, start)
    if bench.problem.common_order:
        if levels and (line := IteratedGreedyEngine.of(model, start, levels[min(levels)])):
            fast, sees_all = [line], sees_all and line.sees_all and len(levels) == 1
    elif levels and has_placed(start):
        fast = _on_sketches(bench, projected, start, levels, Random(seed))
    return [
        DecoderAnnealingEngine(model, 1 / 64 if fast and sees_all else 1.0),
        PolicyDispatchEngine(bench),
        *fast,
    ]


def _on_sketches(
    bench: PreparedProblem, projected: Candidate, start: Candidate, levels: dict[int, Weights], random: Random
) -> list[Engine]:
    model, top = bench.model, min(levels)
    studios = {level: WindowAnnealer(model, in_focus(levels, level)) for level in levels}
    engines: list[Engine] = []
    if bench.problem.released and has_placed(projected):
        engines.append(RepairEngine(bench, studios[top], projected))
    walked = None
    for level in [it for it, weights in levels.items() if np.flatnonzero(weights).tolist() == [MAKESPAN]][:1]:
        sketched = GraphMapping(model, start, above(levels, level))
        if is_walkable(sketched.sketch):
            # With setups, annealing does about as well.
            walked = None if len(model.turns) else level
            if level == top and not model.intricate and _is_sketchable(bench, start):
                engines += [it for it in [AdmmEngine(model, start)] if it.applies]
            engines.append(TabuEngine(sketched, level))
    for style, share in _STYLES.items():
        for level, studio in studios.items():
            weight = 1 / 32 if level == walked else 1.0 if level == top else 0.5
            engines.append(WindowSweepEngine(studio, level, style, share * weight, random.getrandbits(64)))
    return engines


def _is_sketchable(bench: PreparedProblem, start: Candidate) -> bool:
    """Whether a sketch shows all that can be chosen, and all that stands in the way."""
    model, problem = bench.model, bench.problem
    transitions = [it.transitions for it in problem.resources.values() if it.transitions]
    left_out = (
        len(model.routes) or len(start.solution.ways) or len(start.solution.delays),
        model.rewinds or problem.policies or problem.extensions or problem.sequences,
        len(model.uses) or len(model.limits) or (model.ways["units"] > 1).any(),
        (model.tracks["capacity"] > MOST_UNITS).any() or (model.windows["rate"] != FULL_RATE).any(),
        (model.modes["first_activity"] < model.modes["last_activity"]).any(),
        any(it.patterns or it.cleanups for it in transitions),
        transitions and (model.particulars["family"][start.solution.order] == NONE).any(),
        model.materials["is_produced"].any(),
        any(start.score[:HARD_LEVELS]),
    )
    return not any(left_out)
