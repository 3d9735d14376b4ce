"""Finds the precedences between operations that hold on the routes that a plan takes."""

from typing import NamedTuple

import numpy as np

from core.compilation.tables import expand_runs
from core.kernels.graph.model import ORDER_ONLY
from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.retiming.prepared_problem import Candidate
from core.search.graph.selection import OperationSelection


class Arcs(NamedTuple):
    """A list of arcs as three columns: `after` starts at least `lag` after `before` ends."""

    before: Numbers
    after: Numbers
    lag: Numbers

    def where(self, mask: Numbers) -> "Arcs":
        return Arcs(self.before[mask], self.after[mask], self.lag[mask])

    def extended(self, *others: "Arcs") -> "Arcs":
        return Arcs(*(np.concatenate(columns) for columns in zip(self, *others, strict=True)))


def arcs_and_releases(selection: OperationSelection) -> tuple[Arcs, Numbers]:
    """Returns the arcs among the open operations, and when all else lets each operation start.

    Both are by position in the selection.
    """
    model = selection.model
    is_open = selection.is_open
    slots = selection.candidate.schedule.slots
    releases = model.operations["release"].copy()
    arcs = _full_arcs(model, selection.candidate, releases) if model.is_full else _plain_arcs(model)
    arcs = arcs.extended(_leader_arcs(model))
    arcs = arcs.where(is_open[arcs.after] & (slots["end"][arcs.before] < NEVER))

    # An arc from work that cannot move is no more than a release.
    from_fixed = arcs.where(~is_open[arcs.before])
    np.maximum.at(releases, from_fixed.after, slots["ready"][from_fixed.before] + from_fixed.lag)
    arcs = arcs.where(is_open[arcs.before])

    positions = np.zeros(len(slots), np.int64)
    positions[selection.operations] = np.arange(len(selection.operations))
    arcs = Arcs(positions[arcs.before], positions[arcs.after], arcs.lag)
    if model.is_full:
        # A committed order that the plan already breaks is left to the decoder of the full model.
        arcs = arcs.where(arcs.before < arcs.after)
    return arcs, releases[selection.operations]


def _plain_arcs(model: Model) -> Arcs:
    after, arc_ids = expand_runs(model.operations, "predecessor")
    return Arcs(model.predecessors[arc_ids], after, np.zeros(len(after), np.int64))


def _leader_arcs(model: Model) -> Arcs:
    """Returns an arc to each operation from its leader, which must stay ahead of it in the order."""
    followers = np.flatnonzero(model.operations["leader"] != NONE)
    return Arcs(model.operations["leader"][followers], followers, np.full(len(followers), ORDER_ONLY))


def _full_arcs(model: Model, candidate: Candidate, releases: Numbers) -> Arcs:
    """Returns the arcs of a full model that hold in a candidate. Waits for finished work raise `releases`."""
    after, arc_ids = expand_runs(model.operation_extras[: len(releases)], "arc")
    arcs = model.arcs[arc_ids]
    is_from_finished = arcs["before"] == NONE
    holds = (arcs["route"] == NONE) | np.isin(arcs["route"], candidate.solution.routes)
    holds &= is_from_finished | (candidate.schedule.details["present"][arcs["before"]] > 0)

    # Of an operation's arcs that are marked `nearest`, only the first that holds counts.
    nearest = np.flatnonzero(holds & (arcs["nearest"] > 0))
    is_repeat = after[nearest[1:]] == after[nearest[:-1]]
    holds[nearest[1:][is_repeat]] = False

    is_release = holds & is_from_finished
    np.maximum.at(releases, after[is_release], (arcs["at"] + arcs["min_lag"])[is_release])
    lags = np.where(arcs["order_only"], ORDER_ONLY, arcs["min_lag"])
    return Arcs(arcs["before"], after, lags).where(holds & ~is_release)
