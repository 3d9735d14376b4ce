"""Writes a solution as a plan document."""

from tests.oracle.document import needs_of, phases_of


def plan_of(solver, operations, routes):
    entries = [_operation(solver, it) for it in operations.values() if solver.value(it.present)]
    plan = {"operations": sorted(entries, key=lambda entry: entry["start"])}
    if routes:
        plan["routes"] = {
            job: route for job, flags in routes.items() for route, flag in flags.items() if solver.value(flag)
        }
    return plan


def _operation(solver, operation):
    entry = {"id": operation.document["id"], "job": operation.job["id"]}
    entry |= _task(solver, operation.main, range(len(operation.main.options)))
    if (ready := solver.value(operation.ready)) != entry["end"]:
        entry["ready"] = ready
    activities = [
        {"id": it.id, "kind": it.kind, **placed}
        for it in operation.activities
        if (placed := _task(solver, it.task, it.numbers))
    ]
    if activities:
        entry["activities"] = sorted(activities, key=lambda activity: activity["start"])
    return entry


def _task(solver, task, numbers):
    for number, option in zip(numbers, task.options, strict=True):
        if solver.value(option.chosen):
            entry = {"resource": option.mode["resource"], **_span(solver, task)}
            if max(numbers) > 0:
                entry["mode"] = number
            owners = [option.mode, *phases_of(option.mode)]
            if needs := [need["resource"] for owner in owners for need in needs_of(owner)]:
                entry["needs"] = list(dict.fromkeys(needs))
            if len(option.phases) > 1:
                entry["phases"] = [_span(solver, phase) for phase in option.phases]
            return entry
    return None


def _span(solver, span):
    return {"start": solver.value(span.start), "end": solver.value(span.end)}
