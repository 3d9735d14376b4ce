"""What is left of work that has begun: of running and paused operations, follow-ups and preparation."""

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
from core.resolve.execution import mode_on, under_way
from core.resolve.modes import with_work
from core.times import say_duration, whole_seconds
from twin_state.observed.orders import ObservedOrder
from twin_state.observed.shop import Shop
from twin_state.problem.activities import ActivityEvidence
from twin_state.problem.causes import Cause
from twin_state.problem.remaining import last_known, still_to_wait, work_left


class Finished(NamedTuple):
    #: With the follow-ups that are left; None if none is.
    rest: Operation | None
    #: When its product was ready, if it is.
    ready: int | None


class WorkInProgress:
    """Adds to `resources` those on which work runs but that the plant lacks, as `observed` gives them."""

    def __init__(
        self,
        shop: Shop,
        now: int,
        released: Plan,
        modes: Mapping[str, int],
        resources: dict[str, Resource],
        observed: Callable[[Resource], Resource],
    ) -> None:
        self._observed = observed
        self._shop, self._now, self._released, self._modes, self._resources = (
            shop,
            now,
            released,
            modes,
            resources,
        )
        self._tolerance = shop.setup.plant.replanning.tolerance
        self.overdue: list[Cause] = []
        self.alarms: list[int] = []

    def started(self, order: ObservedOrder, operation: Operation) -> Operation | None:
        """None for the work of a cancelled order that has overrun."""
        name, progress, tolerance = operation.id, order.progress[operation.id], self._tolerance
        number, mode = self._mode_of(order, operation)
        listed, quantity = order.listed[name].modes[number], order.quantities[name]
        shares = work_left(
            progress,
            operation,
            listed,
            partial(self._mode_on, operation),
            mode,
            quantity,
            self._resources,
            self._now,
        )
        left, known = whole_seconds(sum(shares)), sum(last_known(progress, listed, mode, quantity))
        if -left >= tolerance:
            if order.definition.cancelled:
                return None
            if progress.status == "running":
                self.overdue.append(Cause("overrun", name, f"{name} has overrun by {say_duration(-left)}"))
        elif progress.status == "running":
            hours = self._resources[mode.resource].availability
            self.alarms.append(hours.after_shift_time(self._now, left + math.ceil(tolerance) + 1))
        if left <= 0:
            shares[-1] = still_to_wait(-left, tolerance)
        if paused := progress.status == "paused":
            since = progress.stretches[-1].end or self._now
            standing = self._standing(name, mode, since)
            # A restart that was released before the latest pause was for an earlier one.
            if standing.released and (standing.released.resume or 0) < since:
                standing = standing._replace(released=None)
            mode = mode._replace(restart=standing.rest_of("restart", mode.restart, since, False).activities)
        running = order.listed[name].running
        held_until = self._shop.setup.time.optional(running.held_until) if running and paused else None
        return under_way(operation, mode, int(progress.first.time), shares, paused)._replace(
            held_until=held_until, gauge=(known, known - left)
        )

    def finished(self, order: ObservedOrder, operation: Operation, is_passed_on: bool) -> Finished:
        """Once a successor has begun, nothing holds its product."""
        name, progress = operation.id, order.progress[operation.id]
        end = progress.end or 0
        if not any(it.follow_up for it in operation.modes):
            return Finished(None, end)
        mode = self._mode_of(order, operation)[1]
        stage = _without_holders(mode.follow_up) if is_passed_on else mode.follow_up
        rest = self._standing(name, mode).rest_of("follow_up", stage, end, True)
        ready = None if any(it.holds_product for it in rest.activities) else max(end, rest.let_go or end)
        if not rest.activities:
            return Finished(None, ready)
        left = under_way(operation, mode, int(progress.first.time), [1] * max(1, len(mode.phases)))._replace(
            modes=(Mode(mode.resource, 0, follow_up=rest.activities),),
            produces=order.product_of(name) if ready is None else (),
            deadline=operation.deadline if ready is None else None,
            ended=end,
        )
        return Finished(left, ready)

    def head_starts(self, operations: Mapping[str, Operation]) -> Iterator[tuple[str, HeadStart]]:
        """For each idle machine, what is left of the preparation for the work released to come next."""
        seen = {
            it.modes[0].resource for it in operations.values() if it.started is not None and it.ended is None
        }
        for placed in self._released.operations:
            operation, resource = operations.get(placed.id), self._resources.get(placed.resource)
            if (
                placed.resource in seen
                or not (operation and resource)
                or operation.started is not None
                or placed.start == placed.end
            ):
                continue
            seen.add(placed.resource)
            if (
                (placed.activities or placed.prepared)
                and resource.capacity == 1
                and (rest := self._head_start(operation, placed, resource))
            ):
                yield resource.id, rest

    def _head_start(self, operation: Operation, placed: Placement, resource: Resource) -> HeadStart | None:
        able = [
            number
            for number, it in enumerate(operation.modes)
            if it.resource == resource.id and placed.mode in (None, number)
        ]
        changeover: Changeover | None = Changeover()
        if resource.transitions and operation.family:
            changeover = resource.transitions.between(resource.families, operation.family)
        if not able or changeover is None:
            return None
        changeover, since = changeover.on(resource.id), self._shop.idle_since(resource.id)
        standing = self._standing(operation.id, operation.modes[able[0]])
        clearing = standing.rest_of("clearing", changeover.clearing, since, False)
        change = standing.rest_of("changeover", (*changeover.preparation, *self._added(placed)), since, False)
        own = standing.rest_of("preparation", operation.modes[able[0]].preparation, since, False)
        if not (clearing.has_begun or change.has_begun or own.has_begun):
            return None
        return HeadStart(operation.id, able[0], clearing.activities, change.activities, own.activities)

    def _added(self, placed: Placement) -> Iterator[Activity]:
        """The changeovers of extensions, with the work that they were released with."""
        tasks = {task.id: task for task in placed.activities}
        for extension in self._shop.setup.extensions:
            if extension.activity and (task := tasks.get(extension.activity.id)):
                activity = on_machine(extension.activity, placed.resource)
                mode = activity.modes[min(task.mode or 0, len(activity.modes) - 1)]
                work = max(
                    1, int(work_done(crew_of(mode, mode.phases[0], self._resources), task.start, task.end))
                )
                yield activity._replace(modes=tuple(with_work(it, [work]) for it in activity.modes))

    def _mode_of(self, order: ObservedOrder, operation: Operation) -> tuple[int, Mode]:
        """The mode that its reports name, else the released one, as far as that is on its resource."""
        name, progress = operation.id, order.progress[operation.id]
        planned = self._released.placements.get(name)
        resource = progress.resource or (planned.resource if planned else operation.modes[0].resource)
        if resource not in self._resources:
            self._resources[resource] = self._observed(Resource(resource, 1, Availability()))
        mode = self._mode_on(operation, resource, progress.mode)
        return next((number for number, it in enumerate(operation.modes) if it is mode), 0), mode

    def _mode_on(self, operation: Operation, resource: str, reported: str | None) -> Mode:
        named = (number for number, it in enumerate(operation.modes) if reported and it.id == reported)
        return mode_on(operation, resource, next(named, self._modes.get(operation.id)))

    def _standing(self, name: str, mode: Mode, since: float = -math.inf) -> ActivityEvidence:
        placed = self._released.placements.get(name)
        reports = [event for event in self._shop.event_index.on(("activity", name)) if event.time >= since]
        released = placed if placed and placed.resource == mode.resource else None
        return ActivityEvidence(reports, released, self._resources, self._now, self._tolerance)


def _without_holders(stage: tuple[Activity, ...]) -> tuple[Activity, ...]:
    """Without the activities that hold the product, and those that come before them."""
    over: set[str] = set()
    for activity in reversed(stage):
        if activity.holds_product or activity.id in over:
            over.update([activity.id], (link.before for link in activity.links))
    return tuple(
        it._replace(links=tuple(link for link in it.links if link.before not in over))
        for it in stage
        if it.id not in over
    )
