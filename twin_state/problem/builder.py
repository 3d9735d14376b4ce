"""The observed shop at one moment, as a problem for the scheduler."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

from core.model import problem as model
from core.model.plan import Plan
from core.model.problem import Choice, Freeze, FreezeWindow, Job, Material, Problem, Receipt, Resource
from core.model.routes import linked
from core.model.work import Link, Operation
from core.plant.replanning import Replanning
from core.resolve.execution import bypass
from core.resolve.rules import common_order_of, objectives_of, policies_of
from core.times import say_duration, whole_seconds
from twin_state.observed.configuration import Setup
from twin_state.observed.orders import ObservedOrder
from twin_state.observed.shop import Shop
from twin_state.problem.causes import Cause
from twin_state.problem.pins import Pins, with_pins
from twin_state.problem.remaining import still_to_wait
from twin_state.problem.work_in_progress import WorkInProgress

Dated = TypeVar("Dated", Job, model.Order)


class Situation(NamedTuple):
    problem: Problem
    #: What is later than the tolerance allows: work, repairs and deliveries.
    overdue: list[Cause]
    #: When the next of those will be overdue.
    next_overdue: int | None
    #: The planner's pins, the problem without them, and the pinned starts that the released plan misses.
    pins: Pins
    unpinned: Problem
    missed: frozenset[str]

    def pinned(self, changes: Pins, problem: Problem | None = None) -> Problem:
        """This problem or another, with the planner's pins as these changes leave them."""
        return with_pins(problem or self.unpinned, {**self.pins, **changes}, self.missed - changes.keys())


def situation_of(
    shop: Shop, now: int, released: Plan | None, modes: Mapping[str, int], pins: Pins, rules: Setup
) -> Situation:
    """`modes` has the released choice for operations with several modes on one resource."""
    return _Reading(shop, now, released or Plan(()), modes, rules).situation(pins)


def freeze_at(now: int, settings: Replanning, resources: Mapping[str, Resource]) -> Freeze:
    """A horizon of zero freezes nothing, not even work that should have started."""
    own = ((name, *settings.freeze_of(name)) for name in resources)
    return {name: FreezeWindow(now + horizon, dimensions) for name, horizon, dimensions in own if horizon}


