"""The times and costs of a draft's nodes."""

from core.kernels.graph.clocks import end_at, shift_of, start_at, worked_by
from core.kernels.graph.model import UNTIMED, VOID, GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel
from core.kernels.layout import Record


@kernel
def ready_by(sketch: GraphModel, draft: GraphSchedule, node: Record, arc: Record) -> int:
    other = draft.nodes[arc.node]
    if arc.lag == 0 and (other.clock == node.clock) | (arc.node == VOID):
        return int(other.done)
    return 0 if arc.lag == UNTIMED else worked_by(sketch, node, end_at(sketch, other, other.done) + arc.lag)


@kernel
def earliest(sketch: GraphModel, draft: GraphSchedule, node: Record) -> tuple[int, int]:
    """When it can be done, and the node that it waits for."""
    start, cause = draft.nodes[node.before].done + node.setup, node.before
    if node.floor > start:
        start, cause = node.floor, VOID
    for place in range(node.first_in, node.last_in):
        arc = sketch.ins[place]
        ready = ready_by(sketch, draft, node, arc)
        cause, start = arc.node if ready > start else cause, max(ready, start)
    while node.unbroken and start + node.work > sketch.shifts[shift_of(sketch, node, start)].until:
        start, cause = sketch.shifts[node.shift].until, VOID
    return start + node.work, cause


@kernel
def cost_of(sketch: GraphModel, index: int, node: Record, done: int) -> tuple[float, float]:
    """What it costs to be done then, and for each second more."""
    return (0.0, 0.0) if done <= node.calm else charged(sketch, index, node, done - node.work, done)


@kernel
def charged(sketch: GraphModel, index: int, clock: Record, start: int, done: int) -> tuple[float, float]:
    """The same in any option, with times on the clock of another node."""
    facts = sketch.facts[index]
    delay = start_at(sketch, clock, start) - facts.released
    cost, slope = sketch.delay_cost * max(0, delay), sketch.delay_cost * (delay > 0)
    for place in range(facts.first_charge, facts.last_charge):
        charge = sketch.charges[place]
        late = end_at(sketch, clock, done) - charge.at
        if late > 0:
            cost, slope = cost + charge.step + charge.slope * late, slope + charge.slope
    return cost, slope
