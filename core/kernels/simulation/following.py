"""A shop that keeps a plan's resources and order, and begins each step as soon as it can."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Record
from core.kernels.simulation.durations import actual_work, begin, end_of, start_of
from core.kernels.simulation.layout import Network, SimulatedShop


@subroutine
def follow(floor: SimulatedShop, network: Network, luck: int, is_nominal: bool) -> None:
    """The nominal trajectory comes first. It is the plan itself, and finds what the network cannot explain.

    A step that the plan holds back for such a reason never begins sooner than planned, and one that the plan
    fits in beside others does not queue.
    """
    begin(floor, luck, is_nominal)
    for unit in range(len(network.free)):
        network.free[unit] = floor.now
    for number in range(len(network.slots)):
        slot, step = network.slots[number], floor.steps[number]
        free = _units_free(floor, network, step)
        if is_nominal:
            slot.jumps |= free > slot.planned
        start = max(_ready(floor, network, slot), 0 if slot.jumps else free)
        start = start_of(floor, step, luck, start)
        if is_nominal and start < slot.planned:
            start = slot.earliest = slot.planned
        work = step.work if is_nominal else actual_work(floor, step, luck, slot.operation)
        slot.end = end_of(floor, step, luck, start, work)
        _occupy(floor, network, step, slot.end)
        if step.product:
            floor.times[slot.operation] = max(floor.times[slot.operation], slot.end)


@kernel
def _ready(floor: SimulatedShop, network: Network, slot: Record) -> int:
    ready, times = slot.earliest, len(floor.times)
    for number in range(slot.first_arc, slot.last_arc):
        arc = network.arcs[number]
        over = floor.times[arc.before] if arc.before < times else network.slots[arc.before - times].end
        ready = max(ready, over + arc.lag)
    return int(ready)


@kernel
def _units_free(floor: SimulatedShop, network: Network, step: Record) -> int:
    free = floor.now
    for number in range(step.first_use, step.last_use):
        use = floor.uses[number]
        free = max(free, network.free[floor.assets[use.resource].first_unit + use.units - 1])
    return free


@kernel
def _occupy(floor: SimulatedShop, network: Network, step: Record, end: int) -> None:
    """It takes the units that are free first."""
    for number in range(step.first_use, step.last_use):
        use = floor.uses[number]
        asset = floor.assets[use.resource]
        for _ in range(use.units):
            unit, until = asset.first_unit, max(end, network.free[asset.first_unit])
            while unit + 1 < asset.first_unit + asset.capacity and network.free[unit + 1] < until:
                network.free[unit] = network.free[unit + 1]
                unit += 1
            network.free[unit] = until
