"""Turns the observed shop at one moment into a problem for the scheduler."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from core.model.plan import Plan
from core.model.problem import Choice, Freeze, FreezeWindow, Job, Material, Order, Problem, Receipt, Resource
from core.model.routes import with_links
from core.model.work import Link, Operation
from core.plant.replanning import Replanning
from core.resolve.execution import link_skipped_predecessors
from core.resolve.rules import common_order_of, objectives_of, policies_of
from core.times import say_duration, whole_seconds
from twin_state.observed.configuration import Setup
from twin_state.observed.orders import ObservedOrder
from twin_state.observed.shop import Shop
from twin_state.problem.arrivals import orders_keep_coming
from twin_state.problem.causes import Cause
from twin_state.problem.pins import Pins, with_pins
from twin_state.problem.remaining import still_to_wait
from twin_state.problem.work_in_progress import WorkInProgress


class Situation(NamedTuple):
    """The planning problem at one moment, with what is overdue then and with the planner's pins."""

    problem: Problem
    #: The work, repairs and deliveries that are later than the tolerance allows.
    overdue: list[Cause]
    #: When the next of those will be overdue.
    next_overdue: int | None
    #: The planner's pins, and the problem without them.
    pins: Pins
    unpinned: Problem
    #: The operations whose pinned start the released plan misses.
    missed_starts: frozenset[str]

    def pinned(self, changes: Pins, problem: Problem | None = None) -> Problem:
        """Returns this problem, or another one, with the planner's pins as these changes leave them."""
        pins = {**self.pins, **changes}
        return with_pins(problem or self.unpinned, pins, self.missed_starts - changes.keys())


def build_situation(
    shop: Shop, now: int, released: Plan | None, modes: Mapping[str, int], pins: Pins, rules: Setup
) -> Situation:
    """Builds the problem of planning the shop's open work from `now` on.

    `modes` has the released choice for operations with several modes on one resource.
    """
    return _SituationBuilder(shop, now, released or Plan(()), modes, rules).build(pins)


def freeze_at(now: int, settings: Replanning, resources: Mapping[str, Resource]) -> Freeze:
    """Returns the freeze windows. One of length zero freezes nothing, not even work that is overdue."""
    windows = {}
    for name in resources:
        length, dimensions = settings.freeze_of(name)
        if length:
            windows[name] = FreezeWindow(now + length, dimensions)
    return windows


