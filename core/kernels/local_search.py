"""Simulated annealing on a lexicographic score. It uses only arithmetic that is exact on every machine."""

import math

from core.kernels.decoder import evaluate
from core.kernels.jit import entry, kernel, subroutine
from core.kernels.layout import FLOWTIME, HARD_LEVELS, MAKESPAN, NEVER, NONE, TARDINESS, Model, Numbers
from core.kernels.moves import make_move
from core.kernels.strand import LAST_TO_END, SORE_COUNT, Strand, copy_into, copy_solution, uniform

#: The furthest that one tidying of the order moves an operation, which keeps it linear in time.
_TIDY_REACH = 128
#: A level's scale settles where this share of changes for the worse is smaller.
_SCALE_QUANTILE = 0.25


@entry
def anneal(model: Model, strand: Strand, restart: bool, moves: int, heat: float, cooling: float) -> None:
    """Tries `moves` changes, from the best solution if `restart`. Each lowers the heat by `cooling`."""
    if restart:
        copy_solution(strand.trial, strand.best)
        evaluate(model, strand.trial, strand.schedule)
        _adopt_trial(model, strand)
    for _ in range(moves):
        copy_solution(strand.trial, strand.current)
        make_move(model, strand)
        evaluate(model, strand.trial, strand.schedule)
        if _is_better(strand.schedule.score, strand.best_score):
            copy_solution(strand.best, strand.trial)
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
def _is_acceptable(strand: Strand, heat: float) -> bool:
    """The first level that differs decides. A hard level that has been met is never given up."""
    level = _first_difference(strand.schedule.score, strand.current_score)
    if level == NONE or strand.schedule.score[level] < strand.current_score[level]:
        return True
    if level < HARD_LEVELS and strand.best_score[level] == 0:
        return False
    loss, scale = strand.schedule.score[level] - strand.current_score[level], strand.scales[level]
    strand.scales[level] = scale * (1 + 0.04 * (_SCALE_QUANTILE - (loss < scale))) if scale else loss / 4
    # Close to -log(u), whose last digits would depend on the machine's maths library.
    luck = 8 * (1 - math.sqrt(math.sqrt(math.sqrt(uniform(strand)))))
    return bool(loss < heat * scale * luck)


@subroutine
def _adopt_trial(model: Model, strand: Strand) -> None:
    copy_solution(strand.current, strand.trial)
    copy_into(strand.current_score, strand.schedule.score)
    copy_into(strand.slots, strand.schedule.slots)
    _tidy(model, strand)
    _find_sore(model, strand)


@kernel
def _tidy(model: Model, strand: Strand) -> None:
    """Sorts the order by start, which delays nothing, so that neighbours in it are neighbours in time."""
    order, slots = strand.current.order, strand.slots
    for origin in range(len(order)):
        index, position = order[origin], origin
        while (
            position > max(0, origin - _TIDY_REACH) and slots[order[position - 1]].start > slots[index].start
        ):
            if order[position - 1] == model.operations[index].leader:
                break
            order[position] = order[position - 1]
            position -= 1
        order[position] = index
    for position in range(len(order)):
        strand.positions[order[position]] = position


@kernel
def _find_sore(model: Model, strand: Strand) -> None:
    level, count, last = 0, 0, NONE
    while level < len(strand.current_score) - 1 and strand.current_score[level] == 0:
        level += 1
    weights = model.weights[level]
    for job in range(len(model.jobs)):
        finish = strand.schedule.finishes[job]
        if finish.operation == NONE:
            continue
        if (
            weights[FLOWTIME]
            or (weights[TARDINESS] and finish.end > model.jobs[job].due)
            or (weights[MAKESPAN] and finish.end - model.now == strand.schedule.measures[MAKESPAN])
        ):
            strand.sore[count] = finish.operation
            count += 1
        if last == NONE or finish.end > strand.slots[last].end:
            last = finish.operation
    if level < HARD_LEVELS or weights[TARDINESS]:
        for index in strand.current.order:
            operation, slot = model.operations[index], strand.slots[index]
            misses = slot.end == NEVER or slot.start > operation.pin or slot.end > operation.deadline
            if misses if level < HARD_LEVELS else slot.end > operation.due:
                strand.sore[count] = index
                count += 1
    strand.counters[SORE_COUNT], strand.counters[LAST_TO_END] = count, last
