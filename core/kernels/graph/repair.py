"""The forward pass of the repair engine, which is our own heuristic.

It finds when each operation could start if no other were in its way, and none started before its target.
"""

from core.kernels.bundle import Bundle
from core.kernels.graph.clocks import end_instant, start_instant, worked_by
from core.kernels.graph.links import build
from core.kernels.graph.model import FAR, ORDER_ONLY, GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import subroutine
from core.kernels.layout import Numbers


class TargetTimes(Bundle):
    """The instants at which each node should start and end."""

    starts: Numbers
    ends: Numbers


@subroutine
def postpone(graph: GraphModel, schedule: GraphSchedule, targets: TargetTimes) -> None:
    """Raises each target start to what the predecessors, the material and the soonest lane allow."""
    build(graph, schedule)
    for rank in range(graph.first_operation, graph.first_join):
        node_id = schedule.solution.order[rank]
        node = schedule.nodes[node_id]
        detail = graph.details[node_id]
        ready = targets.starts[node_id]
        for arc_id in range(node.first_in, node.last_in):
            arc = graph.in_arcs[arc_id]
            if arc.lag == ORDER_ONLY:
                ready = max(ready, targets.starts[arc.node])
            else:
                ready = max(ready, targets.ends[arc.node] + arc.lag)
        for demand_id in range(detail.first_demand, detail.last_demand):
            ready = max(ready, graph.supplies[schedule.demands[demand_id].supply].at)

        targets.starts[node_id] = FAR
        for option_id in range(detail.first_option, detail.last_option):
            option = graph.options[option_id]
            head = schedule.nodes[option.lane]
            worked = max(worked_by(graph, head, ready), option.release, head.end)
            start = start_instant(graph, head, worked)
            end = end_instant(graph, head, worked + option.work)
            if start < targets.starts[node_id]:
                targets.starts[node_id] = start
                targets.ends[node_id] = max(start, end)
