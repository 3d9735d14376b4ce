"""Fills the tables of a sketch."""

import numpy as np

from core.compilation.tables import assign_runs
from core.kernels.decoding.measuring import CHANGE_SECONDS
from core.kernels.graph.model import ARC, FACTS, FAR, NODE, UNTIMED, VOID, GraphModel
from core.kernels.layout import NONE, STABILITY, Numbers, Records
from core.search.graph.activities import on_machine
from core.search.graph.arcs import Arcs, waits
from core.search.graph.charges import Charges
from core.search.graph.nodes import GraphNodes
from core.search.graph.options import list_options
from core.search.graph.supplies import list_supplies
from core.search.graph.weights import Weights, beat_of


def draw(cast: GraphNodes, weights: Weights) -> tuple[GraphModel, Arcs]:
    """With all its arcs, by node."""
    model, lanes, first, beat = cast.model, cast.lanes, len(cast.lanes.clocks), beat_of(cast.model)
    arcs, release = waits(cast)
    charges = _charges(cast, arcs, weights, beat)
    before, after, lags = map(np.concatenate, zip(arcs, *charges.arcs, strict=True))
    arcs = Arcs(first + before, first + after, lags)

    nodes, facts = np.zeros(first + charges.count, NODE), np.zeros(first + charges.count, FACTS)
    families = np.concatenate([lanes.families, model.particulars["family"][cast.operations]])
    nodes["column"] = model.families
    nodes["column"][: len(families)] = np.where(families == NONE, model.families, families)
    nodes["clock"][:first] = nodes["shift"][:first] = lanes.clocks
    nodes["rank"][VOID], nodes["place"][VOID], facts["released"] = -1, FAR, FAR
    if weights[STABILITY]:
        facts["released"][first : len(families)] = np.minimum(cast.records["released_start"] - model.now, FAR)
    owners, table = charges.table()
    assign_runs(facts, "charge", np.bincount(first + owners, minlength=len(facts)))
    free_until = np.full(len(facts), FAR)
    np.minimum.at(free_until, first + owners, table["at"])
    sketch = GraphModel(
        first_operation=first,
        first_join=len(families),
        delay_cost=float(weights[STABILITY] / CHANGE_SECONDS),
        change_cost=float(weights[STABILITY]),
        beat=beat,
        nodes=nodes,
        facts=facts,
        options=list_options(cast, weights, nodes, facts, release, free_until),
        turns=lanes.turns,
        ins=_arc_table(nodes, "in", arcs.after, arcs.before, lags),
        outs=_arc_table(nodes, "out", arcs.before, arcs.after, lags),
        charges=table,
        shifts=lanes.shifts,
        **list_supplies(cast, nodes, facts),
    )
    return sketch, arcs


def _charges(cast: GraphNodes, arcs: Arcs, weights: Weights, beat: float) -> Charges:
    """A node ends when it leaves its machine. Its arcs' lags get the rest until its product is ready."""
    slots, jobs, is_timed = cast.slots, cast.records["job"], arcs.lag != UNTIMED
    ends = slots["end"] + on_machine(cast.model).after[slots["mode"]]
    overhang = slots["ready"] - ends
    arcs.lag[is_timed] += overhang[arcs.before[is_timed]]
    charges = Charges(cast.model, cast.candidate.schedule.slots, cast.operations, overhang)
    charges.hold(np.where(cast.is_held, ends, cast.records["deadline"] - overhang), beat)
    is_last = np.ones(len(slots), bool)
    is_last[arcs.before[is_timed & (jobs[arcs.before] == jobs[arcs.after])]] = False
    charges.add_objectives(weights, is_last)
    return charges


def _arc_table(nodes: Records, name: str, owners: Numbers, others: Numbers, lags: Numbers) -> Records:
    """A node without arcs gets one to `VOID`."""
    counts = np.bincount(owners, minlength=len(nodes))
    assign_runs(nodes, name, np.maximum(1, counts))
    table, order = np.zeros(np.maximum(1, counts).sum(), ARC), np.argsort(owners, kind="stable")
    places = np.arange(len(owners)) + np.cumsum(counts == 0)[owners[order]]
    table["node"][places], table["lag"][places] = others[order], lags[order]
    return table
