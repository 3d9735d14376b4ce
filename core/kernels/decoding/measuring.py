"""Computes the measures of a schedule, and from them its score. docs/model.md defines the measures."""

from core.kernels.decoding.lags import MISS_PENALTY
from core.kernels.hooks import call_hook
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import (
    ALL_MEASURES,
    ANTICIPATION,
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
    STANDARD_MEASURES,
    TARDINESS,
    TRANSITION_COST,
    UNPLACED,
    WAIVED_POLICIES,
    Model,
    Numbers,
)
from core.kernels.schedule import Schedule

#: This much delay to a released start counts as one change.
SECONDS_PER_CHANGE = 3_600


@subroutine
def measure(model: Model, order: Numbers, schedule: Schedule) -> None:
    """Fills in the measures and the score. Changes to the released order are counted along `order`."""
    measures = schedule.measures
    for index in range(len(measures)):
        measures[index] = 0.0
    _measure_jobs(model, schedule)
    if measures[UNPLACED]:
        _charge_blocked_orders(model, schedule)
    if len(model.dated):
        _measure_dated_operations(model, schedule)
        measures[STABILITY] += _count_order_changes(model, order, schedule)
    if model.is_full:
        _measure_details(model, schedule)
    if model.measure_scope != STANDARD_MEASURES:
        _measure_further(model, schedule)
    _measure_anticipation(model, schedule)
    _measure_extensions(model, schedule)
    for level in range(len(schedule.score)):
        schedule.score[level] = 0.0
    for index in range(len(model.terms)):
        term = model.terms[index]
        schedule.score[term.level] += term.weight * measures[term.measure]


@kernel
def _measure_anticipation(model: Model, schedule: Schedule) -> None:
    for index in range(len(model.charges)):
        charge = model.charges[index]
        end = schedule.slots[charge.operation].end
        if charge.at < end < NEVER:
            schedule.measures[ANTICIPATION] += charge.slope * (end - charge.at)


@kernel
def _measure_jobs(model: Model, schedule: Schedule) -> None:
    """Finds when each job ends, and computes the measures that every plan has."""
    measures = schedule.measures
    for job in range(len(model.jobs)):
        schedule.finishes[job].end = -NEVER
        schedule.finishes[job].operation = NONE
    cost = 0.0
    for operation in range(len(model.operations)):
        slot = schedule.slots[operation]
        finish = schedule.finishes[model.operations[operation].job]
        if slot.end == NEVER:
            measures[UNPLACED] += slot.mode != NONE
            continue
        cost += model.modes[slot.mode].cost
        if slot.ready >= finish.end:
            finish.end = slot.ready
            finish.operation = operation
    makespan = 0
    flowtime = tardiness = 0.0
    for job in range(len(model.jobs)):
        job_row = model.jobs[job]
        finish = schedule.finishes[job]
        if finish.operation != NONE:
            makespan = max(makespan, finish.end - model.now)
            flowtime += finish.end - job_row.release
            tardiness += job_row.priority * max(0, finish.end - job_row.due)
    measures[COST] = cost
    measures[MAKESPAN] = makespan
    measures[FLOWTIME] = flowtime
    measures[TARDINESS] = measures[JOB_TARDINESS] = tardiness


@subroutine
def _charge_blocked_orders(model: Model, schedule: Schedule) -> None:
    """Adds the cost of each order with unplaced work to the count of that work.

    It marks the orders that it has charged in their finishes, which are worked out only afterwards.
    """
    for order in range(len(model.orders)):
        schedule.order_finishes[order].end = 0
    for operation in range(len(model.operations)):
        slot = schedule.slots[operation]
        if slot.end == NEVER and slot.mode != NONE:
            order = model.jobs[model.operations[operation].job].order
            if schedule.order_finishes[order].end != NEVER:
                schedule.order_finishes[order].end = NEVER
                schedule.measures[UNPLACED] += model.orders[order].blocking_cost


@kernel
def _measure_dated_operations(model: Model, schedule: Schedule) -> None:
    """Compares operations with their own pins, deadlines, due dates and released places."""
    measures = schedule.measures
    changed_seconds = 0
    tardiness = 0.0
    for index in range(len(model.dated)):
        operation_row = model.operations[model.dated[index]]
        slot = schedule.slots[model.dated[index]]
        if slot.end == NEVER:
            # Released work that the routes now leave out is one change.
            if slot.mode == NONE and operation_row.released_start < NEVER:
                changed_seconds += SECONDS_PER_CHANGE
            continue
        if slot.start > operation_row.pin:
            measures[BROKEN_PINS] += MISS_PENALTY + (slot.start - operation_row.pin)
        if slot.ready > operation_row.deadline:
            measures[MISSED_DEADLINES] += MISS_PENALTY + (slot.ready - operation_row.deadline)
        if slot.ready > operation_row.due:
            tardiness += operation_row.priority * (slot.ready - operation_row.due)
        if operation_row.released_start < NEVER:
            changed_seconds += max(0, slot.start - operation_row.released_start)
            if model.modes[slot.mode].resource != operation_row.released_resource:
                changed_seconds += SECONDS_PER_CHANGE
    measures[STABILITY] = changed_seconds / SECONDS_PER_CHANGE
    measures[OPERATION_TARDINESS] = tardiness
    measures[TARDINESS] += tardiness


