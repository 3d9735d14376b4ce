"""Draws, and how long a step then takes among shifts and breakdowns.

A draw is a function of the trajectory and of the name of what it is for, never of the order in which things
are asked. Two candidates therefore meet the same luck, however they differ.
"""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, Record
from core.kernels.random_draws import mixed
from core.kernels.simulation.layout import SPREAD, WHOLE, Results, SimulatedShop
from core.model.units import FULL_RATE


@kernel
def draw(floor: SimulatedShop, spread: int, luck: int, key: int) -> int:
    return int(floor.spreads[spread + (mixed(luck, key) & (SPREAD - 1))])


@kernel
def actual_work(floor: SimulatedShop, step: Record, luck: int, operation: int) -> int:
    factor = draw(floor, step.spread, luck, floor.keys[operation] + step.key)
    return int((step.work * factor + WHOLE - 1) // WHOLE)


@subroutine
def begin(floor: SimulatedShop, luck: int, is_nominal: bool) -> None:
    """Nothing fails or comes late in the nominal trajectory."""
    operations = len(floor.keys)
    for operation in range(operations):
        floor.times[operation] = floor.now
    for number in range(len(floor.receipts)):
        receipt = floor.receipts[number]
        delay = 0 if is_nominal else draw(floor, receipt.spread, luck, receipt.key)
        floor.times[operations + number] = max(floor.now, receipt.at + delay)
    for resource in range(len(floor.assets)):
        asset = floor.assets[resource]
        asset.since, asset.down, asset.up = floor.now, NEVER, NEVER
        if not is_nominal:
            _first_outage(floor, asset, luck)


@kernel
def _window(floor: SimulatedShop, owner: Record, time: int) -> int:
    """The first of its windows that ends after this time. The last one never ends."""
    window = owner.window
    while window > owner.first_window and floor.windows[window - 1].end > time:
        window -= 1
    while window + 1 < owner.last_window and floor.windows[window].end <= time:
        window += 1
    owner.window = window
    return int(window)


@kernel
def _worked_off(floor: SimulatedShop, owner: Record, time: int, work: int, until: int) -> tuple[int, int]:
    """When work, in millionths, is done; or else `until`, with what is left then."""
    place = _window(floor, owner, time)
    while work > 0:
        window = floor.windows[place]
        time = max(time, window.start)
        seconds = work // FULL_RATE if window.rate == FULL_RATE else work // window.rate
        seconds += seconds * window.rate < work
        stop = min(window.end, until)
        if time + seconds <= stop:
            return time + seconds, 0
        work -= max(0, stop - time) * window.rate
        if stop == until:
            return until, work
        place += 1
    return time, 0


@subroutine
def _first_outage(floor: SimulatedShop, asset: Record, luck: int) -> None:
    asset.outage, asset.up = 0, floor.now
    if asset.promised:
        asset.since, asset.down = floor.now, asset.promised
        asset.up = asset.promised + draw(floor, floor.overruns, luck, asset.key)
    else:
        _next_outage(floor, asset, luck)


@subroutine
def _next_outage(floor: SimulatedShop, asset: Record, luck: int) -> None:
    asset.outage, asset.since = asset.outage + 1, asset.up
    if not asset.uptime or asset.up >= floor.horizon:
        asset.down = asset.up = NEVER
        return
    key = asset.key + 2 * asset.outage
    uptime = 1 + asset.uptime * draw(floor, floor.uptimes, luck, key) // WHOLE
    asset.down = _worked_off(floor, asset, asset.up, uptime * FULL_RATE, NEVER)[0]
    repair = draw(floor, asset.repair, luck, key + 1)
    asset.up = _worked_off(floor, asset, asset.down, repair * FULL_RATE, NEVER)[0]


@kernel
def _outage(floor: SimulatedShop, step: Record, luck: int, time: int) -> tuple[int, int]:
    """Of its resources' outages that end after this time, the first to begin."""
    down = up = NEVER
    for use in range(step.first_use, step.last_use):
        asset = floor.assets[floor.uses[use].resource]
        if time < asset.since:
            _first_outage(floor, asset, luck)
        while asset.up <= time:
            _next_outage(floor, asset, luck)
        if asset.down < down:
            down, up = asset.down, asset.up
    return down, up


@kernel
def start_of(floor: SimulatedShop, step: Record, luck: int, time: int) -> int:
    """When it can begin. What may not pause waits for a window that its standard work fits into."""
    while step.work:
        window = floor.windows[_window(floor, step, time)]
        time = max(time, window.start)
        down, up = _outage(floor, step, luck, time)
        if down <= time:
            time = up
        elif not step.interruptible and not _fits(floor, step, time):
            time = window.end
        else:
            break
    return time


@subroutine
def _fits(floor: SimulatedShop, step: Record, time: int) -> bool:
    last = step.window
    while last + 1 < step.last_window and floor.windows[last + 1].start == floor.windows[last].end:
        last += 1
    return _worked_off(floor, step, time, step.work * FULL_RATE, floor.windows[last].end)[1] == 0


@kernel
def end_of(floor: SimulatedShop, step: Record, luck: int, time: int, work: int) -> int:
    left = work * FULL_RATE
    while left:
        down, up = _outage(floor, step, luck, time)
        time, left = _worked_off(floor, step, time, left, max(down, time))
        time = up if left else time
    return time


@subroutine
def tally(floor: SimulatedShop, results: Results, trajectory: int) -> None:
    """An order's goals stand together."""
    counted = -1
    for number in range(len(floor.goals)):
        goal, end = floor.goals[number], floor.now
        for member in range(goal.first_member, goal.last_member):
            end = max(end, floor.times[floor.members[member]])
        place = goal.order * len(results.tardiness) + trajectory
        results.ends[place] = max(results.ends[place], end)
        if end > goal.due:
            results.tardiness[trajectory] += goal.weight * (end - goal.due)
            results.late[goal.order] += counted != goal.order
            results.late_orders[trajectory] += counted != goal.order
            counted = goal.order
