"""Placing a stage: the activities that come before or after an operation, each as early as it can go."""

from typing import NamedTuple

from core.kernels.decoding.tasks import fit_task, hold
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.schedule import Schedule, Solution

#: The label of an operation's main work.
MAIN = NONE
#: How often a stage is begun again to meet its maximum lags.
_ATTEMPTS = 64


class Stage(NamedTuple):
    """Activities `first` to `last`. None begins before `earliest`, nor on `machine` before that is `free`."""

    first: int
    last: int
    earliest: int
    machine: int
    free: int
    #: The last that holds the product does not end before this.
    floor: int
    #: What an extension has asked for, else NONE.
    work: int


@subroutine
def place_stage(model: Model, solution: Solution, schedule: Schedule, index: int, stage: Stage) -> int:
    """Adds its tasks to those of operation `index`. Returns when the last ends; or NEVER, adding none."""
    if stage.last - stage.first == 1 and _is_straightforward(model, stage):
        task = schedule.tasks[next_task(model, schedule, index)]
        task.activity, task.work, task.floor = stage.first, stage.work, -NEVER
        if not _fit_way(
            model,
            solution,
            schedule,
            index,
            stage,
            task,
            model.activities[stage.first].first_way,
            stage.earliest,
        ):
            return NEVER
        add_task(model, schedule, index, task)
        return int(task.end)
    return _place_graph(model, solution, schedule, index, stage)


@kernel
def _is_straightforward(model: Model, stage: Stage) -> bool:
    activity = model.activities[stage.first]
    return bool(activity.last_way - activity.first_way == 1 and stage.floor == -NEVER)


@subroutine
def _place_graph(model: Model, solution: Solution, schedule: Schedule, index: int, stage: Stage) -> int:
    detail, first_task = schedule.details[index], next_task(model, schedule, index)
    count, floor = detail.tasks, stage.floor
    for place in range(stage.last - stage.first - 1, -1, -1):
        holds = model.activities[stage.first + place].holds_product
        schedule.tasks[first_task + place].floor, floor = (floor, -NEVER) if holds else (-NEVER, floor)
    place, attempts, end = 0, 0, stage.earliest
    while place < stage.last - stage.first:
        activity, task = model.activities[stage.first + place], schedule.tasks[first_task + place]
        task.activity, task.work, earliest = stage.first + place, stage.work, stage.earliest
        for arc in range(activity.first_arc, activity.last_arc):
            link = model.arcs[arc]
            earliest = max(earliest, schedule.tasks[first_task + link.before].end + link.min_lag)
        if attempts == _ATTEMPTS or not _fit_activity(
            model, solution, schedule, index, stage, task, earliest
        ):
            lift(model, schedule, index, count)
            return NEVER
        if _meets_lags(model, schedule, activity, first_task, task.start):
            add_task(model, schedule, index, task)
            place, end = place + 1, max(end, task.end)
        else:
            lift(model, schedule, index, count)
            place, attempts, end = 0, attempts + 1, stage.earliest
    return end


@kernel
def _meets_lags(model: Model, schedule: Schedule, activity: Record, first_task: int, start: int) -> bool:
    """Where it does not, the activity before is told to end later."""
    meets = True
    for arc in range(activity.first_arc, activity.last_arc):
        before = schedule.tasks[first_task + model.arcs[arc].before]
        if start - before.end > model.arcs[arc].max_lag:
            meets, before.floor = False, start - model.arcs[arc].max_lag
    return meets


