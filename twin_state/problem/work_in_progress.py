"""Works out what is left of running and paused operations, of follow-ups, and of preparation under way."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from core.model.calendars import Availability
from core.model.changeovers import Changeover, on_machine
from core.model.plan import Placement, Plan
from core.model.problem import HeadStart, Resource
from core.model.work import Activity, Mode, Operation
from core.model.working_time import crew_of, work_done
from core.resolve.execution import as_started, observed_mode
from core.resolve.modes import with_work
from core.times import say_duration, whole_seconds
from twin_state.observed.orders import ObservedOrder
from twin_state.observed.shop import Shop
from twin_state.problem.activities import ActivityEvidence
from twin_state.problem.causes import Cause
from twin_state.problem.remaining import last_reported_work, still_to_wait, work_left


class FinishedWork(NamedTuple):
    """What the problem keeps of an operation whose main work is done."""

    #: The operation with only the follow-ups that are left, or None if there are none.
    rest: Operation | None
    #: When its product was ready, or None while a follow-up holds it.
    ready: int | None


class WorkInProgress:
    """Cuts started operations down to what is left of them, and notes those that have overrun.

    Work may be reported on a resource that the plant lacks. Such a resource is added to `resources`, with
    the state that `as_observed` gives it.
    """

    def __init__(
        self,
        shop: Shop,
        now: int,
        released: Plan,
        modes: Mapping[str, int],
        resources: dict[str, Resource],
        as_observed: Callable[[Resource], Resource],
    ) -> None:
        self._shop = shop
        self._now = now
        self._released = released
        self._released_modes = modes
        self._resources = resources
        self._as_observed = as_observed
        self._tolerance = shop.setup.plant.replanning.tolerance
        self.overdue: list[Cause] = []
        #: When each running operation that is not overdue yet will be.
        self.alarms: list[int] = []

    def rest_of_started(self, order: ObservedOrder, operation: Operation) -> Operation | None:
        """Returns what is left of running or paused work, or None if it is cancelled and has overrun."""
        name = operation.id
        progress = order.progress[name]
        number, mode = self._current_mode(order, operation)
        spec = order.specs[name].modes[number]
        quantity = order.quantities[name]
        mode_for = partial(self._mode_for, operation)
        by_phase = work_left(progress, operation, spec, mode_for, mode, quantity, self._resources, self._now)
        left = whole_seconds(sum(by_phase))
        last_reported = sum(last_reported_work(progress, spec, mode, quantity))
        if -left >= self._tolerance and order.definition.cancelled:
            return None
        if progress.status == "running":
            self._watch_for_overrun(name, mode.resource, left)
        if left <= 0:
            by_phase[-1] = still_to_wait(-left, self._tolerance)
        is_paused = progress.status == "paused"
        held_until = None
        if is_paused:
            paused_at = progress.stretches[-1].end or self._now
            mode = mode._replace(restart=self._rest_of_restart(name, mode, paused_at))
            if running := order.specs[name].running:
                held_until = self._shop.setup.time.resolve_optional(running.held_until)
        started = as_started(operation, mode, int(progress.first.time), by_phase, is_paused)
        return started._replace(held_until=held_until, observed_work=(last_reported, last_reported - left))

    def rest_of_finished(
        self, order: ObservedOrder, operation: Operation, has_started_successor: bool
    ) -> FinishedWork:
        """Returns the follow-ups that are left. Once a successor has started, none holds the product."""
        name = operation.id
        progress = order.progress[name]
        end = progress.end or 0
        if not any(mode.follow_up for mode in operation.modes):
            return FinishedWork(None, end)
        _, mode = self._current_mode(order, operation)
        stage = _without_holders(mode.follow_up) if has_started_successor else mode.follow_up
        follow_up = self._evidence(name, mode).remaining("follow_up", stage, end, is_due=True)
        is_held = any(activity.holds_product for activity in follow_up.activities)
        ready = None if is_held else max(end, follow_up.product_freed_at or end)
        if not follow_up.activities:
            return FinishedWork(None, ready)
        # The mode is replaced below, so any work will do for its phases.
        token_work = [1] * max(1, len(mode.phases))
        rest = as_started(operation, mode, int(progress.first.time), token_work)._replace(
            modes=(Mode(mode.resource, 0, follow_up=follow_up.activities),),
            produces=order.product_of(name) if is_held else (),
            deadline=operation.deadline if is_held else None,
            ended=end,
        )
        return FinishedWork(rest, ready)

    def head_starts(self, operations: Mapping[str, Operation]) -> Iterator[tuple[str, HeadStart]]:
        """Yields each idle machine with what is left of the preparation for its next released work."""
        # A machine is settled if it is busy, or once its next work has been found.
        settled = {
            operation.modes[0].resource
            for operation in operations.values()
            if operation.started is not None and operation.ended is None
        }
        for placed in self._released.operations:
            if placed.resource in settled or placed.start == placed.end:
                continue
            operation = operations.get(placed.id)
            resource = self._resources.get(placed.resource)
            if not operation or not resource or operation.started is not None:
                continue
            settled.add(placed.resource)
            if (placed.activities or placed.prepared) and resource.capacity == 1:
                head_start = self._head_start(operation, placed, resource)
                if head_start:
                    yield resource.id, head_start

    def _watch_for_overrun(self, name: str, resource: str, left: int) -> None:
        """Notes that running work is overdue, or else when it will be."""
        if -left >= self._tolerance:
            self.overdue.append(Cause("overrun", name, f"{name} has overrun by {say_duration(-left)}"))
        else:
            hours = self._resources[resource].availability
            self.alarms.append(hours.after_shift_time(self._now, left + math.ceil(self._tolerance) + 1))

    def _rest_of_restart(self, name: str, mode: Mode, paused_at: int) -> tuple[Activity, ...]:
        evidence = self._evidence(name, mode, paused_at)
        # A restart that was released before the latest pause was for an earlier one.
        if evidence.released and (evidence.released.resume or 0) < paused_at:
            evidence = evidence._replace(released=None)
        return evidence.remaining("restart", mode.restart, paused_at, is_due=False).activities

    def _head_start(self, operation: Operation, placed: Placement, resource: Resource) -> HeadStart | None:
        """Returns what is left of an operation's preparation, or None if none of it has begun."""
        fitting_modes = [
            number
            for number, mode in enumerate(operation.modes)
            if mode.resource == resource.id and placed.mode in (None, number)
        ]
        changeover: Changeover | None = Changeover()
        if resource.changeover_rules and operation.family:
            changeover = resource.changeover_rules.between(resource.families, operation.family)
        if not fitting_modes or changeover is None:
            return None
        number = fitting_modes[0]
        mode = operation.modes[number]
        changeover = changeover.on(resource.id)
        idle_since = self._shop.idle_since(resource.id)
        evidence = self._evidence(operation.id, mode)
        clearing = evidence.remaining("clearing", changeover.clearing, idle_since, is_due=False)
        changeover_stage = (*changeover.preparation, *self._extension_changeovers(placed))
        changing = evidence.remaining("changeover", changeover_stage, idle_since, is_due=False)
        preparation = evidence.remaining("preparation", mode.preparation, idle_since, is_due=False)
        if not (clearing.has_begun or changing.has_begun or preparation.has_begun):
            return None
        return HeadStart(
            operation.id, number, clearing.activities, changing.activities, preparation.activities
        )

    def _extension_changeovers(self, placed: Placement) -> Iterator[Activity]:
        """Yields the changeovers that extensions added, with the work that they were released with."""
        released_by_id = {planned.id: planned for planned in placed.activities}
        for extension in self._shop.setup.extensions:
            if not extension.activity or extension.activity.id not in released_by_id:
                continue
            planned = released_by_id[extension.activity.id]
            activity = on_machine(extension.activity, placed.resource)
            released_mode = activity.modes[min(planned.mode or 0, len(activity.modes) - 1)]
            crew = crew_of(released_mode, released_mode.phases[0], self._resources)
            work = max(1, int(work_done(crew, planned.start, planned.end)))
            yield activity._replace(modes=tuple(with_work(mode, [work]) for mode in activity.modes))

    def _current_mode(self, order: ObservedOrder, operation: Operation) -> tuple[int, Mode]:
        """Returns the mode that started work is in, with its number, which is 0 for an unlisted mode."""
        progress = order.progress[operation.id]
        placed = self._released.placements.get(operation.id)
        resource = progress.resource
        if not resource:
            resource = placed.resource if placed else operation.modes[0].resource
        if resource not in self._resources:
            self._resources[resource] = self._as_observed(Resource(resource, 1, Availability()))
        current = self._mode_for(operation, resource, progress.mode)
        number = next((number for number, mode in enumerate(operation.modes) if mode is current), 0)
        return number, current

    def _mode_for(self, operation: Operation, resource: str, reported_id: str | None) -> Mode:
        """Returns the mode that a report names, or else the released one, if that is on this resource."""
        named = (
            number for number, mode in enumerate(operation.modes) if reported_id and mode.id == reported_id
        )
        preferred = next(named, self._released_modes.get(operation.id))
        return observed_mode(operation, resource, preferred)

    def _evidence(self, name: str, mode: Mode, since: float = -math.inf) -> ActivityEvidence:
        placed = self._released.placements.get(name)
        reports = [
            event for event in self._shop.event_index.events_on(("activity", name)) if event.time >= since
        ]
        released = placed if placed and placed.resource == mode.resource else None
        return ActivityEvidence(reports, released, self._resources, self._now, self._tolerance)


def _without_holders(stage: tuple[Activity, ...]) -> tuple[Activity, ...]:
    """Drops the activities that hold the product, and those that come before them."""
    dropped: set[str] = set()
    for activity in reversed(stage):
        if activity.holds_product or activity.id in dropped:
            dropped.add(activity.id)
            dropped.update(link.before for link in activity.links)
    return tuple(
        activity._replace(links=tuple(link for link in activity.links if link.before not in dropped))
        for activity in stage
        if activity.id not in dropped
    )
