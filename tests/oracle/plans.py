"""Writes CP-SAT's solution as a plan document, which the checker can read."""

from tests.oracle.document import needs_of, phases_of


def plan_of(solver, operations, routes):
    present = [operation for operation in operations.values() if solver.value(operation.present)]
    entries = [_operation_entry(solver, operation) for operation in present]
    plan = {"operations": _sorted_by_start(entries)}
    if routes:
        plan["routes"] = {job: _chosen_route(solver, flags) for job, flags in routes.items()}
    return plan


def _chosen_route(solver, flags):
    return next(route for route, flag in flags.items() if solver.value(flag))


def _operation_entry(solver, operation):
    entry = {"id": operation.document["id"], "job": operation.job["id"]}
    entry |= _placement(solver, operation.main, range(len(operation.main.options)))
    ready = solver.value(operation.ready)
    if ready != entry["end"]:
        entry["ready"] = ready
    activities = []
    for activity in operation.activities:
        if placement := _placement(solver, activity.task, activity.mode_numbers):
            activities.append({"id": activity.id, "kind": activity.kind, **placement})
    if activities:
        entry["activities"] = _sorted_by_start(activities)
    return entry


def _placement(solver, task, mode_numbers):
    """Returns the keys that say where and when a task runs, or None if it is absent."""
    for number, option in zip(mode_numbers, task.options, strict=True):
        if not solver.value(option.chosen):
            continue
        placement = {"resource": option.mode["resource"], **_times(solver, task)}
        if max(mode_numbers) > 0:
            placement["mode"] = number
        owners = [option.mode, *phases_of(option.mode)]
        needs = [need["resource"] for owner in owners for need in needs_of(owner)]
        if needs:
            placement["needs"] = list(dict.fromkeys(needs))
        if len(option.phases) > 1:
            placement["phases"] = [_times(solver, phase) for phase in option.phases]
        return placement
    return None


def _times(solver, span):
    return {"start": solver.value(span.start), "end": solver.value(span.end)}


def _sorted_by_start(entries):
    return sorted(entries, key=lambda entry: entry["start"])
