"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on a lexicographic score.

The rule for accepting a worse solution on several levels is our own. It uses only arithmetic that gives the
same result on every machine.
"""

from core.kernels.bundle import copy_into
from core.kernels.decoding.decoder import evaluate
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import HARD_LEVELS, MAKESPAN, NEVER, NONE, Model, Numbers
from core.kernels.local_search.moves import make_move, sort_by_start
from core.kernels.local_search.workspace import COSTLY_COUNT, LAST_TO_END, AnnealingWorkspace
from core.kernels.random_stream import exponential

#: A level's scale settles where this share of the changes for the worse is smaller than it.
_SCALE_QUANTILE = 0.25
#: How fast a scale moves towards that.
_SCALE_STEP = 0.04
#: Two values of a level are equal if they differ by no more than this share.
_TOLERANCE = 1e-13


@subroutine
def anneal(
    model: Model, workspace: AnnealingWorkspace, restart: bool, moves: int, temperature: float, cooling: float
) -> None:
    """Tries `moves` moves, from the best solution if `restart`. Each lowers the temperature by `cooling`."""
    if restart:
        copy_into(workspace.neighbour.genes, workspace.best.genes)
        evaluate(model, workspace.neighbour, workspace.schedule, 0)
        _accept_neighbour(model, workspace)
    for _ in range(moves):
        copy_into(workspace.neighbour.genes, workspace.current.genes)
        make_move(model, workspace)
        evaluate(model, workspace.neighbour, workspace.schedule, 0)
        if _is_better(workspace.schedule.score, workspace.best_score):
            copy_into(workspace.best.genes, workspace.neighbour.genes)
            copy_into(workspace.best_score, workspace.schedule.score)
        if _is_acceptable(workspace, temperature):
            _accept_neighbour(model, workspace)
        temperature -= cooling


@kernel
def _is_better(score: Numbers, other: Numbers) -> bool:
    level = _first_differing_level(score, other)
    return level != NONE and score[level] < other[level]


@kernel
def _first_differing_level(score: Numbers, other: Numbers) -> int:
    for level in range(len(score)):
        if abs(score[level] - other[level]) > _TOLERANCE * abs(other[level]):
            return level
    return NONE


@kernel
def _is_acceptable(workspace: AnnealingWorkspace, temperature: float) -> bool:
    """Applies the Metropolis rule to the first level that differs, and adapts that level's scale.

    A hard level that has been met is never given up.
    """
    score = workspace.schedule.score
    level = _first_differing_level(score, workspace.current_score)
    if level == NONE or score[level] < workspace.current_score[level]:
        return True
    if level < HARD_LEVELS and workspace.best_score[level] == 0:
        return False
    loss = score[level] - workspace.current_score[level]
    scale = workspace.scales[level]
    if scale:
        workspace.scales[level] = scale * (1 + _SCALE_STEP * (_SCALE_QUANTILE - (loss < scale)))
    else:
        workspace.scales[level] = loss / 4
    return bool(loss < temperature * scale * exponential(workspace.random))


@subroutine
def _accept_neighbour(model: Model, workspace: AnnealingWorkspace) -> None:
    """Makes the neighbour the current solution, and updates what moves are aimed by."""
    current = workspace.current
    copy_into(current.genes, workspace.neighbour.genes)
    copy_into(workspace.current_score, workspace.schedule.score)
    copy_into(workspace.slots, workspace.schedule.slots)
    _adopt_decoded_modes(workspace)
    if model.is_full:
        copy_into(current.order, workspace.schedule.queue)
    else:
        sort_by_start(model, workspace, current.order)
    for position in range(len(current.order)):
        workspace.positions[current.order[position]] = position
    _find_costly_operations(model, workspace)


@kernel
def _adopt_decoded_modes(workspace: AnnealingWorkspace) -> None:
    """Keeps the modes as the decoder has repaired them, which spares it doing so again."""
    for operation in range(len(workspace.slots)):
        if workspace.slots[operation].end < NEVER:
            workspace.current.modes[operation] = workspace.slots[operation].mode


@kernel
def _find_costly_operations(model: Model, workspace: AnnealingWorkspace) -> None:
    """Lists the operations that are to blame for the first level that is not zero."""
    level = 0
    while level < len(workspace.current_score) - 1 and workspace.current_score[level] == 0:
        level += 1
    workspace.counters[COSTLY_COUNT] = 0
    _list_costly_job_ends(model, workspace, level)
    if level < HARD_LEVELS or model.level_drivers[level].late_work:
        _list_late_operations(model, workspace, level < HARD_LEVELS)


@kernel
def _list_costly_job_ends(model: Model, workspace: AnnealingWorkspace, level: int) -> None:
    """Lists the last operation of each job that this level depends on, and notes the last of all."""
    drivers = model.level_drivers[level]
    count = workspace.counters[COSTLY_COUNT]
    last = NONE
    for job in range(len(model.jobs)):
        job_row = model.jobs[job]
        finish = workspace.schedule.finishes[job]
        if finish.operation == NONE:
            continue
        if (
            drivers.all_jobs
            or (drivers.late_work and finish.end > min(job_row.due, model.orders[job_row.order].due))
            or (drivers.last_jobs and finish.end - model.now == workspace.schedule.measures[MAKESPAN])
        ):
            workspace.costly[count] = finish.operation
            count += 1
        if last == NONE or finish.end > workspace.slots[last].ready:
            last = finish.operation
    workspace.counters[COSTLY_COUNT] = count
    workspace.counters[LAST_TO_END] = last


@kernel
def _list_late_operations(model: Model, workspace: AnnealingWorkspace, is_hard_level: bool) -> None:
    """Lists the operations that miss their due date; or, for a hard level, those that miss a constraint."""
    count = workspace.counters[COSTLY_COUNT]
    for position in range(len(workspace.current.order)):
        operation = workspace.current.order[position]
        operation_row = model.operations[operation]
        slot = workspace.slots[operation]
        if is_hard_level:
            detail = workspace.schedule.details[operation]
            misses = (
                slot.end == NEVER or slot.start > operation_row.pin or slot.ready > operation_row.deadline
            )
            misses |= (detail.lag_penalty | detail.breaks_sequence | detail.waived) != 0
        else:
            misses = slot.ready > operation_row.due
        if slot.mode != NONE and misses:
            workspace.costly[count] = operation
            count += 1
    workspace.counters[COSTLY_COUNT] = count
