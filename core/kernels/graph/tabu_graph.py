"""The disjunctive graph of the tabu search, with the longest paths to and from each node.

A deadline is treated as a path that follows its operation. That path is so long that a solution can beat the
best makespan only if it keeps the deadline.
"""

from typing import Self

import numpy as np

from core.kernels.bundle import Bundle
from core.kernels.graph.model import FAR, VOID, GraphModel, GraphSolution
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Numbers, Record, Records, record
from core.kernels.random_stream import new_stream

#: A vertex is what the tabu search keeps of the node with the same number.
#:
#: - `end` is the longest path to its end, and `tail` the longest path from its start.
#: - `predecessor` and `successor` are its neighbours by its first arcs. It `has_more_arcs` if there are more.
#: - `least_rest` is the path after its end that stands for its `deadline`.
#: - Its material is `supplied` at that time, and `mark` is the last step that moved it in the order.
VERTEX = record(
    "end tail work release least_rest setup before after predecessor successor has_more_arcs rank mark lane "
    "row column supplied deadline"
)
#: A node of the critical path. Leaving out its lane, `ready` is the longest path to its start, and `rest` the
#: longest from its end.
PATH_ENTRY = record("node ready rest work row column")
#: The step's best move so far puts `node` behind `before` in `option`. There are `ties` with its `estimate`.
TABU_STATE = record(
    "step makespan best_makespan improved_at node option before ties",
    floats="estimate ticks tenure work_penalty",
)
#: The size of the hash table of tabu orders, which has to be a power of two.
_TABU_SLOTS = 2**13


class TabuWorkspace(Bundle):
    """The state of one tabu search. Each thread has its own."""

    solution: GraphSolution
    best: GraphSolution
    state: Records
    vertices: Records
    #: Whether any lane has setups, and whether any operation has a deadline.
    has_setups: int
    has_deadlines: int
    #: The operations in which a critical path can end: those without successors, and those with deadlines.
    path_ends: Numbers
    path: Records
    #: The step until which an order of two nodes, found by its hash, or an option may not come back.
    tabu_orders: Numbers
    tabu_options: Numbers
    scratch: Numbers
    random: Numbers

    @classmethod
    def of(
        cls, graph: GraphModel, solution: GraphSolution, supplied: Numbers, deadlines: Numbers, seed: int
    ) -> Self:
        """Returns a workspace that is yet to be built. `supplied` and `deadlines` are by node."""
        nodes = graph.nodes
        successors = graph.out_arcs["node"][nodes["first_out"]]
        in_degrees = nodes["last_in"] - nodes["first_in"]
        out_degrees = nodes["last_out"] - nodes["first_out"]
        vertices = np.zeros(len(nodes), VERTEX)
        vertices["predecessor"] = graph.in_arcs["node"][nodes["first_in"]]
        vertices["successor"] = np.where(successors < graph.first_join, successors, VOID)
        vertices["has_more_arcs"] = (in_degrees > 1) | (out_degrees > 1)
        vertices["column"] = nodes["column"]
        vertices["supplied"] = supplied
        vertices["deadline"] = deadlines

        has_deadline = deadlines < FAR
        may_end_path = (vertices["successor"] == VOID) | has_deadline
        path_ends = np.flatnonzero(may_end_path[: graph.first_join])
        return cls(
            solution=solution.copy(),
            best=solution.copy(),
            # Padded, so that two threads never write to one cache line.
            state=np.zeros(2, TABU_STATE),
            vertices=vertices,
            has_setups=int(graph.options["row"].any()),
            has_deadlines=int(has_deadline.any()),
            path_ends=path_ends[path_ends >= graph.first_operation],
            path=np.zeros(len(nodes), PATH_ENTRY),
            tabu_orders=np.zeros(_TABU_SLOTS, np.int64),
            tabu_options=np.zeros(len(graph.options), np.int64),
            scratch=np.zeros(len(nodes), np.int64),
            random=new_stream(seed),
        )


