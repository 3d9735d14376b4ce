"""Keeps the lanes and the order of a graph schedule: builds them from its solution, and moves one node.

A lane is a list that is linked through the nodes' `before` and `after`. Every arc and every link leads from a
lower rank to a higher one, so that timing the nodes by rank finds each predecessor already timed.
"""

from core.kernels.graph.clocks import convert, start_instant
from core.kernels.graph.model import FAR, NO_PLACE, VOID, GraphModel
from core.kernels.graph.schedule import MOST_MOVES, GraphSchedule
from core.kernels.graph.supply import queue_for_materials, supplied_at, swap_in_queues
from core.kernels.graph.timing import cost_at, earliest_end
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Record

#: One sorting moves a node by at most this many ranks, plus four for each lane. That keeps its time linear.
_SORTING_REACH = 256


@subroutine
def build(graph: GraphModel, schedule: GraphSchedule) -> float:
    """Links and times all nodes as the schedule's solution has them. Returns the cost."""
    order = schedule.solution.order
    chosen = schedule.solution.chosen
    last_on_lane = schedule.scratch
    for material in range(len(schedule.taken)):
        schedule.taken[material] = 0
    for lane in range(graph.first_operation):
        last_on_lane[lane] = VOID

    cost = 0.0
    for rank in range(1, len(order)):
        node_id = order[rank]
        node = schedule.nodes[node_id]
        queue_for_materials(graph, schedule, node_id)
        _set_option(graph, schedule, node_id, chosen[node_id])
        node.rank = rank
        node.before = last_on_lane[node.lane]
        node.after = VOID
        node.cost = 0.0
        if node.before != VOID:
            node.clock = schedule.nodes[node.before].clock
            node.shift = schedule.nodes[node.before].shift
        if node.lane != VOID:
            schedule.nodes[node.before].after = node_id
            last_on_lane[node.lane] = node_id
        if rank >= graph.first_operation:
            cost += _position_cost(graph, schedule, node_id)
        _refresh(graph, schedule, node_id)
        node.end, node.cause = earliest_end(graph, schedule, node)
        node.cost, node.slope = cost_at(graph, node_id, node, node.end)
        cost += node.cost
    schedule.nodes[VOID].after = VOID
    return cost


@subroutine
def sort_by_start(graph: GraphModel, schedule: GraphSchedule, first: int, last: int) -> None:
    """Sorts a run of ranks by insertion, so that neighbours in the order are neighbours in time.

    That delays nothing. A node's key is at least that of each predecessor, so it never overtakes one.
    """
    order = schedule.solution.order
    keys = schedule.scratch
    for rank in range(first, last):
        node_id = order[rank]
        node = schedule.nodes[node_id]
        key = start_instant(graph, node, node.end - node.work)
        for arc_id in range(node.first_in, node.last_in):
            predecessor = graph.in_arcs[arc_id].node
            if schedule.nodes[predecessor].rank >= first:
                key = max(key, keys[predecessor])
        if schedule.nodes[node.before].rank >= first:
            key = max(key, keys[node.before])
        keys[node_id] = key

        lowest_rank = max(first, rank - _SORTING_REACH - 4 * graph.first_operation)
        new_rank = rank
        while new_rank > lowest_rank and keys[order[new_rank - 1]] > key:
            new_rank -= 1
        schedule.state[0].touched_count = 0
        _rerank(graph, schedule, node_id, new_rank)
        if node.material_bits:
            _refresh(graph, schedule, node_id)
    schedule.state[0].touched_count = 0


@kernel
def relocate(graph: GraphModel, schedule: GraphSchedule, node_id: int, option_id: int, before: int) -> bool:
    """Puts a node behind `before` on the lane of an option. Returns False if the order forbids that."""
    return relocate_near(graph, schedule, node_id, option_id, before, schedule.nodes[node_id].rank)


