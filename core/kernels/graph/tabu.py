"""Tabu search for the least makespan of a sketch on one clock.

Each step takes the best move on one critical path. An order of two operations that a move reverses, or an
option that it leaves, may not come back for some steps.
"""

from core.kernels.bundle import copy_into
from core.kernels.graph.model import FAR, VOID, GraphModel, GraphSolution
from core.kernels.graph.tabu_graph import TabuGraph, build, move, ready_of, rest_of
from core.kernels.graph.tabu_moves import order_hash, weigh_moves
from core.kernels.jit import kernel, subroutine
from core.kernels.random_stream import below, uniform

#: Steps without a gain, after which a walk goes back to its best; the longer it has gone, the more.
_PATIENCE = 3_000
#: The steps for which a return is banned.
_LEAST_TENURE, _MORE_TENURE = 3, 30
#: A move to another lane pays this toll for each second of work that it adds, which other paths must bear.
_MOST_TOLL = 3


@subroutine
def join_in(sketch: GraphModel, walk: TabuGraph, layout: GraphSolution) -> None:
    """Goes on from the best layout of all, if that is better than its own best."""
    state = walk.state[0]
    build(sketch, walk, layout)
    if state.step and _last_end(walk) >= state.best:
        build(sketch, walk, walk.layout)
        return
    state.best = _last_end(walk)
    _copy(walk.best, layout)
    _set_out(sketch, walk)


@subroutine
def _set_out(sketch: GraphModel, walk: TabuGraph) -> None:
    """From its best layout, with a tenure and a toll drawn anew: no one value suits all shops."""
    state = walk.state[0]
    _copy(walk.layout, walk.best)
    build(sketch, walk, walk.layout)
    state.improved_at = state.step
    state.tenure = _LEAST_TENURE + _MORE_TENURE * uniform(walk.random) * uniform(walk.random)
    state.toll = _MOST_TOLL * uniform(walk.random) * uniform(walk.random)


@subroutine
def search(sketch: GraphModel, walk: TabuGraph, ticks: int) -> None:
    state = walk.state[0]
    state.ticks = 0.0
    while state.ticks < ticks:
        state.step += 1
        state.node, state.estimate = VOID, 4.0 * FAR
        weigh_moves(sketch, walk, _trace_path(sketch, walk))
        if state.node != VOID:
            _ban_return(walk)
            move(sketch, walk, state.node, state.option, state.before)
        if state.makespan < state.best:
            state.best, state.improved_at = _last_end(walk), state.step
            _copy(walk.best, walk.layout)
            if walk.has_limits:
                build(sketch, walk, walk.layout)
        elif state.makespan == state.best and not walk.has_limits:
            _copy(walk.best, walk.layout)
        elif state.step - state.improved_at > _PATIENCE + state.step // 50:
            _set_out(sketch, walk)


@kernel
def _last_end(walk: TabuGraph) -> int:
    end = 0
    for place in range(len(walk.lasts)):
        end = max(end, walk.vertices[walk.lasts[place]].done)
    return end


@kernel
def _copy(target: GraphSolution, source: GraphSolution) -> None:
    copy_into(target.order, source.order)
    copy_into(target.chosen, source.chosen)


@kernel
def _trace_path(sketch: GraphModel, walk: TabuGraph) -> int:
    """A critical path, drawn at random, from its end back. Returns its length."""
    vertices, index, ties, count = walk.vertices, VOID, 0, 0
    for place in range(len(walk.lasts)):
        if vertices[walk.lasts[place]].done + vertices[walk.lasts[place]].owes == walk.state[0].makespan:
            ties += 1
            index = walk.lasts[place] if ties == 1 or not below(walk.random, ties) else index
    while index >= sketch.first_operation:
        vertex, entry = vertices[index], walk.path[count]
        entry.node, entry.work, entry.row, entry.column = index, vertex.work, vertex.row, vertex.column
        entry.ready, entry.rest = ready_of(sketch, walk, index), rest_of(sketch, walk, index)
        count += 1
        free = vertices[vertex.before].done + vertex.setup
        if free > entry.ready or (free == entry.ready and uniform(walk.random) < 0.5):
            index = vertex.before
            continue
        node, index = sketch.nodes[index], VOID
        for place in range(node.first_in, node.last_in):
            index = sketch.ins[place].node if vertices[sketch.ins[place].node].done == entry.ready else index
    walk.state[0].ticks += 10 + 3 * count
    return count


@kernel
def _ban_return(walk: TabuGraph) -> None:
    state, vertices, index = walk.state[0], walk.vertices, walk.state[0].node
    until = state.step + int(state.tenure * (1 + 2 * uniform(walk.random)))
    if state.option != walk.layout.chosen[index]:
        walk.banned_options[walk.layout.chosen[index]] = until
    elif vertices[state.before].rank > vertices[index].rank:
        other = index
        while other != state.before:
            other = vertices[other].after
            walk.banned_orders[order_hash(walk, index, other)] = until
    else:
        other = vertices[index].before
        while other != state.before:
            walk.banned_orders[order_hash(walk, other, index)] = until
            other = vertices[other].before
