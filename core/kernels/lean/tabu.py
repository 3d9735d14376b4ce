"""Tabu search for the least makespan of a bare sketch.

Each step takes the best move on one critical path, by Balas and Vazacopoulos's estimate of the longest path
through it: within a block as in Zhang, Li, Guan and Rao's N7, or to another lane after Mastrolilli and
Gambardella. An order of two operations that a move reverses may not come back for some steps.
"""

from core.kernels.bundle import copy_into
from core.kernels.chance import below, uniform
from core.kernels.jit import kernel, subroutine
from core.kernels.lean.sketch import FAR, VOID, Layout, Sketch
from core.kernels.lean.walk import Walk, build, may_go_between, move, ready_of, rest_of

#: Steps without a gain, after which a walk goes back to its best; the longer it has gone, the more.
_PATIENCE = 3_000
#: The steps for which a return is banned.
_LEAST_TENURE, _MORE_TENURE = 3, 30
#: A move to another lane pays this toll for each second of work that it adds, which other paths must bear.
_MOST_TOLL = 3


@subroutine
def join_in(sketch: Sketch, walk: Walk, layout: Layout) -> None:
    """Goes on from the best layout of all, if that is better than its own best."""
    state = walk.state[0]
    build(sketch, walk, layout)
    if state.step and state.makespan >= state.best:
        build(sketch, walk, walk.layout)
        return
    _copy(walk.best, layout)
    _set_out(sketch, walk)


@subroutine
def _set_out(sketch: Sketch, walk: Walk) -> None:
    """From its best layout, with a tenure and a toll drawn anew: no one value suits all shops."""
    state = walk.state[0]
    _copy(walk.layout, walk.best)
    build(sketch, walk, walk.layout)
    state.best, state.improved_at = state.makespan, state.step
    state.tenure = _LEAST_TENURE + _MORE_TENURE * uniform(walk.random) * uniform(walk.random)
    state.toll = _MOST_TOLL * uniform(walk.random) * uniform(walk.random)


@subroutine
def search(sketch: Sketch, walk: Walk, ticks: int) -> None:
    state = walk.state[0]
    state.ticks = 0.0
    while state.ticks < ticks:
        state.step += 1
        state.node, state.estimate = VOID, 4.0 * FAR
        _weigh_moves(sketch, walk, _trace_path(sketch, walk))
        if state.node != VOID:
            _ban_return(walk)
            move(sketch, walk, state.node, state.option, state.before)
        if state.makespan < state.best:
            state.improved_at = state.step
        if state.makespan <= state.best:
            state.best = state.makespan
            _copy(walk.best, walk.layout)
        elif state.step - state.improved_at > _PATIENCE + state.step // 50:
            _set_out(sketch, walk)


@kernel
def _copy(target: Layout, source: Layout) -> None:
    copy_into(target.order, source.order)
    copy_into(target.chosen, source.chosen)


@kernel
def _trace_path(sketch: Sketch, walk: Walk) -> int:
    """A critical path, drawn at random, from its end back. Returns its length."""
    vertices, index, ties, count = walk.vertices, VOID, 0, 0
    for place in range(len(walk.lasts)):
        if vertices[walk.lasts[place]].done == walk.state[0].makespan:
            ties += 1
            index = walk.lasts[place] if ties == 1 or not below(walk.random, ties) else index
    while index >= sketch.first_operation:
        vertex, entry = vertices[index], walk.path[count]
        entry.node, entry.work = index, vertex.work
        entry.ready, entry.rest = ready_of(sketch, walk, index), rest_of(sketch, walk, index)
        count += 1
        free = vertices[vertex.before].done
        if free > entry.ready or (free == entry.ready and uniform(walk.random) < 0.5):
            index = vertex.before
            continue
        node, index = sketch.nodes[index], VOID
        for place in range(node.first_in, node.last_in):
            index = sketch.ins[place].node if vertices[sketch.ins[place].node].done == entry.ready else index
    walk.state[0].ticks += 10 + 3 * count
    return count


@kernel
def _weigh_moves(sketch: Sketch, walk: Walk, count: int) -> None:
    path, last = walk.path, 0
    for first in range(count):
        index = path[first].node
        if sketch.facts[index].last_option - sketch.facts[index].first_option > 1:
            _weigh_other_lanes(sketch, walk, first)
        if first + 1 == count or walk.vertices[index].before != path[first + 1].node:
            # The plan's first block gains nothing by another beginning, nor its last by another end.
            opens = first + 1 < count or path[first].ready > 0
            if first > last:
                _weigh_block(sketch, walk, first, last, opens, last > 0)
            last = first + 1


@kernel
def _weigh_block(sketch: Sketch, walk: Walk, first: int, last: int, at_front: bool, at_back: bool) -> None:
    """Places on the path, which runs backwards: `first` is the greater."""
    for place in range(last, first):
        if at_front or (at_back and place == last):
            _weigh_later(sketch, walk, first, place)
            if place < first - 1:
                _weigh_earlier(sketch, walk, place, first)
        if at_back and place > last:
            _weigh_later(sketch, walk, place, last)
            if place > last + 1:
                _weigh_earlier(sketch, walk, last, place)