class _Reading:
    def __init__(self, shop: Shop, now: int, released: Plan, modes: Mapping[str, int], rules: Setup) -> None:
        self.shop, self.now, self.released = shop, now, released
        self.rules, self.settings = rules, rules.plant.replanning
        self.with_activities = [it for it in released.operations if it.activities or it.prepared]
        self.orders = shop.open_orders() + self._being_followed_up()
        self.overdue: list[Cause] = []
        self.alarms: list[int] = []
        self.jobs: dict[str, Job] = {}
        self.choices: dict[str, Choice] = {}
        #: When the products of the finished work in those orders were ready.
        self.ready: dict[str, int] = {}
        starts = [
            int(it.first.time) for order in self.orders for it in order.progress.values() if it.end is None
        ]
        starts += [it.start for placed in self.with_activities for it in placed.activities]
        #: Outages that ended before this no longer bear on any work.
        self.since = min([now, *starts])
        self.resources = {name: self._resource(it) for name, it in shop.setup.resources.items()}
        self.begun = WorkInProgress(shop, now, released, modes, self.resources, self._resource)

    def situation(self, planners_pins: Pins) -> Situation:
        setup, operations = self.rules, self._operations()
        for name, rest in list(self.begun.head_starts(operations)) if self.with_activities else ():
            self.resources[name] = self.resources[name]._replace(head_start=rest)
        pins, common_order = setup.commitments.pins_among(operations), common_order_of(setup.plant)
        missed = frozenset(it.operation for it in self.released.broken_pins if "start" in it.dimensions)
        # A product that its follow-ups still hold is in the books, but not yet to be had.
        held = Counter[str]()
        for operation in operations.values():
            if operation.ended is not None:
                held.update(dict(operation.produces))
        problem = Problem(
            time=setup.time,
            now=self.now,
            resources=self.resources,
            materials={name: self._material(name, held[name]) for name in self.shop.materials()},
            jobs=self.jobs,
            operations=operations,
            objectives=objectives_of(setup.plant),
            orders={it.id: _undated(group, it) for it in self.orders if (group := it.resolved.order)},
            choices=self.choices,
            horizon=whole_seconds(setup.plant.horizon),
            pins=pins,
            sequences=setup.commitments.sequences_among(operations, self.shop.progress),
            common_order=common_order,
            leading_jobs=self._leading_jobs(common_order),
            policies=policies_of(setup.plant),
            extensions=setup.extensions,
            live=True,
            given_up=frozenset(name for name in missed & pins.keys() if self._is_behind(name)),
            released=self.released.placements,
            freeze=freeze_at(self.now, self.settings, self.resources),
            change_cost=self.settings.change_cost,
        )
        overdue, alarm = self.overdue + self.begun.overdue, min(self.alarms + self.begun.alarms, default=None)
        return Situation(
            with_pins(problem, planners_pins, missed), overdue, alarm, planners_pins, problem, missed
        )

    def _being_followed_up(self) -> list[ObservedOrder]:
        """The finished orders for which the released plan has activities."""
        progress = self.shop.progress
        names = (it.id for it in self.with_activities if it.id in progress and progress[it.id].end)
        orders = {order.id: order for order in map(self.shop.order_of, names) if order}
        return [order for order in orders.values() if not (order.is_open or order.definition.cancelled)]

    def _is_behind(self, name: str) -> bool:
        placed, start = self.released.placements.get(name), self.rules.commitments.pins[name].start
        return placed is not None and start is not None and placed.start > start

    def _leading_jobs(self, machines: frozenset[str]) -> tuple[str, ...]:
        begun = sorted(
            (progress.first.time, order.operations[name].job)
            for order in (self.orders if machines else ())
            for name, progress in order.progress.items()
            if (progress.resource or order.operations[name].modes[0].resource) in machines
        )
        return tuple(dict.fromkeys(job for _, job in begun))

    def _operations(self) -> dict[str, Operation]:
        everything: dict[str, Operation] = {}
        for work in map(self._work_of, self.orders):
            everything |= work
        owners = {name: order for order in self.orders for name in order.progress}
        passed_on = {
            before for name in owners.keys() & everything.keys() for before in everything[name].predecessors
        }
        operations = {}
        for name, operation in bypass(everything, owners).items():
            if (order := owners.get(name)) is None:
                operations[name] = operation
            elif order.progress[name].end is None:
                if started := self.begun.started(order, operation):
                    operations[name] = started
            else:
                rest, ready = self.begun.finished(order, operation, name in passed_on)
                operations |= {name: rest} if rest else {}
                self.ready |= {} if ready is None else {name: ready}
        open_work = operations.keys() - self.ready.keys()
        for name, operation in operations.items():
            if operation.links or not open_work.issuperset(operation.predecessors):
                operations[name] = self._freed(operation, open_work)
        return operations

    def _work_of(self, order: ObservedOrder) -> Mapping[str, Operation]:
        """Notes its jobs and choices. Of an order that is not to go on, only what has begun is left."""
        operations, jobs = order.operations, order.resolved.jobs
        if order.definition.cancelled:
            running = (name for name, progress in order.progress.items() if progress.status == "running")
            operations = {name: operations[name]._replace(due=None, deadline=None) for name in running}
        elif not order.is_open:
            operations = {name: operations[name] for name in order.progress}
        if taken := jobs.keys() & self.jobs.keys():
            jobs = {f"{order.id}/{name}": job._replace(id=f"{order.id}/{name}") for name, job in jobs.items()}
            obstacle = f"an older order also has a job with the id {min(taken)}"
            operations = {
                name: it._replace(
                    job=f"{order.id}/{it.job}", obstacle=obstacle, choice=None, links=(), predecessors=()
                )
                for name, it in operations.items()
            }
        elif order.choices and order.is_open and not order.definition.cancelled:
            routes = self.released.routes
            self.choices |= {
                name: it._replace(released=routes.get(name)) for name, it in order.choices.items()
            }
        self.jobs |= (
            {name: _undated(job, order) for name, job in jobs.items()} if order.definition.cancelled else jobs
        )
        return operations

    def _freed(self, operation: Operation, open_work: set[str]) -> Operation:
        """Without the predecessors that are not open. It is blocked by one that is not finished either."""
        links: list[Link] = []
        obstacle = operation.obstacle
        for link in operation.all_links():
            name, progress = link.before, self.shop.progress.get(link.before)
            if name in open_work:
                links.append(link)
            elif progress and progress.end is not None:
                links += [link._replace(ready=self.ready.get(name, progress.end))] * (link != Link(name))
            elif not self._is_left_out(name):
                state = "cancelled" if self.shop.order_of(name) else "not known"
                obstacle = obstacle or f"its predecessor {name} is {state}"
        return linked(operation, links)._replace(obstacle=obstacle)

    def _is_left_out(self, name: str) -> bool:
        """Whether it is on a route that its order has not taken."""
        order = self.shop.order_of(name)
        return bool(
            order and not order.definition.cancelled and not (order.is_open and name in order.operations)
        )

    def _resource(self, resource: Resource) -> Resource:
        outages = self.shop.outages(resource.id)
        spans = outages.ending_after(self.since)
        if down := outages.current:
            what = f"the repair of {resource.id}"
            until = None if down.until is None else self._expect(down.until, "late_repair", resource.id, what)
            spans.append((down.since, until))
        families, campaign = self.shop.families(resource)
        last = self.shop.last_finished(resource.id) if self.shop.setup.extensions else None
        availability = replace(resource.availability, outages=tuple(spans))
        return resource._replace(availability=availability, families=families, campaign=campaign, last=last)

    def _material(self, name: str, held: int) -> Material:
        stock = self.shop.stock(name)
        receipts = sorted(
            Receipt(
                self._expect(at, "late_delivery", name, f"delivery {delivery} of {name}".replace("  ", " ")),
                units,
                delivery,
            )
            for at, units, delivery in stock.outstanding
        )
        return Material(name, stock.units - held, tuple(receipts))

    def _expect(self, promised: int, kind: str, subject: str, what: str) -> int:
        late, tolerance = self.now - promised, self.settings.tolerance
        expected = promised if late < 0 else self.now + still_to_wait(late, tolerance)
        if late >= tolerance:
            self.overdue.append(Cause(kind, subject, f"{what} is {say_duration(late)} overdue"))
        self.alarms.append(expected if late >= tolerance else promised + math.ceil(tolerance))
        return expected


def _undated(dated: Dated, order: ObservedOrder) -> Dated:
    """A cancelled order cannot be late."""
    return dated._replace(due=None) if order.definition.cancelled else dated
