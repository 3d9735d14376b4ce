"""Fits the phases of one task into the first time that all their resources have room for, and holds them."""

from core.kernels.decoding.capacity_profiles import add_load, next_possible_start
from core.kernels.decoding.working_time import earliest_start_to_end_at, fit_working_time, window_after
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.schedule import Schedule


@kernel
def fit_task(model: Model, schedule: Schedule, task: Record, earliest: int, running_phases: int) -> bool:
    """Sets the times of a task and of its spans, but holds nothing. Returns whether it has found room.

    The spans must have their `min_start` already. For running work, the first `running_phases` go on
    whatever else does, and the primary resource is not checked, since the work has it.
    """
    task_mode_row = model.task_modes[task.task_mode]
    phase_count = task_mode_row.last_phase - task_mode_row.first_phase
    if phase_count > 1 or running_phases or task.min_end > earliest:
        return _fit_phases(model, schedule, task, earliest, running_phases)
    phase = model.phases[task_mode_row.first_phase]
    span = schedule.spans[task.first_span]
    earliest = max(earliest + span.delay, span.min_start)
    while _fit_phase(model, schedule, task, phase, span, earliest, False):
        task.start = span.start
        task.end = span.end
        if span.start == span.end:
            return True
        profile = task_mode_row.profile
        earliest = next_possible_start(model, schedule, profile, task_mode_row.units, span.start, span.end)
        if earliest == span.start:
            return True
    return False


@subroutine
def _fit_phases(model: Model, schedule: Schedule, task: Record, earliest: int, running_phases: int) -> bool:
    """Fits the phases in order.

    If a continuous phase would leave a gap, the phase before it is delayed and fitted again. If the primary
    resource is full, all begin again later.
    """
    task_mode_row = model.task_modes[task.task_mode]
    first_phase = task_mode_row.first_phase
    last_step = task_mode_row.last_phase - first_phase - 1
    spans = schedule.spans
    first_span = task.first_span
    spans[first_span].min_start = max(spans[first_span].min_start, earliest)
    if task.min_end > earliest:
        last_phase = model.phases[first_phase + last_step]
        _delay_to_end_at(model, task, spans[first_span + last_step], last_phase, task.min_end)
    step = 0
    while True:
        phase = model.phases[first_phase + step]
        span = spans[first_span + step]
        previous_end = spans[first_span + step - 1].end if step > 0 else earliest
        delay = 0 if phase.continuous else span.delay
        is_running = step < running_phases
        phase_earliest = max(previous_end + delay, span.min_start)
        if not _fit_phase(model, schedule, task, phase, span, phase_earliest, is_running):
            return False
        if phase.continuous and span.start > previous_end and not is_running:
            step -= 1
            previous_phase = model.phases[first_phase + step]
            _delay_to_end_at(model, task, spans[first_span + step], previous_phase, span.start)
            continue
        start = spans[first_span].start
        if start < span.end and not running_phases:
            profile = task_mode_row.profile
            possible_start = next_possible_start(
                model, schedule, profile, task_mode_row.units, start, span.end
            )
            if possible_start > start:
                spans[first_span].min_start = possible_start
                step = 0
                continue
        if step == last_step:
            task.start = spans[first_span].start = earliest if running_phases else start
            task.end = span.end
            return True
        step += 1


@kernel
def _work_of(task: Record, phase: Record) -> int:
    return int(phase.work if task.work == NONE else task.work)


@kernel
def _delay_to_end_at(model: Model, task: Record, span: Record, phase: Record, end: int) -> None:
    """Raises a span's `min_start`, so that its phase will not end before `end`."""
    span.min_start = max(span.min_start, earliest_start_to_end_at(model, phase, _work_of(task, phase), end))


@kernel
def _fit_phase(
    model: Model,
    schedule: Schedule,
    task: Record,
    phase: Record,
    span: Record,
    earliest: int,
    is_running: bool,
) -> bool:
    """Sets a span to the first working time in which all that the phase uses is free."""
    while True:
        start, end = fit_working_time(model, phase, earliest, _work_of(task, phase))
        if end == NEVER:
            return False
        earliest = start
        if start < end and not is_running:
            for index in range(phase.first_use, phase.last_use):
                use = model.uses[index]
                if use.retained or end - start == phase.unpaused_duration:
                    earliest = next_possible_start(model, schedule, use.profile, use.units, start, end)
                else:
                    earliest = _next_start_around_pauses(model, schedule, phase, use, start, end)
                if earliest > start:
                    break
        if earliest == start:
            span.start = start
            span.end = end
            return True


@subroutine
def _next_start_around_pauses(
    model: Model, schedule: Schedule, phase: Record, use: Record, start: int, end: int
) -> int:
    """Does what `next_possible_start` does, for units that are needed only while the phase is working."""
    first_window = window_after(model, phase.first_window, phase.last_window, start)
    for window in range(first_window, phase.last_window):
        since = max(start, model.windows[window].start)
        until = min(end, model.windows[window].end)
        if since >= end:
            break
        possible_start = next_possible_start(model, schedule, use.profile, use.units, since, until)
        if possible_start > since:
            return possible_start
    return start


@kernel
def hold_task(model: Model, schedule: Schedule, task: Record, holder: int, sign: int) -> None:
    """Holds the resources of a fitted task, or with a `sign` of -1 gives them back."""
    if task.start == task.end:
        return
    task_mode_row = model.task_modes[task.task_mode]
    units = sign * task_mode_row.units
    add_load(model, schedule.shop, task_mode_row.profile, units, task.start, task.end, holder)
    for phase in range(task_mode_row.first_phase, task_mode_row.last_phase):
        span = schedule.spans[task.first_span + phase - task_mode_row.first_phase]
        hold_phase(model, schedule, model.phases[phase], span, holder, sign)


@kernel
def hold_phase(model: Model, schedule: Schedule, phase: Record, span: Record, holder: int, sign: int) -> None:
    """Holds what one phase uses, or with a `sign` of -1 gives it back."""
    for index in range(phase.first_use, phase.last_use):
        use = model.uses[index]
        if use.retained or span.end - span.start == phase.unpaused_duration:
            add_load(model, schedule.shop, use.profile, sign * use.units, span.start, span.end, holder)
        else:
            _hold_around_pauses(model, schedule, phase, use, span, holder, sign)


@subroutine
def _hold_around_pauses(
    model: Model, schedule: Schedule, phase: Record, use: Record, span: Record, holder: int, sign: int
) -> None:
    first_window = window_after(model, phase.first_window, phase.last_window, span.start)
    for window in range(first_window, phase.last_window):
        since = max(span.start, model.windows[window].start)
        until = min(span.end, model.windows[window].end)
        if since >= span.end:
            break
        add_load(model, schedule.shop, use.profile, sign * use.units, since, until, holder)
