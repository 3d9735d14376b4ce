"""The graph on which the tabu search walks, with the longest paths to and from each node."""

from typing import Self

import numpy as np

from core.kernels.bundle import Bundle
from core.kernels.graph.model import FAR, VOID, GraphModel, GraphSolution
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Numbers, Record, Records, record
from core.kernels.random_stream import generator

#: `tail` is the longest path from its start. `first_in` and `first_out` are its neighbours by its first arcs,
#: and it is a `junction` if it has more. It is not to be done after its `limit`, and so `owes` a path as long
#: as that is from the makespan sought.
VERTEX = record(
    "done tail work release owes setup before after first_in first_out junction rank mark lane row column "
    "supplied limit"
)
#: A vertex of the critical path, with the longest paths to it and from it that leave out its lane.
CRITICAL = record("node ready rest work row column")
#: With the move that leads so far, by its `estimate`: `node` goes behind `before` in `option`.
WALK = record("step makespan best improved_at node option before ties", floats="estimate ticks tenure toll")
_TABU_PLACES = 2**13


class TabuGraph(Bundle):
    layout: GraphSolution
    best: GraphSolution
    state: Records
    vertices: Records
    #: Whether any lane has setups, and whether any operation has a limit.
    has_setups: int
    has_limits: int
    #: The operations without successors, and those with limits.
    lasts: Numbers
    path: Records
    #: The step until which an order of two nodes, by its hash, or an option may not come back.
    banned_orders: Numbers
    banned_options: Numbers
    scratch: Numbers
    random: Numbers

    @classmethod
    def of(
        cls, sketch: GraphModel, layout: GraphSolution, supplied: Numbers, limits: Numbers, seed: int
    ) -> Self:
        """For each node, when its material is there and when it has to be done."""
        nodes = sketch.nodes
        vertices = np.zeros(len(nodes), VERTEX)
        vertices["first_in"] = sketch.ins["node"][nodes["first_in"]]
        successors = sketch.outs["node"][nodes["first_out"]]
        vertices["first_out"] = np.where(successors < sketch.first_join, successors, VOID)
        vertices["junction"] = (nodes["last_in"] - nodes["first_in"] > 1) | (
            nodes["last_out"] - nodes["first_out"] > 1
        )
        vertices["column"], vertices["supplied"], vertices["limit"] = nodes["column"], supplied, limits
        lasts = np.flatnonzero(((vertices["first_out"] == VOID) | (limits < FAR))[: sketch.first_join])
        return cls(
            layout=layout.copy(),
            best=layout.copy(),
            state=np.zeros(2, WALK),
            vertices=vertices,
            has_setups=int(sketch.options["row"].any()),
            has_limits=int((limits < FAR).any()),
            lasts=lasts[lasts >= sketch.first_operation],
            path=np.zeros(len(nodes), CRITICAL),
            banned_orders=np.zeros(_TABU_PLACES, np.int64),
            banned_options=np.zeros(len(sketch.options), np.int64),
            scratch=np.zeros(len(nodes), np.int64),
            random=generator(seed),
        )


@subroutine
def build(sketch: GraphModel, walk: TabuGraph, layout: GraphSolution) -> None:
    order, vertices = layout.order, walk.vertices
    for lane in range(sketch.first_operation):
        walk.scratch[lane] = VOID
    for rank in range(1, sketch.first_join):
        index = order[rank]
        vertex, option = vertices[index], sketch.options[layout.chosen[index]]
        _take(vertex, option)
        vertex.rank, vertex.owes = rank, max(0, walk.state[0].best - 1 - vertex.limit)
        vertex.before, vertex.after = walk.scratch[option.lane], VOID
        if option.lane != VOID:
            vertices[vertex.before].after = walk.scratch[option.lane] = index
        vertex.setup = setup_between(sketch, vertices[vertex.before], vertex)
    vertices[VOID].after = VOID
    _measure(sketch, walk, order, 1, sketch.first_join - 1)


@kernel
def _take(vertex: Record, option: Record) -> None:
    vertex.work, vertex.lane, vertex.row = option.work, option.lane, option.row
    vertex.release = max(option.release, vertex.supplied)


@kernel
def setup_between(sketch: GraphModel, before: Record, after: Record) -> int:
    return int(sketch.turns[before.row + after.column].setup)


@kernel
def ready_of(sketch: GraphModel, walk: TabuGraph, index: int) -> int:
    vertex = walk.vertices[index]
    ready: int = max(vertex.release, walk.vertices[vertex.first_in].done)
    if vertex.junction:
        for place in range(sketch.nodes[index].first_in + 1, sketch.nodes[index].last_in):
            ready = max(ready, walk.vertices[sketch.ins[place].node].done)
    return ready


