"""Judging a move by timing only the nodes that it disturbs, and only until it is sure to be too dear.

The cost is convex in the nodes' times, and the flows are its subgradient. So what has changed so far, plus
each change of time by the flow that it binds further on, is a lower bound of the whole change. It rises as
timing goes on, and ends as the exact value. Breaks and steps bend the cost a little, which can lose a good
move but never admits a bad one. Beyond the edge of a window the bound stands in for the cost.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from core.kernels.graph.links import take_back
from core.kernels.graph.model import GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.sensitivity import mend_flows, soil
from core.kernels.graph.timing import cost_of, earliest
from core.kernels.jit import kernel, subroutine


@subroutine
def keeps(sketch: GraphModel, draft: GraphSchedule, is_made: bool, limit: float) -> bool:
    """Keeps the change that has been begun, if it is whole and costs less than `limit`."""
    state = draft.state[0]
    state.log = 0
    is_kept = is_made and _costs_less(sketch, draft, limit)
    if is_kept:
        _accept(sketch, draft)
    else:
        _reject(sketch, draft)
    state.ticks += 7 + 20 * state.moves + 4 * state.log
    state.moves, state.touched, state.change = 0, 0, 0.0
    return is_kept


@kernel
def _costs_less(sketch: GraphModel, draft: GraphSchedule, limit: float) -> bool:
    state, nodes, dirty = draft.state[0], draft.nodes, draft.dirty
    first, unsettled, count, bound = len(nodes), 0, 0, state.change
    for place in range(state.touched):
        soil(draft, draft.touched[place])
        rank = nodes[draft.touched[place]].rank
        first, unsettled = min(first, rank), max(unsettled, rank)
    edge, joins, is_hopeless = state.edge, sketch.first_join, False
    for word in range(1 + (first >> 6), 2 + (len(nodes) >> 6)):
        while dirty[word]:
            rank = 64 * (word - 1) + trailing_zeros(dirty[word])
            dirty[word] &= dirty[word] - 1
            index = draft.layout.order[rank]
            node = nodes[index]
            credit, node.credit = node.credit, 0.0
            if is_hopeless | ((edge <= rank) & (rank < joins)):
                continue
            entry = draft.log[count]
            count += 1
            entry.node, entry.done, entry.cost = index, node.done, node.cost
            done, entry.cause = earliest(sketch, draft, node)
            cost, entry.slope = cost_of(sketch, index, node, done)
            shift = done - node.done
            if shift:
                node.done = done
                bound += _alert(draft, node.after, index, shift)
                for place in range(node.first_out, node.last_out):
                    bound += _alert(draft, sketch.outs[place].node, index, shift)
            bound, node.cost = bound + cost - node.cost - credit, cost
            is_hopeless = (bound > limit) & (rank >= unsettled)
    state.log, state.change = count, bound
    return not is_hopeless and bound < limit


@kernel
def _alert(draft: GraphSchedule, index: int, cause: int, shift: int) -> float:
    """Has a node timed again. Until then its flow stands for what the shift of its cause will cost."""
    node = draft.nodes[index]
    soil(draft, index)
    credit = node.flow * (shift if node.cause == cause else 0)
    node.credit += credit
    return float(credit)


@kernel
def _reject(sketch: GraphModel, draft: GraphSchedule) -> None:
    for place in range(draft.state[0].log):
        entry = draft.log[place]
        draft.nodes[entry.node].done, draft.nodes[entry.node].cost = entry.done, entry.cost
    take_back(sketch, draft)


@kernel
def _accept(sketch: GraphModel, draft: GraphSchedule) -> None:
    state = draft.state[0]
    for place in range(state.log):
        entry = draft.log[place]
        node = draft.nodes[entry.node]
        if (node.slope != entry.slope) | (node.cause != entry.cause):
            soil(draft, entry.node)
            soil(draft, node.cause)
            soil(draft, entry.cause)
            node.cause, node.slope = entry.cause, entry.slope
    state.cost += state.change
    state.log += mend_flows(sketch, draft)
