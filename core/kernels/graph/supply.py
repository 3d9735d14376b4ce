"""Gives out material in a graph schedule. As in the decoder, the nodes queue for it in their order."""

from core.kernels.graph.clocks import worked_by
from core.kernels.graph.model import GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Record


@kernel
def queue_for_materials(graph: GraphModel, schedule: GraphSchedule, node_id: int) -> None:
    """Puts a node at the back of the queue for each material that it consumes."""
    detail = graph.details[node_id]
    for demand_id in range(detail.first_demand, detail.last_demand):
        demand = schedule.demands[demand_id]
        demand.taken = schedule.taken[demand.material]
        schedule.taken[demand.material] += demand.quantity
        _find_supply(graph, demand)


@subroutine
def swap_in_queues(
    graph: GraphModel, schedule: GraphSchedule, node_id: int, passed_id: int, direction: int
) -> bool:
    """Swaps two neighbours in the queues that they share. Returns whether the passed one's supply changes.

    `direction` is 1 if the node falls behind the passed one, and -1 if it goes ahead.
    """
    detail = graph.details[node_id]
    passed_detail = graph.details[passed_id]
    has_changed = False
    for demand_id in range(detail.first_demand, detail.last_demand):
        for passed_demand_id in range(passed_detail.first_demand, passed_detail.last_demand):
            demand = schedule.demands[demand_id]
            passed_demand = schedule.demands[passed_demand_id]
            if demand.material == passed_demand.material:
                demand.taken += direction * passed_demand.quantity
                passed_demand.taken -= direction * demand.quantity
                _find_supply(graph, demand)
                has_changed |= _find_supply(graph, passed_demand)
    return has_changed


@subroutine
def supplied_at(graph: GraphModel, schedule: GraphSchedule, node_id: int) -> int:
    """Returns when all the material of a node is there, on the node's clock."""
    detail = graph.details[node_id]
    instant = 0
    for demand_id in range(detail.first_demand, detail.last_demand):
        instant = max(instant, graph.supplies[schedule.demands[demand_id].supply].at)
    return worked_by(graph, schedule.nodes[node_id], instant) if instant else 0


@kernel
def _find_supply(graph: GraphModel, demand: Record) -> bool:
    """Points a demand at the first supply that covers it. Returns whether that is another than before.

    There always is one, because a material's last supply has no limit.
    """
    needed = demand.taken + demand.quantity
    supply_id = demand.supply
    while graph.supplies[supply_id].level < needed:
        supply_id += 1
    while supply_id > graph.first_supplies[demand.material] and graph.supplies[supply_id - 1].level >= needed:
        supply_id -= 1
    has_changed = supply_id != demand.supply
    demand.supply = supply_id
    return bool(has_changed)