@subroutine
def build(graph: GraphModel, workspace: TabuWorkspace, solution: GraphSolution) -> None:
    """Links the vertices as a solution has them, and computes all longest paths."""
    order = solution.order
    vertices = workspace.vertices
    last_on_lane = workspace.scratch
    for lane in range(graph.first_operation):
        last_on_lane[lane] = VOID
    for rank in range(1, graph.first_join):
        node_id = order[rank]
        vertex = vertices[node_id]
        option = graph.options[solution.chosen[node_id]]
        _set_option(vertex, option)
        vertex.rank = rank
        vertex.least_rest = max(0, workspace.state[0].best_makespan - 1 - vertex.deadline)
        vertex.before = last_on_lane[option.lane]
        vertex.after = VOID
        if option.lane != VOID:
            vertices[vertex.before].after = node_id
            last_on_lane[option.lane] = node_id
        vertex.setup = setup_between(graph, vertices[vertex.before], vertex)
    vertices[VOID].after = VOID
    _update_longest_paths(graph, workspace, order, 1, graph.first_join - 1)


@kernel
def _set_option(vertex: Record, option: Record) -> None:
    vertex.work = option.work
    vertex.lane = option.lane
    vertex.row = option.row
    vertex.release = max(option.release, vertex.supplied)


@kernel
def setup_between(graph: GraphModel, before: Record, after: Record) -> int:
    """Returns the time of the changeover from any record with a `row` to any record with a `column`."""
    return int(graph.changeovers[before.row + after.column].setup)


@kernel
def ready_of(graph: GraphModel, workspace: TabuWorkspace, node_id: int) -> int:
    """Returns the longest path to a node's start, leaving out its lane."""
    vertices = workspace.vertices
    vertex = vertices[node_id]
    ready: int = max(vertex.release, vertices[vertex.predecessor].end)
    if vertex.has_more_arcs:
        node = graph.nodes[node_id]
        for arc_id in range(node.first_in + 1, node.last_in):
            ready = max(ready, vertices[graph.in_arcs[arc_id].node].end)
    return ready


@kernel
def rest_of(graph: GraphModel, workspace: TabuWorkspace, node_id: int) -> int:
    """Returns the longest path from a node's end, leaving out its lane."""
    vertices = workspace.vertices
    vertex = vertices[node_id]
    rest: int = max(vertex.least_rest, vertices[vertex.successor].tail)
    if vertex.has_more_arcs:
        node = graph.nodes[node_id]
        for arc_id in range(node.first_out + 1, node.last_out):
            rest = max(rest, vertices[graph.out_arcs[arc_id].node].tail)
    return rest


@subroutine
def _update_longest_paths(
    graph: GraphModel, workspace: TabuWorkspace, order: Numbers, first: int, last: int
) -> None:
    """Computes the ends from the rank `first` on, the tails from the rank `last` back, and the makespan."""
    vertices = workspace.vertices
    state = workspace.state[0]
    for rank in range(first, graph.first_join):
        node_id = order[rank]
        vertex = vertices[node_id]
        start = max(ready_of(graph, workspace, node_id), vertices[vertex.before].end + vertex.setup)
        vertex.end = start + vertex.work
    for rank in range(last, graph.first_operation - 1, -1):
        node_id = order[rank]
        vertex = vertices[node_id]
        after = vertices[vertex.after]
        rest = max(rest_of(graph, workspace, node_id), after.setup + after.tail)
        vertex.tail = rest + vertex.work
    makespan = 0
    for number in range(len(workspace.path_ends)):
        vertex = vertices[workspace.path_ends[number]]
        makespan = max(makespan, vertex.end + vertex.least_rest)
    state.makespan = makespan
    visits = graph.first_join - first + last - graph.first_operation + len(workspace.path_ends)
    state.ticks += 0.28 * visits


