"""From times to measures, and from measures to a score."""

from core.kernels.decoding.lags import MISS
from core.kernels.hooks import ask
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import (
    BROKEN_PINS,
    BROKEN_RULES,
    COST,
    FLOWTIME,
    JOB_TARDINESS,
    LATE_JOBS,
    LATE_OPERATIONS,
    LATE_ORDERS,
    MAKESPAN,
    MAX_TARDINESS,
    MISSED_DEADLINES,
    NEVER,
    NONE,
    OPERATION_FLOWTIME,
    OPERATION_TARDINESS,
    ORDER_FLOWTIME,
    ORDER_TARDINESS,
    SETUP,
    STABILITY,
    TARDINESS,
    TRANSITION_COST,
    UNPLACED,
    WAIVED_POLICIES,
    Model,
    Numbers,
)
from core.kernels.schedule import Schedule

#: This much delay to a released start counts as one change.
CHANGE_SECONDS = 3_600


@subroutine
def measure(model: Model, order: Numbers, schedule: Schedule) -> None:
    """Fills in the measures and the score. Changes of order are counted along `order`."""
    measures = schedule.measures
    for index in range(len(measures)):
        measures[index] = 0.0
    _measure_jobs(model, schedule)
    if len(model.watched):
        _measure_watched(model, schedule)
        measures[STABILITY] += _reordered(model, order, schedule)
    if model.intricate:
        _measure_details(model, schedule)
    if model.measures_further:
        _measure_further(model, schedule)
    for index in range(len(model.gauges)):
        hook = model.gauges[index]
        value = ask(schedule, hook, 0, 0, 0)
        measures[hook.target] += (
            (MISS + value if value > 0 else 0.0) if hook.target == BROKEN_RULES else value
        )
    for level in range(len(schedule.score)):
        schedule.score[level] = 0.0
    for index in range(len(model.terms)):
        term = model.terms[index]
        schedule.score[term.level] += term.weight * measures[term.measure]


@kernel
def _measure_jobs(model: Model, schedule: Schedule) -> None:
    measures, cost = schedule.measures, 0.0
    for index in range(len(model.jobs)):
        schedule.finishes[index].end, schedule.finishes[index].operation = -NEVER, NONE
    for index in range(len(model.operations)):
        slot, finish = schedule.slots[index], schedule.finishes[model.operations[index].job]
        if slot.end == NEVER:
            measures[UNPLACED] += slot.mode != NONE
            continue
        cost += model.modes[slot.mode].cost
        if slot.ready >= finish.end:
            finish.end, finish.operation = slot.ready, index
    makespan, flowtime, tardiness = 0, 0.0, 0.0
    for index in range(len(model.jobs)):
        job, finish = model.jobs[index], schedule.finishes[index]
        if finish.operation != NONE:
            makespan = max(makespan, finish.end - model.now)
            flowtime += finish.end - job.release
            tardiness += job.priority * max(0, finish.end - job.due)
    measures[COST], measures[MAKESPAN], measures[FLOWTIME] = cost, makespan, flowtime
    measures[TARDINESS] = measures[JOB_TARDINESS] = tardiness


@kernel
def _measure_watched(model: Model, schedule: Schedule) -> None:
    measures, delay, tardiness = schedule.measures, 0, 0.0
    for place in range(len(model.watched)):
        operation, slot = model.operations[model.watched[place]], schedule.slots[model.watched[place]]
        if slot.end == NEVER:
            delay += CHANGE_SECONDS if slot.mode == NONE and operation.released_start < NEVER else 0
            continue
        if slot.start > operation.pin:
            measures[BROKEN_PINS] += MISS + (slot.start - operation.pin)
        if slot.ready > operation.deadline:
            measures[MISSED_DEADLINES] += MISS + (slot.ready - operation.deadline)
        if slot.ready > operation.due:
            tardiness += operation.priority * (slot.ready - operation.due)
        if operation.released_start < NEVER:
            delay += max(0, slot.start - operation.released_start)
            if model.modes[slot.mode].resource != operation.released_resource:
                delay += CHANGE_SECONDS
    measures[STABILITY], measures[OPERATION_TARDINESS] = delay / CHANGE_SECONDS, tardiness
    measures[TARDINESS] += tardiness


@kernel
def _reordered(model: Model, order: Numbers, schedule: Schedule) -> int:
    """How often, on a single machine, released work follows work that was released to come after it."""
    count, released_start = 0, schedule.carried
    for resource in range(len(released_start)):
        released_start[resource] = -NEVER
    for position in range(len(order)):
        operation, slot = model.operations[order[position]], schedule.slots[order[position]]
        resource = operation.released_resource
        if slot.start == slot.end or resource != model.modes[slot.mode].resource:
            continue
        if model.resources[resource].single:
            count += operation.released_start < released_start[resource]
            released_start[resource] = operation.released_start
    return count


@kernel
def _measure_details(model: Model, schedule: Schedule) -> None:
    over, setup, cost, charge, overdue, breaks, waived = model.now, 0, 0.0, 0.0, 0, 0, 0
    for index in range(len(schedule.details)):
        detail = schedule.details[index]
        if detail.resource != NONE or index >= len(model.operations):
            over, setup = max(over, detail.over), setup + detail.setup
            cost, charge = cost + detail.cost, charge + detail.charge
            overdue, breaks, waived = overdue + detail.overdue, breaks + detail.breaks, waived + detail.waived
    measures = schedule.measures
    for index in range(len(model.operations), len(schedule.details)):
        measures[BROKEN_RULES] += MISS * schedule.details[index].neglected
    measures[MAKESPAN] = max(measures[MAKESPAN], over - model.now)
    measures[SETUP], measures[TRANSITION_COST], measures[WAIVED_POLICIES] = setup, charge, waived
    measures[COST] += cost
    measures[MISSED_DEADLINES] += overdue
    measures[BROKEN_PINS] += MISS * breaks


@subroutine
def _measure_further(model: Model, schedule: Schedule) -> None:
    """Those of orders, and those that only some plants ask for."""
    measures, latest = schedule.measures, 0
    for index in range(len(model.orders)):
        schedule.order_finishes[index].end, schedule.order_finishes[index].operation = -NEVER, NONE
    for index in range(len(model.jobs)):
        job, finish = model.jobs[index], schedule.finishes[index]
        measures[LATE_JOBS] += finish.end > job.due
        latest = max(latest, finish.end - job.due)
        if finish.end > schedule.order_finishes[job.order].end:
            schedule.order_finishes[job.order] = finish
    for index in range(len(model.orders)):
        order, finish = model.orders[index], schedule.order_finishes[index]
        if finish.operation != NONE:
            late = max(0, finish.end - order.due)
            measures[ORDER_FLOWTIME] += finish.end - order.release
            measures[ORDER_TARDINESS] += order.priority * late
            measures[TARDINESS] += order.priority * late * order.is_group
            measures[LATE_ORDERS] += late > 0
            latest = max(latest, late)
    for index in range(len(model.operations) if model.measures_further > 1 else 0):
        ready, due = schedule.slots[index].ready, model.operations[index].due
        if ready < NEVER:
            measures[OPERATION_FLOWTIME] += ready - model.particulars[index].known_since
            measures[LATE_OPERATIONS] += ready > due
            latest = max(latest, ready - due)
    measures[MAX_TARDINESS] = latest
