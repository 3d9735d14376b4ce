"""Tracks: how many units of a resource are in use at each time.

A track is a sorted run of entries, from one before all time to one with no load. Neighbours never have the
same load. Work is placed roughly in order of time, so each search and each change is near the end.
"""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, Model
from core.kernels.schedule import Schedule, ShopState


@kernel
def next_chance(model: Model, schedule: Schedule, track: int, units: int, start: int, end: int) -> int:
    """`start` if there is room until `end`; else an instant before which such work cannot start."""
    record, floor = model.tracks[track], schedule.floor
    if record.first_limit < record.last_limit:
        return _within_limits(model, schedule, track, units, start, end)
    if floor.entries[floor.ends[track] - 1].at <= start:
        return start
    return _crowd_clears(model, schedule, track, record.capacity - units, start, end)


@subroutine
def _within_limits(model: Model, schedule: Schedule, track: int, units: int, start: int, end: int) -> int:
    low, high = model.tracks[track].first_limit, model.tracks[track].last_limit
    while low < high:
        middle = (low + high) >> 1
        if model.limits[middle].end <= start:
            low = middle + 1
        else:
            high = middle
    # The limits cover all time.
    for index in range(low, model.tracks[track].last_limit):
        limit = model.limits[index]
        if limit.start >= end:
            break
        if limit.capacity < units:
            return int(limit.end)
        since = max(start, limit.start)
        clears = _crowd_clears(model, schedule, track, limit.capacity - units, since, min(end, limit.end))
        if clears > since:
            return int(min(clears, limit.end))
    return start


@kernel
def _crowd_clears(model: Model, schedule: Schedule, track: int, room: int, start: int, end: int) -> int:
    entries = schedule.floor.entries
    index = _entry_at(model, schedule.floor, track, end - 1)
    while entries[index].load <= room:
        if entries[index].at <= start:
            return start
        index -= 1
    if room < 0:
        return NEVER
    schedule.cursor[0].blocker = entries[index + 1].holder
    return int(entries[index + 1].at)


@kernel
def _entry_at(model: Model, floor: ShopState, track: int, instant: int) -> int:
    """The last entry that is not after this instant."""
    high = floor.ends[track]
    low, step = high - 1, 1
    while floor.entries[low].at > instant:
        high, low, step = low, max(model.tracks[track].first_entry, low - step), 2 * step
    while low + 1 < high:
        middle = (low + high) >> 1
        if floor.entries[middle].at <= instant:
            low = middle
        else:
            high = middle
    return int(low)


@kernel
def load(model: Model, floor: ShopState, track: int, units: int, start: int, end: int, holder: int) -> None:
    """Takes units from `start` until the later `end`, or gives them back if they are below zero."""
    last = floor.ends[track] - 1
    if floor.entries[last].at > start:
        _load_within(model, floor, track, units, start, end, holder)
        return
    if floor.entries[last].at < start:
        last += 1
        floor.entries[last].at, floor.entries[last].holder = start, holder
    elif floor.entries[last - 1].load == units:
        last -= 1
    floor.entries[last].load = units
    closing = floor.entries[last + 1]
    closing.at, closing.load, closing.holder = end, 0, holder
    floor.ends[track] = last + 2


@subroutine
def _load_within(
    model: Model, floor: ShopState, track: int, units: int, start: int, end: int, holder: int
) -> None:
    first = _split(floor, track, _entry_at(model, floor, track, start), start, holder)
    last = first
    while last + 1 < floor.ends[track] and floor.entries[last + 1].at <= end:
        last += 1
    last = _split(floor, track, last, end, holder)
    for index in range(first, last):
        floor.entries[index].load += units
    if units > 0:
        floor.entries[last].holder = holder
    _join(floor, track, last)
    _join(floor, track, first)


@kernel
def _split(floor: ShopState, track: int, index: int, instant: int, holder: int) -> int:
    """The entry that begins at this instant, which lies in the one at `index`."""
    if floor.entries[index].at == instant:
        return index
    for later in range(floor.ends[track], index, -1):
        floor.entries[later] = floor.entries[later - 1]
    floor.ends[track] += 1
    floor.entries[index + 1].at, floor.entries[index + 1].holder = instant, holder
    return index + 1


@kernel
def _join(floor: ShopState, track: int, index: int) -> None:
    if floor.entries[index].load == floor.entries[index - 1].load:
        floor.ends[track] -= 1
        for later in range(index, floor.ends[track]):
            floor.entries[later] = floor.entries[later + 1]
