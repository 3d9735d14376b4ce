"""Estimates what a move will cost, without making it. Most moves are hopeless, and get no more than this.

The method is our own. Only the nodes that change places are timed, on their lanes. The sensitivities of their
successors stand in for the rest of the schedule.
"""

from typing import NamedTuple

from core.kernels.graph.clocks import convert
from core.kernels.graph.model import NO_PLACE, VOID, GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.timing import ready_by, sum_charges
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Record


class _Lane(NamedTuple):
    """The state that a lane would have after some node, and the change of cost up to there."""

    free: int
    row: int
    released_place: int
    cost: float


@subroutine
def of_replacing(
    graph: GraphModel, schedule: GraphSchedule, before: int, after: int, node_id: int, option_id: int
) -> float:
    """Estimates the change of cost if only this node lay between `before` and `after`. It may be `VOID`."""
    anchor = schedule.nodes[before]
    lane = _Lane(anchor.end, anchor.row, anchor.released_place, 0.0)
    if node_id != VOID:
        lane = _append(graph, schedule, lane, anchor, node_id, option_id)
    return _total(graph, schedule, lane, after)


@subroutine
def of_reordering(
    graph: GraphModel, schedule: GraphSchedule, first: int, last: int, to_front: int, to_back: int
) -> float:
    """Estimates the change of cost if the run of a lane from the node `first` to `last` were reordered.

    The node `to_front` would begin the run, and `to_back` would end it. Either may be `VOID`.
    """
    nodes = schedule.nodes
    chosen = schedule.solution.chosen
    after = nodes[last].after
    anchor = nodes[nodes[first].before]
    lane = _Lane(anchor.end, anchor.row, anchor.released_place, 0.0)
    if to_front != VOID:
        lane = _append(graph, schedule, lane, anchor, to_front, chosen[to_front])
    node_id = first
    while node_id != after:
        if node_id != to_front and node_id != to_back:
            lane = _append(graph, schedule, lane, anchor, node_id, chosen[node_id])
        node_id = nodes[node_id].after
    if to_back != VOID:
        lane = _append(graph, schedule, lane, anchor, to_back, chosen[to_back])
    return _total(graph, schedule, lane, after)


@kernel
def _append(
    graph: GraphModel, schedule: GraphSchedule, lane: _Lane, anchor: Record, node_id: int, option_id: int
) -> _Lane:
    """Returns the state of the lane after one more node. `anchor` is any node with the lane's clock."""
    node = schedule.nodes[node_id]
    option = graph.options[option_id]
    changeover = graph.changeovers[lane.row + node.column]
    start = max(option.release, lane.free + option.preparation + changeover.setup)
    # Only `min_start` knows when the material is there, and it is on the clock of the node's present lane.
    waits_for_material = (node.material_bits != 0) & (node.clock == anchor.clock)
    start = max(start, node.min_start if waits_for_material else 0)
    for arc_id in range(node.first_in, node.last_in):
        start = max(start, ready_by(graph, schedule, anchor, graph.in_arcs[arc_id]))
    end = start + option.work

    cost = option.cost - graph.options[schedule.solution.chosen[node_id]].cost
    cost += _sequence_cost_change(graph, schedule, lane, node, option.released_place)
    charges = 0.0
    if end > option.uncharged_until:
        charges, _ = sum_charges(graph, node_id, anchor, start, end)
    cost += charges - node.cost
    for arc_id in range(node.first_out, node.last_out):
        arc = graph.out_arcs[arc_id]
        successor = schedule.nodes[arc.node]
        if (successor.sensitivity > 0) & (arc.lag == 0):
            lane_allows = max(successor.min_start, schedule.nodes[successor.before].end + successor.setup)
            new_start = max(convert(graph, end, anchor, successor), lane_allows)
            delay = new_start - successor.end + successor.work
            # A successor gains only if this is the node that it waits for.
            cost += successor.sensitivity * (delay if successor.cause == node_id else max(0, delay))
    released_place = lane.released_place if option.released_place == NO_PLACE else option.released_place
    return _Lane(end, option.row, released_place, lane.cost + cost)


@kernel
def _total(graph: GraphModel, schedule: GraphSchedule, lane: _Lane, after: int) -> float:
    """Returns the lane's change of cost, plus that of `after`, the first node that keeps its place."""
    node = schedule.nodes[after]
    old_changeover = graph.changeovers[schedule.nodes[node.before].row + node.column]
    new_changeover = graph.changeovers[lane.row + node.column]
    setup = node.setup + new_changeover.setup - old_changeover.setup
    start = max(node.min_start, lane.free + setup)
    for arc_id in range(node.first_in, node.last_in):
        start = max(start, ready_by(graph, schedule, node, graph.in_arcs[arc_id]))
    delay = start + node.work - node.end
    cost = lane.cost + _sequence_cost_change(graph, schedule, lane, node, node.released_place)
    return float(cost + node.sensitivity * delay)


@kernel
def _sequence_cost_change(
    graph: GraphModel, schedule: GraphSchedule, lane: _Lane, node: Record, released_place: int
) -> float:
    """Returns how much more than now it would cost to change over to a node, and to have it out of order."""
    before = schedule.nodes[node.before]
    would_be_reversed = (lane.released_place > released_place) & (released_place != NO_PLACE)
    is_reversed = (before.released_place > node.released_place) & (node.released_place != NO_PLACE)
    order_changes = int(would_be_reversed) - int(is_reversed)
    old_changeover = graph.changeovers[before.row + node.column]
    new_changeover = graph.changeovers[lane.row + node.column]
    return float(new_changeover.cost - old_changeover.cost + graph.change_cost * order_changes)
