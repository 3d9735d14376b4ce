"""Changes that move several nodes. Each says whether it has made all its moves."""

from core.kernels.graph.clocks import translated
from core.kernels.graph.links import may_move, relocate, relocate_near
from core.kernels.graph.model import VOID, GraphModel
from core.kernels.graph.places import option_on, other_option, spot
from core.kernels.graph.schedule import MOST_MOVES, GraphSchedule
from core.kernels.jit import kernel, subroutine
from core.kernels.random_stream import below, uniform

#: How far back in the line for a material a trade may reach.
_RIVALS = 12


@kernel
def exchange(
    sketch: GraphModel, draft: GraphSchedule, index: int, choice: int, other: int, back: int
) -> bool:
    left = draft.nodes[index].before
    return relocate(sketch, draft, index, choice, other) and relocate(sketch, draft, other, back, left)


@kernel
def move_batch(sketch: GraphModel, draft: GraphSchedule, index: int, choice: int, before: int) -> bool:
    """With the neighbours that need no setup between them, or else with one neighbour."""
    nodes, lane, count = draft.nodes, sketch.options[choice].lane, 0
    has_setups = nodes[lane].row != 0
    while has_setups and not nodes[index].setup and may_move(draft, nodes[index].before) and count < 4:
        index, count = nodes[index].before, count + 1
    count = 0
    while count < 6 and may_move(draft, index) and (count < 2 or (has_setups and not nodes[index].setup)):
        if index == before or (not count and nodes[index].before == before):
            return False
        draft.chain[count].node, draft.chain[count].option = index, option_on(sketch, index, lane)
        index, count = nodes[index].after, count + 1
    for place in range(count):
        link = draft.chain[place]
        if not relocate(sketch, draft, link.node, link.option, before):
            return False
        before = link.node
    return count > 0


@subroutine
def move_with_job(sketch: GraphModel, draft: GraphSchedule, index: int, choice: int, before: int) -> bool:
    """The operations of its job that would be in its way, or left behind, go ahead of it."""
    nodes, count = draft.nodes, 0
    start = translated(sketch, nodes[before].done, nodes[before], nodes[index])
    is_earlier = start < nodes[index].done - nodes[index].work
    while count < MOST_MOVES:
        link = draft.chain[count]
        link.node, link.option, link.before = index, choice, before
        count += 1
        other = _tightest(sketch, draft, index, is_earlier)
        if not may_move(draft, other) or nodes[other].lane == VOID:
            break
        node = nodes[other]
        if is_earlier:
            start = translated(sketch, start, nodes[index], node) - node.work
        else:
            start = translated(sketch, start + nodes[index].work, nodes[index], node)
        if (node.done - node.work - start) * (1 if is_earlier else -1) < node.work // 2:
            break
        choice = (
            other_option(sketch, draft, other) if uniform(draft.random) < 0.3 else draft.layout.chosen[other]
        )
        index, before = other, spot(sketch, draft, choice, other, start)
    for place in range(count - 1, -1, -1):
        link = draft.chain[place]
        if not relocate(sketch, draft, link.node, link.option, link.before):
            return False
    return True


@subroutine
def trade_supply(sketch: GraphModel, draft: GraphSchedule, index: int) -> bool:
    """Its job and one that is ahead of it in the line for a material change times."""
    nodes, node, chosen, other, seen = draft.nodes, draft.nodes[index], draft.layout.chosen, VOID, 0
    for rank in range(node.rank - 1, draft.state[0].first - 1, -1):
        rival = nodes[draft.layout.order[rank]]
        draft.state[0].ticks += 0.3
        if node.draws & rival.draws and rival.lane != VOID:
            seen += 1
            other = draft.layout.order[rank] if not below(draft.random, seen) else other
            if seen == _RIVALS:
                break
    if other == VOID:
        return False
    rank = nodes[other].rank
    start = translated(sketch, nodes[other].done - nodes[other].work + 1, nodes[other], node)
    lead = node.done - node.work - start
    if not move_with_job(
        sketch, draft, other, chosen[other], spot(sketch, draft, chosen[other], index, node.done)
    ):
        return False
    if not relocate_near(
        sketch, draft, index, chosen[index], spot(sketch, draft, chosen[index], index, start), rank
    ):
        return False
    index = _tightest(sketch, draft, index, False)
    while may_move(draft, index) and draft.state[0].moves < MOST_MOVES:
        start = nodes[index].done - nodes[index].work - lead
        relocate(sketch, draft, index, chosen[index], spot(sketch, draft, chosen[index], index, start))
        index = _tightest(sketch, draft, index, False)
    return True


@kernel
def _tightest(sketch: GraphModel, draft: GraphSchedule, index: int, is_earlier: bool) -> int:
    """Its last predecessor, or its first successor."""
    node, found = draft.nodes[index], VOID
    for place in range(node.first_in, node.last_in) if is_earlier else range(node.first_out, node.last_out):
        other = sketch.ins[place].node if is_earlier else sketch.outs[place].node
        if found == VOID or (draft.nodes[other].rank > draft.nodes[found].rank) == is_earlier:
            found = other
    return found