@subroutine
def relocate_near(
    graph: GraphModel, schedule: GraphSchedule, node_id: int, option_id: int, before: int, rank: int
) -> bool:
    """Relocates a node, and gives it the allowed rank that is nearest to `rank`. It does not time it."""
    state = schedule.state[0]
    nodes = schedule.nodes
    node = nodes[node_id]
    lane = graph.options[option_id].lane
    if before == node_id:
        before = node.before
    after = nodes[before].after
    if after == node_id:
        after = node.after

    # The node has to stay in the window, behind the rank `low` and ahead of the rank `high`.
    low = max(state.first - 1, nodes[before].rank)
    high = _capped_rank(schedule, after, state.last)
    for arc_id in range(node.first_in, node.last_in):
        low = max(low, nodes[graph.in_arcs[arc_id].node].rank)
    for arc_id in range(node.first_out, node.last_out):
        high = _capped_rank(schedule, graph.out_arcs[arc_id].node, high)
    is_trial_full = (state.move_count == MOST_MOVES) | (state.touched_count > 4 * MOST_MOVES)
    is_impossible = (low >= high) | (lane == VOID) | (nodes[before].lane != lane) | is_trial_full
    if is_impossible or not may_move(schedule, node_id):
        return False

    old_after = node.after
    _record_move(schedule, node_id, after)
    state.change -= _position_cost(graph, schedule, node_id)
    _relink(schedule, node_id, before)
    if option_id != schedule.solution.chosen[node_id]:
        _change_option(graph, schedule, node_id, option_id)
    state.change += _position_cost(graph, schedule, node_id)
    # The nodes that it passes move up by one, so it can take the very rank of a bound that lies beyond it.
    lowest_rank = low + (low < node.rank)
    highest_rank = high - (high > node.rank)
    _rerank(graph, schedule, node_id, min(highest_rank, max(lowest_rank, rank)))
    _touch(graph, schedule, old_after)
    _touch(graph, schedule, node_id)
    _touch(graph, schedule, after)
    return True


@kernel
def _record_move(schedule: GraphSchedule, node_id: int, new_after: int) -> None:
    """Notes all that `undo_moves` needs, before a node moves."""
    state = schedule.state[0]
    nodes = schedule.nodes
    node = nodes[node_id]
    move = schedule.moves[state.move_count]
    state.move_count += 1
    move.node = node_id
    move.option = schedule.solution.chosen[node_id]
    move.before = node.before
    move.rank = node.rank
    move.end = node.end
    move.clock = node.clock
    move.shift = node.shift
    move.setup = node.setup
    move.min_start = node.min_start
    move.old_next_setup = nodes[node.after].setup
    move.old_next_min_start = nodes[node.after].min_start
    move.new_next_setup = nodes[new_after].setup
    move.new_next_min_start = nodes[new_after].min_start


@subroutine
def undo_moves(graph: GraphModel, schedule: GraphSchedule) -> None:
    """Undoes the moves of the current trial, the last one first."""
    state = schedule.state[0]
    nodes = schedule.nodes
    for number in range(state.move_count - 1, -1, -1):
        move = schedule.moves[number]
        node = nodes[move.node]
        state.touched_count = 0
        _rerank(graph, schedule, move.node, move.rank)
        nodes[node.after].setup = move.new_next_setup
        nodes[node.after].min_start = move.new_next_min_start
        _relink(schedule, move.node, move.before)
        nodes[node.after].setup = move.old_next_setup
        nodes[node.after].min_start = move.old_next_min_start
        _set_option(graph, schedule, move.node, move.option)
        node.end = move.end
        node.clock = move.clock
        node.shift = move.shift
        node.setup = move.setup
        node.min_start = move.min_start


@kernel
def may_move(schedule: GraphSchedule, node_id: int) -> bool:
    """Says whether a node is in the window."""
    rank = schedule.nodes[node_id].rank
    return bool((schedule.state[0].first <= rank) & (rank < schedule.state[0].last))


@kernel
def _capped_rank(schedule: GraphSchedule, node_id: int, limit: int) -> int:
    """Returns the rank of a successor, but at most `limit`. `VOID` counts as coming after all nodes."""
    rank = schedule.nodes[node_id].rank
    return int(min(limit, FAR if rank < 0 else rank))


@kernel
def _relink(schedule: GraphSchedule, node_id: int, before: int) -> None:
    """Takes a node out of its lane, and links it in behind `before`."""
    nodes = schedule.nodes
    node = nodes[node_id]
    old_before = node.before
    old_after = node.after
    nodes[old_before].after = old_after
    nodes[old_after].before = old_before

    after = nodes[before].after
    node.before = before
    node.after = after
    nodes[before].after = node_id
    nodes[after].before = node_id
    nodes[VOID].before = VOID


