"""Places a stage, which is a group of activities before or after the main work, each as early as it can go.

An operation's tasks form a stack: `add_task` pushes one and holds its resources, and `remove_tasks` pops.
"""

from typing import NamedTuple

from core.kernels.decoding.tasks import fit_task, hold_task
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.schedule import Schedule, Solution

#: The label of an operation's main work.
MAIN_WORK = NONE
#: How often a stage is begun again to meet its maximum lags.
_MAX_ATTEMPTS = 64


class Stage(NamedTuple):
    """A run of activities, with the bounds on their times."""

    first: int
    last: int
    #: No activity starts before this.
    earliest: int
    #: No activity on this machine starts before it is `free`.
    machine: int
    free: int
    #: The last activity that holds the product does not end before this.
    min_end: int
    #: The work that an extension has asked for, or NONE.
    work: int


@kernel
def machine_stage(first: int, last: int, earliest: int, machine: int, free: int) -> Stage:
    """Returns a stage that has its own work and no bound on its end."""
    return Stage(first, last, earliest, machine, free, -NEVER, NONE)


@subroutine
def place_stage(model: Model, solution: Solution, schedule: Schedule, operation: int, stage: Stage) -> int:
    """Adds the stage's tasks to an operation. Returns when the last one ends; or NEVER, and adds none."""
    if not _is_trivial(model, stage):
        return _place_activities(model, solution, schedule, operation, stage)
    task = schedule.tasks[next_task(model, schedule, operation)]
    task.activity = stage.first
    task.work = stage.work
    task.min_end = -NEVER
    task_mode = model.activities[stage.first].first_task_mode
    if not _fit_task_mode(model, solution, schedule, operation, stage, task, task_mode, stage.earliest):
        return NEVER
    add_task(model, schedule, operation, task)
    return int(task.end)


@kernel
def _is_trivial(model: Model, stage: Stage) -> bool:
    """Tells whether a stage is one activity with one task mode, and has no bound on its end."""
    if stage.last - stage.first != 1:
        return False
    activity_row = model.activities[stage.first]
    return bool(activity_row.last_task_mode - activity_row.first_task_mode == 1 and stage.min_end == -NEVER)


@subroutine
def _place_activities(
    model: Model, solution: Solution, schedule: Schedule, operation: int, stage: Stage
) -> int:
    """Places the activities in order. If one misses a maximum lag, it delays the predecessor and restarts."""
    first_task = next_task(model, schedule, operation)
    earlier_tasks = schedule.details[operation].tasks
    _bound_ends(model, schedule, stage, first_task)
    step = attempts = 0
    end = stage.earliest
    while step < stage.last - stage.first:
        activity_row = model.activities[stage.first + step]
        task = schedule.tasks[first_task + step]
        task.activity = stage.first + step
        task.work = stage.work
        earliest = stage.earliest
        for index in range(activity_row.first_arc, activity_row.last_arc):
            arc = model.arcs[index]
            earliest = max(earliest, schedule.tasks[first_task + arc.before].end + arc.min_lag)
        may_try = attempts < _MAX_ATTEMPTS
        if not (may_try and _fit_activity(model, solution, schedule, operation, stage, task, earliest)):
            remove_tasks(model, schedule, operation, earlier_tasks)
            return NEVER
        if _meets_lags(model, schedule, activity_row, first_task, task.start):
            add_task(model, schedule, operation, task)
            step += 1
            end = max(end, task.end)
        else:
            remove_tasks(model, schedule, operation, earlier_tasks)
            attempts += 1
            step = 0
            end = stage.earliest
    return end


@kernel
def _bound_ends(model: Model, schedule: Schedule, stage: Stage, first_task: int) -> None:
    """Gives the stage's `min_end` to the last task that holds the product, and no bound to the others."""
    min_end = stage.min_end
    for step in range(stage.last - stage.first - 1, -1, -1):
        if model.activities[stage.first + step].holds_product:
            schedule.tasks[first_task + step].min_end = min_end
            min_end = -NEVER
        else:
            schedule.tasks[first_task + step].min_end = -NEVER


@kernel
def _meets_lags(model: Model, schedule: Schedule, activity_row: Record, first_task: int, start: int) -> bool:
    """Checks an activity's maximum lags. Where one is missed, the predecessor is told to end later."""
    meets_all = True
    for index in range(activity_row.first_arc, activity_row.last_arc):
        arc = model.arcs[index]
        predecessor = schedule.tasks[first_task + arc.before]
        if start - predecessor.end > arc.max_lag:
            predecessor.min_end = start - arc.max_lag
            meets_all = False
    return meets_all


