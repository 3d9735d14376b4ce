"""Simulates a shop that keeps a plan's resources and order, and begins each step as soon as it can."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Record
from core.kernels.simulation.durations import begin_trajectory, draw_work, end_of, start_of
from core.kernels.simulation.layout import Network, SimulatedShop


@subroutine
def follow_trajectory(shop: SimulatedShop, network: Network, seed: int, is_nominal: bool) -> None:
    """Runs one trajectory, as a single pass over the steps in order of planned start.

    The nominal trajectory must come first. Nothing in it is random, so it has to be the plan itself, and it
    adjusts the network where that would give other times. A step that the plan holds back for a reason that
    the network lacks never begins sooner than planned, and one that it fits in beside others does not queue.
    """
    begin_trajectory(shop, seed, is_nominal)
    for unit in range(len(network.unit_free_times)):
        network.unit_free_times[unit] = shop.now
    for number in range(len(network.nodes)):
        node = network.nodes[number]
        step = shop.steps[number]
        units_free_at = _units_free_time(shop, network, step)
        if is_nominal and units_free_at > node.planned_start:
            node.skips_queue = 1
        start = _ready_time(shop, network, node)
        start = max(start, 0 if node.skips_queue else units_free_at)
        start = start_of(shop, step, seed, start)
        if is_nominal and start < node.planned_start:
            node.earliest_start = node.planned_start
            start = node.planned_start
        work = step.work if is_nominal else draw_work(shop, step, seed, node.operation)
        node.end = end_of(shop, step, seed, start, work)
        _occupy_units(shop, network, step, node.end)
        if step.holds_product:
            shop.ready_times[node.operation] = max(shop.ready_times[node.operation], node.end)


@kernel
def _ready_time(shop: SimulatedShop, network: Network, node: Record) -> int:
    """Returns when a node's arcs and its earliest start allow it to begin."""
    ready = node.earliest_start
    first_node_source = len(shop.ready_times)
    for number in range(node.first_arc, node.last_arc):
        arc = network.arcs[number]
        if arc.source < first_node_source:
            source_time = shop.ready_times[arc.source]
        else:
            source_time = network.nodes[arc.source - first_node_source].end
        ready = max(ready, source_time + arc.lag)
    return int(ready)


@kernel
def _units_free_time(shop: SimulatedShop, network: Network, step: Record) -> int:
    """Returns when each of a step's resources has enough units free."""
    free_at = shop.now
    for number in range(step.first_use, step.last_use):
        use = shop.uses[number]
        last_unit_needed = shop.resources[use.resource].first_unit + use.units - 1
        free_at = max(free_at, network.unit_free_times[last_unit_needed])
    return free_at


@kernel
def _occupy_units(shop: SimulatedShop, network: Network, step: Record, end: int) -> None:
    """Takes the units that are free first until `end`, and keeps each resource's free times sorted."""
    free_times = network.unit_free_times
    for number in range(step.first_use, step.last_use):
        use = shop.uses[number]
        resource = shop.resources[use.resource]
        for _ in range(use.units):
            unit = resource.first_unit
            busy_until = max(end, free_times[unit])
            while unit + 1 < resource.first_unit + resource.capacity and free_times[unit + 1] < busy_until:
                free_times[unit] = free_times[unit + 1]
                unit += 1
            free_times[unit] = busy_until
