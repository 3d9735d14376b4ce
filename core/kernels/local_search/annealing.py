"""Simulated annealing on a lexicographic score. It uses only arithmetic that is exact on every machine."""

from core.kernels.bundle import copy_into
from core.kernels.decoding.decoder import evaluate
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import HARD_LEVELS, MAKESPAN, NEVER, NONE, Model, Numbers
from core.kernels.local_search.moves import make_move, tidy
from core.kernels.local_search.workspace import LAST_TO_END, SORE_COUNT, AnnealingWorkspace
from core.kernels.random_stream import exponential

#: A level's scale settles where this share of changes for the worse is smaller.
_SCALE_QUANTILE = 0.25


@subroutine
def anneal(
    model: Model, strand: AnnealingWorkspace, restart: bool, moves: int, heat: float, cooling: float
) -> None:
    """Tries `moves` changes, from the best solution if `restart`. Each lowers the heat by `cooling`."""
    if restart:
        copy_into(strand.trial.genes, strand.best.genes)
        evaluate(model, strand.trial, strand.schedule, 0)
        _adopt_trial(model, strand)
    for _ in range(moves):
        copy_into(strand.trial.genes, strand.current.genes)
        make_move(model, strand)
        evaluate(model, strand.trial, strand.schedule, 0)
        if _is_better(strand.schedule.score, strand.best_score):
            copy_into(strand.best.genes, strand.trial.genes)
            copy_into(strand.best_score, strand.schedule.score)
        if _is_acceptable(strand, heat):
            _adopt_trial(model, strand)
        heat -= cooling


@kernel
def _is_better(score: Numbers, other: Numbers) -> bool:
    level = _first_difference(score, other)
    return level != NONE and score[level] < other[level]


@kernel
def _first_difference(score: Numbers, other: Numbers) -> int:
    for level in range(len(score)):
        if abs(score[level] - other[level]) > 1e-13 * abs(other[level]):
            return level
    return NONE


@kernel
def _is_acceptable(strand: AnnealingWorkspace, heat: float) -> bool:
    """The first level that differs decides. A hard level that has been met is never given up."""
    level = _first_difference(strand.schedule.score, strand.current_score)
    if level == NONE or strand.schedule.score[level] < strand.current_score[level]:
        return True
    if level < HARD_LEVELS and strand.best_score[level] == 0:
        return False
    loss, scale = strand.schedule.score[level] - strand.current_score[level], strand.scales[level]
    strand.scales[level] = scale * (1 + 0.04 * (_SCALE_QUANTILE - (loss < scale))) if scale else loss / 4
    return bool(loss < heat * scale * exponential(strand.random))


@subroutine
def _adopt_trial(model: Model, strand: AnnealingWorkspace) -> None:
    copy_into(strand.current.genes, strand.trial.genes)
    copy_into(strand.current_score, strand.schedule.score)
    copy_into(strand.slots, strand.schedule.slots)
    _take_over_modes(strand)
    if model.intricate:
        copy_into(strand.current.order, strand.schedule.queue)
    else:
        tidy(model, strand, strand.current.order)
    for position in range(len(strand.current.order)):
        strand.positions[strand.current.order[position]] = position
    _find_sore(model, strand)


@kernel
def _take_over_modes(strand: AnnealingWorkspace) -> None:
    """As the decoder had to mend them, which spares it doing so again."""
    for index in range(len(strand.slots)):
        if strand.slots[index].end < NEVER:
            strand.current.modes[index] = strand.slots[index].mode


@kernel
def _find_sore(model: Model, strand: AnnealingWorkspace) -> None:
    level, count, last, schedule = 0, 0, NONE, strand.schedule
    while level < len(strand.current_score) - 1 and strand.current_score[level] == 0:
        level += 1
    aim = model.aims[level]
    for index in range(len(model.jobs)):
        job, finish = model.jobs[index], schedule.finishes[index]
        if finish.operation == NONE:
            continue
        if (
            aim.all_jobs
            or (aim.late_work and finish.end > min(job.due, model.orders[job.order].due))
            or (aim.last_jobs and finish.end - model.now == schedule.measures[MAKESPAN])
        ):
            strand.sore[count] = finish.operation
            count += 1
        if last == NONE or finish.end > strand.slots[last].ready:
            last = finish.operation
    for position in range(len(strand.current.order) if level < HARD_LEVELS or aim.late_work else 0):
        index = strand.current.order[position]
        operation, slot, detail = model.operations[index], strand.slots[index], schedule.details[index]
        misses = slot.end == NEVER or slot.start > operation.pin or slot.ready > operation.deadline
        misses |= (detail.overdue | detail.breaks | detail.waived) != 0
        if slot.mode != NONE and (misses if level < HARD_LEVELS else slot.ready > operation.due):
            strand.sore[count] = index
            count += 1
    strand.counters[SORE_COUNT], strand.counters[LAST_TO_END] = count, last
