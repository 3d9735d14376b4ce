"""Between instants and the working time of a node's clock. Each search begins at the shift last used."""

from core.kernels.graph.model import GraphModel
from core.kernels.jit import kernel
from core.kernels.layout import Record


@kernel
def shift_of(sketch: GraphModel, node: Record, worked: int) -> int:
    """The shift in which the second after `worked` lies."""
    shift: int = node.shift
    while worked >= sketch.shifts[shift].until:
        shift += 1
    while worked < sketch.shifts[shift].since:
        shift -= 1
    node.shift = shift
    return shift


@kernel
def start_at(sketch: GraphModel, node: Record, worked: int) -> int:
    """When work goes on after this much."""
    shift = sketch.shifts[shift_of(sketch, node, worked)]
    return int(shift.start + worked - shift.since)


@kernel
def end_at(sketch: GraphModel, node: Record, worked: int) -> int:
    """When this much is done."""
    return start_at(sketch, node, worked - 1) + 1


@kernel
def worked_by(sketch: GraphModel, node: Record, instant: int) -> int:
    place = node.shift
    while instant >= sketch.shifts[place].resumes:
        place += 1
    while instant < sketch.shifts[place].start:
        place -= 1
    shift = sketch.shifts[place]
    return int(min(shift.until, shift.since + instant - shift.start))


@kernel
def translated(sketch: GraphModel, worked: int, node: Record, other: Record) -> int:
    """From one node's clock to another's."""
    return worked if node.clock == other.clock else worked_by(sketch, other, end_at(sketch, node, worked))