@kernel
def _count_order_changes(model: Model, order: Numbers, schedule: Schedule) -> int:
    """Counts how often released work follows work that was released to come after it on its machine."""
    last_released_starts = schedule.resource_scratch
    for resource in range(len(last_released_starts)):
        last_released_starts[resource] = -NEVER
    changes = 0
    for position in range(len(order)):
        operation_row = model.operations[order[position]]
        slot = schedule.slots[order[position]]
        resource = operation_row.released_resource
        if slot.start == slot.end or resource != model.modes[slot.mode].resource:
            continue
        if model.resources[resource].single:
            changes += operation_row.released_start < last_released_starts[resource]
            last_released_starts[resource] = operation_row.released_start
    return changes


@kernel
def _measure_details(model: Model, schedule: Schedule) -> None:
    """Adds what only a full model has: activities, changeovers, cleanups, and the rules that were relaxed."""
    last_end = model.now
    setup_work = lag_penalty = broken_sequences = waived = 0
    activity_cost = changeover_cost = 0.0
    for index in range(len(schedule.details)):
        detail = schedule.details[index]
        is_cleanup = index >= len(model.operations)
        if detail.resource != NONE or is_cleanup:
            last_end = max(last_end, detail.last_end)
            setup_work += detail.setup_work
            activity_cost += detail.activity_cost
            changeover_cost += detail.changeover_cost
            lag_penalty += detail.lag_penalty
            broken_sequences += detail.breaks_sequence
            waived += detail.waived
    measures = schedule.measures
    for index in range(len(model.operations), len(schedule.details)):
        measures[BROKEN_RULES] += MISS_PENALTY * schedule.details[index].cleanup_failed
    measures[MAKESPAN] = max(measures[MAKESPAN], last_end - model.now)
    measures[SETUP] = setup_work
    measures[TRANSITION_COST] = changeover_cost
    measures[WAIVED_POLICIES] = waived
    measures[COST] += activity_cost
    measures[MISSED_DEADLINES] += lag_penalty
    measures[BROKEN_PINS] += MISS_PENALTY * broken_sequences


@subroutine
def _measure_further(model: Model, schedule: Schedule) -> None:
    """Computes the measures of orders, and those that only some plants ask for."""
    measures = schedule.measures
    max_tardiness = 0
    for order in range(len(model.orders)):
        schedule.order_finishes[order].end = -NEVER
        schedule.order_finishes[order].operation = NONE
    for job in range(len(model.jobs)):
        job_row = model.jobs[job]
        finish = schedule.finishes[job]
        measures[LATE_JOBS] += finish.end > job_row.due
        max_tardiness = max(max_tardiness, finish.end - job_row.due)
        if finish.end > schedule.order_finishes[job_row.order].end:
            schedule.order_finishes[job_row.order] = finish
    for order in range(len(model.orders)):
        order_row = model.orders[order]
        finish = schedule.order_finishes[order]
        if finish.operation != NONE:
            tardiness = max(0, finish.end - order_row.due)
            measures[ORDER_FLOWTIME] += finish.end - order_row.release
            measures[ORDER_TARDINESS] += order_row.priority * tardiness
            # An order that only stands for a job has been counted as that job.
            measures[TARDINESS] += order_row.priority * tardiness * order_row.is_group
            measures[LATE_ORDERS] += tardiness > 0
            max_tardiness = max(max_tardiness, tardiness)
    if model.measure_scope == ALL_MEASURES:
        for operation in range(len(model.operations)):
            ready = schedule.slots[operation].ready
            due = model.operations[operation].due
            if ready < NEVER:
                measures[OPERATION_FLOWTIME] += ready - model.operation_extras[operation].flow_start
                measures[LATE_OPERATIONS] += ready > due
                max_tardiness = max(max_tardiness, ready - due)
    measures[MAX_TARDINESS] = max_tardiness


@kernel
def _measure_extensions(model: Model, schedule: Schedule) -> None:
    """Adds the measures of extensions, and a penalty for each extension whose rule is violated."""
    for index in range(len(model.measure_hooks)):
        hook = model.measure_hooks[index]
        value = call_hook(schedule, hook, 0, 0, 0)
        if hook.target != BROKEN_RULES:
            schedule.measures[hook.target] += value
        elif value > 0:
            schedule.measures[BROKEN_RULES] += MISS_PENALTY + value
