"""Puts the tables of a graph model together."""

import numpy as np

from core.compilation.tables import assign_runs
from core.kernels.decoding.measuring import SECONDS_PER_CHANGE
from core.kernels.graph.model import ARC, FAR, NODE, NODE_DETAIL, ORDER_ONLY, VOID, GraphModel
from core.kernels.layout import NONE, STABILITY, Numbers, Records
from core.search.graph.activities import work_on_machine
from core.search.graph.arcs import Arcs, arcs_and_releases
from core.search.graph.charges import Charges
from core.search.graph.options import build_options
from core.search.graph.selection import OperationSelection
from core.search.graph.supplies import build_demands, build_supplies
from core.search.graph.weights import Weights, mean_work_of


def build_graph(selection: OperationSelection, weights: Weights) -> tuple[GraphModel, Arcs]:
    """Returns the graph model, and a list of all the arcs between its nodes."""
    model = selection.model
    lanes = selection.lanes
    first_operation = len(lanes)
    first_join = first_operation + len(selection.operations)
    mean_work = mean_work_of(model)

    arcs, releases = arcs_and_releases(selection)
    charges = _collect_charges(selection, arcs, weights, mean_work)
    arcs = arcs.extended(*charges.arcs_to_joins)
    arcs = Arcs(first_operation + arcs.before, first_operation + arcs.after, arcs.lag)

    node_count = first_operation + charges.node_count
    nodes = _build_nodes(selection, node_count)
    details = np.zeros(node_count, NODE_DETAIL)
    details["released_start"] = FAR
    if weights[STABILITY]:
        released_starts = selection.records["released_start"] - model.now
        details["released_start"][first_operation:first_join] = np.minimum(released_starts, FAR)

    positions, charge_table = charges.table()
    charged_nodes = first_operation + positions
    assign_runs(details, "charge", np.bincount(charged_nodes, minlength=node_count))
    first_charge_dates = np.full(node_count, FAR)
    np.minimum.at(first_charge_dates, charged_nodes, charge_table["at"])

    supplies, first_supplies = build_supplies(selection)
    graph = GraphModel(
        first_operation=first_operation,
        first_join=first_join,
        delay_cost=float(weights[STABILITY] / SECONDS_PER_CHANGE),
        change_cost=float(weights[STABILITY]),
        mean_work=mean_work,
        nodes=nodes,
        details=details,
        options=build_options(selection, weights, nodes, details, releases, first_charge_dates),
        changeovers=lanes.changeovers,
        in_arcs=_build_arc_table(nodes, "in", arcs.after, arcs.before, arcs.lag),
        out_arcs=_build_arc_table(nodes, "out", arcs.before, arcs.after, arcs.lag),
        charges=charge_table,
        demands=build_demands(selection, first_supplies, nodes, details),
        first_supplies=first_supplies,
        supplies=supplies,
        shifts=lanes.shifts,
    )
    return graph, arcs


def _build_nodes(selection: OperationSelection, node_count: int) -> Records:
    """Returns the nodes with the columns of their families, and the heads with their clocks."""
    model = selection.model
    lanes = selection.lanes
    families = np.concatenate([lanes.families, model.operation_extras["family"][selection.operations]])
    no_family = model.families
    nodes = np.zeros(node_count, NODE)
    nodes["column"] = no_family
    nodes["column"][: len(families)] = np.where(families == NONE, no_family, families)
    nodes["clock"][: len(lanes)] = lanes.clocks
    nodes["shift"][: len(lanes)] = lanes.clocks
    nodes["rank"][VOID] = -1
    nodes["released_place"][VOID] = FAR
    return nodes


def _collect_charges(
    selection: OperationSelection, arcs: Arcs, weights: Weights, mean_work: float
) -> Charges:
    """Returns the charges for pins, deadlines and objectives, and lengthens the lags of `arcs`.

    A node ends when it leaves its machine. So the time until its product is ready goes into its arcs' lags.
    """
    model = selection.model
    slots = selection.slots
    ends = slots["end"] + work_on_machine(model).after[slots["mode"]]
    ready_lags = slots["ready"] - ends
    is_timed = arcs.lag != ORDER_ONLY
    arcs.lag[is_timed] += ready_lags[arcs.before[is_timed]]

    jobs = selection.records["job"]
    is_within_job = is_timed & (jobs[arcs.before] == jobs[arcs.after])
    is_last = np.ones(len(slots), bool)
    is_last[arcs.before[is_within_job]] = False

    deadlines = np.where(selection.is_held, ends, selection.records["deadline"] - ready_lags)
    charges = Charges(model, selection.candidate.schedule.slots, selection.operations, ready_lags)
    charges.add_deadlines(deadlines, mean_work)
    charges.add_objectives(weights, is_last)
    return charges


def _build_arc_table(
    nodes: Records, run_name: str, owners: Numbers, other_ends: Numbers, lags: Numbers
) -> Records:
    """Returns the arcs by owner, and notes the runs in `nodes`. A node with none gets one to `VOID`."""
    counts = np.bincount(owners, minlength=len(nodes))
    padded_counts = np.maximum(1, counts)
    assign_runs(nodes, run_name, padded_counts)
    order = np.argsort(owners, kind="stable")
    padding_before = np.cumsum(counts == 0)[owners[order]]
    arc_ids = np.arange(len(owners)) + padding_before
    table = np.zeros(padded_counts.sum(), ARC)
    table["node"][arc_ids] = other_ends[order]
    table["lag"][arc_ids] = lags[order]
    return table
