"""Lays a plan out for the planning board, and explains why its work is where it is."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, islice
from typing import NamedTuple

from core.explanation.bottlenecks import bottlenecks
from core.explanation.chain import Explanation, Reason
from core.extraction.allocation import allocate
from core.model.calendars import DAY
from core.model.order_outlook import OrderOutlook, OrderOutlooks
from core.model.plan import Document, Placement, Plan, PlannedActivity
from core.model.problem import Problem, Resource
from core.model.work import UNIT
from twin_state.aggregate.twin import Twin
from twin_state.errors import NotFound
from twin_state.lookup import unknown_name_message
from twin_state.observed.progress import Progress
from twin_state.problem.pins import Pins
from twin_state.review.figures import MIN_MOVE, figures, has_moved
from twin_state.scenarios.comparison import ProblemAndPlan, concerns

#: The board reaches so far back from now, and at most so far ahead.
_PAST = DAY
_FUTURE = 180 * DAY
_MAX_CHAIN = 200
_MAX_BOTTLENECKS = 8


class RecentHistory(NamedTuple):
    """What the board shows of the last day."""

    #: Each finished operation, with its order and its progress.
    work: list[tuple[str, str | None, Progress]]
    #: By resource, the start and the end of each outage.
    outages: dict[str, list[tuple[int, int | None]]]
    #: By material, the time of each change and the units in stock after it.
    stocks: dict[str, list[tuple[int, int]]]

    @classmethod
    def of(cls, twin: Twin) -> "RecentHistory":
        shop = twin.update_shop()
        assert shop is not None
        since = twin.now - _PAST
        started = ((name, shop.progress[name]) for name in shop.started_since(since))
        return cls(
            [(name, shop.owner_of(name), progress) for name, progress in started if progress.end is not None],
            {name: shop.outages(name).ending_after(since) for name in shop.setup.resources},
            {name: list(shop.stock(name).levels) for name in shop.materials()},
        )


class Board:
    """One plan with its resources, orders and materials, and with the last day before it."""

    def __init__(self, past: RecentHistory, problem: Problem, plan: Plan, pins: Pins) -> None:
        self._past = past
        self._problem = problem
        self._plan = plan
        self._pins = pins
        self._show = problem.time.show
        self._orders = OrderOutlooks(problem)
        self._outlooks = self._orders.outlooks(plan)

    @property
    def problem_and_plan(self) -> ProblemAndPlan:
        return ProblemAndPlan(self._problem, self._plan)

    @cached_property
    def _explanation(self) -> Explanation:
        allocations = allocate(self._problem, self._plan.operations)
        return Explanation(self._problem, replace(self._plan, allocations=allocations))

    @cached_property
    def document(self) -> Document:
        """All that the board draws."""
        problem = self._problem
        plan = self._plan
        last_ready = max((placed.ready for placed in plan.operations), default=problem.now)
        end = min(last_ready + DAY, problem.now + _FUTURE)
        ranked = bottlenecks(problem, plan, self._explanation)
        loads = {bottleneck.resource: bottleneck.load for bottleneck in ranked}
        return {
            "now": self._show(problem.now),
            "from": self._show(problem.now - _PAST),
            "to": self._show(end),
            "resources": [
                self._resource(resource, end) | {"load": loads.get(resource.id, 0)}
                for resource in problem.resources.values()
            ],
            "orders": [self._order(name, outlook) for name, outlook in sorted(self._outlooks.items())],
            "operations": [*self._finished_operations(), *map(self._operation, plan.operations)],
            "blocked": [
                {"operation": name, "order": self._orders.order_of.get(name), "reason": reason}
                for name, reason, _, _ in plan.blocked
            ],
            "bottlenecks": [bottleneck._asdict() for bottleneck in ranked[:_MAX_BOTTLENECKS]],
            "materials": list(self._materials()),
            "figures": figures(problem, plan, self._outlooks),
            "concerns": concerns(problem, plan),
        }

    def why(self, order: str | None, operation: str | None) -> Document:
        """Explains why an order ends when it does, or else why an operation starts when it does."""
        outlook = self._outlooks.get(order or "")
        name = outlook.operation if outlook else operation or ""
        if name not in self._problem.operations:
            if order:
                raise NotFound(unknown_name_message("open order", order, self._outlooks))
            raise NotFound(unknown_name_message("open operation", name, self._problem.operations))
        reasons = map(self._blaming_pins, self._explanation.chain(name, until_ready=bool(outlook)))
        chain = list(islice(reasons, _MAX_CHAIN + 1))
        owner = self._orders.order_of[name]
        return {
            "operation": name,
            "order": owner,
            "late_by": self._outlooks[owner].late_by if owner in self._outlooks else 0,
            "chain": [self._reason(reason) for reason in chain[:_MAX_CHAIN]],
            "is_cut_short": len(chain) > _MAX_CHAIN,
        }

    def _blaming_pins(self, reason: Reason) -> Reason:
        """Names the pin where a planner's window holds work back. The scheduler sees only a release time."""
        time = self._problem.time
        pin = self._pins.get(reason.operation) or {}
        if reason.kind != "release" or pin.get("from") is None:
            return reason
        opens = time.resolve(pin["from"])
        if opens != reason.until:
            return reason
        message = f"{reason.operation} is held by a pin until {time.say(opens)}"
        return reason._replace(kind="pin", message=message)

    def _reason(self, reason: Reason) -> Document:
        return {
            "operation": reason.operation,
            "kind": reason.kind,
            "subject": reason.subject,
            "until": self._show_optional(reason.until),
            "message": reason.message,
        }

    def _show_optional(self, instant: int | None) -> str | int | None:
        return None if instant is None else self._show(instant)

    def _resource(self, resource: Resource, until: int) -> Document:
        hours = resource.availability
        freeze_window = self._problem.freeze.get(resource.id)
        frozen_until = freeze_window.until if freeze_window and self._problem.released else None
        shifts = hours.shifts(self._problem.now - _PAST, until)
        outages = dict.fromkeys((*self._past.outages[resource.id], *hours.outages))
        return {
            "id": resource.id,
            "capacity": resource.capacity,
            "frozen_until": self._show_optional(frozen_until),
            "shifts": [[self._show(start), self._show(end)] for start, end in shifts],
            "outages": [[self._show(start), self._show_optional(end)] for start, end in outages],
        }

    def _order(self, name: str, outlook: OrderOutlook) -> Document:
        return {
            "id": name,
            "due": self._show_optional(self._orders.due[name]),
            "end": self._show_optional(outlook.end),
            "late_by": outlook.late_by,
        }

    def _place(self, placed: Placement) -> Document:
        return {"resource": placed.resource, "start": self._show(placed.start), "end": self._show(placed.end)}

    def _operation(self, placed: Placement) -> Document:
        """Describes a planned operation. The keys after its place are there only where they apply."""
        name = placed.id
        problem = self._problem
        operation = problem.operations[name]
        if operation.ended is not None:
            status = "completed"
        elif operation.started is None:
            status = "planned"
        else:
            status = "paused" if operation.paused else "running"
        entry = {"id": name, "order": self._orders.order_of[name], "status": status, **self._place(placed)}
        released = problem.released.get(name)
        if released and (has_moved(released, placed) or abs(released.end - placed.end) >= MIN_MOVE):
            entry["released"] = self._place(released)
        if problem.released and released is None:
            entry["is_new"] = True
        if name in problem.frozen:
            entry["is_frozen"] = True
        if pin := self._pins.get(name):
            entry["pin"] = pin
        elif name in problem.pins:
            entry["pin"] = {"by": "the plant's rules"}
        if placed.needs:
            entry["needs"] = placed.needs
        if operation.modes:
            entry["can_run_on"] = list(dict.fromkeys(mode.resource for mode in operation.modes))
        if placed.activities:
            entry["activities"] = [self._activity(activity) for activity in placed.activities]
        return entry

    def _activity(self, activity: PlannedActivity) -> Document:
        return {
            "id": activity.id,
            "kind": activity.kind,
            "resource": activity.resource,
            "needs": activity.needs,
            "start": self._show(activity.start),
            "end": self._show(activity.end),
        }

    def _finished_operations(self) -> Iterator[Document]:
        for name, order, progress in self._past.work:
            if name in self._plan.placements or progress.start is None:
                continue
            entry: Document = {
                "id": name,
                "order": order,
                "status": "completed",
                "resource": progress.resource,
                "start": self._show(progress.start),
                "end": self._show_optional(progress.end),
            }
            if released := self._problem.released.get(name):
                entry["released"] = self._place(released)
            yield entry

    def _materials(self) -> Iterator[Document]:
        """Yields each material with its past and its planned stock over time."""
        flows = self._planned_flows()
        for name, material in self._problem.materials.items():
            flow = flows[name]
            for receipt in material.receipts:
                flow[receipt.at] += receipt.units
            times = sorted(flow)
            stocks = accumulate((flow[time] for time in times), initial=material.stock)
            planned = zip((self._problem.now, *times), stocks, strict=True)
            yield {
                "id": name,
                "past": self._stock_curve(self._past.stocks[name]),
                "planned": self._stock_curve(planned),
            }

    def _planned_flows(self) -> defaultdict[str, defaultdict[int, int]]:
        """Returns, by material and time, the units that the plan produces less those that it consumes."""
        flows = defaultdict[str, defaultdict[int, int]](lambda: defaultdict(int))
        for placed in self._plan.operations:
            operation = self._problem.operations[placed.id]
            if operation.started is None:
                mode = operation.mode_at(placed.resource, placed.mode)
            else:
                mode = operation.modes[0]
            for material, units in operation.consumed_in(mode):
                flows[material][placed.start] -= units
            for material, units in operation.produced_in(mode):
                flows[material][placed.ready] += units
        return flows

    def _stock_curve(self, points: Iterable[tuple[int, int]]) -> list[list[str | float]]:
        return [[self._show(time), units / UNIT] for time, units in points]
