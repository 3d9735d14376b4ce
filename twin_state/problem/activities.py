"""Works out how far an operation's supporting activities, such as its changeover, have got.

Few shops report them. An activity without a report is assumed to run as it was released, or as soon after
that as it could.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from core.model.plan import ActivityKind, Placement, PlannedActivity
from core.model.problem import Resource
from core.model.work import Activity
from core.resolve.execution import completion_time, split_over_phases, work_left_after
from core.resolve.modes import with_work
from core.times import whole_seconds
from twin_state.messages.events import Event


class RemainingStage(NamedTuple):
    """What is left of a stage, which is all of an operation's activities of one kind."""

    activities: tuple[Activity, ...]
    has_begun: bool
    #: The latest end among its finished activities that held the product, if there are any.
    product_freed_at: int | None


class ActivityEvidence(NamedTuple):
    """The reports and the released plan, from which the progress of one operation's activities follows."""

    reports: Sequence[Event]
    #: The operation's released placement, if that is on the resource that the operation is on now.
    released: Placement | None
    resources: Mapping[str, Resource]
    now: int
    tolerance: float

    def remaining(
        self, kind: ActivityKind, stage: Sequence[Activity], since: int, is_due: bool
    ) -> RemainingStage:
        """Returns what is left of a stage, none of which began before `since`.

        If the stage `is_due`, even the activities that the released plan lacks may begin then.
        """
        released_by_id: dict[str, PlannedActivity] = {}
        if self.released:
            released_by_id = {
                planned.id: planned for planned in self.released.activities if planned.kind == kind
            }
        lists_all = self._release_lists_all_that_was_left(kind)
        unfinished: list[Activity] = []
        ends: dict[str, int] = {}
        has_begun = False
        for activity in stage:
            planned = released_by_id.get(activity.id)
            if lists_all and planned is None:
                # It was over when the plan was released.
                ends[activity.id] = since
                has_begun = True
                continue
            earliest = None
            if (planned is not None or is_due) and all(link.before in ends for link in activity.links):
                earliest = max([since, *(ends[link.before] + link.min_lag for link in activity.links)])
            rest_or_end = self._rest_or_end(activity, planned, earliest)
            if isinstance(rest_or_end, int):
                ends[activity.id] = rest_or_end
                has_begun = True
            else:
                open_links = tuple(link for link in rest_or_end.links if link.before not in ends)
                unfinished.append(rest_or_end._replace(links=open_links))
                has_begun |= rest_or_end.started_mode is not None
        hold_ends = [
            ends[activity.id] for activity in stage if activity.holds_product and activity.id in ends
        ]
        return RemainingStage(tuple(unfinished), has_begun, max(hold_ends, default=None))

    def _release_lists_all_that_was_left(self, kind: ActivityKind) -> bool:
        if self.released is None:
            return False
        return (
            kind == "follow_up"
            or self.released.prepared
            or (kind == "restart" and self.released.resume is not None)
        )

    def _rest_or_end(
        self, activity: Activity, planned: PlannedActivity | None, earliest: int | None
    ) -> Activity | int:
        """Returns what is left of an activity, or else when it ended.

        `earliest` is when it could begin. If that is None, it has begun only if a report says so.
        """
        first_reports = {
            event.type: event for event in reversed(self.reports) if event.data["activity"] == activity.id
        }
        if completed := first_reports.get("activity.completed"):
            return int(completed.time)
        started = first_reports.get("activity.started")
        number = _mode_number(activity, planned, started.data.get("resource") if started else None)
        mode = activity.modes[number]
        released_work = planned.work if planned else None
        work = split_over_phases(mode, mode.work if started or released_work is None else released_work)
        start = self._start_so_far(started, planned, earliest)
        if start is not None:
            left = work_left_after(mode, work, start, self.now, self.resources)
            # A start that was reported will be followed by a completion, unless that is long overdue.
            grace = max(self.tolerance, mode.work) if started else 0
            overrun = -left[-1]
            if overrun >= grace and not any(left[:-1]):
                return min(self.now, completion_time(mode, work, start, self.resources))
            work = [*left[:-1], max(1, left[-1])]
        elif released_work is None:
            return activity
        mode = with_work(mode, [whole_seconds(share) for share in work])
        modes = (*activity.modes[:number], mode, *activity.modes[number + 1 :])
        return activity._replace(modes=modes, started_mode=number)

    def _start_so_far(
        self, started: Event | None, planned: PlannedActivity | None, earliest: int | None
    ) -> int | None:
        """Returns an activity's reported or assumed start, or None if it has not begun by now."""
        if started:
            reported = int(started.time)
            return reported if reported <= self.now else None
        if earliest is None:
            return None
        assumed = max(earliest, planned.start) if planned else earliest
        return assumed if assumed < self.now else None


def _mode_number(activity: Activity, planned: PlannedActivity | None, reported_resource: str | None) -> int:
    """Chooses the released mode, unless only another one uses the reported resource."""
    released = 0
    if planned and planned.mode is not None and planned.mode < len(activity.modes):
        released = planned.mode
    for number in (released, *range(len(activity.modes))):
        if reported_resource in set(activity.modes[number].resources()):
            return number
    return released
