"""Makes the random draws, and works out how long a step then takes among shifts and breakdowns.

A draw is a function of the trajectory's `seed` and of a key for the thing that is drawn, never of the order
in which draws are made. So two candidates are simulated with common random numbers, however they differ.
"""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, Record
from core.kernels.random_draws import bits_at
from core.kernels.simulation.layout import FACTOR_SCALE, QUANTILE_COUNT, SimulatedShop
from core.model.units import FULL_RATE


@subroutine
def begin_trajectory(shop: SimulatedShop, seed: int, is_nominal: bool) -> None:
    """Resets the shop, and draws the deliveries and the first outages.

    In the nominal trajectory nothing fails or comes late.
    """
    operation_count = len(shop.operation_keys)
    for operation in range(operation_count):
        shop.ready_times[operation] = shop.now
    for number in range(len(shop.receipts)):
        receipt = shop.receipts[number]
        delay = 0 if is_nominal else _draw(shop, receipt.delay_distribution, seed, receipt.key)
        shop.ready_times[operation_count + number] = max(shop.now, receipt.at + delay)
    for number in range(len(shop.resources)):
        resource = shop.resources[number]
        resource.up_since = shop.now
        resource.down_at = NEVER
        resource.up_at = NEVER
        if not is_nominal:
            _draw_first_outage(shop, resource, seed)


@kernel
def draw_work(shop: SimulatedShop, step: Record, seed: int, operation: int) -> int:
    """Returns the seconds of work that a step takes in this trajectory, rounded up."""
    factor = _draw(shop, step.distribution, seed, shop.operation_keys[operation] + step.key)
    return int((step.work * factor + FACTOR_SCALE - 1) // FACTOR_SCALE)


@kernel
def start_of(shop: SimulatedShop, step: Record, seed: int, time: int) -> int:
    """Returns the first instant from `time` on at which a step's resources are all working.

    A step that may not pause waits for a window that its standard work fits into.
    """
    if not step.work:
        return time
    while True:
        window = shop.windows[_find_window(shop, step, time)]
        time = max(time, window.start)
        down_at, up_at = _next_outage_of_step(shop, step, seed, time)
        if down_at <= time:
            time = up_at
        elif not step.interruptible and not _fits_unbroken(shop, step, time):
            time = window.end
        else:
            return time


@kernel
def end_of(shop: SimulatedShop, step: Record, seed: int, time: int, work: int) -> int:
    """Returns when a step that starts at `time` has done so many seconds of work, pausing for outages."""
    work_left = work * FULL_RATE
    while work_left:
        down_at, up_at = _next_outage_of_step(shop, step, seed, time)
        time, work_left = _advance_work(shop, step, time, work_left, max(down_at, time))
        if work_left:
            time = up_at
    return time


@kernel
def _draw(shop: SimulatedShop, distribution: int, seed: int, key: int) -> int:
    quantile = bits_at(seed, key) & (QUANTILE_COUNT - 1)
    return int(shop.quantiles[distribution + quantile])


@kernel
def _find_window(shop: SimulatedShop, owner: Record, time: int) -> int:
    """Returns the first window of a step or a resource that ends after this time. The last never ends."""
    window = owner.window_cursor
    while window > owner.first_window and shop.windows[window - 1].end > time:
        window -= 1
    while window + 1 < owner.last_window and shop.windows[window].end <= time:
        window += 1
    owner.window_cursor = window
    return int(window)


@kernel
def _advance_work(shop: SimulatedShop, owner: Record, time: int, work: int, until: int) -> tuple[int, int]:
    """Works in the windows of a step or a resource until the work is done, or else until `until`.

    Returns the time reached and the work that is left then. Work is counted in millionths of a second.
    """
    number = _find_window(shop, owner, time)
    while work > 0:
        window = shop.windows[number]
        time = max(time, window.start)
        # The full rate is the usual one, and dividing by a constant is much quicker.
        seconds = work // FULL_RATE if window.rate == FULL_RATE else work // window.rate
        if seconds * window.rate < work:
            seconds += 1
        stop = min(window.end, until)
        if time + seconds <= stop:
            return time + seconds, 0
        work -= max(0, stop - time) * window.rate
        if stop == until:
            return until, work
        number += 1
    return time, 0


@subroutine
def _fits_unbroken(shop: SimulatedShop, step: Record, time: int) -> bool:
    """Tells whether a step's standard work fits into its present window and those that adjoin it."""
    last = step.window_cursor
    while last + 1 < step.last_window and shop.windows[last + 1].start == shop.windows[last].end:
        last += 1
    _, work_left = _advance_work(shop, step, time, step.work * FULL_RATE, shop.windows[last].end)
    return work_left == 0


@kernel
def _next_outage_of_step(shop: SimulatedShop, step: Record, seed: int, time: int) -> tuple[int, int]:
    """Returns the first to begin among the outages of a step's resources that end after this time."""
    down_at = NEVER
    up_at = NEVER
    for use in range(step.first_use, step.last_use):
        resource = shop.resources[shop.uses[use].resource]
        # Only one outage is kept at a time, so earlier ones are drawn again from the beginning.
        if time < resource.up_since:
            _draw_first_outage(shop, resource, seed)
        while resource.up_at <= time:
            _draw_next_outage(shop, resource, seed)
        if resource.down_at < down_at:
            down_at = resource.down_at
            up_at = resource.up_at
    return down_at, up_at


@subroutine
def _draw_first_outage(shop: SimulatedShop, resource: Record, seed: int) -> None:
    """Draws a resource's first outage. If it is down now, that is the overrun of its repair."""
    resource.outage_number = 0
    resource.up_at = shop.now
    if resource.expected_up_at:
        overrun = _draw(shop, shop.overrun_distribution, seed, resource.key)
        resource.up_since = shop.now
        resource.down_at = resource.expected_up_at
        resource.up_at = resource.expected_up_at + overrun
    else:
        _draw_next_outage(shop, resource, seed)


@subroutine
def _draw_next_outage(shop: SimulatedShop, resource: Record, seed: int) -> None:
    """Draws a resource's next uptime and repair, both of which pass only in its working time."""
    resource.outage_number += 1
    resource.up_since = resource.up_at
    if not resource.mean_uptime or resource.up_at >= shop.horizon:
        resource.down_at = NEVER
        resource.up_at = NEVER
        return
    # Each outage takes two keys: one for its uptime, and one for its repair.
    key = resource.key + 2 * resource.outage_number
    uptime = 1 + resource.mean_uptime * _draw(shop, shop.uptime_distribution, seed, key) // FACTOR_SCALE
    resource.down_at = _advance_work(shop, resource, resource.up_at, uptime * FULL_RATE, NEVER)[0]
    repair = _draw(shop, resource.repair_distribution, seed, key + 1)
    resource.up_at = _advance_work(shop, resource, resource.down_at, repair * FULL_RATE, NEVER)[0]
