"""The waits between operations that hold on the routes taken."""

from typing import NamedTuple

import numpy as np

from core.compilation.tables import unrolled
from core.kernels.graph.model import UNTIMED
from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.retiming.prepared_problem import Candidate
from core.search.graph.nodes import GraphNodes


class Arcs(NamedTuple):
    before: Numbers
    after: Numbers
    lag: Numbers

    def where(self, mask: Numbers) -> "Arcs":
        return Arcs(*(it[mask] for it in self))


def waits(cast: GraphNodes) -> tuple[Arcs, Numbers]:
    """The arcs among the open operations, and when each is released by all else; by place in the cast."""
    model, candidate, is_open = cast.model, cast.candidate, cast.is_open
    release, slots = model.operations["release"].copy(), candidate.schedule.slots
    if model.intricate:
        arcs = _that_hold(model, candidate, release)
    else:
        after, places = unrolled(model.operations, "predecessor")
        arcs = Arcs(model.predecessors[places], after, np.zeros(len(after), np.int64))
    led = np.flatnonzero(model.operations["leader"] != NONE)
    leaders = model.operations["leader"][led], led, np.full(len(led), UNTIMED)
    arcs = Arcs(*map(np.concatenate, zip(arcs, leaders, strict=True)))
    arcs = arcs.where(is_open[arcs.after] & (slots["end"][arcs.before] < NEVER))
    settled = arcs.where(~is_open[arcs.before])
    np.maximum.at(release, settled.after, slots["ready"][settled.before] + settled.lag)
    places, arcs = np.zeros(len(slots), np.int64), arcs.where(is_open[arcs.before])
    places[cast.operations] = np.arange(len(cast.operations))
    arcs = Arcs(places[arcs.before], places[arcs.after], arcs.lag)
    # An intricate decoder sees to a committed order that the plan already breaks.
    return arcs.where(arcs.before < arcs.after) if model.intricate else arcs, release[cast.operations]


def _that_hold(model: Model, candidate: Candidate, release: Numbers) -> Arcs:
    """Waits for finished work go into `release`."""
    after, places = unrolled(model.particulars[: len(release)], "arc")
    arcs = model.arcs[places]
    holds = (arcs["route"] == NONE) | np.isin(arcs["route"], candidate.solution.routes)
    holds &= (arcs["before"] == NONE) | (candidate.schedule.details["present"][arcs["before"]] > 0)
    nearest = np.flatnonzero(holds & (arcs["nearest"] > 0))
    holds[nearest[1:][after[nearest[1:]] == after[nearest[:-1]]]] = False
    is_finished = holds & (arcs["before"] == NONE)
    np.maximum.at(release, after[is_finished], (arcs["at"] + arcs["min_lag"])[is_finished])
    lags = np.where(arcs["order_only"], UNTIMED, arcs["min_lag"])
    return Arcs(arcs["before"], after, lags).where(holds & ~is_finished)
