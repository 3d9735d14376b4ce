"""Chooses the trials that annealing makes on a graph schedule. The mix of moves is our own."""

from core.kernels.graph import estimates
from core.kernels.graph.compound_moves import exchange, move_batch, move_with_job, trade_supply
from core.kernels.graph.evaluation import keep_or_undo
from core.kernels.graph.links import may_move, relocate
from core.kernels.graph.model import VOID, GraphModel
from core.kernels.graph.places import draw_nearby, draw_other_option, option_on, place_at, step_back
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel
from core.kernels.random_stream import below, uniform

#: The share of trials that move a batch of one family.
_BATCH_SHARE = 0.1
#: The share of trials that move an operation with others of its job.
_JOB_SHARE = 0.2
#: The share of trials that trade material, for a node that may be waiting for it.
_TRADE_SHARE = 0.3
#: How many neighbouring places are looked at for one node.
_PLACES = 4
#: A node is uncritical if a delay by the mean work would cost less than this. It gets a share of its turns.
_UNCRITICAL_COST = 0.1
_UNCRITICAL_SHARE = 0.3


@kernel
def try_moves(graph: GraphModel, schedule: GraphSchedule, limit: float) -> bool:
    """Makes a few trials with the next node, until one adds less than `limit`. Returns whether one did."""
    random = schedule.random
    node_id = _next_node(graph, schedule)
    node = schedule.nodes[node_id]
    kind_draw = uniform(random)
    schedule.state[0].ticks += 20
    if node.lane == VOID:
        return False
    if node.material_bits and node.cause == VOID and uniform(random) < _TRADE_SHARE:
        is_complete = trade_supply(graph, schedule, node_id)
        return keep_or_undo(graph, schedule, is_complete, limit)

    option_id = schedule.solution.chosen[node_id]
    if uniform(random) < 0.5:
        option_id = draw_other_option(graph, schedule, node_id)
    keeps_option = option_id == schedule.solution.chosen[node_id]
    origin = node_id if keeps_option else place_at(graph, schedule, option_id, node_id, node.end - node.work)
    before = draw_nearby(schedule, origin)

    if kind_draw > _BATCH_SHARE + _JOB_SHARE:
        if keeps_option:
            return _try_own_lane(graph, schedule, node_id, before, limit)
        return _try_other_lane(graph, schedule, node_id, option_id, before, limit)
    if keeps_option and before in (node_id, node.before):
        return False
    if kind_draw < _BATCH_SHARE:
        is_complete = move_batch(graph, schedule, node_id, option_id, before)
    else:
        is_complete = move_with_job(graph, schedule, node_id, option_id, before)
    return keep_or_undo(graph, schedule, is_complete, limit)


@kernel
def _next_node(graph: GraphModel, schedule: GraphSchedule) -> int:
    """Picks nodes roughly in their order, which keeps the part at hand in the processor's cache."""
    state = schedule.state[0]
    while True:
        next_rank = state.cursor + 1
        state.cursor = next_rank if state.first <= next_rank < state.last else state.first
        rank = max(state.first, state.cursor - below(schedule.random, 8))
        node_id: int = schedule.solution.order[rank]
        state.ticks += 1
        is_critical = schedule.nodes[node_id].sensitivity * graph.mean_work >= _UNCRITICAL_COST
        if is_critical or uniform(schedule.random) < _UNCRITICAL_SHARE:
            return node_id


@kernel
def _try_other_lane(
    graph: GraphModel, schedule: GraphSchedule, node_id: int, option_id: int, around: int, limit: float
) -> bool:
    """Tries a node at a few places around a node of another lane, and in exchange for each node there."""
    nodes = schedule.nodes
    node = nodes[node_id]
    old_before = node.before
    before = step_back(schedule, around, _PLACES // 2)
    removal = estimates.of_replacing(graph, schedule, old_before, node.after, VOID, VOID)
    for _ in range(_PLACES):
        other_id = nodes[before].after
        schedule.state[0].ticks += 14
        insertion = estimates.of_replacing(graph, schedule, before, other_id, node_id, option_id)
        if removal + insertion < limit:
            is_complete = relocate(graph, schedule, node_id, option_id, before)
            if keep_or_undo(graph, schedule, is_complete, limit):
                return True
        if not may_move(schedule, other_id):
            break
        other_option = option_on(graph, other_id, node.lane)
        if other_option != VOID:
            there = estimates.of_replacing(graph, schedule, before, nodes[other_id].after, node_id, option_id)
            here = estimates.of_replacing(graph, schedule, old_before, node.after, other_id, other_option)
            if there + here < limit:
                is_complete = exchange(graph, schedule, node_id, option_id, other_id, other_option)
                if keep_or_undo(graph, schedule, is_complete, limit):
                    return True
        before = other_id
    return False


@kernel
def _try_own_lane(
    graph: GraphModel, schedule: GraphSchedule, node_id: int, around: int, limit: float
) -> bool:
    """Tries a node past each of a few nodes around one of its own lane, and in exchange for each."""
    other_id = step_back(schedule, around, _PLACES // 2)
    for _ in range(_PLACES + 1):
        is_candidate = other_id != node_id and may_move(schedule, other_id)
        if is_candidate and _try_pair(graph, schedule, node_id, other_id, limit):
            return True
        other_id = schedule.nodes[other_id].after
        if other_id == VOID:
            break
    return False


@kernel
def _try_pair(graph: GraphModel, schedule: GraphSchedule, node_id: int, other_id: int, limit: float) -> bool:
    """Tries a node just past another of its lane, and then the two in each other's places."""
    nodes = schedule.nodes
    chosen = schedule.solution.chosen
    if nodes[other_id].rank > nodes[node_id].rank:
        first = node_id
        last = other_id
        to_front = VOID
        to_back = node_id
        before = other_id
    else:
        first = other_id
        last = node_id
        to_front = node_id
        to_back = VOID
        before = nodes[other_id].before
    schedule.state[0].ticks += 20
    if estimates.of_reordering(graph, schedule, first, last, to_front, to_back) < limit:
        is_complete = relocate(graph, schedule, node_id, chosen[node_id], before)
        if keep_or_undo(graph, schedule, is_complete, limit):
            return True
    # For neighbours, the exchange is the move that has just been tried.
    are_apart = nodes[first].after != last
    if are_apart and estimates.of_reordering(graph, schedule, first, last, last, first) < limit:
        is_complete = exchange(graph, schedule, first, chosen[first], last, chosen[last])
        return keep_or_undo(graph, schedule, is_complete, limit)
    return False
