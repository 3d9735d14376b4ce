"""Each operation has the activities that its mode and its machine's transitions ask for, in their places."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from core.checker.audit import Audit
from core.model.plan import PlannedActivity
from core.model.plan_activities import Key, RequiredActivities, RequiredActivity
from core.model.resolved_plan import PlannedOperation
from core.model.violation import Violation


def stages(audit: Audit, support: RequiredActivities) -> Iterator[Violation]:
    """Preparation ends before the main work and follow-up begins after it, each in the order of its graph."""
    tasks: dict[str, dict[Key, PlannedActivity]] = defaultdict(dict)
    for errand in support.errands:
        tasks[errand.entry.placed.id][errand.task.kind, errand.task.id] = errand.task
    for errand in support.errands:
        (placed, operation, _, begins), task, subject = errand.entry, errand.task, errand.subject
        if task.kind in ("follow_up", "cleanup"):
            if task.start < placed.end:
                yield Violation(
                    "stage", subject, f"starts before the main work ends at {audit.say(placed.end)}"
                )
        elif task.end > begins and (task.kind != "clearing" or task.resource == placed.resource):
            rule = "restart" if task.kind == "restart" else "stage"
            yield Violation(rule, subject, f"ends after the main work begins at {audit.say(begins)}")
        opens = (
            operation.held_until
            if task.kind == "restart"
            else operation.release
            if task.kind in ("preparation", "changeover")
            else None
        )
        if opens is not None and task.start < opens:
            yield Violation("release", subject, f"starts before the release at {audit.say(opens)}")
        yield from _lags(errand, tasks[placed.id])


def _lags(errand: RequiredActivity, tasks: Mapping[Key, PlannedActivity]) -> Iterator[Violation]:
    for link in errand.activity.links:
        if (before := tasks.get((errand.task.kind, link.before))) is None:
            continue
        if (wait := errand.task.start - before.end) < link.min_lag:
            rule = "min_lag" if wait >= 0 else "stage"
            yield Violation(
                rule, errand.subject, f"should start {link.min_lag} s or more after {before.id}, not {wait} s"
            )
        elif link.max_lag is not None and wait > link.max_lag:
            yield Violation(
                "max_lag",
                errand.subject,
                f"should start within {link.max_lag} s of {before.id}, not {wait} s",
            )


def product_readiness(audit: Audit, support: RequiredActivities) -> Iterator[Violation]:
    held: dict[str, int] = {}
    for entry, task, activity, _ in support.errands:
        if activity.holds_product:
            held[entry.placed.id] = max(task.end, held.get(entry.placed.id, task.end))
    for placed in audit.plan.operations:
        if (placed.held_until is not None or placed.id in held) and placed.ready != (
            ready := max(placed.end, held.get(placed.id, placed.end))
        ):
            yield Violation(
                "readiness", placed.id, f"is ready at {audit.say(ready)}, not at {audit.say(placed.ready)}"
            )


def leaves(entry: PlannedOperation) -> int:
    """When an operation and its follow-up are done with its machine."""
    own = (
        it.end
        for it in entry.placed.activities
        if it.kind == "follow_up" and it.resource == entry.placed.resource
    )
    return max([entry.placed.end, *own])


def first_free(audit: Audit) -> dict[str, int]:
    """For each machine, when the follow-ups of work that has ended are done with it."""
    free: dict[str, int] = defaultdict(lambda: audit.problem.now)
    for entry in audit.operations:
        if entry.operation.ended is not None:
            free[entry.placed.resource] = max(free[entry.placed.resource], leaves(entry))
    return free


def turns(audit: Audit, support: RequiredActivities) -> Iterator[Violation]:
    """On a machine, nothing comes between an operation and its changeover, preparation or follow-up there."""
    if not support.errands:
        return
    opening = first_free(audit)
    for machine in {
        errand.entry.placed.resource for errand in support.errands
    } & audit.machine_sequences.keys():
        free, main_end = opening[machine], audit.problem.now
        for entry in audit.machine_sequences[machine]:
            placed = entry.placed
            if entry.operation.started is None:
                cleared = max(
                    [
                        free,
                        *(
                            it.end
                            for it in placed.activities
                            if it.kind == "clearing" and it.resource == machine
                        ),
                    ]
                )
                bounds = {"clearing": free, "changeover": cleared}
                starts = [
                    (it.start, bounds.get(it.kind, cleared))
                    for it in placed.activities
                    if it.kind in bounds or (it.kind, it.resource) == ("preparation", machine)
                ]
                # Main work that overlaps is a matter of capacity.
                if main_end <= placed.start < free or any(start < bound for start, bound in starts):
                    yield Violation(
                        "turn", placed.id, f"begins on {machine} before the work ahead of it is cleared away"
                    )
            free, main_end = max(free, leaves(entry)), max(main_end, placed.end)
            if any(it.kind == "cleanup" and it.start < free for it in placed.activities):
                yield Violation("turn", placed.id, f"its cleanup starts before the work on {machine} is over")
