"""Each operation has the activities that its mode and its machine's transitions ask for, in their places."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from core.checker.audit import Audit, PlannedOperation, Violation
from core.model.changeovers import Changeover
from core.model.plan import Kind, PlannedActivity
from core.model.work import Activity, Mode

Key = tuple[Kind, str]

OF_THE_MACHINE = ("clearing", "changeover", "cleanup")


class RequiredActivity(NamedTuple):
    """A task of the plan, with what it stands for."""

    entry: PlannedOperation
    task: PlannedActivity
    activity: Activity
    mode: Mode

    @property
    def subject(self) -> str:
        return f"{self.entry.placed.id} ({self.task.id})"


class RequiredActivities:
    """Matches a plan's tasks with the activities that are due."""

    def __init__(self, audit: Audit) -> None:
        self._audit = audit
        self.errands: list[RequiredActivity] = []
        self.mismatches: list[Violation] = []
        self.charges: list[float] = []
        #: The cleanups that are due, and that the plan lists as not done.
        self.neglected: set[str] = set()
        self._due: dict[str, dict[Key, Activity]] = defaultdict(dict)
        for name, resource in audit.problem.resources.items():
            if resource.transitions:
                self._follow_transitions(name)
        for judgement in audit.judgements.values():
            for name, activity in judgement.activities.items():
                self._expect(name, "changeover", (activity,))
        for entry in audit.entries:
            placed = entry.placed
            if entry.operation.detailed or placed.activities or placed.prepared or placed.id in self._due:
                self._match(entry)

    def _expect(self, name: str, kind: Kind, activities: tuple[Activity, ...]) -> None:
        self._due[name].update({(kind, activity.id): activity for activity in activities})

    def _follow_transitions(self, machine: str) -> None:
        resource, line = self._audit.problem.resources[machine], self._audit.lines.get(machine, [])
        transitions, families = resource.transitions, list(resource.families)
        assert transitions is not None
        for placed, operation, _, _ in line:
            if operation.family is None:
                continue
            changeover = (
                transitions.between(families[-transitions.memory :], operation.family)
                if operation.started is None
                else Changeover()
            )
            if changeover is None:
                message = f"{machine} has no transition from {families[-1]} to its family {operation.family}"
                self.mismatches.append(Violation("transition", placed.id, message))
            else:
                clearing, preparation, cost = changeover.on(machine)
                self._expect(placed.id, "clearing", clearing)
                self._expect(placed.id, "changeover", preparation)
                self.charges.append(cost)
            families.append(operation.family)
        if line and families:
            last, cleanup = line[-1], transitions.cleanup(families[-1]).on(machine)
            if cleanup.clearing and any(
                it.rule == f"cleanup of {machine}" for it in self._audit.plan.broken_rules
            ):
                self.neglected.add(f"cleanup of {machine}")
            else:
                self._expect(last.placed.id, "cleanup", cleanup.clearing)
                self.charges.append(cleanup.cost)

    def _match(self, entry: PlannedOperation) -> None:
        name, mode = entry.placed.id, entry.mode
        self._expect(name, "preparation", mode.preparation)
        self._expect(name, "restart", mode.restart if entry.operation.paused else ())
        self._expect(name, "follow_up", mode.follow_up)
        if entry.placed.prepared:
            self._credit_head_start(entry)
        due = self._due[name]
        for task in entry.placed.activities:
            if (activity := due.pop((task.kind, task.id), None)) is None:
                self._mismatch(task.kind, name, f"has a {task.kind} {task.id} that is not due")
                continue
            modes = activity.modes if task.mode is None else activity.modes[task.mode :][:1]
            if activity.begun_in is not None:
                modes = tuple(it for it in modes if it is activity.modes[activity.begun_in])
            known = self._audit.problem.resources.keys()
            if found := [it for it in modes if it.resource == task.resource and known >= set(it.resources())]:
                self.errands.append(RequiredActivity(entry, task, activity, found[0]))
            else:
                self.mismatches.append(
                    Violation("mode", name, f"its {task.id} has no such mode on {task.resource}")
                )
        for kind, lacking in due:
            self._mismatch(kind, name, f"lacks its {kind} {lacking}")

    def _credit_head_start(self, entry: PlannedOperation) -> None:
        name, machine = entry.placed.id, entry.placed.resource
        rest, line = self._audit.problem.resources[machine].head_start, self._audit.lines.get(machine, [])
        if (
            not rest
            or rest.operation != name
            or line[:1] != [entry]
            or entry.operation.modes[rest.mode] is not entry.mode
        ):
            self._mismatch("preparation", name, "is listed as prepared, but no preparation for it has begun")
            return
        self._due[name] = {
            key: it for key, it in self._due[name].items() if key[0] in ("follow_up", "cleanup")
        }
        self._expect(name, "clearing", rest.clearing)
        self._expect(name, "changeover", rest.changeover)
        self._expect(name, "preparation", rest.preparation)

    def _mismatch(self, kind: Kind, name: str, message: str) -> None:
        rule = "transition" if kind in OF_THE_MACHINE else "restart" if kind == "restart" else "activity"
        self.mismatches.append(Violation(rule, name, message))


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
    for entry in audit.entries:
        if entry.operation.ended is not None:
            free[entry.placed.resource] = max(free[entry.placed.resource], leaves(entry))
    return free


def turns(audit: Audit, support: RequiredActivities) -> Iterator[Violation]:
    """On a machine, nothing comes between an operation and its changeover, preparation or follow-up there."""
    if not support.errands:
        return
    opening = first_free(audit)
    for machine in {errand.entry.placed.resource for errand in support.errands} & audit.lines.keys():
        free, main_end = opening[machine], audit.problem.now
        for entry in audit.lines[machine]:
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
