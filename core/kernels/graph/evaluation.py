"""Evaluates a trial by timing only the nodes that it disturbs, and only until it is sure to cost too much.

The method is our own. The cost is convex in the nodes' times, and their sensitivities are its subgradient.
So the change of cost so far, plus each change of time multiplied by the sensitivity of the nodes that wait
for it, is a lower bound of the whole change. The bound rises as timing goes on, and ends as the exact value.

Breaks and the steps of charges make the cost not quite convex. That can lose a good move, but never admits a
bad one. Beyond the edge of a window, the bound stands in for the cost.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from core.kernels.graph.links import undo_moves
from core.kernels.graph.model import GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.sensitivity import mark_dirty, update_sensitivities
from core.kernels.graph.timing import cost_at, earliest_end
from core.kernels.jit import kernel, subroutine


@subroutine
def keep_or_undo(graph: GraphModel, schedule: GraphSchedule, is_complete: bool, limit: float) -> bool:
    """Ends the current trial. Keeps it and returns True if it is complete and adds less than `limit`."""
    state = schedule.state[0]
    state.log_count = 0
    is_kept = is_complete and _costs_less(graph, schedule, limit)
    if is_kept:
        _accept(graph, schedule)
    else:
        _reject(graph, schedule)
    state.ticks += 7 + 20 * state.move_count + 4 * state.log_count
    state.move_count = 0
    state.touched_count = 0
    state.change = 0.0
    return is_kept


@kernel
def _costs_less(graph: GraphModel, schedule: GraphSchedule, limit: float) -> bool:
    """Times the dirty nodes by rank. Once the trial is hopeless, it only clears their bits and credits."""
    state = schedule.state[0]
    nodes = schedule.nodes
    dirty = schedule.dirty
    bound = state.change
    first_touched, last_touched = _mark_touched(schedule)
    edge = state.edge
    first_join = graph.first_join
    log_count = 0
    is_hopeless = False
    for word in range(1 + (first_touched >> 6), 2 + (len(nodes) >> 6)):
        while dirty[word]:
            rank = 64 * (word - 1) + trailing_zeros(dirty[word])
            dirty[word] &= dirty[word] - 1
            node_id = schedule.solution.order[rank]
            node = nodes[node_id]
            credit = node.credit
            node.credit = 0.0
            if is_hopeless | ((edge <= rank) & (rank < first_join)):
                continue

            entry = schedule.log[log_count]
            log_count += 1
            entry.node = node_id
            entry.end = node.end
            entry.cost = node.cost
            end, entry.cause = earliest_end(graph, schedule, node)
            cost, entry.slope = cost_at(graph, node_id, node, end)
            delay = end - node.end
            if delay:
                node.end = end
                bound += _pass_on_delay(schedule, node.after, node_id, delay)
                for arc_id in range(node.first_out, node.last_out):
                    bound += _pass_on_delay(schedule, graph.out_arcs[arc_id].node, node_id, delay)
            bound = bound + cost - node.cost - credit
            node.cost = cost
            # The bound holds only once every node that the moves affect directly has been timed.
            is_hopeless = (bound > limit) & (rank >= last_touched)
    state.log_count = log_count
    state.change = bound
    return not is_hopeless and bound < limit


@kernel
def _mark_touched(schedule: GraphSchedule) -> tuple[int, int]:
    """Marks the touched nodes as dirty. Returns their lowest and their highest rank."""
    lowest_rank = len(schedule.nodes)
    highest_rank = 0
    for number in range(schedule.state[0].touched_count):
        node_id = schedule.touched[number]
        mark_dirty(schedule, node_id)
        rank = schedule.nodes[node_id].rank
        lowest_rank = min(lowest_rank, rank)
        highest_rank = max(highest_rank, rank)
    return lowest_rank, highest_rank


@kernel
def _pass_on_delay(schedule: GraphSchedule, successor_id: int, delayed_id: int, delay: int) -> float:
    """Marks a successor to be timed again. Returns the least that the delay will cost there and beyond."""
    successor = schedule.nodes[successor_id]
    mark_dirty(schedule, successor_id)
    credit = successor.sensitivity * (delay if successor.cause == delayed_id else 0)
    successor.credit += credit
    return float(credit)


@kernel
def _reject(graph: GraphModel, schedule: GraphSchedule) -> None:
    for number in range(schedule.state[0].log_count):
        entry = schedule.log[number]
        node = schedule.nodes[entry.node]
        node.end = entry.end
        node.cost = entry.cost
    undo_moves(graph, schedule)


@kernel
def _accept(graph: GraphModel, schedule: GraphSchedule) -> None:
    state = schedule.state[0]
    for number in range(state.log_count):
        entry = schedule.log[number]
        node = schedule.nodes[entry.node]
        if (node.slope != entry.slope) | (node.cause != entry.cause):
            mark_dirty(schedule, entry.node)
            mark_dirty(schedule, node.cause)
            mark_dirty(schedule, entry.cause)
            node.cause = entry.cause
            node.slope = entry.slope
    state.cost += state.change
    # The nodes that this visits are paid for in ticks like those that were timed.
    state.log_count += update_sensitivities(graph, schedule)
