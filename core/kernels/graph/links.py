"""A draft's lanes and order: building them from its layout, and moving one node."""

from core.kernels.graph.clocks import start_at, translated
from core.kernels.graph.model import AWAY, FAR, VOID, GraphModel
from core.kernels.graph.schedule import MOST_MOVES, GraphSchedule
from core.kernels.graph.supply import join_line, pass_in_line, supplied_at
from core.kernels.graph.timing import cost_of, earliest
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Record

#: With four for each lane, the furthest that one sorting moves a node, which keeps it linear in time.
_REACH = 256


@subroutine
def survey(sketch: GraphModel, draft: GraphSchedule) -> float:
    """Builds the graph of the layout and times it. Returns its cost."""
    order, chosen, cost = draft.layout.order, draft.layout.chosen, 0.0
    for material in range(len(draft.taken)):
        draft.taken[material] = 0
    for lane in range(sketch.first_operation):
        draft.scratch[lane] = VOID
    for rank in range(1, len(order)):
        index = order[rank]
        node = draft.nodes[index]
        join_line(sketch, draft, index)
        _take(sketch, draft, index, chosen[index])
        node.rank, node.before, node.after, node.cost = rank, draft.scratch[node.lane], VOID, 0.0
        if node.before != VOID:
            node.clock, node.shift = draft.nodes[node.before].clock, draft.nodes[node.before].shift
        if node.lane != VOID:
            draft.nodes[node.before].after = draft.scratch[node.lane] = index
        cost += _cost_of_place(sketch, draft, index) if rank >= sketch.first_operation else 0.0
        _refresh(sketch, draft, index)
        node.done, node.cause = earliest(sketch, draft, node)
        node.cost, node.slope = cost_of(sketch, index, node, node.done)
        cost += node.cost
    draft.nodes[VOID].after = VOID
    return cost


@subroutine
def sort_by_start(sketch: GraphModel, draft: GraphSchedule, first: int, last: int) -> None:
    """So that neighbours in the order are neighbours in time. That delays nothing."""
    order, keys = draft.layout.order, draft.scratch
    for rank in range(first, last):
        index = order[rank]
        node = draft.nodes[index]
        key = start_at(sketch, node, node.done - node.work)
        for place in range(node.first_in, node.last_in):
            other = sketch.ins[place].node
            key = max(key, keys[other] if draft.nodes[other].rank >= first else key)
        keys[index] = max(key, keys[node.before] if draft.nodes[node.before].rank >= first else key)
        target, limit = rank, max(first, rank - _REACH - 4 * sketch.first_operation)
        while target > limit and keys[order[target - 1]] > keys[index]:
            target -= 1
        draft.state[0].touched = 0
        _rerank(sketch, draft, index, target)
        if node.draws:
            _refresh(sketch, draft, index)
    draft.state[0].touched = 0


@kernel
def relocate(sketch: GraphModel, draft: GraphSchedule, index: int, choice: int, before: int) -> bool:
    """Puts a node behind `before` on the lane of its option `choice`, unless the order forbids that."""
    return relocate_near(sketch, draft, index, choice, before, draft.nodes[index].rank)


@subroutine
def relocate_near(
    sketch: GraphModel, draft: GraphSchedule, index: int, choice: int, before: int, rank: int
) -> bool:
    """The same, and as near to a rank as it can be."""
    state, nodes, node, lane = draft.state[0], draft.nodes, draft.nodes[index], sketch.options[choice].lane
    before = node.before if before == index else before
    after = node.after if nodes[before].after == index else nodes[before].after
    low, high = max(state.first - 1, nodes[before].rank), _rank_ahead(draft, after, state.last)
    for place in range(node.first_in, node.last_in):
        low = max(low, nodes[sketch.ins[place].node].rank)
    for place in range(node.first_out, node.last_out):
        high = _rank_ahead(draft, sketch.outs[place].node, high)
    is_full = (state.moves == MOST_MOVES) | (state.touched > 4 * MOST_MOVES)
    if (low >= high) | (lane == VOID) | (nodes[before].lane != lane) | is_full or not may_move(draft, index):
        return False

    was, left = draft.moves[state.moves], node.after
    state.moves += 1
    was.node, was.option, was.before, was.rank = index, draft.layout.chosen[index], node.before, node.rank
    was.done, was.clock, was.shift = node.done, node.clock, node.shift
    was.setup, was.floor = node.setup, node.floor
    was.left_setup, was.left_floor = nodes[left].setup, nodes[left].floor
    was.met_setup, was.met_floor = nodes[after].setup, nodes[after].floor
    state.change -= _cost_of_place(sketch, draft, index)
    _relink(draft, index, before)
    if choice != was.option:
        _change_option(sketch, draft, index, choice)
    state.change += _cost_of_place(sketch, draft, index)
    _rerank(sketch, draft, index, min(high - (high > node.rank), max(low + (low < node.rank), rank)))
    _touch(sketch, draft, left)
    _touch(sketch, draft, index)
    _touch(sketch, draft, after)
    return True


