"""Converts between instants and the working time on a node's clock.

Each look-up begins at the shift that the node used last, which is seldom far from the one sought.
"""

from core.kernels.graph.model import GraphModel
from core.kernels.jit import kernel
from core.kernels.layout import Record


@kernel
def shift_of(graph: GraphModel, node: Record, worked: int) -> int:
    """Returns the shift in which the second after `worked` lies, and notes it in the node."""
    shift_id: int = node.shift
    while worked >= graph.shifts[shift_id].until:
        shift_id += 1
    while worked < graph.shifts[shift_id].since:
        shift_id -= 1
    node.shift = shift_id
    return shift_id


@kernel
def start_instant(graph: GraphModel, node: Record, worked: int) -> int:
    """Returns the instant at which work goes on after `worked` seconds. At a break, it is the break's end."""
    shift = graph.shifts[shift_of(graph, node, worked)]
    return int(shift.start + worked - shift.since)


@kernel
def end_instant(graph: GraphModel, node: Record, worked: int) -> int:
    """Returns the instant at which `worked` seconds are done. At a break, it is the break's beginning."""
    return start_instant(graph, node, worked - 1) + 1


@kernel
def worked_by(graph: GraphModel, node: Record, instant: int) -> int:
    """Returns what the node's clock shows at an instant."""
    shift_id = node.shift
    while instant >= graph.shifts[shift_id].resumes:
        shift_id += 1
    while instant < graph.shifts[shift_id].start:
        shift_id -= 1
    shift = graph.shifts[shift_id]
    return int(min(shift.until, shift.since + instant - shift.start))


@kernel
def convert(graph: GraphModel, worked: int, source: Record, target: Record) -> int:
    """Converts a time on the clock of the node `source` to the clock of the node `target`."""
    if source.clock == target.clock:
        return worked
    return worked_by(graph, target, end_instant(graph, source, worked))
