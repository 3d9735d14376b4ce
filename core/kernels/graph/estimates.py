"""What a move will cost, roughly, without making it. Most moves are hopeless, and this is all they get.

The nodes that change places are timed on their lanes. Their successors answer for all else by their flows.
"""

from typing import NamedTuple

from core.kernels.graph.clocks import translated
from core.kernels.graph.model import AWAY, VOID, GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.timing import charged, ready_by
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Record


class _Lane(NamedTuple):
    """As it would be after some node, and the cost so far."""

    free: int
    row: int
    place: int
    cost: float


@subroutine
def of_replacing(
    sketch: GraphModel, draft: GraphSchedule, before: int, after: int, index: int, choice: int
) -> float:
    """With this node, or with none, as all that is between two others."""
    clock = draft.nodes[before]
    lane = _Lane(clock.done, clock.row, clock.place, 0.0)
    if index != VOID:
        lane = _then(sketch, draft, lane, clock, index, choice)
    return _closed(sketch, draft, lane, after)


@subroutine
def of_reordering(
    sketch: GraphModel, draft: GraphSchedule, first: int, last: int, head: int, foot: int
) -> float:
    """Of the run of a lane from `first` to `last`, `head` goes to the front and `foot` to the back."""
    nodes, chosen, after = draft.nodes, draft.layout.chosen, draft.nodes[last].after
    clock = nodes[nodes[first].before]
    lane = _Lane(clock.done, clock.row, clock.place, 0.0)
    if head != VOID:
        lane = _then(sketch, draft, lane, clock, head, chosen[head])
    while first != after:
        if first != head and first != foot:
            lane = _then(sketch, draft, lane, clock, first, chosen[first])
        first = nodes[first].after
    if foot != VOID:
        lane = _then(sketch, draft, lane, clock, foot, chosen[foot])
    return _closed(sketch, draft, lane, after)


@kernel
def _then(
    sketch: GraphModel, draft: GraphSchedule, lane: _Lane, clock: Record, index: int, choice: int
) -> _Lane:
    node, option = draft.nodes[index], sketch.options[choice]
    start = max(option.release, lane.free + option.lead + sketch.turns[lane.row + node.column].setup)
    start = max(start, node.floor if (node.draws != 0) & (node.clock == clock.clock) else 0)
    for place in range(node.first_in, node.last_in):
        start = max(start, ready_by(sketch, draft, clock, sketch.ins[place]))
    done = start + option.work
    cost = (
        option.cost
        - sketch.options[draft.layout.chosen[index]].cost
        + _turning(sketch, draft, lane, node, option.place)
    )
    cost += (charged(sketch, index, clock, start, done)[0] if done > option.calm else 0.0) - node.cost
    for place in range(node.first_out, node.last_out):
        other = draft.nodes[sketch.outs[place].node]
        if (other.flow > 0) & (sketch.outs[place].lag == 0):
            otherwise = max(other.floor, draft.nodes[other.before].done + other.setup)
            delay = max(translated(sketch, done, clock, other), otherwise) - other.done + other.work
            cost += other.flow * (delay if other.cause == index else max(0, delay))
    return _Lane(done, option.row, lane.place if option.place == AWAY else option.place, lane.cost + cost)


@kernel
def _closed(sketch: GraphModel, draft: GraphSchedule, lane: _Lane, after: int) -> float:
    node = draft.nodes[after]
    setup = node.setup + sketch.turns[lane.row + node.column].setup
    start = max(
        node.floor, lane.free + setup - sketch.turns[draft.nodes[node.before].row + node.column].setup
    )
    for place in range(node.first_in, node.last_in):
        start = max(start, ready_by(sketch, draft, node, sketch.ins[place]))
    return float(
        lane.cost
        + _turning(sketch, draft, lane, node, node.place)
        + node.flow * (start + node.work - node.done)
    )


@kernel
def _turning(sketch: GraphModel, draft: GraphSchedule, lane: _Lane, node: Record, place: int) -> float:
    """How much more the turn to a node costs than it does now."""
    before = draft.nodes[node.before]
    changes = int((lane.place > place) & (place != AWAY)) - int(
        (before.place > node.place) & (node.place != AWAY)
    )
    cost = sketch.turns[lane.row + node.column].cost - sketch.turns[before.row + node.column].cost
    return float(cost + sketch.change_cost * changes)
