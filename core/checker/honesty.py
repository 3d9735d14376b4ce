"""A plan lists exactly the deadlines, lags, commitments and rules that it does not keep."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from core.checker.audit import Audit
from core.model.plan import Placement, PlannedActivity
from core.model.plan_activities import RequiredActivities
from core.model.problem import Pin
from core.model.resolved_plan import PlannedOperation
from core.model.violation import Violation
from core.model.work import Activity, mode_number

_OWN = ("preparation", "follow_up")


def deadlines(audit: Audit) -> Iterator[Violation]:
    missed = {
        name: f"misses its deadline of {audit.say(operation.deadline)}"
        for name, operation in audit.present.items()
        if operation.deadline is not None
        and (name not in audit.placed or audit.placed[name].ready > operation.deadline)
    }
    overdue = {
        placed.id: f"starts more than {link.max_lag} s after {link.before} is ready"
        for placed, operation, _, _ in audit.operations
        for link in (audit.links_of(operation) if operation.links else ())
        if link.max_lag is not None
        and (ready := audit.ready_of(link)) is not None
        and placed.start > ready + link.max_lag
    }
    for kind, actual in (("deadline", missed), ("max_lag", overdue)):
        listed = (it.operation for it in audit.plan.missed_deadlines if it.kind == kind)
        yield from _compare(kind, actual, listed, "missed_deadlines")


def rules(audit: Audit, support: RequiredActivities) -> Iterator[Violation]:
    broken = {name: it.objection for name, it in audit.extension_verdicts.items() if it.objection}
    listed = (it.rule for it in audit.plan.broken_rules if it.rule not in support.neglected)
    yield from _compare("extension", broken, listed, "broken_rules")


def commitments(audit: Audit) -> Iterator[Violation]:
    problem, routes = audit.problem, audit.plan.routes
    entries = {entry.placed.id: entry for entry in audit.operations} if problem.pins else {}
    broken = dict.fromkeys(_out_of_turn(audit), "loses its frozen turn") | dict(_out_of_sequence(audit))
    for name, pin in problem.pins.items():
        if name in problem.operations and (fault := _against_pin(audit, entries.get(name), pin)):
            broken[name] = fault
    for name, choice in problem.choices.items():
        if choice.pinned not in (None, routes[name]):
            broken[name] = f"is committed to route {choice.pinned}"
    rerouted = {it.job for name, it in problem.choices.items() if it.released not in (None, routes[name])}
    for name, was in problem.frozen.items():
        if fault := _against_freeze(audit, was, was.job in rerouted):
            broken[name] = fault
    yield from _compare(
        "commitment", broken, (it.operation for it in audit.plan.broken_commitments), "broken_commitments"
    )


def _against_pin(audit: Audit, entry: PlannedOperation | None, pin: Pin) -> str | None:
    if pin.start is not None and (not entry or entry.placed.start != pin.start):
        return f"is committed to start at {audit.say(pin.start)}"
    if pin.resource is not None and (not entry or entry.placed.resource != pin.resource):
        return f"is committed to {pin.resource}"
    if pin.mode is not None:
        number = entry and mode_number(entry.operation.modes, pin.mode)
        if not entry or number is None or entry.operation.modes[number] is not entry.mode:
            return f"is committed to mode {pin.mode}"
    for name, wanted in pin.activities:
        listed = (
            [it for it in entry.mode.preparation + entry.mode.follow_up if it.id == name] if entry else []
        )
        tasks = [it for it in entry.placed.activities if it.id == name and it.kind in _OWN] if entry else []
        if not listed or not all(_is_in_mode(it, listed[0], wanted) for it in tasks):
            return f"is committed to do {name} in mode {wanted}"
    return None


def _is_in_mode(task: PlannedActivity, activity: Activity, name: str) -> bool:
    there = (number for number, mode in enumerate(activity.modes) if mode.resource == task.resource)
    return (next(there, None) if task.mode is None else task.mode) == mode_number(activity.modes, name)


def _against_freeze(audit: Audit, was: Placement, is_rerouted: bool) -> str | None:
    placed, kept = audit.placed.get(was.id), audit.problem.freeze[was.resource].dimensions
    if "start" in kept and (not placed or placed.start != was.start):
        return f"is committed to start at {audit.say(was.start)}"
    if "resource" in kept and (not placed or placed.resource != was.resource):
        return f"is committed to {was.resource}"
    if "mode" in kept and (not placed or placed.resource != was.resource or placed.mode != was.mode):
        return "is committed to its released mode"
    if "activity_mode" in kept and placed:
        before, after = (
            {it.id: it.mode for it in each.activities if it.kind in _OWN} for each in (was, placed)
        )
        if any(before[name] != after[name] for name in before.keys() & after.keys()):
            return "is committed to the released modes of its activities"
    return "is committed to its job's released route" if is_rerouted and "route" in kept else None


def _out_of_turn(audit: Audit) -> Iterator[str]:
    """Frozen operations that now start after one that was released to follow them on the same machine."""
    problem, latest_turn = audit.problem, dict[str, int]()
    machines = {
        name
        for name, frost in problem.freeze.items()
        if "order" in frost.dimensions and name in problem.resources and problem.resources[name].capacity == 1
    }
    for name in sorted(
        filter(audit.placed.__contains__, problem.frozen), key=lambda it: audit.placed[it].start
    ):
        was, placed = problem.frozen[name], audit.placed[name]
        if placed.resource == was.resource in machines and placed.start < placed.end and was.start < was.end:
            if latest_turn.setdefault(was.resource, was.start) > was.start:
                yield name
            latest_turn[was.resource] = max(latest_turn[was.resource], was.start)


def _out_of_sequence(audit: Audit) -> Iterator[tuple[str, str]]:
    for machine, names, consecutive, begun in audit.problem.sequences:
        line = (
            it.placed.id for it in audit.machine_sequences.get(machine, ()) if it.operation.started is None
        )
        places = {name: place for place, name in enumerate(line)}
        members = [(name, places[name]) for name in names if name in places]
        for (before, earlier), (name, place) in pairwise([("its block", -1)] * begun + members):
            if place < earlier or (consecutive and place != earlier + 1):
                yield name, f"is committed to come {'directly ' * consecutive}after {before} on {machine}"


def _compare(rule: str, actual: Mapping[str, str], listed: Iterable[str], key: str) -> Iterator[Violation]:
    names = dict.fromkeys(listed)
    for name, fault in actual.items():
        if name not in names:
            yield Violation(rule, name, f"{fault}, and is not listed under {key}")
    for name in names:
        if name not in actual:
            yield Violation(rule, name, f"is listed under {key} without cause")
