"""Does arithmetic on working time, which phases and resources have as runs of windows."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, Model, Record
from core.model.units import FULL_RATE


@kernel
def fit_working_time(model: Model, phase: Record, earliest: int, work: int) -> tuple[int, int]:
    """Returns the first start and end for this much work, as if nothing else ran; or NEVER for both."""
    index = window_after(model, phase.first_window, phase.last_window, earliest)
    if index < phase.last_window:
        window = model.windows[index]
        start = max(earliest, window.start)
        if window.rate == FULL_RATE and start + work <= window.end:
            return start, start + work
    return _fit_across_windows(model, phase, index, earliest, work)


@subroutine
def _fit_across_windows(model: Model, phase: Record, first: int, earliest: int, work: int) -> tuple[int, int]:
    """Does the same for work that may span several windows or rates, from window `first` on."""
    while first < phase.last_window:
        start_window = model.windows[first]
        start = max(earliest, start_window.start)
        worked_at_start = start_window.worked + (start - start_window.start) * start_window.rate
        worked_at_end = worked_at_start + work * FULL_RATE
        last = _window_reaching(model, first, phase.last_window, worked_at_end)
        end_window = model.windows[last]
        # Flooring the negated work rounds the duration up.
        end = max(start, end_window.start - (end_window.worked - worked_at_end) // end_window.rate)
        if end > end_window.end:
            break
        if phase.interruptible:
            return start, end
        # Unbroken work cannot start before the last break that it would meet.
        while last > first and model.windows[last - 1].end == model.windows[last].start:
            last -= 1
        if last == first:
            return start, end
        first = last
    return NEVER, NEVER


@kernel
def window_after(model: Model, low: int, high: int, instant: int) -> int:
    """Finds the first window of a run that ends after this instant. Returns `high` if there is none."""
    # Most work falls in the first days, so the search gallops from there before it bisects.
    step = 1
    while low + step <= high and model.windows[low + step - 1].end <= instant:
        low += step
        step *= 2
    high = min(high, low + step - 1)
    while low < high:
        middle = (low + high) >> 1
        if model.windows[middle].end <= instant:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _window_reaching(model: Model, low: int, high: int, worked: int) -> int:
    """Finds the last window of a run before which less than this is worked, or else the first."""
    while low + 1 < high:
        middle = (low + high) >> 1
        if model.windows[middle].worked < worked:
            low = middle
        else:
            high = middle
    return low


@subroutine
def worked_by(model: Model, first: int, last: int, instant: int) -> int:
    """Returns the work, in millionths of a second, that a run of windows allows before an instant."""
    if first == last:
        return 0
    window = model.windows[min(window_after(model, first, last, instant), last - 1)]
    elapsed = max(0, min(instant, window.end) - window.start)
    return int(window.worked + elapsed * window.rate)


@subroutine
def earliest_start_to_end_at(model: Model, phase: Record, work: int, end: int) -> int:
    """Returns an instant before which this much work cannot start, if it is not to end before `end`."""
    if not work:
        return end
    # Work that starts when only this much has been worked ends a second too early.
    worked = worked_by(model, phase.first_window, phase.last_window, end - 1) - work * FULL_RATE
    if worked < 0:
        return model.now
    window = model.windows[_window_reaching(model, phase.first_window, phase.last_window, worked + 1)]
    return int(window.start + (worked - window.worked) // window.rate + 1)
