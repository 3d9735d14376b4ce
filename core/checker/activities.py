"""Checks that activities stand in their places around their operation's main work, and on its machine."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from core.checker.audit import Audit
from core.model.plan import Placement, PlannedActivity
from core.model.plan_activities import ActivityKey, RequiredActivities, RequiredActivity
from core.model.violation import Violation


def check_stages(audit: Audit, activities: RequiredActivities) -> Iterator[Violation]:
    """Checks that preparation ends before the main work and follow-up begins after it, each in its order."""
    by_operation: dict[str, dict[ActivityKey, PlannedActivity]] = defaultdict(dict)
    for owner, planned, _, _ in activities.matched:
        by_operation[owner.placed.id][planned.kind, planned.id] = planned
    for required in activities.matched:
        yield from _check_stage(audit, required)
        if required.activity.links:
            yield from _check_lags(required, by_operation[required.owner.placed.id])


def _check_stage(audit: Audit, required: RequiredActivity) -> Iterator[Violation]:
    """Checks that an activity is on the right side of the main work, and does not precede its release."""
    placed, operation, _, begins = required.owner
    planned = required.planned
    if planned.kind in ("follow_up", "cleanup"):
        if planned.start < placed.end:
            message = f"starts before the main work ends at {audit.say(placed.end)}"
            yield Violation("stage", required.subject, message)
        return
    # Clearing that is done on another resource may go on beside the main work.
    may_overlap = planned.kind == "clearing" and planned.resource != placed.resource
    if planned.end > begins and not may_overlap:
        rule = "restart" if planned.kind == "restart" else "stage"
        yield Violation(rule, required.subject, f"ends after the main work begins at {audit.say(begins)}")
    if planned.kind == "clearing":
        return
    release = operation.held_until if planned.kind == "restart" else operation.release
    if release is not None and planned.start < release:
        yield Violation("release", required.subject, f"starts before the release at {audit.say(release)}")


def _check_lags(
    required: RequiredActivity, siblings: Mapping[ActivityKey, PlannedActivity]
) -> Iterator[Violation]:
    """Checks an activity's links to its siblings, which are the other activities of its operation."""
    planned = required.planned
    for link in required.activity.links:
        predecessor = siblings.get((planned.kind, link.before))
        if predecessor is None:
            continue
        wait = planned.start - predecessor.end
        if wait < link.min_lag:
            rule = "min_lag" if wait >= 0 else "stage"
            message = f"should start {link.min_lag} s or more after {predecessor.id}, not {wait} s"
            yield Violation(rule, required.subject, message)
        elif link.max_lag is not None and wait > link.max_lag:
            message = f"should start within {link.max_lag} s of {predecessor.id}, not {wait} s"
            yield Violation("max_lag", required.subject, message)


def check_product_readiness(audit: Audit, activities: RequiredActivities) -> Iterator[Violation]:
    """Checks that each product is ready just when its main work and the activities that hold it are over."""
    held_until: dict[str, int] = {}
    for owner, planned, activity, _ in activities.matched:
        if activity.holds_product:
            name = owner.placed.id
            held_until[name] = max(planned.end, held_until.get(name, planned.end))
    for placed in audit.plan.operations:
        if placed.held_until is None and placed.id not in held_until:
            continue
        ready = max(placed.end, held_until.get(placed.id, placed.end))
        if placed.ready != ready:
            message = f"is ready at {audit.say(ready)}, not at {audit.say(placed.ready)}"
            yield Violation("readiness", placed.id, message)


def leaves_machine_at(placed: Placement) -> int:
    """Returns when an operation and its follow-up are done with its machine."""
    end = placed.end
    for activity in placed.activities:
        if activity.kind == "follow_up" and activity.resource == placed.resource:
            end = max(end, activity.end)
    return end


def first_free_times(audit: Audit) -> dict[str, int]:
    """Returns, for any machine, when the follow-ups of work that has already ended are done with it."""
    free_at: dict[str, int] = defaultdict(lambda: audit.problem.now)
    for placed, operation, _, _ in audit.operations:
        if operation.ended is not None:
            free_at[placed.resource] = max(free_at[placed.resource], leaves_machine_at(placed))
    return free_at


def check_machine_handovers(audit: Audit, activities: RequiredActivities) -> Iterator[Violation]:
    """Checks that no other work comes between an operation and its activities on its machine."""
    if not activities.matched:
        return
    first_free = first_free_times(audit)
    resources = {required.owner.placed.resource for required in activities.matched}
    for machine in resources & audit.machine_sequences.keys():
        yield from _check_handovers_on(audit, machine, first_free[machine])


def _check_handovers_on(audit: Audit, machine: str, free_at: int) -> Iterator[Violation]:
    main_work_end = audit.problem.now
    for placed, operation, _, _ in audit.machine_sequences[machine]:
        # Main work that overlaps other main work is left to the check of capacity.
        precedes_follow_up = main_work_end <= placed.start < free_at
        if operation.started is None and (precedes_follow_up or _prepares_too_soon(placed, free_at)):
            message = f"begins on {machine} before the work ahead of it is cleared away"
            yield Violation("turn", placed.id, message)
        free_at = max(free_at, leaves_machine_at(placed))
        main_work_end = max(main_work_end, placed.end)
        if any(activity.kind == "cleanup" and activity.start < free_at for activity in placed.activities):
            yield Violation("turn", placed.id, f"its cleanup starts before the work on {machine} is over")


def _prepares_too_soon(placed: Placement, free_at: int) -> bool:
    """Tells whether clearing starts before the machine is free, or setting it up before it is cleared."""
    cleared_at = free_at
    for activity in placed.activities:
        if activity.kind == "clearing":
            if activity.start < free_at:
                return True
            if activity.resource == placed.resource:
                cleared_at = max(cleared_at, activity.end)
    for activity in placed.activities:
        prepares_machine = activity.kind == "preparation" and activity.resource == placed.resource
        if (activity.kind == "changeover" or prepares_machine) and activity.start < cleared_at:
            return True
    return False
