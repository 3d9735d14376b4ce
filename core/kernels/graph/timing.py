"""Computes the time and the cost of one node of a graph schedule."""

from core.kernels.graph.clocks import end_instant, shift_of, start_instant, worked_by
from core.kernels.graph.model import ORDER_ONLY, VOID, GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel
from core.kernels.layout import Record


@kernel
def ready_by(graph: GraphModel, schedule: GraphSchedule, node: Record, arc: Record) -> int:
    """Returns the earliest start that an incoming arc allows, on the clock of `node`."""
    predecessor = schedule.nodes[arc.node]
    if arc.lag == 0 and (predecessor.clock == node.clock) | (arc.node == VOID):
        return int(predecessor.end)
    if arc.lag == ORDER_ONLY:
        return 0
    return worked_by(graph, node, end_instant(graph, predecessor, predecessor.end) + arc.lag)


@kernel
def earliest_end(graph: GraphModel, schedule: GraphSchedule, node: Record) -> tuple[int, int]:
    """Returns when a node can end, and the node that it waits for, which may be `VOID`."""
    start = schedule.nodes[node.before].end + node.setup
    cause = node.before
    if node.min_start > start:
        start = node.min_start
        cause = VOID
    for arc_id in range(node.first_in, node.last_in):
        arc = graph.in_arcs[arc_id]
        ready = ready_by(graph, schedule, node, arc)
        cause = arc.node if ready > start else cause
        start = max(ready, start)
    while node.uninterruptible and start + node.work > graph.shifts[shift_of(graph, node, start)].until:
        start = graph.shifts[node.shift].until
        cause = VOID
    return start + node.work, cause


@kernel
def cost_at(graph: GraphModel, node_id: int, node: Record, end: int) -> tuple[float, float]:
    """Returns what a node costs if it ends then, and the cost of each second more."""
    if end <= node.uncharged_until:
        return 0.0, 0.0
    return sum_charges(graph, node_id, node, end - node.work, end)


@kernel
def sum_charges(
    graph: GraphModel, node_id: int, clock_node: Record, start: int, end: int
) -> tuple[float, float]:
    """Returns the same as `cost_at`, for any option. The times are on the clock of `clock_node`."""
    detail = graph.details[node_id]
    delay = start_instant(graph, clock_node, start) - detail.released_start
    cost = graph.delay_cost * max(0, delay)
    slope = graph.delay_cost * (delay > 0)
    for charge_id in range(detail.first_charge, detail.last_charge):
        charge = graph.charges[charge_id]
        lateness = end_instant(graph, clock_node, end) - charge.at
        if lateness > 0:
            cost = cost + charge.step + charge.slope * lateness
            slope += charge.slope
    return cost, slope
