"""How far an operation's supporting activities have got.

Few shops report them. One without a report is taken to run as released, or as soon after as it could.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from core.model.plan import Kind, Placement, PlannedActivity
from core.model.problem import Resource
from core.model.work import Activity
from core.resolve.execution import done_at, spread, worked_off
from core.resolve.modes import with_work
from core.times import whole_seconds
from twin_state.messages.events import Event


class Rest(NamedTuple):
    """What is left of a stage."""

    activities: tuple[Activity, ...]
    has_begun: bool
    #: When the last of those that are over and held the product ended, if any.
    let_go: int | None


class ActivityEvidence(NamedTuple):
    """What there is to go by for one operation."""

    reports: Sequence[Event]
    #: Its released placement, if that has the mode that it is in.
    released: Placement | None
    resources: Mapping[str, Resource]
    now: int
    tolerance: float

    def rest_of(self, kind: Kind, stage: Sequence[Activity], since: int, is_due: bool) -> Rest:
        """Nothing began before `since`. If the stage `is_due`, even unplanned activities begin then."""
        tasks = {it.id: it for it in self.released.activities if it.kind == kind} if self.released else {}
        is_listed = self._lists_all_that_is_left(kind)
        left: list[Activity] = []
        ends: dict[str, int] = {}
        has_begun = False
        for activity in stage:
            task = tasks.get(activity.id)
            if is_listed and task is None:
                ends[activity.id], has_begun = since, True  # It was over when the plan was released.
                continue
            may_begin = (task is not None or is_due) and all(it.before in ends for it in activity.links)
            earliest = (
                max([since, *(ends[it.before] + it.min_lag for it in activity.links)]) if may_begin else None
            )
            state = self._follow(activity, task, earliest)
            if isinstance(state, int):
                ends[activity.id], has_begun = state, True
            else:
                left.append(state._replace(links=tuple(it for it in state.links if it.before not in ends)))
                has_begun |= state.begun_in is not None
        held = [ends[it.id] for it in stage if it.holds_product and it.id in ends]
        return Rest(tuple(left), has_begun, max(held, default=None))

    def _lists_all_that_is_left(self, kind: Kind) -> bool:
        if self.released is None:
            return False
        return (
            kind == "follow_up"
            or self.released.prepared
            or (kind == "restart" and self.released.resume is not None)
        )

    def _follow(
        self, activity: Activity, task: PlannedActivity | None, earliest: int | None
    ) -> Activity | int:
        """What is left of it, or when it ended."""
        own = {event.type: event for event in reversed(self.reports) if event.data["activity"] == activity.id}
        if completed := own.get("activity.completed"):
            return int(completed.time)
        started = own.get("activity.started")
        number = self._mode_of(activity, task, started.data.get("resource") if started else None)
        mode = activity.modes[number]
        work = spread(mode, mode.work if started or task is None or task.work is None else task.work)
        start = (
            int(started.time)
            if started
            else None
            if earliest is None
            else max(earliest, task.start if task else earliest)
        )
        if start is not None and start < self.now + bool(started):
            left = worked_off(mode, work, start, self.now, self.resources)
            # A start that was reported will be followed by a completion, unless that is long overdue.
            if -left[-1] >= (max(self.tolerance, mode.work) if started else 0) and not any(left[:-1]):
                return min(self.now, done_at(mode, work, start, self.resources))
            work = [*left[:-1], max(1, left[-1])]
        elif task is None or task.work is None:
            return activity
        mode = with_work(mode, [whole_seconds(share) for share in work])
        return activity._replace(
            modes=(*activity.modes[:number], mode, *activity.modes[number + 1 :]), begun_in=number
        )

    @staticmethod
    def _mode_of(activity: Activity, task: PlannedActivity | None, resource: str | None) -> int:
        planned = task.mode if task and task.mode is not None and task.mode < len(activity.modes) else 0
        numbers = (planned, *range(len(activity.modes)))
        return next((it for it in numbers if resource in set(activity.modes[it].resources())), planned)
