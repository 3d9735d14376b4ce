"""Finds the best move on a critical path, for the tabu search.

A block is a run of the path on one lane. The moves within a block are the neighbourhood N7 of Zhang, Li, Guan
and Rao (2007). The moves to another lane are those of Mastrolilli and Gambardella (2000). Each move is judged
by an estimate of the longest path through it, as in Balas and Vazacopoulos (1998).

The path is stored from its end backwards, so a node that runs earlier has a greater position.
"""

from core.kernels.graph.model import FAR, VOID, GraphModel
from core.kernels.graph.tabu_graph import TabuWorkspace, may_go_between, setup_between
from core.kernels.jit import kernel, subroutine
from core.kernels.random_stream import below

#: A move between two inner positions of a block spans fewer positions than this.
_INNER_REACH = 6
#: Each move takes a pass along its block or lane. If that makes more pairs of nodes, only a sample is judged.
_MOST_PAIRS = 200_000


@kernel
def find_best_move(graph: GraphModel, workspace: TabuWorkspace, path_length: int) -> None:
    """Judges the moves on the critical path, and leaves the best in the workspace's state."""
    path = workspace.path
    has_setups = workspace.has_setups > 0
    stride = 1 + path_length * path_length // _MOST_PAIRS
    next_sample = below(workspace.random, stride) if stride > 1 else 0
    block_back = 0
    for position in range(path_length):
        node_id = path[position].node
        if position == next_sample:
            next_sample += stride
            detail = graph.details[node_id]
            if detail.last_option - detail.first_option > 1:
                _judge_other_lanes(graph, workspace, position)
        is_path_front = position + 1 == path_length
        if is_path_front or workspace.vertices[node_id].before != path[position + 1].node:
            if position > block_back:
                # Without setups, the plan's first block gains nothing at its front, nor its last at its back.
                at_front = not is_path_front or path[position].ready > 0 or has_setups
                at_back = block_back > 0 or path[block_back].rest > 0 or has_setups
                _judge_block(graph, workspace, position, block_back, at_front, at_back)
            block_back = position + 1


@kernel
def _judge_block(
    graph: GraphModel, workspace: TabuWorkspace, front: int, back: int, at_front: bool, at_back: bool
) -> None:
    """Judges the moves in the block between two positions. The flags say which of its ends may change."""
    stride = 1 + (front - back) * (front - back) // _MOST_PAIRS
    offset = below(workspace.random, stride) if stride > 1 else 0
    for position in range(back + offset, front, stride):
        if at_front or (at_back and position == back):
            _judge_later(graph, workspace, front, position)
            if position < front - 1:
                _judge_earlier(graph, workspace, position, front)
        if at_back and position > back:
            _judge_later(graph, workspace, position, back)
            if position > back + 1:
                _judge_earlier(graph, workspace, back, position)
        # Only with setups can a change inside a block shorten it.
        if workspace.has_setups and position > back:
            for target in range(position + 1, min(front, position + _INNER_REACH)):
                _judge_later(graph, workspace, target, position)
                _judge_earlier(graph, workspace, position, target)


@kernel
def _judge_later(graph: GraphModel, workspace: TabuWorkspace, position: int, target: int) -> None:
    """Judges moving the node at `position` to just after the node at `target`."""
    path = workspace.path
    vertices = workspace.vertices
    state = workspace.state[0]
    moved = path[position]
    old_before = vertices[vertices[moved.node].before]
    end = old_before.end
    row = old_before.row
    longest = 0
    reached = position
    while reached > target and longest <= state.estimate:
        reached -= 1
        passed = path[reached]
        end = max(end + graph.changeovers[row + passed.column].setup, passed.ready) + passed.work
        row = passed.row
        longest = max(longest, end + passed.rest)

    before = path[target].node
    new_after = vertices[vertices[before].after]
    end = max(end + graph.changeovers[row + moved.column].setup, moved.ready) + moved.work
    lane_rest = setup_between(graph, moved, new_after) + new_after.tail
    longest = max(longest, end + max(moved.rest, lane_rest))
    state.ticks += 1 + 0.2 * (position - reached)
    if longest <= state.estimate and may_go_between(graph, workspace, moved.node, before, VOID):
        is_tabu = False
        for between in range(target, position):
            slot = order_hash(workspace, path[between].node, moved.node)
            is_tabu |= workspace.tabu_orders[slot] > state.step
        _consider(workspace, moved.node, workspace.solution.chosen[moved.node], before, longest, 0.0, is_tabu)


