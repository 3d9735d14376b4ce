"""Material in a draft. As in the decoder, it goes to the nodes in their order."""

from core.kernels.graph.clocks import worked_by
from core.kernels.graph.model import GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Record


@kernel
def join_line(sketch: GraphModel, draft: GraphSchedule, index: int) -> None:
    """Behind all that has `taken` so far."""
    for place in range(sketch.facts[index].first_draw, sketch.facts[index].last_draw):
        draw = draft.draws[place]
        draw.taken = draft.taken[draw.material]
        draft.taken[draw.material] += draw.quantity
        _find_supply(sketch, draw)


@subroutine
def pass_in_line(sketch: GraphModel, draft: GraphSchedule, index: int, other: int, step: int) -> bool:
    """`step` is 1 if the first of these falls behind the other. Says if the other's supply changes."""
    has_changed = False
    for place in range(sketch.facts[index].first_draw, sketch.facts[index].last_draw):
        for rival in range(sketch.facts[other].first_draw, sketch.facts[other].last_draw):
            own, passed = draft.draws[place], draft.draws[rival]
            if own.material == passed.material:
                own.taken += step * passed.quantity
                passed.taken -= step * own.quantity
                _find_supply(sketch, own)
                has_changed |= _find_supply(sketch, passed)
    return has_changed


@subroutine
def supplied_at(sketch: GraphModel, draft: GraphSchedule, index: int) -> int:
    """On its own clock."""
    supplied = 0
    for place in range(sketch.facts[index].first_draw, sketch.facts[index].last_draw):
        supplied = max(supplied, sketch.supplies[draft.draws[place].step].at)
    return worked_by(sketch, draft.nodes[index], supplied) if supplied else 0


@kernel
def _find_supply(sketch: GraphModel, draw: Record) -> bool:
    """Whether it is another than before. A material's last supply has no limit."""
    step, wanted = draw.step, draw.taken + draw.quantity
    while sketch.supplies[step].level < wanted:
        step += 1
    while step > sketch.materials[draw.material] and sketch.supplies[step - 1].level >= wanted:
        step -= 1
    has_changed, draw.step = step != draw.step, step
    return bool(has_changed)