class _SituationBuilder:
    """Builds one situation. On the way it collects the jobs, the choices and all that is overdue."""

    def __init__(self, shop: Shop, now: int, released: Plan, modes: Mapping[str, int], rules: Setup) -> None:
        self.shop = shop
        self.now = now
        self.released = released
        self.rules = rules
        self.settings = rules.plant.replanning
        self.with_activities = [
            placed for placed in released.operations if placed.activities or placed.prepared
        ]
        self.orders = shop.open_orders() + self._finished_orders_with_activities()
        self.overdue: list[Cause] = []
        #: When each repair and delivery will next be overdue.
        self.alarms: list[int] = []
        self.jobs: dict[str, Job] = {}
        self.choices: dict[str, Choice] = {}
        #: When the products of the finished work in these orders were ready.
        self.ready: dict[str, int] = {}
        #: Outages that ended before this no longer bear on any work.
        self.since = self._earliest_start()
        self.resources = {name: self._resource(resource) for name, resource in shop.setup.resources.items()}
        self.in_progress = WorkInProgress(shop, now, released, modes, self.resources, self._resource)

    def build(self, planner_pins: Pins) -> Situation:
        missed_starts = frozenset(
            broken.operation for broken in self.released.broken_pins if "start" in broken.dimensions
        )
        unpinned = self._problem(missed_starts)
        return Situation(
            problem=with_pins(unpinned, planner_pins, missed_starts),
            overdue=self.overdue + self.in_progress.overdue,
            next_overdue=min(self.alarms + self.in_progress.alarms, default=None),
            pins=planner_pins,
            unpinned=unpinned,
            missed_starts=missed_starts,
        )

    def _problem(self, missed_starts: frozenset[str]) -> Problem:
        rules = self.rules
        operations = self._operations()
        if self.with_activities:
            for name, head_start in list(self.in_progress.head_starts(operations)):
                self.resources[name] = self.resources[name]._replace(head_start=head_start)
        pins = rules.commitments.pins_among(operations)
        common_order = common_order_of(rules.plant)
        held = _held_products(operations)
        return Problem(
            time=rules.time,
            now=self.now,
            resources=self.resources,
            materials={name: self._material(name, held[name]) for name in self.shop.materials()},
            jobs=self.jobs,
            operations=operations,
            objectives=objectives_of(rules.plant),
            orders={
                order.id: _undated_if_cancelled(order.resolved.order, order)
                for order in self.orders
                if order.resolved.order
            },
            choices=self.choices,
            horizon=whole_seconds(rules.plant.horizon),
            pins=pins,
            sequences=rules.commitments.sequences_among(operations, self.shop.progress),
            common_order=common_order,
            leading_jobs=self._leading_jobs(common_order),
            policies=policies_of(rules.plant),
            extensions=rules.extensions,
            live=True,
            missed_pins=frozenset(name for name in missed_starts & pins.keys() if self._is_behind_pin(name)),
            released=self.released.placements,
            freeze=freeze_at(self.now, self.settings, self.resources),
            change_cost=self.settings.change_cost,
            is_timed=self.settings.is_timed,
            expects_orders=orders_keep_coming(self.orders, self.now),
        )

    def _finished_orders_with_activities(self) -> list[ObservedOrder]:
        """Returns the finished orders whose follow-ups, as they were released, may still be running."""
        progress = self.shop.progress
        finished = (
            placed.id for placed in self.with_activities if placed.id in progress and progress[placed.id].end
        )
        orders = {order.id: order for order in map(self.shop.order_of, finished) if order}
        return [order for order in orders.values() if not (order.is_open or order.definition.cancelled)]

    def _earliest_start(self) -> int:
        """Returns the earliest start of unfinished work or of a released activity, and now at the latest."""
        starts = [
            int(progress.first.time)
            for order in self.orders
            for progress in order.progress.values()
            if progress.end is None
        ]
        starts += [activity.start for placed in self.with_activities for activity in placed.activities]
        return min([self.now, *starts])

    def _is_behind_pin(self, name: str) -> bool:
        """Tells whether the released plan starts an operation later than the plant's commitment says."""
        placed = self.released.placements.get(name)
        pinned_start = self.rules.commitments.pins[name].start
        return placed is not None and pinned_start is not None and placed.start > pinned_start

    def _leading_jobs(self, machines: frozenset[str]) -> tuple[str, ...]:
        """Returns the jobs that have started on the machines with a common job order, earliest first."""
        if not machines:
            return ()
        starts = sorted(
            (progress.first.time, order.operations[name].job)
            for order in self.orders
            for name, progress in order.progress.items()
            if (progress.resource or order.operations[name].modes[0].resource) in machines
        )
        return tuple(dict.fromkeys(job for _, job in starts))

    def _operations(self) -> dict[str, Operation]:
        """Returns the work that is left, linked only to the predecessors that still matter."""
        ordered_work: dict[str, Operation] = {}
        for order in self.orders:
            ordered_work |= self._add_order(order)
        operations = self._remaining_work(ordered_work)
        open_work = operations.keys() - self.ready.keys()
        for name, operation in operations.items():
            if operation.links or not open_work.issuperset(operation.predecessors):
                operations[name] = self._relinked(operation, open_work)
        return operations

    def _remaining_work(self, ordered_work: Mapping[str, Operation]) -> dict[str, Operation]:
        """Cuts each started operation down to what is left of it, and notes when products were ready."""
        orders_of_started = {name: order for order in self.orders for name in order.progress}
        with_started_successor = {
            predecessor
            for name in orders_of_started.keys() & ordered_work.keys()
            for predecessor in ordered_work[name].predecessors
        }
        operations = {}
        for name, operation in link_skipped_predecessors(ordered_work, orders_of_started).items():
            order = orders_of_started.get(name)
            if order is None:
                operations[name] = operation
            elif order.progress[name].end is None:
                if rest := self.in_progress.rest_of_started(order, operation):
                    operations[name] = rest
            else:
                rest, ready = self.in_progress.rest_of_finished(
                    order, operation, name in with_started_successor
                )
                if rest:
                    operations[name] = rest
                if ready is not None:
                    self.ready[name] = ready
        return operations

    def _add_order(self, order: ObservedOrder) -> Mapping[str, Operation]:
        """Notes an order's jobs and choices, and returns its operations.

        A cancelled order keeps only its running work, and a finished one only the work that it has done.
        """
        operations = order.operations
        jobs = order.resolved.jobs
        is_cancelled = order.definition.cancelled
        if is_cancelled:
            running = (name for name, progress in order.progress.items() if progress.status == "running")
            operations = {name: operations[name]._replace(due=None, deadline=None) for name in running}
            jobs = {name: job._replace(due=None) for name, job in jobs.items()}
        elif not order.is_open:
            operations = {name: operations[name] for name in order.progress}
        if taken_ids := jobs.keys() & self.jobs.keys():
            # A problem has each job id once, so this order's work is blocked under `<order>/<job>`.
            jobs = {f"{order.id}/{name}": job._replace(id=f"{order.id}/{name}") for name, job in jobs.items()}
            obstacle = f"an older order also has a job with the id {min(taken_ids)}"
            operations = {
                name: operation._replace(
                    job=f"{order.id}/{operation.job}",
                    obstacle=obstacle,
                    choice=None,
                    links=(),
                    predecessors=(),
                )
                for name, operation in operations.items()
            }
        elif order.choices and order.is_open and not is_cancelled:
            for name, choice in order.choices.items():
                self.choices[name] = choice._replace(released=self.released.routes.get(name))
        self.jobs |= jobs
        return operations

    def _relinked(self, operation: Operation, open_work: set[str]) -> Operation:
        """Drops the predecessors that are not open. One that is not finished either blocks the operation."""
        links: list[Link] = []
        obstacle = operation.obstacle
        for link in operation.all_links():
            predecessor = link.before
            progress = self.shop.progress.get(predecessor)
            if predecessor in open_work:
                links.append(link)
            elif progress and progress.end is not None:
                # A plain link to finished work says nothing any more, but a lag still counts from it.
                if link != Link(predecessor):
                    links.append(link._replace(ready=self.ready.get(predecessor, progress.end)))
            elif not self._is_left_out(predecessor):
                state = "cancelled" if self.shop.order_of(predecessor) else "not known"
                obstacle = obstacle or f"its predecessor {predecessor} is {state}"
        return with_links(operation, links)._replace(obstacle=obstacle)

    def _is_left_out(self, name: str) -> bool:
        """Tells whether an operation is on a route that its order has not taken."""
        order = self.shop.order_of(name)
        if not order or order.definition.cancelled:
            return False
        return not (order.is_open and name in order.operations)

    def _resource(self, resource: Resource) -> Resource:
        """Returns a resource with its observed outages, and with the families that it last ran."""
        outages = self.shop.outages(resource.id)
        intervals = outages.ending_after(self.since)
        if breakdown := outages.current:
            until = breakdown.until
            if until is not None:
                until = self._expect(until, "late_repair", resource.id, f"the repair of {resource.id}")
            intervals.append((breakdown.since, until))
        families, campaign = self.shop.families(resource)
        last = self.shop.last_finished(resource.id) if self.shop.setup.extensions else None
        availability = replace(resource.availability, outages=tuple(intervals))
        return resource._replace(availability=availability, families=families, campaign=campaign, last=last)

    def _material(self, name: str, held_units: int) -> Material:
        stock = self.shop.stock(name)
        receipts = []
        for promised, units, delivery in stock.outstanding:
            # A delivery without a name would leave two spaces.
            description = f"delivery {delivery} of {name}".replace("  ", " ")
            expected = self._expect(promised, "late_delivery", name, description)
            receipts.append(Receipt(expected, units, delivery))
        return Material(name, stock.units - held_units, tuple(sorted(receipts)))

    def _expect(self, promised: int, kind: str, subject: str, description: str) -> int:
        """Returns when to expect a repair or a delivery. Notes whether it is overdue, and sets its alarm."""
        late_by = self.now - promised
        tolerance = self.settings.tolerance
        expected = promised if late_by < 0 else self.now + still_to_wait(late_by, tolerance)
        if late_by >= tolerance:
            self.overdue.append(Cause(kind, subject, f"{description} is {say_duration(late_by)} overdue"))
            self.alarms.append(expected)
        else:
            self.alarms.append(promised + math.ceil(tolerance))
        return expected


def _held_products(operations: Mapping[str, Operation]) -> Counter[str]:
    """Counts the units that follow-ups still hold. They are booked as stock, but cannot be used yet."""
    held = Counter[str]()
    for operation in operations.values():
        if operation.ended is not None:
            held.update(dict(operation.produces))
    return held


def _undated_if_cancelled(dated: Order, order: ObservedOrder) -> Order:
    """Takes the due date off a cancelled order, which cannot be late."""
    return dated._replace(due=None) if order.definition.cancelled else dated