@subroutine
def _fit_activity(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    stage: Stage,
    task: Record,
    earliest: int,
) -> bool:
    """Fits an activity in its chosen task mode. If it has none, or that fails, the first to end is taken."""
    activity_row = model.activities[task.activity]
    chosen = _chosen_task_mode(model, solution, schedule, operation, activity_row)
    if chosen != NONE and _fit_task_mode(model, solution, schedule, operation, stage, task, chosen, earliest):
        return True
    best = NONE
    best_key = (NEVER, 0.0)
    for task_mode in range(activity_row.first_task_mode, activity_row.last_task_mode):
        if _fit_task_mode(model, solution, schedule, operation, stage, task, task_mode, earliest):
            key = (task.end, model.task_modes[task_mode].cost)
            if key < best_key:
                best = task_mode
                best_key = key
    if best == NONE:
        return False
    if best == activity_row.last_task_mode - 1:  # The task still has the times of the last that was tried.
        return True
    return _fit_task_mode(model, solution, schedule, operation, stage, task, best, earliest)


@kernel
def _chosen_task_mode(
    model: Model, solution: Solution, schedule: Schedule, operation: int, activity_row: Record
) -> int:
    """Returns the task mode that a hint names, or else the solution's. It is NONE if there is no choice."""
    count = activity_row.last_task_mode - activity_row.first_task_mode
    if count < 2:
        return NONE
    extra = model.operation_extras[operation]
    for index in range(extra.first_hint, _last_hint(model, schedule, operation)):
        hint = model.hints[index]
        if hint.label != activity_row.label:
            continue
        for task_mode in range(activity_row.first_task_mode, activity_row.last_task_mode):
            if model.task_modes[task_mode].number == hint.number:
                return task_mode
    origin = extra.last_task if activity_row.gene < 0 else extra.first_task
    choice = solution.task_modes[origin + activity_row.gene]
    return NONE if choice == NONE else int(activity_row.first_task_mode + choice % count)


@kernel
def _fit_task_mode(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    stage: Stage,
    task: Record,
    task_mode: int,
    earliest: int,
) -> bool:
    begin_task(model, solution, schedule, operation, task, task_mode, model.activities[task.activity].label)
    if model.task_modes[task_mode].resource == stage.machine:
        earliest = max(earliest, stage.free)
    return fit_task(model, schedule, task, earliest, 0)


@kernel
def _last_hint(model: Model, schedule: Schedule, operation: int) -> int:
    """Returns where the operation's run of hints ends. The run is empty if it ignores its hints."""
    last_hint: int = model.operation_extras[operation].last_hint
    return 0 if last_hint and schedule.details[operation].ignores_hints else last_hint


@kernel
def next_task(model: Model, schedule: Schedule, operation: int) -> int:
    """Returns the first of the operation's tasks that is not in use."""
    return int(model.operation_extras[operation].first_task + schedule.details[operation].tasks)


@kernel
def begin_task(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    operation: int,
    task: Record,
    task_mode: int,
    label: int,
) -> None:
    """Gives a task its task mode and its spans, with the solution's delays and the baseline's starts."""
    task.task_mode = task_mode
    task.first_span = model.operation_extras[operation].first_span + schedule.details[operation].spans
    for span in range(task.first_span, task.first_span + _phase_count(model, task_mode)):
        schedule.spans[span].min_start = -NEVER
        schedule.spans[span].delay = solution.delays[span] if len(solution.delays) else 0
    apply_hints(model, schedule, operation, task, label)


@kernel
def apply_hints(model: Model, schedule: Schedule, operation: int, task: Record, label: int) -> None:
    """Keeps each phase of a task from starting earlier than the baseline had it."""
    phase_count = _phase_count(model, task.task_mode)
    for index in range(model.operation_extras[operation].first_hint, _last_hint(model, schedule, operation)):
        hint = model.hints[index]
        # Phases are counted from the last, since started work has lost its first ones.
        if hint.label == label and hint.phase < phase_count:
            schedule.spans[task.first_span + phase_count - 1 - hint.phase].min_start = hint.start


@kernel
def _phase_count(model: Model, task_mode: int) -> int:
    return int(model.task_modes[task_mode].last_phase - model.task_modes[task_mode].first_phase)


@kernel
def add_task(model: Model, schedule: Schedule, operation: int, task: Record) -> None:
    """Holds the resources of the operation's next task, which has been fitted."""
    is_cleanup = operation >= len(model.operations)
    hold_task(model, schedule, task, NONE if is_cleanup else operation, 1)
    schedule.details[operation].tasks += 1
    schedule.details[operation].spans += _phase_count(model, task.task_mode)


@subroutine
def remove_tasks(model: Model, schedule: Schedule, operation: int, kept_tasks: int) -> None:
    """Takes an operation's tasks off their resources, but for the first `kept_tasks`."""
    detail = schedule.details[operation]
    while detail.tasks > kept_tasks:
        detail.tasks -= 1
        task = schedule.tasks[next_task(model, schedule, operation)]
        hold_task(model, schedule, task, NONE, -1)
        detail.spans = task.first_span - model.operation_extras[operation].first_span
