"""The observed shop at one moment, as a problem for the scheduler."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from core.calendars import Availability
from core.plan import Plan
from core.problem import Freeze, Job, Material, Mode, Operation, Problem, Resource
from core.replanning import Replanning
from core.resolve import bypass, under_way, work_of
from core.times import say_duration
from twin_state.causes import Cause
from twin_state.orders import Order
from twin_state.remaining import still_to_wait, work_left
from twin_state.shop import Shop


class Situation(NamedTuple):
    problem: Problem
    #: What is later than the tolerance allows: work, repairs and deliveries.
    overdue: list[Cause]
    #: When the next of those will be overdue.
    next_overdue: int | None


def situation_of(shop: Shop, now: int, released: Plan | None, modes: Mapping[str, int]) -> Situation:
    """`modes` has the released choice for operations with several modes on one resource."""
    return _Reading(shop, now, released or Plan(()), modes).situation()


def freeze_at(now: int, settings: Replanning, resources: Mapping[str, Resource]) -> Freeze:
    """A horizon of zero freezes nothing, not even work that should have started."""
    until = {name: now + horizon for name in resources if (horizon := settings.horizon_of(name))}
    return Freeze(until, settings.freeze_dimensions)


class _Reading:
    def __init__(self, shop: Shop, now: int, released: Plan, modes: Mapping[str, int]) -> None:
        self.shop, self.now, self.released, self.modes = shop, now, released, modes
        self.settings = shop.setup.plant.replanning
        self.orders = shop.open_orders()
        self.overdue: list[Cause] = []
        self.alarms: list[int] = []
        unfinished = (it for order in self.orders for it in order.progress.values() if it.end is None)
        #: Outages that ended before this no longer bear on any work.
        self.since = min((int(it.first.time) for it in unfinished), default=now)
        self.resources = {name: self._resource(it) for name, it in shop.setup.resources.items()}

    def situation(self) -> Situation:
        setup, operations = self.shop.setup, self._operations()
        pins = {
            name: pin
            for name, pin in setup.pins.items()
            if name in operations and operations[name].started is None
        }
        missed = {it.operation for it in self.released.broken_pins if "start" in it.dimensions}
        problem = Problem(
            time=setup.time,
            now=self.now,
            resources=self.resources,
            materials={name: self._material(name) for name in self.shop.materials()},
            jobs={order.job.id: _undated(order) for order in self.orders},
            operations=operations,
            objectives=setup.plant.objectives,
            pins=pins,
            given_up=frozenset(name for name in missed & pins.keys() if self._is_behind(name)),
            released=self.released.placements,
            freeze=freeze_at(self.now, self.settings, self.resources),
            change_cost=self.settings.change_cost,
        )
        return Situation(problem, self.overdue, min(self.alarms, default=None))

    def _is_behind(self, name: str) -> bool:
        placed, start = self.released.placements.get(name), self.shop.setup.pins[name].start
        return placed is not None and start is not None and placed.start > start

    def _operations(self) -> dict[str, Operation]:
        everything: dict[str, Operation] = {}
        for order in self.orders:
            everything |= order.operations if not order.definition.cancelled else dict(_running_in(order))
        everything = bypass(everything, (name for order in self.orders for name in order.progress))
        operations = {}
        for name, operation in everything.items():
            if (progress := self.shop.progress.get(name)) is None:
                operations[name] = operation
            elif progress.end is None and (started := self._started(operation)):
                operations[name] = started
        for name, operation in operations.items():
            if not all(map(operations.__contains__, operation.predecessors)):
                operations[name] = self._freed(operation, operations)
        return operations

    def _freed(self, operation: Operation, operations: Mapping[str, Operation]) -> Operation:
        """Without the predecessors that are not open. It is blocked by one that is not finished either."""
        obstacle = operation.obstacle
        for name in operation.predecessors:
            if name not in operations and not (name in self.shop.progress and self.shop.progress[name].end):
                state = "cancelled" if self.shop.order_of(name) else "not known"
                obstacle = obstacle or f"its predecessor {name} is {state}"
        predecessors = tuple(filter(operations.__contains__, operation.predecessors))
        return operation._replace(predecessors=predecessors, obstacle=obstacle)

    def _started(self, operation: Operation) -> Operation | None:
        name, order = operation.id, self.shop.orders[operation.job]
        progress, listed, quantity = order.progress[name], order.listed[name], order.quantities[name]
        planned = self.released.placements.get(name)
        resource = progress.resource or (planned.resource if planned else listed.modes[0].resource)
        if resource not in self.resources:
            self.resources[resource] = self._resource(Resource(resource, 1, Availability()))
        chosen = listed.modes[self.modes.get(name, 0) :] + listed.modes
        mode = next((it for it in chosen if it.resource == resource), None)
        mode = mode or listed.modes[0].model_copy(update={"resource": resource})

        left = work_left(progress, listed, mode, quantity, self.resources, self.now)
        if -left >= self.settings.tolerance:
            if order.definition.cancelled:
                return None
            if progress.status == "running":
                self.overdue.append(Cause("overrun", name, f"{name} has overrun by {say_duration(-left)}"))
        elif progress.status == "running":
            hours = self.resources[resource].availability
            self.alarms.append(
                hours.after_shift_time(self.now, left + math.ceil(self.settings.tolerance) + 1)
            )
        left = left if left > 0 else still_to_wait(-left, self.settings.tolerance)
        doing = Mode(resource, work_of(mode, quantity), mode.cost)
        return under_way(operation, doing, int(progress.first.time), left, progress.status == "paused")

    def _resource(self, resource: Resource) -> Resource:
        outages = self.shop.outages(resource.id)
        spans = outages.ending_after(self.since)
        if down := outages.current:
            what = f"the repair of {resource.id}"
            until = None if down.until is None else self._expect(down.until, "late_repair", resource.id, what)
            spans.append((down.since, until))
        return resource._replace(availability=replace(resource.availability, outages=tuple(spans)))

    def _material(self, name: str) -> Material:
        stock = self.shop.stock(name)
        receipts = sorted(
            (
                self._expect(at, "late_delivery", name, f"delivery {delivery} of {name}".replace("  ", " ")),
                units,
            )
            for at, units, delivery in stock.outstanding
        )
        return Material(name, stock.units, tuple(receipts))

    def _expect(self, promised: int, kind: str, subject: str, what: str) -> int:
        late, tolerance = self.now - promised, self.settings.tolerance
        expected = promised if late < 0 else self.now + still_to_wait(late, tolerance)
        if late >= tolerance:
            self.overdue.append(Cause(kind, subject, f"{what} is {say_duration(late)} overdue"))
        self.alarms.append(expected if late >= tolerance else promised + math.ceil(tolerance))
        return expected


def _running_in(order: Order) -> Iterator[tuple[str, Operation]]:
    for name, progress in order.progress.items():
        if progress.status == "running":
            yield name, order.operations[name]._replace(due=None, deadline=None)


def _undated(order: Order) -> Job:
    """A cancelled order cannot be late."""
    return order.job._replace(due=None) if order.definition.cancelled else order.job
