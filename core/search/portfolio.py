"""Which engines work on a problem. That depends on its structure alone."""

from random import Random

import numpy as np

from core.kernels.layout import HARD_LEVELS, MAKESPAN, NEVER, NONE, Model
from core.search.dispatching import Dispatching
from core.search.engine import Engine
from core.search.lining import Lining
from core.search.mending import Mending
from core.search.rebuilding import Rebuilding
from core.search.squeezing import Squeezing
from core.search.studio import MELT, POLISH, SHAKE, Studio
from core.search.sweeping import Sweeping
from core.search.walking import Walking, is_walkable
from core.sketching import Sketched
from core.sketching.weights import Weights, above, in_focus, levels_of
from core.workbench import Candidate, Workbench

_STYLES = {POLISH: 0.25, SHAKE: 0.25, MELT: 0.125}


def engines_for(bench: Workbench, projected: Candidate, start: Candidate, seed: int) -> list[Engine]:
    """In the order of their first turns."""
    model, levels = bench.model, levels_of(bench.model)
    fast: list[Engine] = []
    sees_all = _is_sketchable(bench, start)
    if bench.problem.common_order:
        line = Lining.of(model, start, levels[min(levels)]) if levels else None
        fast, sees_all = [line] if line else [], sees_all and len(levels) == 1 and _is_bare_line(model)
    elif levels and _has_placed(start):
        fast = _on_sketches(bench, projected, start, levels, Random(seed))
    return [Rebuilding(model, 1 / 64 if fast and sees_all else 1.0), Dispatching(bench), *fast]


def _on_sketches(
    bench: Workbench, projected: Candidate, start: Candidate, levels: dict[int, Weights], random: Random
) -> list[Engine]:
    model, top = bench.model, min(levels)
    studios = {level: Studio(model, in_focus(levels, level)) for level in levels}
    engines: list[Engine] = []
    if bench.problem.released and _has_placed(projected):
        engines.append(Mending(bench, studios[top], projected))
    walked = None
    for level in [it for it, weights in levels.items() if np.flatnonzero(weights).tolist() == [MAKESPAN]][:1]:
        sketched = Sketched(model, start, above(levels, level))
        if is_walkable(sketched.sketch):
            # With setups, annealing does about as well.
            walked = None if len(model.turns) else level
            if level == top and not model.intricate and _is_sketchable(bench, start):
                engines += [it for it in [Squeezing(model, start)] if it.applies]
            engines.append(Walking(sketched, level))
    for style, share in _STYLES.items():
        for level, studio in studios.items():
            weight = 1 / 32 if level == walked else 1.0 if level == top else 0.5
            engines.append(Sweeping(studio, level, style, share * weight, random.getrandbits(64)))
    return engines


def _has_placed(candidate: Candidate) -> bool:
    return bool((candidate.schedule.slots["end"][candidate.solution.order] < NEVER).any())


def _is_sketchable(bench: Workbench, start: Candidate) -> bool:
    """Whether a sketch shows all that can be chosen, and all that stands in the way."""
    model, problem = bench.model, bench.problem
    choices = len(model.routes) + len(start.solution.ways) + len(start.solution.delays)
    rules = model.rewinds or model.has_cleanups or problem.policies or problem.extensions or problem.sequences
    is_simple = not (
        len(model.uses) or (model.ways["units"] > 1).any() or model.materials["is_produced"].any()
    )
    has_activities = (model.modes["first_activity"] < model.modes["last_activity"]).any()
    return is_simple and not (choices or rules or has_activities or any(start.score[:HARD_LEVELS]))


def _is_bare_line(model: Model) -> bool:
    resources = model.resources
    is_steady = (resources["last_window"] - resources["first_window"] == 1) & (
        resources["first_turn"] == NONE
    )
    is_fixed = len(model.modes) == len(model.operations) and not (len(model.lots) or len(model.watched))
    return bool(is_steady.all() and is_fixed)