@kernel
def rest_of(sketch: GraphModel, walk: TabuGraph, index: int) -> int:
    vertex = walk.vertices[index]
    rest: int = max(vertex.owes, walk.vertices[vertex.first_out].tail)
    if vertex.junction:
        for place in range(sketch.nodes[index].first_out + 1, sketch.nodes[index].last_out):
            rest = max(rest, walk.vertices[sketch.outs[place].node].tail)
    return rest


@subroutine
def _measure(sketch: GraphModel, walk: TabuGraph, order: Numbers, first: int, last: int) -> None:
    """Ends from rank `first` on, and tails from rank `last` back."""
    vertices, state = walk.vertices, walk.state[0]
    for rank in range(first, sketch.first_join):
        vertex = vertices[order[rank]]
        vertex.done = (
            max(ready_of(sketch, walk, order[rank]), vertices[vertex.before].done + vertex.setup)
            + vertex.work
        )
    for rank in range(last, sketch.first_operation - 1, -1):
        vertex = vertices[order[rank]]
        after = vertices[vertex.after]
        vertex.tail = max(rest_of(sketch, walk, order[rank]), after.setup + after.tail) + vertex.work
    makespan = 0
    for place in range(len(walk.lasts)):
        makespan = max(makespan, vertices[walk.lasts[place]].done + vertices[walk.lasts[place]].owes)
    state.makespan = makespan
    state.ticks += 0.28 * (sketch.first_join - first + last - sketch.first_operation + len(walk.lasts))


@kernel
def may_go_between(sketch: GraphModel, walk: TabuGraph, index: int, before: int, after: int) -> bool:
    """Whether the longest paths prove that this closes no cycle."""
    vertices, node = walk.vertices, sketch.nodes[index]
    for place in range(node.first_out, node.last_out):
        other = sketch.outs[place].node
        if VOID < other < sketch.first_join and _may_lead(vertices[other], vertices[before]):
            return False
    for place in range(node.first_in, node.last_in if after != VOID else 0):
        other = sketch.ins[place].node
        if other != VOID and _may_lead(vertices[after], vertices[other]):
            return False
    return True


@kernel
def _may_lead(one: Record, other: Record) -> bool:
    has_room = (one.done <= other.done - other.work) & (one.tail - one.work >= other.tail)
    return bool((one.rank == other.rank) | ((one.rank < other.rank) & has_room))


@subroutine
def move(sketch: GraphModel, walk: TabuGraph, index: int, choice: int, before: int) -> None:
    vertices, vertex, option = walk.vertices, walk.vertices[index], sketch.options[choice]
    was_before, was_after = vertex.before, vertex.after
    vertices[was_before].after, vertices[was_after].before = was_after, was_before
    vertex.before, vertex.after = before, vertices[before].after
    vertices[before].after = vertices[vertex.after].before = index
    walk.layout.chosen[index] = choice
    _take(vertex, option)
    vertex.setup = setup_between(sketch, vertices[before], vertex)
    for other in (was_after, vertex.after):
        vertices[other].setup = setup_between(sketch, vertices[vertices[other].before], vertices[other])
    if vertices[before].rank > vertex.rank:
        _restore_order(sketch, walk, index, vertices[before].rank, 1)
    elif vertex.after != VOID and vertices[vertex.after].rank < vertex.rank:
        _restore_order(sketch, walk, index, vertices[vertex.after].rank, -1)
    first = min(vertex.rank, FAR if was_after == VOID else vertices[was_after].rank)
    _measure(sketch, walk, walk.layout.order, first, max(vertex.rank, vertices[was_before].rank))


@kernel
def _restore_order(sketch: GraphModel, walk: TabuGraph, index: int, target: int, step: int) -> None:
    """Takes a node past the rank `target`, with all on the way that its arcs and lanes tie to it."""
    order, vertices, stamp = walk.layout.order, walk.vertices, walk.state[0].step
    free, count = vertices[index].rank, 0
    vertices[index].mark = stamp
    for rank in range(vertices[index].rank, target + step, step):
        other = order[rank]
        vertex, node = vertices[other], sketch.nodes[other]
        if vertex.mark != stamp:
            order[free], vertex.rank = other, free
            free += step
            continue
        walk.scratch[count] = other
        count += 1
        vertices[vertex.after if step > 0 else vertex.before].mark = stamp
        for place in range(node.first_out, node.last_out) if step > 0 else range(node.first_in, node.last_in):
            vertices[sketch.outs[place].node if step > 0 else sketch.ins[place].node].mark = stamp
    for place in range(count):
        order[free], vertices[walk.scratch[place]].rank = walk.scratch[place], free
        free += step
