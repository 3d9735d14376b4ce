"""Matches the activities that a plan lists with those that its modes and changeovers require."""

from collections import defaultdict
from typing import NamedTuple

from core.model.changeovers import Changeover
from core.model.plan import Kind, PlannedActivity
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.violation import Violation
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

    def __init__(self, resolved: ResolvedPlan) -> None:
        self._resolved = resolved
        self.errands: list[RequiredActivity] = []
        self.mismatches: list[Violation] = []
        self.charges: list[float] = []
        #: The cleanups that are due, and that the plan lists as not done.
        self.neglected: set[str] = set()
        self._due: dict[str, dict[Key, Activity]] = defaultdict(dict)
        for name, resource in resolved.problem.resources.items():
            if resource.transitions:
                self._follow_transitions(name)
        for judgement in resolved.extension_verdicts.values():
            for name, activity in judgement.activities.items():
                self._expect(name, "changeover", (activity,))
        for entry in resolved.operations:
            placed = entry.placed
            if entry.operation.detailed or placed.activities or placed.prepared or placed.id in self._due:
                self._match(entry)

    def _expect(self, name: str, kind: Kind, activities: tuple[Activity, ...]) -> None:
        self._due[name].update({(kind, activity.id): activity for activity in activities})

    def _follow_transitions(self, machine: str) -> None:
        resource, line = (
            self._resolved.problem.resources[machine],
            self._resolved.machine_sequences.get(machine, []),
        )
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
                it.rule == f"cleanup of {machine}" for it in self._resolved.plan.broken_rules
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
            known = self._resolved.problem.resources.keys()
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
        rest, line = (
            self._resolved.problem.resources[machine].head_start,
            self._resolved.machine_sequences.get(machine, []),
        )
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
