"""Checks that a plan lists exactly the deadlines, lags, commitments and rules that it does not keep."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from operator import attrgetter

from core.checker.audit import Audit
from core.model.plan import Placement, PlannedActivity
from core.model.plan_activities import RequiredActivities
from core.model.problem import Pin
from core.model.resolved_plan import PlannedOperation
from core.model.violation import Violation
from core.model.work import Activity, mode_number

#: The kinds of activity whose modes a pin or the freeze can fix.
_COMMITTABLE_KINDS = ("preparation", "follow_up")


def check_missed_deadlines(audit: Audit) -> Iterator[Violation]:
    """Checks the plan's `missed_deadlines`, which also lists the maximum lags that it exceeds."""
    for kind, shortfalls in (("deadline", _missed_deadlines(audit)), ("max_lag", _exceeded_lags(audit))):
        listed = (missed.operation for missed in audit.plan.missed_deadlines if missed.kind == kind)
        yield from _check_list(kind, shortfalls, listed, "missed_deadlines")


def check_broken_rules(audit: Audit, activities: RequiredActivities) -> Iterator[Violation]:
    """Checks the plan's `broken_rules` against the objections of the extensions."""
    objections = {
        name: verdict.objection for name, verdict in audit.extension_verdicts.items() if verdict.objection
    }
    listed = (
        broken.rule for broken in audit.plan.broken_rules if broken.rule not in activities.skipped_cleanups
    )
    yield from _check_list("extension", objections, listed, "broken_rules")


def check_broken_commitments(audit: Audit) -> Iterator[Violation]:
    """Checks the plan's `broken_commitments`. Of an operation's several breaches, the last is reported."""
    breaches = dict.fromkeys(_out_of_frozen_order(audit), "loses its frozen turn")
    breaches.update(_sequence_breaches(audit))
    breaches.update(_pin_breaches(audit))
    breaches.update(_freeze_breaches(audit))
    listed = (broken.operation for broken in audit.plan.broken_commitments)
    yield from _check_list("commitment", breaches, listed, "broken_commitments")


def _check_list(
    rule: str, shortfalls: Mapping[str, str], listed: Iterable[str], plan_key: str
) -> Iterator[Violation]:
    """Compares the true shortfalls, each with its description, with those listed under a key of the plan."""
    listed_names = dict.fromkeys(listed)
    for name, description in shortfalls.items():
        if name not in listed_names:
            yield Violation(rule, name, f"{description}, and is not listed under {plan_key}")
    for name in listed_names:
        if name not in shortfalls:
            yield Violation(rule, name, f"is listed under {plan_key} without cause")


def _missed_deadlines(audit: Audit) -> dict[str, str]:
    """Describes each missed deadline, by operation. A blocked operation misses its deadline too."""
    missed = {}
    for name, operation in audit.present.items():
        if operation.deadline is None:
            continue
        placed = audit.placed.get(name)
        if placed is None or placed.ready > operation.deadline:
            missed[name] = f"misses its deadline of {audit.say(operation.deadline)}"
    return missed


def _exceeded_lags(audit: Audit) -> dict[str, str]:
    """Describes each maximum lag that is exceeded, by the operation that starts too late."""
    exceeded = {}
    for placed, operation, _, _ in audit.operations:
        if not operation.links:
            continue
        for link in audit.links_of(operation):
            if link.max_lag is None:
                continue
            ready = audit.ready_of(link)
            if ready is not None and placed.start > ready + link.max_lag:
                exceeded[placed.id] = f"starts more than {link.max_lag} s after {link.before} is ready"
    return exceeded


def _pin_breaches(audit: Audit) -> Iterator[tuple[str, str]]:
    """Yields each operation and each choice of routes whose pin is not kept, with a description."""
    problem = audit.problem
    if problem.pins:
        planned_by_name = {planned.placed.id: planned for planned in audit.operations}
        for name, pin in problem.pins.items():
            if name not in problem.operations:
                continue
            if breach := _pin_breach(audit, planned_by_name.get(name), pin):
                yield name, breach
    for name, choice in problem.choices.items():
        if choice.pinned not in (None, audit.plan.routes[name]):
            yield name, f"is committed to route {choice.pinned}"


def _pin_breach(audit: Audit, planned: PlannedOperation | None, pin: Pin) -> str | None:
    """Describes the first part of a pin that is not kept. `planned` is None for blocked work."""
    if pin.start is not None and (not planned or planned.placed.start != pin.start):
        return f"is committed to start at {audit.say(pin.start)}"
    if pin.resource is not None and (not planned or planned.placed.resource != pin.resource):
        return f"is committed to {pin.resource}"
    if pin.mode is not None and (not planned or not _is_in_mode(planned, pin.mode)):
        return f"is committed to mode {pin.mode}"
    for activity_name, mode_name in pin.activities:
        if not planned or not _has_activity_in_mode(planned, activity_name, mode_name):
            return f"is committed to do {activity_name} in mode {mode_name}"
    return None


