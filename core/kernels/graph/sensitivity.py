"""Keeps each node's sensitivity: the cost of delaying it by a second, with all the nodes that wait for it.

That is the node's own slope, plus the sensitivities of the nodes whose cause it is.
"""

from numba.cpython.unsafe.numbers import leading_zeros

from core.kernels.graph.model import GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel, subroutine

#: A sensitivity that changes by less than this share is left as it is.
_TOLERANCE = 0.01


@subroutine
def compute_sensitivities(graph: GraphModel, schedule: GraphSchedule) -> None:
    """Computes them all anew, from the last node back to the beginning of the window."""
    order = schedule.solution.order
    for rank in range(len(order) - 1, schedule.state[0].first - 1, -1):
        node_id = order[rank]
        schedule.nodes[node_id].sensitivity = _sensitivity_of(graph, schedule, node_id)


@subroutine
def update_sensitivities(graph: GraphModel, schedule: GraphSchedule) -> int:
    """Updates the dirty nodes, and their causes as far back as anything changes. Returns how many it met."""
    state = schedule.state[0]
    dirty = schedule.dirty
    count = 0
    for word in range(1 + (len(schedule.nodes) >> 6), -1, -1):
        while dirty[word]:
            bit = 63 - leading_zeros(dirty[word])
            dirty[word] ^= 1 << bit
            rank = 64 * (word - 1) + bit
            if rank < state.first or state.edge <= rank < graph.first_join:
                continue
            count += 1
            node_id = schedule.solution.order[rank]
            node = schedule.nodes[node_id]
            sensitivity = _sensitivity_of(graph, schedule, node_id)
            if abs(sensitivity - node.sensitivity) > _TOLERANCE * sensitivity:
                node.sensitivity = sensitivity
                mark_dirty(schedule, node.cause)
    return count


@kernel
def mark_dirty(schedule: GraphSchedule, node_id: int) -> None:
    rank = schedule.nodes[node_id].rank
    schedule.dirty[1 + (rank >> 6)] |= 1 << (rank & 63)


@kernel
def _sensitivity_of(graph: GraphModel, schedule: GraphSchedule, node_id: int) -> float:
    """Sums a node's sensitivity. It multiplies by conditions, so that there is no branch to mispredict."""
    node = schedule.nodes[node_id]
    next_on_lane = schedule.nodes[node.after]
    sensitivity = node.slope + next_on_lane.sensitivity * (next_on_lane.cause == node_id)
    for arc_id in range(node.first_out, node.last_out):
        successor_id = graph.out_arcs[arc_id].node
        successor = schedule.nodes[successor_id]
        # The next node on the lane has been counted already.
        counts = (successor.cause == node_id) & (successor_id != node.after)
        sensitivity += successor.sensitivity * counts
    return float(sensitivity)
