"""The moves on a critical path, each with Balas and Vazacopoulos's estimate of the longest path through it.

Within a block they are those of Zhang, Li, Guan and Rao's N7, and to another lane those of Mastrolilli and
Gambardella. The best that is not banned is left in the walk's state.
"""

from core.kernels.graph.model import FAR, VOID, GraphModel
from core.kernels.graph.tabu_graph import TabuGraph, may_go_between, setup_between
from core.kernels.jit import kernel, subroutine
from core.kernels.random_stream import below

#: The places that a move inside a block may span.
_REACH = 6
_MOST_PAIRS = 200_000


@kernel
def weigh_moves(sketch: GraphModel, walk: TabuGraph, count: int) -> None:
    """Each move takes a pass along its block or lane, so on a very long path only a sample is weighed."""
    path, last, stride = walk.path, 0, 1 + count * count // _MOST_PAIRS
    due = below(walk.random, stride) if stride > 1 else 0
    for first in range(count):
        index = path[first].node
        if first == due:
            due += stride
            if sketch.facts[index].last_option - sketch.facts[index].first_option > 1:
                _weigh_other_lanes(sketch, walk, first)
        if first + 1 == count or walk.vertices[index].before != path[first + 1].node:
            # The plan's first block gains nothing by another beginning, nor its last by another end.
            opens = first + 1 < count or path[first].ready > 0
            closes = last > 0 or path[last].rest > 0
            if first > last:
                _weigh_block(
                    sketch, walk, first, last, opens or walk.has_setups > 0, closes or walk.has_setups > 0
                )
            last = first + 1


@kernel
def _weigh_block(
    sketch: GraphModel, walk: TabuGraph, first: int, last: int, at_front: bool, at_back: bool
) -> None:
    """Places on the path, which runs backwards: `first` is the greater."""
    stride = 1 + (first - last) * (first - last) // _MOST_PAIRS
    for place in range(last + (below(walk.random, stride) if stride > 1 else 0), first, stride):
        if at_front or (at_back and place == last):
            _weigh_later(sketch, walk, first, place)
            if place < first - 1:
                _weigh_earlier(sketch, walk, place, first)
        if at_back and place > last:
            _weigh_later(sketch, walk, place, last)
            if place > last + 1:
                _weigh_earlier(sketch, walk, last, place)
        # Only with setups can a change inside a block shorten it.
        for target in range(place + 1, min(first, place + _REACH) if walk.has_setups and place > last else 0):
            _weigh_later(sketch, walk, target, place)
            _weigh_earlier(sketch, walk, place, target)


@kernel
def _weigh_later(sketch: GraphModel, walk: TabuGraph, place: int, target: int) -> None:
    """The node at `place` on the path goes behind that at `target`."""
    path, vertices, state, own = walk.path, walk.vertices, walk.state[0], walk.path[place]
    ahead = vertices[vertices[own.node].before]
    done, row, longest, passed = ahead.done, ahead.row, 0, place
    while passed > target and longest <= state.estimate:
        passed -= 1
        other = path[passed]
        done = max(done + sketch.turns[row + other.column].setup, other.ready) + other.work
        row, longest = other.row, max(longest, done + other.rest)
    before = path[target].node
    behind = vertices[vertices[before].after]
    done = max(done + sketch.turns[row + own.column].setup, own.ready) + own.work
    longest = max(longest, done + max(own.rest, setup_between(sketch, own, behind) + behind.tail))
    state.ticks += 1 + 0.2 * (place - passed)
    if longest <= state.estimate and may_go_between(sketch, walk, own.node, before, VOID):
        is_banned = False
        for passed in range(target, place):
            is_banned |= walk.banned_orders[order_hash(walk, path[passed].node, own.node)] > state.step
        _offer(walk, own.node, walk.layout.chosen[own.node], before, longest, 0.0, is_banned)


@kernel
def _weigh_earlier(sketch: GraphModel, walk: TabuGraph, place: int, target: int) -> None:
    """The node at `place` on the path goes before that at `target`."""
    path, vertices, state, own = walk.path, walk.vertices, walk.state[0], walk.path[place]
    behind = vertices[vertices[own.node].after]
    tail, column, longest, passed = behind.tail, behind.column, 0, place
    while passed < target and longest <= state.estimate:
        passed += 1
        other = path[passed]
        tail = max(tail + sketch.turns[other.row + column].setup, other.rest) + other.work
        column, longest = other.column, max(longest, tail + other.ready)
    after = path[target].node
    before = vertices[after].before
    tail = max(tail + sketch.turns[own.row + column].setup, own.rest) + own.work
    free = vertices[before].done + setup_between(sketch, vertices[before], own)
    longest = max(longest, max(own.ready, free) + tail)
    state.ticks += 1 + 0.2 * (passed - place)
    if longest <= state.estimate and may_go_between(sketch, walk, own.node, VOID, after):
        is_banned = False
        for passed in range(place + 1, target + 1):
            is_banned |= walk.banned_orders[order_hash(walk, own.node, path[passed].node)] > state.step
        _offer(walk, own.node, walk.layout.chosen[own.node], before, longest, 0.0, is_banned)


@subroutine
def _weigh_other_lanes(sketch: GraphModel, walk: TabuGraph, place: int) -> None:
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
            start = max(ready, vertices[before].done + setup_between(sketch, vertices[before], own))
            tried += 1
            tail = setup_between(sketch, option, vertices[after]) + vertices[after].tail
            longest = start + option.work + max(own.rest, tail)
            if longest + toll <= state.estimate and may_go_between(sketch, walk, own.node, before, after):
                _offer(
                    walk, own.node, choice, before, longest, toll, walk.banned_options[choice] > state.step
                )
            if tail <= own.rest or vertices[before].done + option.work + own.rest + toll > state.estimate:
                break
            before, after = after, vertices[after].after
    state.ticks += 0.5 * tried


@kernel
def _offer(
    walk: TabuGraph, index: int, choice: int, before: int, longest: int, toll: float, is_banned: bool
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
def order_hash(walk: TabuGraph, first: int, second: int) -> int:
    return (first * 2_654_435_761 + second * 40_503 + (first * second >> 3)) & (len(walk.banned_orders) - 1)
