"""A capacity profile says how many units of a resource are in use at each time.

It is a sorted run of breakpoints. The first lies before all time, the last has no load, and neighbours never
have the same load. Work is placed roughly in order of time, so each search and each change is near the end.
"""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, Model
from core.kernels.schedule import Schedule, ShopState


@kernel
def next_possible_start(
    model: Model, schedule: Schedule, profile: int, units: int, start: int, end: int
) -> int:
    """Returns `start` if the units are free until `end`, or else an instant before which they are not."""
    profile_row = model.profiles[profile]
    shop = schedule.shop
    if profile_row.first_limit < profile_row.last_limit:
        return _next_start_within_limits(model, schedule, profile, units, start, end)
    if shop.breakpoints[shop.profile_ends[profile] - 1].at <= start:
        return start
    return _overload_end(model, schedule, profile, profile_row.capacity - units, start, end)


@subroutine
def _next_start_within_limits(
    model: Model, schedule: Schedule, profile: int, units: int, start: int, end: int
) -> int:
    """Does the same for a profile whose capacity changes over time."""
    low = model.profiles[profile].first_limit
    high = model.profiles[profile].last_limit
    while low < high:
        middle = (low + high) >> 1
        if model.limits[middle].end <= start:
            low = middle + 1
        else:
            high = middle
    # The limits cover all time.
    for index in range(low, model.profiles[profile].last_limit):
        limit = model.limits[index]
        if limit.start >= end:
            break
        if limit.capacity < units:
            return int(limit.end)
        since = max(start, limit.start)
        until = min(end, limit.end)
        overload_end = _overload_end(model, schedule, profile, limit.capacity - units, since, until)
        if overload_end > since:
            return int(min(overload_end, limit.end))
    return start


@kernel
def _overload_end(model: Model, schedule: Schedule, profile: int, max_load: int, start: int, end: int) -> int:
    """Returns when the last load above `max_load` in this interval ends, or `start` if there is none.

    The operation that ends that load is noted as the blocker.
    """
    breakpoints = schedule.shop.breakpoints
    index = _breakpoint_at(model, schedule.shop, profile, end - 1)
    while breakpoints[index].load <= max_load:
        if breakpoints[index].at <= start:
            return start
        index -= 1
    if max_load < 0:
        return NEVER
    schedule.cursor[0].blocker = breakpoints[index + 1].holder
    return int(breakpoints[index + 1].at)


@kernel
def _breakpoint_at(model: Model, shop: ShopState, profile: int, instant: int) -> int:
    """Finds the last breakpoint that is not after this instant, by a galloping search from the end."""
    high = shop.profile_ends[profile]
    low = high - 1
    step = 1
    while shop.breakpoints[low].at > instant:
        high = low
        low = max(model.profiles[profile].first_breakpoint, low - step)
        step *= 2
    while low + 1 < high:
        middle = (low + high) >> 1
        if shop.breakpoints[middle].at <= instant:
            low = middle
        else:
            high = middle
    return int(low)


@kernel
def add_load(
    model: Model, shop: ShopState, profile: int, units: int, start: int, end: int, holder: int
) -> None:
    """Takes units from `start` until the later `end`, or gives them back if `units` is negative."""
    breakpoints = shop.breakpoints
    last = shop.profile_ends[profile] - 1
    if breakpoints[last].at > start:
        _add_load_within(model, shop, profile, units, start, end, holder)
        return
    if breakpoints[last].at < start:
        last += 1
        breakpoints[last].at = start
        breakpoints[last].holder = holder
    elif breakpoints[last - 1].load == units:
        last -= 1
    breakpoints[last].load = units
    closing = breakpoints[last + 1]
    closing.at = end
    closing.load = 0
    closing.holder = holder
    shop.profile_ends[profile] = last + 2


@subroutine
def _add_load_within(
    model: Model, shop: ShopState, profile: int, units: int, start: int, end: int, holder: int
) -> None:
    """Adds a load that begins before the profile's last breakpoint."""
    first = _split(shop, profile, _breakpoint_at(model, shop, profile, start), start, holder)
    last = first
    while last + 1 < shop.profile_ends[profile] and shop.breakpoints[last + 1].at <= end:
        last += 1
    last = _split(shop, profile, last, end, holder)
    for index in range(first, last):
        shop.breakpoints[index].load += units
    if units > 0:
        shop.breakpoints[last].holder = holder
    _drop_if_redundant(shop, profile, last)
    _drop_if_redundant(shop, profile, first)


@kernel
def _split(shop: ShopState, profile: int, index: int, instant: int, holder: int) -> int:
    """Returns the breakpoint at this instant. Unless that is the one at `index`, it is inserted after it."""
    if shop.breakpoints[index].at == instant:
        return index
    for later in range(shop.profile_ends[profile], index, -1):
        shop.breakpoints[later] = shop.breakpoints[later - 1]
    shop.profile_ends[profile] += 1
    shop.breakpoints[index + 1].at = instant
    shop.breakpoints[index + 1].holder = holder
    return index + 1


@kernel
def _drop_if_redundant(shop: ShopState, profile: int, index: int) -> None:
    if shop.breakpoints[index].load == shop.breakpoints[index - 1].load:
        shop.profile_ends[profile] -= 1
        for later in range(index, shop.profile_ends[profile]):
            shop.breakpoints[later] = shop.breakpoints[later + 1]