@kernel
def _change_option(graph: GraphModel, schedule: GraphSchedule, node_id: int, option_id: int) -> None:
    """Gives a relinked node its new option, and the clock of its new lane."""
    node = schedule.nodes[node_id]
    neighbour = schedule.nodes[node.before]
    _set_option(graph, schedule, node_id, option_id)
    if node.clock != neighbour.clock:
        node.end = convert(graph, node.end, node, neighbour)
        node.clock = neighbour.clock
        node.shift = neighbour.shift
        for arc_id in range(node.first_out, node.last_out):
            _touch(graph, schedule, graph.out_arcs[arc_id].node)


@kernel
def _set_option(graph: GraphModel, schedule: GraphSchedule, node_id: int, option_id: int) -> None:
    node = schedule.nodes[node_id]
    option = graph.options[option_id]
    node.work = option.work
    node.uncharged_until = option.uncharged_until
    node.uninterruptible = option.uninterruptible
    node.lane = option.lane
    node.row = option.row
    node.released_place = option.released_place
    schedule.solution.chosen[node_id] = option_id


@kernel
def _position_cost(graph: GraphModel, schedule: GraphSchedule, node_id: int) -> float:
    """Returns the cost that a node adds by its option and its neighbours, whatever the times."""
    node = schedule.nodes[node_id]
    option = graph.options[schedule.solution.chosen[node_id]]
    cost = option.cost + _reordering_cost(graph, schedule, node)
    row_before = schedule.nodes[node.before].row
    column_after = schedule.nodes[node.after].column
    cost += graph.changeovers[row_before + node.column].cost
    cost += graph.changeovers[node.row + column_after].cost
    cost -= graph.changeovers[row_before + column_after].cost
    return float(cost)


@kernel
def _reordering_cost(graph: GraphModel, schedule: GraphSchedule, node: Record) -> float:
    """Returns what a node adds to the cost of changes to the released order.

    A change is a pair of neighbours in reversed order, among the work that stays on its released machine.
    """
    if node.released_place == NO_PLACE:
        return 0.0
    nodes = schedule.nodes
    before = node.before
    while nodes[before].released_place == NO_PLACE:
        before = nodes[before].before
    after = node.after
    while nodes[after].released_place == NO_PLACE:
        after = nodes[after].after
    place_before = nodes[before].released_place
    place_after = nodes[after].released_place
    changes_with = int(place_before > node.released_place) + int(node.released_place > place_after)
    changes_without = int(place_before > place_after)
    return graph.change_cost * (changes_with - changes_without)


@kernel
def _touch(graph: GraphModel, schedule: GraphSchedule, node_id: int) -> None:
    """Refreshes a node that a move affects, and lists it to be timed again."""
    state = schedule.state[0]
    if node_id != VOID:
        _refresh(graph, schedule, node_id)
        schedule.touched[state.touched_count] = node_id
        state.touched_count += 1


@kernel
def _refresh(graph: GraphModel, schedule: GraphSchedule, node_id: int) -> None:
    """Updates a node's `setup` and `min_start` after a change of its option, its neighbour or its supply."""
    node = schedule.nodes[node_id]
    option = graph.options[schedule.solution.chosen[node_id]]
    changeover = graph.changeovers[schedule.nodes[node.before].row + node.column]
    node.setup = option.preparation + changeover.setup
    node.min_start = max(option.release, option.opens + node.setup)
    if node.material_bits:
        node.min_start = max(node.min_start, supplied_at(graph, schedule, node_id))


@kernel
def _rerank(graph: GraphModel, schedule: GraphSchedule, node_id: int, new_rank: int) -> None:
    """Moves a node to another rank. It swaps places in the queues for material with each node it passes."""
    order = schedule.solution.order
    node = schedule.nodes[node_id]
    rank = node.rank
    direction = 1 if new_rank > rank else -1
    while rank != new_rank:
        passed_id = order[rank + direction]
        passed = schedule.nodes[passed_id]
        order[rank] = passed_id
        passed.rank = rank
        may_compete = node.material_bits & passed.material_bits
        if may_compete and swap_in_queues(graph, schedule, node_id, passed_id, direction):
            _touch(graph, schedule, passed_id)
        rank += direction
    order[new_rank] = node_id
    node.rank = new_rank
