"""Arithmetic on working time, which phases and resources have as runs of windows."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, Model, Record
from core.model.units import FULL_RATE


@kernel
def fit_hours(model: Model, phase: Record, earliest: int, work: int) -> tuple[int, int]:
    """The first start and end for this much work, as if nothing else ran; NEVER if there is none."""
    index = window_after(model, phase.first_window, phase.last_window, earliest)
    if index < phase.last_window:
        window = model.windows[index]
        start = max(earliest, window.start)
        if window.rate == FULL_RATE and start + work <= window.end:
            return start, start + work
    return _fit_across(model, phase, index, earliest, work)


@subroutine
def _fit_across(model: Model, phase: Record, index: int, earliest: int, work: int) -> tuple[int, int]:
    while index < phase.last_window:
        window = model.windows[index]
        start = max(earliest, window.start)
        total = window.worked + (start - window.start) * window.rate + work * FULL_RATE
        last = _window_reaching(model, index, phase.last_window, total)
        final = model.windows[last]
        end = max(start, final.start - (final.worked - total) // final.rate)
        if end > final.end:
            break
        if phase.interruptible:
            return start, end
        # Unbroken work cannot start before the last break that it would meet.
        while last > index and model.windows[last - 1].end == model.windows[last].start:
            last -= 1
        if last == index:
            return start, end
        index = last
    return NEVER, NEVER


@kernel
def window_after(model: Model, low: int, high: int, instant: int) -> int:
    """The first window of a run that ends after this instant."""
    # Most work falls in the first days, so the search widens from there before it halves.
    step = 1
    while low + step <= high and model.windows[low + step - 1].end <= instant:
        low, step = low + step, 2 * step
    high = min(high, low + step - 1)
    while low < high:
        middle = (low + high) >> 1
        if model.windows[middle].end <= instant:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _window_reaching(model: Model, low: int, high: int, total: int) -> int:
    """The last window of a run before which less than `total` is worked, or the first."""
    while low + 1 < high:
        middle = (low + high) >> 1
        if model.windows[middle].worked < total:
            low = middle
        else:
            high = middle
    return low


@subroutine
def worked_by(model: Model, first: int, last: int, instant: int) -> int:
    """The work, in millionths, that a run of windows allows before an instant."""
    if first == last:
        return 0
    window = model.windows[min(window_after(model, first, last, instant), last - 1)]
    return int(window.worked + max(0, min(instant, window.end) - window.start) * window.rate)


@subroutine
def start_to_end_at(model: Model, phase: Record, work: int, end: int) -> int:
    """An instant before which this much work cannot start if it is not to end before `end`."""
    before = worked_by(model, phase.first_window, phase.last_window, end - 1) - work * FULL_RATE
    if not work or before < 0:
        return model.now if work else end
    window = model.windows[_window_reaching(model, phase.first_window, phase.last_window, before + 1)]
    return int(window.start + (before - window.worked) // window.rate + 1)