@kernel
def may_go_between(
    graph: GraphModel, workspace: TabuWorkspace, node_id: int, before: int, after: int
) -> bool:
    """Says whether the longest paths prove that putting a node between two others closes no cycle."""
    vertices = workspace.vertices
    node = graph.nodes[node_id]
    for arc_id in range(node.first_out, node.last_out):
        successor_id = graph.out_arcs[arc_id].node
        if VOID < successor_id < graph.first_join and _may_reach(vertices[successor_id], vertices[before]):
            return False
    if after == VOID:
        return True
    for arc_id in range(node.first_in, node.last_in):
        predecessor_id = graph.in_arcs[arc_id].node
        if predecessor_id != VOID and _may_reach(vertices[after], vertices[predecessor_id]):
            return False
    return True


@kernel
def _may_reach(source: Record, target: Record) -> bool:
    """Says whether the ranks, ends and tails leave it possible that a path leads from source to target."""
    has_room = (source.end <= target.end - target.work) & (source.tail - source.work >= target.tail)
    return bool((source.rank == target.rank) | ((source.rank < target.rank) & has_room))


@subroutine
def move(graph: GraphModel, workspace: TabuWorkspace, node_id: int, option_id: int, before: int) -> None:
    """Puts a node behind `before` in an option, and updates the order and the longest paths."""
    vertices = workspace.vertices
    vertex = vertices[node_id]
    old_before = vertex.before
    old_after = vertex.after
    vertices[old_before].after = old_after
    vertices[old_after].before = old_before
    vertex.before = before
    vertex.after = vertices[before].after
    vertices[before].after = node_id
    vertices[vertex.after].before = node_id

    workspace.solution.chosen[node_id] = option_id
    _set_option(vertex, graph.options[option_id])
    vertex.setup = setup_between(graph, vertices[before], vertex)
    for follower_id in (old_after, vertex.after):
        follower = vertices[follower_id]
        follower.setup = setup_between(graph, vertices[follower.before], follower)

    if vertices[before].rank > vertex.rank:
        _restore_order(graph, workspace, node_id, vertices[before].rank, 1)
    elif vertex.after != VOID and vertices[vertex.after].rank < vertex.rank:
        _restore_order(graph, workspace, node_id, vertices[vertex.after].rank, -1)
    first_changed = min(vertex.rank, FAR if old_after == VOID else vertices[old_after].rank)
    last_changed = max(vertex.rank, vertices[old_before].rank)
    _update_longest_paths(graph, workspace, workspace.solution.order, first_changed, last_changed)


@kernel
def _restore_order(
    graph: GraphModel, workspace: TabuWorkspace, node_id: int, target_rank: int, direction: int
) -> None:
    """Carries a node past a rank, together with all nodes on the way that arcs and lanes tie to it."""
    order = workspace.solution.order
    vertices = workspace.vertices
    carried = workspace.scratch
    carried_count = 0
    mark = workspace.state[0].step
    vertices[node_id].mark = mark
    free_rank = vertices[node_id].rank
    for rank in range(vertices[node_id].rank, target_rank + direction, direction):
        other_id = order[rank]
        vertex = vertices[other_id]
        if vertex.mark != mark:
            order[free_rank] = other_id
            vertex.rank = free_rank
            free_rank += direction
            continue
        carried[carried_count] = other_id
        carried_count += 1
        node = graph.nodes[other_id]
        if direction > 0:
            vertices[vertex.after].mark = mark
            for arc_id in range(node.first_out, node.last_out):
                vertices[graph.out_arcs[arc_id].node].mark = mark
        else:
            vertices[vertex.before].mark = mark
            for arc_id in range(node.first_in, node.last_in):
                vertices[graph.in_arcs[arc_id].node].mark = mark
    for number in range(carried_count):
        other_id = carried[number]
        order[free_rank] = other_id
        vertices[other_id].rank = free_rank
        free_rank += direction
