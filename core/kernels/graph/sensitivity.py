"""Each node's slope flows back along its chain of causes."""

from numba.cpython.unsafe.numbers import leading_zeros

from core.kernels.graph.model import GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel, subroutine

#: A flow that changes by less than this share is left as it is.
_TOLERANCE = 0.01


@subroutine
def trace_flows(sketch: GraphModel, draft: GraphSchedule) -> None:
    order = draft.layout.order
    for rank in range(len(order) - 1, draft.state[0].first - 1, -1):
        draft.nodes[order[rank]].flow = _gathered(sketch, draft, order[rank])


@subroutine
def mend_flows(sketch: GraphModel, draft: GraphSchedule) -> int:
    """From the dirty nodes, as far back as flows change. Returns how many it met."""
    state, dirty, count = draft.state[0], draft.dirty, 0
    for word in range(1 + (len(draft.nodes) >> 6), -1, -1):
        while dirty[word]:
            bit = 63 - leading_zeros(dirty[word])
            dirty[word] ^= 1 << bit
            rank = 64 * (word - 1) + bit
            if rank < state.first or state.edge <= rank < sketch.first_join:
                continue
            node, count = draft.nodes[draft.layout.order[rank]], count + 1
            flow = _gathered(sketch, draft, draft.layout.order[rank])
            if abs(flow - node.flow) > _TOLERANCE * flow:
                node.flow = flow
                soil(draft, node.cause)
    return count


@kernel
def soil(draft: GraphSchedule, index: int) -> None:
    rank = draft.nodes[index].rank
    draft.dirty[1 + (rank >> 6)] |= 1 << (rank & 63)


@kernel
def _gathered(sketch: GraphModel, draft: GraphSchedule, index: int) -> float:
    node = draft.nodes[index]
    follower = draft.nodes[node.after]
    flow = node.slope + follower.flow * (follower.cause == index)
    for place in range(node.first_out, node.last_out):
        other = sketch.outs[place].node
        flow += draft.nodes[other].flow * ((draft.nodes[other].cause == index) & (other != node.after))
    return float(flow)