@subroutine
def take_back(sketch: GraphModel, draft: GraphSchedule) -> None:
    state, nodes = draft.state[0], draft.nodes
    for number in range(state.moves - 1, -1, -1):
        was, state.touched = draft.moves[number], 0
        node = nodes[was.node]
        _rerank(sketch, draft, was.node, was.rank)
        nodes[node.after].setup, nodes[node.after].floor = was.met_setup, was.met_floor
        _relink(draft, was.node, was.before)
        nodes[node.after].setup, nodes[node.after].floor = was.left_setup, was.left_floor
        _take(sketch, draft, was.node, was.option)
        node.done, node.clock, node.shift = was.done, was.clock, was.shift
        node.setup, node.floor = was.setup, was.floor


@kernel
def may_move(draft: GraphSchedule, index: int) -> bool:
    rank = draft.nodes[index].rank
    return bool((draft.state[0].first <= rank) & (rank < draft.state[0].last))


@kernel
def _rank_ahead(draft: GraphSchedule, index: int, limit: int) -> int:
    rank = draft.nodes[index].rank
    return int(min(limit, FAR if rank < 0 else rank))


@kernel
def _relink(draft: GraphSchedule, index: int, before: int) -> None:
    nodes, node = draft.nodes, draft.nodes[index]
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    node.before, node.after = before, nodes[before].after
    nodes[before].after = nodes[node.after].before = index
    nodes[VOID].before = VOID


@kernel
def _change_option(sketch: GraphModel, draft: GraphSchedule, index: int, choice: int) -> None:
    node = draft.nodes[index]
    neighbour = draft.nodes[node.before]
    _take(sketch, draft, index, choice)
    if node.clock != neighbour.clock:
        node.done = translated(sketch, node.done, node, neighbour)
        node.clock, node.shift = neighbour.clock, neighbour.shift
        for place in range(node.first_out, node.last_out):
            _touch(sketch, draft, sketch.outs[place].node)


@kernel
def _take(sketch: GraphModel, draft: GraphSchedule, index: int, choice: int) -> None:
    node, option = draft.nodes[index], sketch.options[choice]
    node.work, node.calm, node.unbroken = option.work, option.calm, option.unbroken
    node.lane, node.row, node.place = option.lane, option.row, option.place
    draft.layout.chosen[index] = choice


@kernel
def _cost_of_place(sketch: GraphModel, draft: GraphSchedule, index: int) -> float:
    """What a node adds by being where it is, whatever the times."""
    node, turns = draft.nodes[index], sketch.turns
    cost = sketch.options[draft.layout.chosen[index]].cost + _disorder(sketch, draft, node)
    row, column = draft.nodes[node.before].row, draft.nodes[node.after].column
    return float(
        cost + turns[row + node.column].cost + turns[node.row + column].cost - turns[row + column].cost
    )


@kernel
def _disorder(sketch: GraphModel, draft: GraphSchedule, node: Record) -> float:
    """What it adds to the changes of order, which are counted among the work that stays on its machine."""
    if node.place == AWAY:
        return 0.0
    nodes, before, after = draft.nodes, node.before, node.after
    while nodes[before].place == AWAY:
        before = nodes[before].before
    while nodes[after].place == AWAY:
        after = nodes[after].after
    early, late = nodes[before].place, nodes[after].place
    return sketch.change_cost * (int(early > node.place) + int(node.place > late) - int(early > late))


@kernel
def _touch(sketch: GraphModel, draft: GraphSchedule, index: int) -> None:
    state = draft.state[0]
    if index != VOID:
        _refresh(sketch, draft, index)
        draft.touched[state.touched] = index
        state.touched += 1


@kernel
def _refresh(sketch: GraphModel, draft: GraphSchedule, index: int) -> None:
    """Its setup and its floor, after a change of its option, its neighbour or its supply."""
    node, option = draft.nodes[index], sketch.options[draft.layout.chosen[index]]
    node.setup = option.lead + sketch.turns[draft.nodes[node.before].row + node.column].setup
    node.floor = max(option.release, option.opens + node.setup)
    if node.draws:
        node.floor = max(node.floor, supplied_at(sketch, draft, index))


@kernel
def _rerank(sketch: GraphModel, draft: GraphSchedule, index: int, rank: int) -> None:
    order, node = draft.layout.order, draft.nodes[index]
    place, step = node.rank, 1 if rank > node.rank else -1
    while place != rank:
        other = order[place] = order[place + step]
        draft.nodes[other].rank = place
        if node.draws & draft.nodes[other].draws and pass_in_line(sketch, draft, index, other, step):
            _touch(sketch, draft, other)
        place += step
    order[rank], node.rank = index, rank
