"""The trials of annealing that move several nodes.

Each returns whether it is complete. The caller has to undo one that is not.
"""

from core.kernels.graph.clocks import convert
from core.kernels.graph.links import may_move, relocate, relocate_near
from core.kernels.graph.model import VOID, GraphModel
from core.kernels.graph.places import draw_other_option, option_on, place_at
from core.kernels.graph.schedule import MOST_MOVES, GraphSchedule
from core.kernels.jit import kernel, subroutine
from core.kernels.random_stream import below, uniform

#: The most nodes in a batch, and how many of them may come before the node that was picked.
_LARGEST_BATCH = 6
_BATCH_LOOK_BACK = 4
#: The probability that an operation which moves along with its job also changes its option.
_OTHER_OPTION_SHARE = 0.3
#: How far ahead in the queue for a material a trade may reach.
_MOST_RIVALS = 12


@kernel
def exchange(
    graph: GraphModel, schedule: GraphSchedule, node_id: int, option_id: int, other_id: int, other_option: int
) -> bool:
    """Puts each of two nodes in the place of the other, in the options given."""
    old_before = schedule.nodes[node_id].before
    if not relocate(graph, schedule, node_id, option_id, other_id):
        return False
    return relocate(graph, schedule, other_id, other_option, old_before)


@kernel
def move_batch(graph: GraphModel, schedule: GraphSchedule, node_id: int, option_id: int, before: int) -> bool:
    """Moves a node together with the neighbours that need no setup between them, or else with one."""
    nodes = schedule.nodes
    lane = graph.options[option_id].lane
    has_setups = nodes[lane].row != 0
    for _ in range(_BATCH_LOOK_BACK):
        if not has_setups or nodes[node_id].setup or not may_move(schedule, nodes[node_id].before):
            break
        node_id = nodes[node_id].before

    size = 0
    while size < _LARGEST_BATCH and may_move(schedule, node_id):
        if size >= 2 and (not has_setups or nodes[node_id].setup):
            break
        if node_id == before or (size == 0 and nodes[node_id].before == before):
            return False
        move = schedule.planned_moves[size]
        move.node = node_id
        move.option = option_on(graph, node_id, lane)
        node_id = nodes[node_id].after
        size += 1

    for number in range(size):
        move = schedule.planned_moves[number]
        if not relocate(graph, schedule, move.node, move.option, before):
            return False
        before = move.node
    return size > 0


@subroutine
def move_with_job(
    graph: GraphModel, schedule: GraphSchedule, node_id: int, option_id: int, before: int
) -> bool:
    """Moves a node together with the operations of its job that would be in its way. Those move first."""
    nodes = schedule.nodes
    start = convert(graph, nodes[before].end, nodes[before], nodes[node_id])
    is_earlier = start < nodes[node_id].end - nodes[node_id].work
    direction = -1 if is_earlier else 1
    count = 0
    while count < MOST_MOVES:
        move = schedule.planned_moves[count]
        move.node = node_id
        move.option = option_id
        move.before = before
        count += 1

        neighbour_id = _nearest_by_arc(graph, schedule, node_id, is_earlier)
        neighbour = nodes[neighbour_id]
        if not may_move(schedule, neighbour_id) or neighbour.lane == VOID:
            break
        if is_earlier:
            start = convert(graph, start, nodes[node_id], neighbour) - neighbour.work
        else:
            start = convert(graph, start + nodes[node_id].work, nodes[node_id], neighbour)
        displacement = direction * (start - (neighbour.end - neighbour.work))
        if displacement < neighbour.work // 2:
            break
        node_id = neighbour_id
        if uniform(schedule.random) < _OTHER_OPTION_SHARE:
            option_id = draw_other_option(graph, schedule, node_id)
        else:
            option_id = schedule.solution.chosen[node_id]
        before = place_at(graph, schedule, option_id, node_id, start)

    for number in range(count - 1, -1, -1):
        move = schedule.planned_moves[number]
        if not relocate(graph, schedule, move.node, move.option, move.before):
            return False
    return True


@subroutine
def trade_supply(graph: GraphModel, schedule: GraphSchedule, node_id: int) -> bool:
    """Swaps the times of a node's job and of a job that is ahead of it in the queue for a material."""
    rival_id = _draw_rival(schedule, node_id)
    if rival_id == VOID:
        return False
    nodes = schedule.nodes
    chosen = schedule.solution.chosen
    node = nodes[node_id]
    rival = nodes[rival_id]
    rival_rank = rival.rank
    start = convert(graph, rival.end - rival.work + 1, rival, node)
    time_gained = node.end - node.work - start

    before = place_at(graph, schedule, chosen[rival_id], node_id, node.end)
    if not move_with_job(graph, schedule, rival_id, chosen[rival_id], before):
        return False
    before = place_at(graph, schedule, chosen[node_id], node_id, start)
    if not relocate_near(graph, schedule, node_id, chosen[node_id], before, rival_rank):
        return False

    # The rest of the job follows where it can.
    successor_id = _nearest_by_arc(graph, schedule, node_id, False)
    while may_move(schedule, successor_id) and schedule.state[0].move_count < MOST_MOVES:
        start = nodes[successor_id].end - nodes[successor_id].work - time_gained
        before = place_at(graph, schedule, chosen[successor_id], successor_id, start)
        relocate(graph, schedule, successor_id, chosen[successor_id], before)
        successor_id = _nearest_by_arc(graph, schedule, successor_id, False)
    return True


@kernel
def _draw_rival(schedule: GraphSchedule, node_id: int) -> int:
    """Draws one of the nodes just ahead in a queue for material, by reservoir sampling; or gives `VOID`."""
    node = schedule.nodes[node_id]
    rival_id = VOID
    rival_count = 0
    for rank in range(node.rank - 1, schedule.state[0].first - 1, -1):
        other_id = schedule.solution.order[rank]
        other = schedule.nodes[other_id]
        schedule.state[0].ticks += 0.3
        if node.material_bits & other.material_bits and other.lane != VOID:
            rival_count += 1
            if below(schedule.random, rival_count) == 0:
                rival_id = other_id
            if rival_count == _MOST_RIVALS:
                break
    return rival_id


@kernel
def _nearest_by_arc(graph: GraphModel, schedule: GraphSchedule, node_id: int, is_backwards: bool) -> int:
    """Returns a node's last predecessor in the order if `is_backwards`, and else its first successor."""
    nodes = schedule.nodes
    node = nodes[node_id]
    first_arc = node.first_in if is_backwards else node.first_out
    last_arc = node.last_in if is_backwards else node.last_out
    nearest_id = VOID
    for arc_id in range(first_arc, last_arc):
        other_id = graph.in_arcs[arc_id].node if is_backwards else graph.out_arcs[arc_id].node
        if nearest_id == VOID or (nodes[other_id].rank > nodes[nearest_id].rank) == is_backwards:
            nearest_id = other_id
    return nearest_id
