"""Matches the activities that a plan lists with those that its modes and changeovers require."""

from collections import defaultdict
from typing import NamedTuple

from core.model.changeovers import Changeover
from core.model.plan import ActivityKind, PlannedActivity
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.violation import Violation
from core.model.work import Activity, Mode

#: The kind and the id of an activity, which tell it from the others of its operation.
ActivityKey = tuple[ActivityKind, str]

#: The kinds of activity that a machine's changeover rules require, rather than an operation's mode.
CHANGEOVER_KINDS = ("clearing", "changeover", "cleanup")


class RequiredActivity(NamedTuple):
    """An activity that a plan lists, with the problem's activity and the mode that it stands for."""

    owner: PlannedOperation
    planned: PlannedActivity
    activity: Activity
    mode: Mode

    @property
    def subject(self) -> str:
        """Its name in a violation."""
        return f"{self.owner.placed.id} ({self.planned.id})"


class RequiredActivities:
    """Works out which activities a plan must have, and matches them with those that it lists."""

    def __init__(self, resolved: ResolvedPlan) -> None:
        self._resolved = resolved
        self.matched: list[RequiredActivity] = []
        #: Activities that are missing, not due or in a wrong mode, and changeovers that are not allowed.
        self.mismatches: list[Violation] = []
        self.changeover_costs: list[float] = []
        #: The cleanups that are due, and that the plan lists among its broken rules as not done.
        self.skipped_cleanups: set[str] = set()
        #: By operation, the activities that are due and have not been matched yet.
        self._due: dict[str, dict[ActivityKey, Activity]] = defaultdict(dict)
        for machine, resource in resolved.problem.resources.items():
            if resource.changeover_rules:
                self._require_changeovers(machine)
        for verdict in resolved.extension_verdicts.values():
            for name, activity in verdict.activities.items():
                self._require(name, "changeover", (activity,))
        for owner in resolved.operations:
            placed = owner.placed
            if owner.operation.detailed or placed.activities or placed.prepared or placed.id in self._due:
                self._require_activities_of_mode(owner)
                self._match(owner)

    def _require(self, name: str, kind: ActivityKind, activities: tuple[Activity, ...]) -> None:
        """Notes that these activities are due for the operation of this name."""
        due = self._due[name]
        for activity in activities:
            due[kind, activity.id] = activity

    def _require_changeovers(self, machine: str) -> None:
        """Follows the families on a machine, and requires each changeover and the cleanup at the end."""
        resource = self._resolved.problem.resources[machine]
        rules = resource.changeover_rules
        assert rules is not None
        sequence = self._resolved.machine_sequences.get(machine, [])
        families = list(resource.families)
        for placed, operation, _, _ in sequence:
            if operation.family is None:
                continue
            if operation.started is None:
                changeover = rules.between(families[-rules.memory :], operation.family)
            else:
                changeover = Changeover()
            if changeover is None:
                message = f"{machine} has no transition from {families[-1]} to its family {operation.family}"
                self.mismatches.append(Violation("transition", placed.id, message))
            else:
                clearing, preparation, cost = changeover.on(machine)
                self._require(placed.id, "clearing", clearing)
                self._require(placed.id, "changeover", preparation)
                self.changeover_costs.append(cost)
            families.append(operation.family)
        if sequence and families:
            cleanup = rules.cleanup(families[-1]).on(machine)
            self._require_cleanup(machine, sequence[-1], cleanup)

    def _require_cleanup(self, machine: str, last: PlannedOperation, cleanup: Changeover) -> None:
        """Requires a cleanup after a machine's last operation, unless the plan says that it is not done."""
        rule = f"cleanup of {machine}"
        if cleanup.clearing and any(broken.rule == rule for broken in self._resolved.plan.broken_rules):
            self.skipped_cleanups.add(rule)
        else:
            self._require(last.placed.id, "cleanup", cleanup.clearing)
            self.changeover_costs.append(cleanup.cost)

    def _require_activities_of_mode(self, owner: PlannedOperation) -> None:
        placed, operation, mode, _ = owner
        self._require(placed.id, "preparation", mode.preparation)
        if operation.paused:
            self._require(placed.id, "restart", mode.restart)
        self._require(placed.id, "follow_up", mode.follow_up)
        if placed.prepared:
            self._credit_head_start(owner)

    def _credit_head_start(self, owner: PlannedOperation) -> None:
        """Requires, ahead of the main work, only what is left of a preparation that has begun."""
        name = owner.placed.id
        machine = owner.placed.resource
        head_start = self._resolved.problem.resources[machine].head_start
        sequence = self._resolved.machine_sequences.get(machine, [])
        if (
            not head_start
            or head_start.operation != name
            or sequence[:1] != [owner]
            or owner.operation.modes[head_start.mode] is not owner.mode
        ):
            self._report("preparation", name, "is listed as prepared, but no preparation for it has begun")
            return
        self._due[name] = {
            (kind, activity_id): activity
            for (kind, activity_id), activity in self._due[name].items()
            if kind in ("follow_up", "cleanup")
        }
        self._require(name, "clearing", head_start.clearing)
        self._require(name, "changeover", head_start.changeover)
        self._require(name, "preparation", head_start.preparation)

    def _match(self, owner: PlannedOperation) -> None:
        """Pairs the activities that an operation lists with those that are due, and reports the rest."""
        name = owner.placed.id
        due = self._due[name]
        for planned in owner.placed.activities:
            activity = due.pop((planned.kind, planned.id), None)
            if activity is None:
                self._report(planned.kind, name, f"has a {planned.kind} {planned.id} that is not due")
            elif mode := self._mode_of(planned, activity):
                self.matched.append(RequiredActivity(owner, planned, activity, mode))
            else:
                message = f"its {planned.id} has no such mode on {planned.resource}"
                self.mismatches.append(Violation("mode", name, message))
        for kind, activity_id in due:
            self._report(kind, name, f"lacks its {kind} {activity_id}")

    def _mode_of(self, planned: PlannedActivity, activity: Activity) -> Mode | None:
        """Returns the mode that a planned activity means, or None if it cannot be done in any such mode."""
        resources = self._resolved.problem.resources.keys()
        modes = activity.modes if planned.mode is None else activity.modes[planned.mode :][:1]
        for mode in modes:
            if activity.started_mode is not None and mode is not activity.modes[activity.started_mode]:
                continue
            if mode.resource == planned.resource and resources >= set(mode.resources()):
                return mode
        return None

    def _report(self, kind: ActivityKind, name: str, message: str) -> None:
        """Adds a mismatch under the rule that this kind of activity belongs to."""
        if kind in CHANGEOVER_KINDS:
            rule = "transition"
        elif kind == "restart":
            rule = "restart"
        else:
            rule = "activity"
        self.mismatches.append(Violation(rule, name, message))