def _is_in_mode(planned: PlannedOperation, mode_name: str) -> bool:
    number = mode_number(planned.operation.modes, mode_name)
    return number is not None and planned.operation.modes[number] is planned.mode


def _has_activity_in_mode(planned: PlannedOperation, activity_name: str, mode_name: str) -> bool:
    activities = planned.mode.preparation + planned.mode.follow_up
    activity = next((activity for activity in activities if activity.id == activity_name), None)
    if activity is None:
        return False
    pinned_number = mode_number(activity.modes, mode_name)
    return all(
        _planned_mode_number(planned_activity, activity) == pinned_number
        for planned_activity in planned.placed.activities
        if planned_activity.id == activity_name and planned_activity.kind in _COMMITTABLE_KINDS
    )


def _planned_mode_number(planned: PlannedActivity, activity: Activity) -> int | None:
    """Returns the mode that the plan names for an activity, or else the first on the planned resource."""
    if planned.mode is not None:
        return planned.mode
    numbers = (number for number, mode in enumerate(activity.modes) if mode.resource == planned.resource)
    return next(numbers, None)


def _freeze_breaches(audit: Audit) -> Iterator[tuple[str, str]]:
    """Yields each frozen operation that departs from the released plan, with a description."""
    rerouted_jobs = {
        choice.job
        for name, choice in audit.problem.choices.items()
        if choice.released not in (None, audit.plan.routes[name])
    }
    for name, released in audit.problem.frozen.items():
        if breach := _freeze_breach(audit, released, is_rerouted=released.job in rerouted_jobs):
            yield name, breach


def _freeze_breach(audit: Audit, released: Placement, is_rerouted: bool) -> str | None:
    """Describes the first frozen dimension, other than its order, that an operation does not keep."""
    placed = audit.placed.get(released.id)
    dimensions = audit.problem.freeze[released.resource].dimensions
    if "start" in dimensions and (not placed or placed.start != released.start):
        return f"is committed to start at {audit.say(released.start)}"
    if "resource" in dimensions and (not placed or placed.resource != released.resource):
        return f"is committed to {released.resource}"
    if "mode" in dimensions and (
        not placed or placed.resource != released.resource or placed.mode != released.mode
    ):
        return "is committed to its released mode"
    if "activity_mode" in dimensions and placed:
        released_modes = _activity_modes(released)
        planned_modes = _activity_modes(placed)
        shared_activities = released_modes.keys() & planned_modes.keys()
        if any(released_modes[name] != planned_modes[name] for name in shared_activities):
            return "is committed to the released modes of its activities"
    if "route" in dimensions and is_rerouted:
        return "is committed to its job's released route"
    return None


def _activity_modes(placed: Placement) -> dict[str, int | None]:
    return {
        activity.id: activity.mode for activity in placed.activities if activity.kind in _COMMITTABLE_KINDS
    }


def _out_of_frozen_order(audit: Audit) -> Iterator[str]:
    """Yields frozen operations that now start after one that was released to follow them on their machine."""
    problem = audit.problem
    machines = {
        name
        for name, window in problem.freeze.items()
        if "order" in window.dimensions
        and name in problem.resources
        and problem.resources[name].capacity == 1
    }
    placements = [audit.placed[name] for name in problem.frozen if name in audit.placed]
    latest_released_start: dict[str, int] = {}
    for placed in sorted(placements, key=attrgetter("start")):
        released = problem.frozen[placed.id]
        machine = released.resource
        takes_time = placed.start < placed.end and released.start < released.end
        if placed.resource != machine or machine not in machines or not takes_time:
            continue
        if released.start < latest_released_start.get(machine, released.start):
            yield placed.id
        else:
            latest_released_start[machine] = released.start


def _sequence_breaches(audit: Audit) -> Iterator[tuple[str, str]]:
    """Yields each operation that is out of its committed sequence, with a description."""
    for machine, names, is_consecutive, has_begun in audit.problem.sequences:
        sequence = audit.machine_sequences.get(machine, ())
        unstarted = (planned.placed.id for planned in sequence if planned.operation.started is None)
        positions = {name: position for position, name in enumerate(unstarted)}
        members = [(name, positions[name]) for name in names if name in positions]
        if has_begun:
            # The members that have started stand just ahead of all unstarted work.
            members.insert(0, ("its block", -1))
        relation = "directly after" if is_consecutive else "after"
        for (previous, previous_position), (name, position) in pairwise(members):
            if position < previous_position or (is_consecutive and position != previous_position + 1):
                yield name, f"is committed to come {relation} {previous} on {machine}"
