"""Chooses the engines that work on a problem. That depends on the problem's structure alone."""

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
from core.search.engines.tabu import TabuEngine, suits_tabu_search
from core.search.engines.window_annealing import MELT, POLISH, SHAKE, WindowAnnealer
from core.search.engines.window_sweeps import WindowSweepEngine
from core.search.graph.lanes import MOST_UNITS
from core.search.graph.mapping import GraphMapping
from core.search.graph.selection import has_open_work
from core.search.graph.weights import Weights, weights_above, weights_by_level, weights_for

_STYLE_SHARES = {POLISH: 0.25, SHAKE: 0.25, MELT: 0.125}


def engines_for(
    prepared: PreparedProblem, projection: Candidate, start: Candidate, seed: int
) -> list[Engine]:
    """Returns the engines in the order of their first turns."""
    model = prepared.model
    levels = weights_by_level(model)
    fast_engines: list[Engine] = []
    are_exact = _is_graph_exact(prepared, start)
    if levels and prepared.problem.common_order:
        if line_engine := IteratedGreedyEngine.of(model, start, levels[min(levels)]):
            fast_engines = [line_engine]
            are_exact = are_exact and line_engine.is_exact and len(levels) == 1
    elif levels and has_open_work(start):
        fast_engines = _graph_engines(prepared, projection, start, levels, Random(seed))
    # Decoder annealing is slow, and matters only for what the fast engines cannot see.
    decoder_share = 1 / 64 if fast_engines and are_exact else 1.0
    return [DecoderAnnealingEngine(model, decoder_share), PolicyDispatchEngine(prepared), *fast_engines]


def _graph_engines(
    prepared: PreparedProblem,
    projection: Candidate,
    start: Candidate,
    levels: dict[int, Weights],
    random: Random,
) -> list[Engine]:
    """Returns the engines that work on the graph model."""
    model = prepared.model
    top_level = min(levels)
    annealers = {level: WindowAnnealer(model, weights_for(levels, level)) for level in levels}
    level_shares = {level: 1.0 if level == top_level else 0.5 for level in levels}
    engines: list[Engine] = []
    if prepared.problem.released and has_open_work(projection):
        engines.append(RepairEngine(prepared, annealers[top_level], projection))

    makespan_level = _makespan_level(levels)
    if makespan_level is not None:
        makespan_engines = _makespan_engines(prepared, start, levels, makespan_level)
        engines += makespan_engines
        # The tabu search takes this level over. With changeovers, though, annealing does about as well.
        if makespan_engines and not len(model.changeover_matrix):
            level_shares[makespan_level] = 1 / 32

    for style, style_share in _STYLE_SHARES.items():
        for level, annealer in annealers.items():
            share = style_share * level_shares[level]
            engines.append(WindowSweepEngine(annealer, level, style, share, random.getrandbits(64)))
    return engines


def _makespan_level(levels: dict[int, Weights]) -> int | None:
    """Returns the highest level that is the makespan alone, if there is one."""
    for level, weights in levels.items():
        if np.flatnonzero(weights).tolist() == [MAKESPAN]:
            return level
    return None


def _makespan_engines(
    prepared: PreparedProblem, start: Candidate, levels: dict[int, Weights], level: int
) -> list[Engine]:
    """Returns those of the engines for the makespan alone that suit the shop."""
    model = prepared.model
    mapping = GraphMapping(model, start, weights_above(levels, level))
    if not suits_tabu_search(mapping.graph):
        return []
    engines: list[Engine] = []
    if level == min(levels) and not model.is_full and _is_graph_exact(prepared, start):
        admm = AdmmEngine(model, start)
        if admm.applies:
            engines.append(admm)
    return [*engines, TabuEngine(mapping, level)]


def _is_graph_exact(prepared: PreparedProblem, start: Candidate) -> bool:
    """Says whether a graph model shows all that can be chosen, and all that stands in the way."""
    model = prepared.model
    problem = prepared.problem
    solution = start.solution
    changeover_rules = [
        resource.changeover_rules for resource in problem.resources.values() if resource.changeover_rules
    ]
    left_out = (
        # Choices other than the order and the modes.
        len(model.routes) or len(solution.task_modes) or len(solution.delays),
        # Rules that only the decoder knows.
        model.has_max_lags or problem.policies or problem.extensions or problem.sequences,
        # Additional resources, capacities that vary, and work on several units.
        len(model.uses) or len(model.limits) or (model.task_modes["units"] > 1).any(),
        # Large pools, and rates.
        (model.profiles["capacity"] > MOST_UNITS).any() or (model.windows["rate"] != FULL_RATE).any(),
        # Preparations and follow-ups.
        (model.modes["first_activity"] < model.modes["last_activity"]).any(),
        # Changeovers that depend on more than the families of two neighbours.
        any(rules.patterns or rules.cleanups for rules in changeover_rules),
        changeover_rules and (model.operation_extras["family"][solution.order] == NONE).any(),
        # Material that arrives when other work ends.
        model.materials["is_produced"].any(),
        # Unplaced work and broken rules.
        any(start.score[:HARD_LEVELS]),
    )
    return not any(left_out)