@kernel
def _weigh_later(sketch: Sketch, walk: Walk, place: int, target: int) -> None:
    """The node at `place` on the path goes behind that at `target`."""
    path, vertices, state, own = walk.path, walk.vertices, walk.state[0], walk.path[place]
    done, longest, passed = vertices[vertices[own.node].before].done, 0, place
    while passed > target and longest <= state.estimate:
        passed -= 1
        done = max(done, path[passed].ready) + path[passed].work
        longest = max(longest, done + path[passed].rest)
    before = path[target].node
    after = vertices[before].after
    longest = max(longest, max(done, own.ready) + own.work + max(own.rest, vertices[after].tail))
    state.ticks += 1 + 0.2 * (place - passed)
    if longest <= state.estimate and may_go_between(sketch, walk, own.node, before, VOID):
        is_banned = False
        for passed in range(target, place):
            is_banned |= walk.banned_orders[_hash(walk, path[passed].node, own.node)] > state.step
        _offer(walk, own.node, walk.layout.chosen[own.node], before, longest, 0.0, is_banned)


@kernel
def _weigh_earlier(sketch: Sketch, walk: Walk, place: int, target: int) -> None:
    """The node at `place` on the path goes before that at `target`."""
    path, vertices, state, own = walk.path, walk.vertices, walk.state[0], walk.path[place]
    tail, longest, passed = vertices[vertices[own.node].after].tail, 0, place
    while passed < target and longest <= state.estimate:
        passed += 1
        tail = max(tail, path[passed].rest) + path[passed].work
        longest = max(longest, tail + path[passed].ready)
    after = path[target].node
    before = vertices[after].before
    longest = max(longest, max(own.ready, vertices[before].done) + own.work + max(own.rest, tail))
    state.ticks += 1 + 0.2 * (passed - place)
    if longest <= state.estimate and may_go_between(sketch, walk, own.node, VOID, after):
        is_banned = False
        for passed in range(place + 1, target + 1):
            is_banned |= walk.banned_orders[_hash(walk, own.node, path[passed].node)] > state.step
        _offer(walk, own.node, walk.layout.chosen[own.node], before, longest, 0.0, is_banned)


@subroutine
def _weigh_other_lanes(sketch: Sketch, walk: Walk, place: int) -> None:
    vertices, state, own = walk.vertices, walk.state[0], walk.path[place]
    facts, tried = sketch.facts[own.node], 0
    for choice in range(facts.first_option, facts.last_option):
        option, toll = sketch.options[choice], state.toll * (sketch.options[choice].work - own.work)
        ready, tried = max(own.ready, option.release), tried + 1
        if option.lane == vertices[own.node].lane or ready + option.work + own.rest + toll > state.estimate:
            continue
        before, after = option.lane, vertices[option.lane].after
        while after != VOID and vertices[after].done <= ready:
            before, after, tried = after, vertices[after].after, tried + 1
        while True:
            start, tried = max(ready, vertices[before].done), tried + 1
            longest = start + option.work + max(own.rest, vertices[after].tail)
            if longest + toll <= state.estimate and may_go_between(sketch, walk, own.node, before, after):
                _offer(
                    walk, own.node, choice, before, longest, toll, walk.banned_options[choice] > state.step
                )
            if vertices[after].tail <= own.rest or start + option.work + own.rest + toll > state.estimate:
                break
            before, after = after, vertices[after].after
    state.ticks += 0.5 * tried


@kernel
def _offer(
    walk: Walk, index: int, choice: int, before: int, longest: int, toll: float, is_banned: bool
) -> None:
    """A banned move is taken if it promises a new best; or, drawn at random, if there is no other."""
    state = walk.state[0]
    estimate = (
        2.0 * FAR
        if is_banned and (longest >= state.best or choice != walk.layout.chosen[index])
        else longest + toll
    )
    if estimate <= state.estimate:
        state.ties = state.ties + 1 if estimate == state.estimate else 1
        if state.ties == 1 or not below(walk.random, state.ties):
            state.node, state.option, state.before, state.estimate = index, choice, before, estimate


@kernel
def _ban_return(walk: Walk) -> None:
    state, vertices, index = walk.state[0], walk.vertices, walk.state[0].node
    until = state.step + int(state.tenure * (1 + 2 * uniform(walk.random)))
    if state.option != walk.layout.chosen[index]:
        walk.banned_options[walk.layout.chosen[index]] = until
    elif vertices[state.before].rank > vertices[index].rank:
        other = index
        while other != state.before:
            other = vertices[other].after
            walk.banned_orders[_hash(walk, index, other)] = until
    else:
        other = vertices[index].before
        while other != state.before:
            walk.banned_orders[_hash(walk, other, index)] = until
            other = vertices[other].before


@kernel
def _hash(walk: Walk, first: int, second: int) -> int:
    return (first * 2_654_435_761 + second * 40_503 + (first * second >> 3)) & (len(walk.banned_orders) - 1)