@kernel
def _judge_earlier(graph: GraphModel, workspace: TabuWorkspace, position: int, target: int) -> None:
    """Judges moving the node at `position` to just before the node at `target`."""
    path = workspace.path
    vertices = workspace.vertices
    state = workspace.state[0]
    moved = path[position]
    old_after = vertices[vertices[moved.node].after]
    tail = old_after.tail
    column = old_after.column
    longest = 0
    reached = position
    while reached < target and longest <= state.estimate:
        reached += 1
        passed = path[reached]
        tail = max(tail + graph.changeovers[passed.row + column].setup, passed.rest) + passed.work
        column = passed.column
        longest = max(longest, tail + passed.ready)

    after = path[target].node
    before = vertices[after].before
    tail = max(tail + graph.changeovers[moved.row + column].setup, moved.rest) + moved.work
    lane_free = vertices[before].end + setup_between(graph, vertices[before], moved)
    longest = max(longest, max(moved.ready, lane_free) + tail)
    state.ticks += 1 + 0.2 * (reached - position)
    if longest <= state.estimate and may_go_between(graph, workspace, moved.node, VOID, after):
        is_tabu = False
        for between in range(position + 1, target + 1):
            slot = order_hash(workspace, moved.node, path[between].node)
            is_tabu |= workspace.tabu_orders[slot] > state.step
        _consider(workspace, moved.node, workspace.solution.chosen[moved.node], before, longest, 0.0, is_tabu)


@subroutine
def _judge_other_lanes(graph: GraphModel, workspace: TabuWorkspace, position: int) -> None:
    """Judges moving the node at `position` to each promising place on each of its other lanes."""
    vertices = workspace.vertices
    state = workspace.state[0]
    moved = workspace.path[position]
    detail = graph.details[moved.node]
    visits = 0
    for option_id in range(detail.first_option, detail.last_option):
        option = graph.options[option_id]
        penalty = state.work_penalty * (option.work - moved.work)
        ready = max(moved.ready, option.release)
        visits += 1
        least_from_start = option.work + moved.rest
        if option.lane == vertices[moved.node].lane or ready + least_from_start + penalty > state.estimate:
            continue

        # Nothing is gained by going before work that has ended when the node is ready.
        before = option.lane
        after = vertices[before].after
        while after != VOID and vertices[after].end <= ready:
            before = after
            after = vertices[after].after
            visits += 1
        while True:
            visits += 1
            start = max(ready, vertices[before].end + setup_between(graph, vertices[before], moved))
            lane_rest = setup_between(graph, option, vertices[after]) + vertices[after].tail
            longest = start + option.work + max(moved.rest, lane_rest)
            is_promising = longest + penalty <= state.estimate
            if is_promising and may_go_between(graph, workspace, moved.node, before, after):
                is_tabu = workspace.tabu_options[option_id] > state.step
                _consider(workspace, moved.node, option_id, before, longest, penalty, is_tabu)
            if lane_rest <= moved.rest or vertices[before].end + least_from_start + penalty > state.estimate:
                break
            before = after
            after = vertices[after].after
    state.ticks += 0.5 * visits


@kernel
def _consider(
    workspace: TabuWorkspace,
    node_id: int,
    option_id: int,
    before: int,
    longest: int,
    penalty: float,
    is_tabu: bool,
) -> None:
    """Keeps a move if it is the step's best so far. Ties are broken at random.

    A tabu move within a lane counts if it promises a new best makespan (the aspiration criterion). All other
    tabu moves tie for the last place, so a random one is made if nothing is allowed.
    """
    state = workspace.state[0]
    estimate = longest + penalty
    if is_tabu and (longest >= state.best_makespan or option_id != workspace.solution.chosen[node_id]):
        estimate = 2.0 * FAR
    if estimate <= state.estimate:
        state.ties = state.ties + 1 if estimate == state.estimate else 1
        if state.ties == 1 or below(workspace.random, state.ties) == 0:
            state.node = node_id
            state.option = option_id
            state.before = before
            state.estimate = estimate


@kernel
def order_hash(workspace: TabuWorkspace, first_id: int, second_id: int) -> int:
    """Returns the slot of `tabu_orders` for one node running before another."""
    mixed = first_id * 2_654_435_761 + second_id * 40_503 + (first_id * second_id >> 3)
    return mixed & (len(workspace.tabu_orders) - 1)
