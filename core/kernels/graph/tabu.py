"""Tabu search (Glover, 1986) for the least makespan of a graph model whose lanes share one clock.

Each step makes the best move on one critical path; `tabu_moves` has the moves and their sources. If a move
reverses the order of two operations, or leaves an option, then going back is tabu for some steps.
"""

from core.kernels.bundle import copy_into
from core.kernels.graph.model import FAR, VOID, GraphModel, GraphSolution
from core.kernels.graph.tabu_graph import TabuWorkspace, build, move, ready_of, rest_of
from core.kernels.graph.tabu_moves import find_best_move, order_hash
from core.kernels.jit import kernel, subroutine
from core.kernels.random_stream import below, uniform

#: The search restarts from its best after this many steps without a gain, plus a fiftieth of all its steps.
_PATIENCE = 3_000
#: The tenure sets for how many steps going back is tabu. It is the least, plus a random part of the extra.
_LEAST_TENURE = 3
_EXTRA_TENURE = 30
#: A move to another lane pays a penalty for each second of work that it adds, which other paths must bear.
_MOST_WORK_PENALTY = 3


@subroutine
def adopt_if_better(graph: GraphModel, workspace: TabuWorkspace, solution: GraphSolution) -> None:
    """Restarts from a solution if the search has not begun, or if that is better than its own best."""
    state = workspace.state[0]
    build(graph, workspace, solution)
    if state.step and _last_end(workspace) >= state.best_makespan:
        build(graph, workspace, workspace.solution)
        return
    state.best_makespan = _last_end(workspace)
    _copy(workspace.best, solution)
    _restart(graph, workspace)


@subroutine
def _restart(graph: GraphModel, workspace: TabuWorkspace) -> None:
    """Goes back to the best solution. It draws a new tenure and penalty, since no values suit all shops."""
    state = workspace.state[0]
    random = workspace.random
    _copy(workspace.solution, workspace.best)
    build(graph, workspace, workspace.solution)
    state.improved_at = state.step
    state.tenure = _LEAST_TENURE + _EXTRA_TENURE * uniform(random) * uniform(random)
    state.work_penalty = _MOST_WORK_PENALTY * uniform(random) * uniform(random)


@subroutine
def search(graph: GraphModel, workspace: TabuWorkspace, ticks: int) -> None:
    """Goes on with the search for this many ticks."""
    state = workspace.state[0]
    state.ticks = 0.0
    while state.ticks < ticks:
        state.step += 1
        state.node = VOID
        state.estimate = 4.0 * FAR
        path_length = _trace_critical_path(graph, workspace)
        find_best_move(graph, workspace, path_length)
        if state.node != VOID:
            _forbid_going_back(workspace)
            move(graph, workspace, state.node, state.option, state.before)

        if state.makespan < state.best_makespan:
            state.best_makespan = _last_end(workspace)
            state.improved_at = state.step
            _copy(workspace.best, workspace.solution)
            if workspace.has_deadlines:
                # Each `least_rest` depends on the best makespan.
                build(graph, workspace, workspace.solution)
        elif state.makespan == state.best_makespan and not workspace.has_deadlines:
            _copy(workspace.best, workspace.solution)
        elif state.step - state.improved_at > _PATIENCE + state.step // 50:
            _restart(graph, workspace)


@kernel
def _last_end(workspace: TabuWorkspace) -> int:
    """Returns the true makespan, without the `least_rest` that stands for a deadline."""
    end = 0
    for number in range(len(workspace.path_ends)):
        end = max(end, workspace.vertices[workspace.path_ends[number]].end)
    return end


@kernel
def _copy(target: GraphSolution, source: GraphSolution) -> None:
    copy_into(target.order, source.order)
    copy_into(target.chosen, source.chosen)


@kernel
def _trace_critical_path(graph: GraphModel, workspace: TabuWorkspace) -> int:
    """Fills `path` with a random critical path, from its end backwards. Returns its length."""
    vertices = workspace.vertices
    node_id = _draw_critical_end(workspace)
    length = 0
    while node_id >= graph.first_operation:
        vertex = vertices[node_id]
        entry = workspace.path[length]
        length += 1
        entry.node = node_id
        entry.work = vertex.work
        entry.row = vertex.row
        entry.column = vertex.column
        entry.ready = ready_of(graph, workspace, node_id)
        entry.rest = rest_of(graph, workspace, node_id)

        lane_free = vertices[vertex.before].end + vertex.setup
        if lane_free > entry.ready or (lane_free == entry.ready and uniform(workspace.random) < 0.5):
            node_id = vertex.before
            continue
        node = graph.nodes[node_id]
        node_id = VOID
        for arc_id in range(node.first_in, node.last_in):
            predecessor_id = graph.in_arcs[arc_id].node
            if vertices[predecessor_id].end == entry.ready:
                node_id = predecessor_id
    workspace.state[0].ticks += 10 + 3 * length
    return length


@kernel
def _draw_critical_end(workspace: TabuWorkspace) -> int:
    """Draws one of the nodes in which a critical path ends, by reservoir sampling."""
    drawn_id = VOID
    ties = 0
    for number in range(len(workspace.path_ends)):
        node_id = workspace.path_ends[number]
        vertex = workspace.vertices[node_id]
        if vertex.end + vertex.least_rest == workspace.state[0].makespan:
            ties += 1
            if ties == 1 or below(workspace.random, ties) == 0:
                drawn_id = node_id
    return drawn_id


@kernel
def _forbid_going_back(workspace: TabuWorkspace) -> None:
    """Makes tabu what the chosen move is about to give up: the node's option, or its order with others."""
    state = workspace.state[0]
    vertices = workspace.vertices
    node_id = state.node
    current_option = workspace.solution.chosen[node_id]
    until = state.step + int(state.tenure * (1 + 2 * uniform(workspace.random)))
    if state.option != current_option:
        workspace.tabu_options[current_option] = until
    elif vertices[state.before].rank > vertices[node_id].rank:
        passed_id = node_id
        while passed_id != state.before:
            passed_id = vertices[passed_id].after
            workspace.tabu_orders[order_hash(workspace, node_id, passed_id)] = until
    else:
        passed_id = vertices[node_id].before
        while passed_id != state.before:
            workspace.tabu_orders[order_hash(workspace, passed_id, node_id)] = until
            passed_id = vertices[passed_id].before
