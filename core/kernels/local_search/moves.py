"""Small changes to a solution, aimed at what makes it costly. Each keeps predecessors and leaders ahead."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.kernels.local_search.full_model_moves import rearrange
from core.kernels.local_search.workspace import (
    LAST_TO_END,
    SORE_COUNT,
    STAMP,
    AnnealingWorkspace,
    below,
    uniform,
)

#: The furthest that one tidying of the order moves an operation, which keeps it linear in time.
_TIDY_REACH = 128


@subroutine
def make_move(model: Model, strand: AnnealingWorkspace) -> None:
    """Changes the trial, which is a copy of the current solution."""
    if model.intricate and uniform(strand) < 0.25:
        if uniform(strand) < 0.03:
            tidy(model, strand, strand.trial.order)
            return
        index = (
            _any_operation(strand)
            if uniform(strand) < 0.5
            else _on_critical_path(model, strand, _sore_operation(strand))
        )
        if rearrange(model, strand, index) and uniform(strand) < 0.8:
            return
        for position in range(len(strand.trial.order)):
            if strand.trial.order[position] != strand.current.order[position]:
                return
    draw = uniform(strand)
    if draw < 0.15:
        _shift(model, strand, _any_operation(strand))
    elif draw < 0.25:
        index = _any_operation(strand)
        if not _reassign(model, strand, index):
            _overtake(model, strand, index)
    elif draw < 0.32:
        _expedite(model, strand, _sore_operation(strand))
    else:
        index = _on_critical_path(model, strand, _sore_operation(strand))
        if not (draw < 0.62 and _reassign(model, strand, index)):
            _overtake(model, strand, index)


@subroutine
def tidy(model: Model, strand: AnnealingWorkspace, order: Numbers) -> None:
    """Sorts an order by start, so that neighbours in it are neighbours in time. That delays no plain work."""
    slots = strand.slots
    for origin in range(len(order)):
        index, position = order[origin], origin
        while (
            position > max(0, origin - _TIDY_REACH) and slots[order[position - 1]].start > slots[index].start
        ):
            if order[position - 1] == model.operations[index].leader:
                break
            order[position] = order[position - 1]
            position -= 1
        order[position] = index


@kernel
def _any_operation(strand: AnnealingWorkspace) -> int:
    return int(strand.current.order[below(strand, len(strand.current.order))])


@subroutine
def _sore_operation(strand: AnnealingWorkspace) -> int:
    index: int = strand.counters[LAST_TO_END]
    if strand.counters[SORE_COUNT] and uniform(strand) < 0.9:
        index = strand.sore[below(strand, strand.counters[SORE_COUNT])]
    return index if index != NONE and strand.positions[index] != NONE else _any_operation(strand)


@subroutine
def _on_critical_path(model: Model, strand: AnnealingWorkspace, last: int) -> int:
    """An operation with something to change, in the chain of waits that ends in `last`."""
    count, index = 0, last
    for _ in range(len(strand.scratch)):
        if index == NONE or strand.positions[index] == NONE:
            break
        slot, operation = strand.slots[index], model.operations[index]
        mode = model.modes[operation.first_mode]
        has_choice = operation.last_mode - operation.first_mode > 1 or mode.first_product > mode.first_lot
        if has_choice or (slot.cause != NONE and slot.cause == slot.previous):
            strand.scratch[count] = index
            count += 1
        index = slot.cause
    return int(strand.scratch[below(strand, count)]) if count else last


@subroutine
def _overtake(model: Model, strand: AnnealingWorkspace, index: int) -> None:
    """Swaps it with the one before it on its lane, or with one further back."""
    ahead = strand.slots[index].previous
    if ahead == NONE or (strand.slots[index].cause == NONE and uniform(strand) < 0.5):
        _shift(model, strand, index)
        return
    while strand.slots[ahead].previous != NONE and uniform(strand) < 0.45:
        ahead = strand.slots[ahead].previous
    if uniform(strand) < 0.5 or strand.positions[ahead] == NONE:
        _pull(model, strand, index, max(0, strand.positions[ahead]), True)
    else:
        _push(model, strand, ahead, strand.positions[index], True)


@subroutine
def _reassign(model: Model, strand: AnnealingWorkspace, index: int) -> bool:
    """Gives it another mode, leaning to short ones, and at times trades with work that is there."""
    operation, mode = model.operations[index], strand.current.modes[index]
    others = operation.last_mode - operation.first_mode - 1
    if not others or mode == NONE:
        return False
    chosen = NONE
    for _ in range(1 + below(strand, 4)):
        drawn = operation.first_mode + below(strand, others)
        drawn += drawn >= mode
        if chosen == NONE or model.modes[drawn].work < model.modes[chosen].work:
            chosen = drawn
    strand.trial.modes[index] = chosen
    draw = uniform(strand)
    if draw < 0.3:
        _trade(model, strand, index, model.modes[mode].resource, model.modes[chosen].resource)
    elif draw < 0.75:
        _shift(model, strand, index)
    return True


@kernel
def _trade(model: Model, strand: AnnealingWorkspace, index: int, left: int, entered: int) -> None:
    """Sends a neighbour in time from the resource entered to the one left."""
    order, step = strand.current.order, 1 if uniform(strand) < 0.5 else -1
    position = strand.positions[index] + step
    while 0 <= position < len(order):
        other = order[position]
        if (
            strand.slots[other].end < NEVER
            and model.modes[strand.slots[other].mode].resource == entered
            and uniform(strand) < 0.7
        ):
            for mode in range(model.operations[other].first_mode, model.operations[other].last_mode):
                if model.modes[mode].resource == left:
                    strand.trial.modes[other] = mode
            return
        position += step


@subroutine
def _shift(model: Model, strand: AnnealingWorkspace, index: int) -> None:
    """Moves it earlier or later, mostly not far."""
    count, position, draw = len(strand.current.order), strand.positions[index], uniform(strand)
    reach = count if uniform(strand) < 0.2 else min(count, 4 * len(model.resources))
    distance = 1 + int(draw * draw * reach)
    if uniform(strand) < 0.5:
        _pull(model, strand, index, max(0, position - distance), False)
    else:
        _push(model, strand, index, min(count - 1, position + distance), False)


@kernel
def _expedite(model: Model, strand: AnnealingWorkspace, last: int) -> None:
    """Lets a job go first at each step that leads to `last`, from a random step on."""
    count, index = 0, last
    while index != NONE and strand.positions[index] != NONE:
        strand.scratch[count] = index
        count, index = count + 1, _last_predecessor(model, strand, index)
    count = 1 + below(strand, count)
    first = strand.scratch[count - 1]
    before = _last_predecessor(model, strand, first)
    ready = model.operations[first].release if before == NONE else strand.slots[before].ready
    ready += int(uniform(strand) * uniform(strand) * (strand.slots[first].start - ready))
    order = strand.trial.order
    for step in range(count - 1, -1, -1):
        index = strand.scratch[step]
        position, ready = strand.positions[index], max(ready, model.operations[index].release)
        while (
            order[position] != index
        ):  # Blocked work may stand behind its successors, and has moved them on.
            position += 1
        while position and strand.slots[order[position - 1]].start >= ready:
            if must_precede(model, order[position - 1], index):
                break
            order[position] = order[position - 1]
            position -= 1
        order[position] = index
        ready += strand.slots[index].end - strand.slots[index].start


@kernel
def _last_predecessor(model: Model, strand: AnnealingWorkspace, index: int) -> int:
    last = NONE
    for arc in range(model.operations[index].first_predecessor, model.operations[index].last_predecessor):
        slot = strand.slots[model.predecessors[arc]]
        if slot.mode != NONE and (last == NONE or slot.ready > strand.slots[last].ready):
            last = model.predecessors[arc]
    return last


@kernel
def must_precede(model: Model, other: int, index: int) -> bool:
    operation = model.operations[index]
    for arc in range(operation.first_predecessor, operation.last_predecessor):
        if model.predecessors[arc] == other:
            return True
    return bool(operation.leader == other)


@subroutine
def _pull(model: Model, strand: AnnealingWorkspace, index: int, target: int, gently: bool) -> None:
    """Moves it back to `target` with all that must precede it. `gently` keeps the order on other lanes."""
    order, marks, stamp = strand.trial.order, strand.marks, _new_stamp(strand)
    marks[index] = stamp
    free, moved = strand.positions[index], 0
    for position in range(strand.positions[index], target - 1, -1):
        other = order[position]
        if marks[other] != stamp:
            order[free] = other
            free -= 1
            continue
        strand.scratch[moved] = other
        moved += 1
        operation = model.operations[other]
        for arc in range(operation.first_predecessor, operation.last_predecessor):
            marks[model.predecessors[arc]] = stamp
        if operation.leader != NONE:
            marks[operation.leader] = stamp
        if gently and other != index and strand.slots[other].previous != NONE:
            marks[strand.slots[other].previous] = stamp
    for step in range(moved):
        order[free - step] = strand.scratch[step]


@subroutine
def _push(model: Model, strand: AnnealingWorkspace, index: int, target: int, gently: bool) -> None:
    """Moves it on to `target` with all that must follow it. `gently` keeps the order on other lanes."""
    order, marks, stamp = strand.trial.order, strand.marks, _new_stamp(strand)
    free, moved = strand.positions[index], 0
    for position in range(strand.positions[index], target + 1):
        other = order[position]
        operation, previous = model.operations[other], strand.slots[other].previous
        follows = other == index or (operation.leader != NONE and marks[operation.leader] == stamp)
        follows |= gently and previous != NONE and previous != index and marks[previous] == stamp
        for arc in range(operation.first_predecessor, operation.last_predecessor):
            follows |= marks[model.predecessors[arc]] == stamp
        if follows:
            marks[other], strand.scratch[moved] = stamp, other
            moved += 1
        else:
            order[free] = other
            free += 1
    for step in range(moved):
        order[free + step] = strand.scratch[step]


@kernel
def _new_stamp(strand: AnnealingWorkspace) -> int:
    strand.counters[STAMP] += 1
    return int(strand.counters[STAMP])
