"""The changes that annealing tries on a draft."""

from core.kernels.graph import estimates
from core.kernels.graph.compound_moves import exchange, move_batch, move_with_job, trade_supply
from core.kernels.graph.evaluation import keeps
from core.kernels.graph.links import may_move, relocate
from core.kernels.graph.model import VOID, GraphModel
from core.kernels.graph.places import go_back, option_on, other_option, spot, wander
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel
from core.kernels.random_stream import below, uniform

#: The shares of tries that move a batch of one family, and an operation with others of its job.
_BATCHES, _JOBS = 0.1, 0.2
#: The share that trade material, for a node that may be waiting for it.
_TRADES = 0.3
#: The places in a row that a try looks at.
_PLACES = 4
#: A node whose delay by one beat would cost less than this has only so many of its turns.
_CALM_FLOW, _CALM_SHARE = 0.1, 0.3


@kernel
def try_moves(sketch: GraphModel, draft: GraphSchedule, limit: float) -> bool:
    """Tries some changes to one node, until one costs less than `limit`."""
    index, random = _next_node(sketch, draft), draft.random
    node, draw = draft.nodes[index], uniform(random)
    draft.state[0].ticks += 20
    if node.lane == VOID:
        return False
    if node.draws and node.cause == VOID and uniform(random) < _TRADES:
        return keeps(sketch, draft, trade_supply(sketch, draft, index), limit)
    choice = other_option(sketch, draft, index) if uniform(random) < 0.5 else draft.layout.chosen[index]
    stays = choice == draft.layout.chosen[index]
    before = wander(draft, index if stays else spot(sketch, draft, choice, index, node.done - node.work))
    if draw > _BATCHES + _JOBS:
        if stays:
            return _try_own_lane(sketch, draft, index, before, limit)
        return _try_other_lane(sketch, draft, index, choice, before, limit)
    if stays and before in (index, node.before):
        return False
    if draw < _BATCHES:
        return keeps(sketch, draft, move_batch(sketch, draft, index, choice, before), limit)
    return keeps(sketch, draft, move_with_job(sketch, draft, index, choice, before), limit)


@kernel
def _next_node(sketch: GraphModel, draft: GraphSchedule) -> int:
    """Nodes take turns roughly in their order, which keeps the part at hand in the processor's cache."""
    state = draft.state[0]
    while True:
        state.cursor = state.cursor + 1 if state.first <= state.cursor + 1 < state.last else state.first
        index: int = draft.layout.order[max(state.first, state.cursor - below(draft.random, 8))]
        state.ticks += 1
        if draft.nodes[index].flow * sketch.beat >= _CALM_FLOW or uniform(draft.random) < _CALM_SHARE:
            return index


@kernel
def _try_other_lane(
    sketch: GraphModel, draft: GraphSchedule, index: int, choice: int, before: int, limit: float
) -> bool:
    """A few places in a row from `before` on; and in place of each node there, which takes its own."""
    nodes, node = draft.nodes, draft.nodes[index]
    before, left = go_back(draft, before, _PLACES // 2), node.before
    leaving = estimates.of_replacing(sketch, draft, left, node.after, VOID, VOID)
    for _ in range(_PLACES):
        other = nodes[before].after
        draft.state[0].ticks += 14
        if leaving + estimates.of_replacing(sketch, draft, before, other, index, choice) < limit and keeps(
            sketch, draft, relocate(sketch, draft, index, choice, before), limit
        ):
            return True
        if not may_move(draft, other):
            break
        back = option_on(sketch, other, node.lane)
        if back != VOID:
            there = estimates.of_replacing(sketch, draft, before, nodes[other].after, index, choice)
            here = estimates.of_replacing(sketch, draft, left, node.after, other, back)
            if there + here < limit and keeps(
                sketch, draft, exchange(sketch, draft, index, choice, other, back), limit
            ):
                return True
        before = other
    return False


@kernel
def _try_own_lane(sketch: GraphModel, draft: GraphSchedule, index: int, other: int, limit: float) -> bool:
    """Past each of a few nodes in a row, and in place of each."""
    nodes, chosen = draft.nodes, draft.layout.chosen
    other = go_back(draft, other, _PLACES // 2)
    for _ in range(_PLACES + 1):
        if other != index and may_move(draft, other):
            is_later = nodes[other].rank > nodes[index].rank
            first, last = (index, other) if is_later else (other, index)
            head, foot, before = (VOID, index, other) if is_later else (index, VOID, nodes[other].before)
            draft.state[0].ticks += 20
            if estimates.of_reordering(sketch, draft, first, last, head, foot) < limit and keeps(
                sketch, draft, relocate(sketch, draft, index, chosen[index], before), limit
            ):
                return True
            if (
                nodes[first].after != last
                and estimates.of_reordering(sketch, draft, first, last, last, first) < limit
                and keeps(
                    sketch, draft, exchange(sketch, draft, first, chosen[first], last, chosen[last]), limit
                )
            ):
                return True
        other = nodes[other].after
        if other == VOID:
            break
    return False