@subroutine
def _fit_activity(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    index: int,
    stage: Stage,
    task: Record,
    earliest: int,
) -> bool:
    """In the chosen way; or, if there is none or it does not fit, in the one that ends first."""
    activity = model.activities[task.activity]
    way = _chosen_way(model, solution, schedule, index, activity)
    if way != NONE and _fit_way(model, solution, schedule, index, stage, task, way, earliest):
        return True
    best, best_key = NONE, (NEVER, 0.0)
    for way in range(activity.first_way, activity.last_way):
        if (
            _fit_way(model, solution, schedule, index, stage, task, way, earliest)
            and (task.end, model.ways[way].cost) < best_key
        ):
            best, best_key = way, (task.end, model.ways[way].cost)
    return best != NONE and (
        best == activity.last_way - 1
        or _fit_way(model, solution, schedule, index, stage, task, best, earliest)
    )


@kernel
def _chosen_way(model: Model, solution: Solution, schedule: Schedule, index: int, activity: Record) -> int:
    if activity.last_way - activity.first_way < 2:
        return NONE
    particulars = model.particulars[index]
    for hint in range(particulars.first_hint, _last_hint(model, schedule, index)):
        for way in range(
            activity.first_way, activity.last_way if model.hints[hint].label == activity.label else 0
        ):
            if model.ways[way].number == model.hints[hint].number:
                return way
    gene = solution.ways[
        (particulars.last_task if activity.gene < 0 else particulars.first_task) + activity.gene
    ]
    return NONE if gene == NONE else int(activity.first_way + gene % (activity.last_way - activity.first_way))


@kernel
def _fit_way(
    model: Model,
    solution: Solution,
    schedule: Schedule,
    index: int,
    stage: Stage,
    task: Record,
    way: int,
    earliest: int,
) -> bool:
    begin_task(model, solution, schedule, index, task, way, model.activities[task.activity].label)
    on_machine = model.ways[way].resource == stage.machine
    return fit_task(model, schedule, task, max(earliest, stage.free) if on_machine else earliest, 0)


@kernel
def _last_hint(model: Model, schedule: Schedule, index: int) -> int:
    last: int = model.particulars[index].last_hint
    return 0 if last and schedule.details[index].unhinted else last


@kernel
def next_task(model: Model, schedule: Schedule, index: int) -> int:
    return int(model.particulars[index].first_task + schedule.details[index].tasks)


@kernel
def begin_task(
    model: Model, solution: Solution, schedule: Schedule, index: int, task: Record, way: int, label: int
) -> None:
    """Gives it spans, whose floors are the starts that an earlier plan had."""
    particulars, phases = model.particulars[index], model.ways[way].last_phase - model.ways[way].first_phase
    task.way, task.first_span = way, particulars.first_span + schedule.details[index].spans
    for span in range(task.first_span, task.first_span + phases):
        schedule.spans[span].floor = -NEVER
        schedule.spans[span].delay = solution.delays[span] if len(solution.delays) else 0
    follow_hints(model, schedule, index, task, label)


@kernel
def follow_hints(model: Model, schedule: Schedule, index: int, task: Record, label: int) -> None:
    phases = model.ways[task.way].last_phase - model.ways[task.way].first_phase
    for place in range(model.particulars[index].first_hint, _last_hint(model, schedule, index)):
        hint = model.hints[place]
        # Phases are counted from the last, since started work has lost its first ones.
        if hint.label == label and hint.phase < phases:
            schedule.spans[task.first_span + phases - 1 - hint.phase].floor = hint.start


@kernel
def add_task(model: Model, schedule: Schedule, index: int, task: Record) -> None:
    hold(model, schedule, task, index if index < len(model.operations) else NONE, 1)
    schedule.details[index].tasks += 1
    schedule.details[index].spans += model.ways[task.way].last_phase - model.ways[task.way].first_phase


@subroutine
def lift(model: Model, schedule: Schedule, index: int, kept: int) -> None:
    """Takes an operation's tasks off their resources, but for the first `kept`."""
    detail = schedule.details[index]
    while detail.tasks > kept:
        detail.tasks -= 1
        task = schedule.tasks[next_task(model, schedule, index)]
        hold(model, schedule, task, NONE, -1)
        detail.spans = task.first_span - model.particulars[index].first_span
