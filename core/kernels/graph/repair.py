"""When each operation could start if no other were in its way, and none started before it is wished to."""

from core.kernels.bundle import Bundle
from core.kernels.graph.clocks import end_at, start_at, worked_by
from core.kernels.graph.links import survey
from core.kernels.graph.model import FAR, UNTIMED, GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import subroutine
from core.kernels.layout import Numbers


class Wishes(Bundle):
    """Instants, by node."""

    starts: Numbers
    ends: Numbers


@subroutine
def put_off(sketch: GraphModel, draft: GraphSchedule, wishes: Wishes) -> None:
    """Raises each start to what its predecessors, its material and the soonest of its lanes allow."""
    survey(sketch, draft)
    for rank in range(sketch.first_operation, sketch.first_join):
        index = draft.layout.order[rank]
        node, facts, ready = draft.nodes[index], sketch.facts[index], wishes.starts[index]
        for place in range(node.first_in, node.last_in):
            arc = sketch.ins[place]
            ready = max(
                ready, wishes.starts[arc.node] if arc.lag == UNTIMED else wishes.ends[arc.node] + arc.lag
            )
        for place in range(facts.first_draw, facts.last_draw):
            ready = max(ready, sketch.supplies[draft.draws[place].step].at)
        wishes.starts[index] = FAR
        for choice in range(facts.first_option, facts.last_option):
            option = sketch.options[choice]
            head = draft.nodes[option.lane]
            worked = max(worked_by(sketch, head, ready), option.release, head.done)
            start, end = start_at(sketch, head, worked), end_at(sketch, head, worked + option.work)
            if start < wishes.starts[index]:
                wishes.starts[index], wishes.ends[index] = start, max(start, end)
