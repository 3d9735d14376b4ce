"""A plan as a planning board draws it, with all that stands around it; and why its work is where it is."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, islice
from typing import NamedTuple

from core.explanation.bottlenecks import bottlenecks
from core.explanation.chain import Explanation, Reason
from core.extraction.allocation import allocate
from core.model.calendars import DAY
from core.model.order_outlook import OrderOutlooks
from core.model.plan import Document, Placement, Plan
from core.model.problem import Problem, Resource
from core.model.work import UNIT
from twin_state.aggregate.twin import Twin
from twin_state.errors import NotFound
from twin_state.lookup import no_such
from twin_state.observed.progress import Progress
from twin_state.problem.pins import Pins
from twin_state.review.figures import figures, has_moved
from twin_state.scenarios.comparison import ProblemAndPlan, concerns

_PAST, _FUTURE = DAY, 180 * DAY
_LONGEST_CHAIN, _BOTTLENECKS = 200, 8


class Past(NamedTuple):
    """What the board shows of the last day."""

    #: Finished work, with its order.
    work: list[tuple[str, str | None, Progress]]
    #: By resource; and by material, its stock after each change.
    outages: dict[str, list[tuple[int, int | None]]]
    stocks: dict[str, list[tuple[int, int]]]

    @classmethod
    def of(cls, twin: Twin) -> "Past":
        shop = twin.update_shop()
        since = twin.now - _PAST
        assert shop is not None
        progress = ((name, shop.progress[name]) for name in shop.begun_since(since))
        return cls(
            [(name, shop.owner_of(name), it) for name, it in progress if it.end is not None],
            {name: shop.outages(name).ending_after(since) for name in shop.setup.resources},
            {name: list(shop.stock(name).course) for name in shop.materials()},
        )


class Board:
    def __init__(self, past: Past, problem: Problem, plan: Plan, pins: Pins) -> None:
        self._past, self._problem, self._pins = past, problem, pins
        self._plan, self._show, self._orders = plan, problem.time.show, OrderOutlooks(problem)
        self._outlooks = self._orders.outlooks(plan)

    @property
    def planned(self) -> ProblemAndPlan:
        return ProblemAndPlan(self._problem, self._plan)

    @cached_property
    def _explanation(self) -> Explanation:
        allocations = allocate(self._problem, self._plan.operations)
        return Explanation(self._problem, replace(self._plan, allocations=allocations))

    @cached_property
    def document(self) -> Document:
        problem, plan = self._problem, self._plan
        end = min(max((it.ready for it in plan.operations), default=problem.now) + DAY, problem.now + _FUTURE)
        found = bottlenecks(problem, plan, self._explanation)
        loads = {it.resource: it.load for it in found}
        return {
            "now": self._show(problem.now),
            "from": self._show(problem.now - _PAST),
            "to": self._show(end),
            "resources": [
                self._resource(it, end) | {"load": loads.get(it.id, 0)} for it in problem.resources.values()
            ],
            "orders": [
                {
                    "id": name,
                    "due": self._when(self._orders.due[name]),
                    "end": self._when(it.end),
                    "late_by": it.late_by,
                }
                for name, it in sorted(self._outlooks.items())
            ],
            "operations": [*self._finished(), *map(self._operation, plan.operations)],
            "blocked": [
                {"operation": it.operation, "order": self._orders.of.get(it.operation), "reason": it.reason}
                for it in plan.blocked
            ],
            "bottlenecks": [it._asdict() for it in found[:_BOTTLENECKS]],
            "materials": list(self._materials()),
            "figures": figures(problem, plan, self._outlooks),
            "concerns": concerns(problem, plan),
        }

    def why(self, order: str | None, operation: str | None) -> Document:
        """For an order, why it ends when it does; for an operation, why it starts when it does."""
        outlook = self._outlooks.get(order or "")
        if (name := outlook.operation if outlook else operation or "") not in self._problem.operations:
            raise NotFound(
                no_such("open order", order, self._outlooks)
                if order
                else no_such("open operation", name, self._problem.operations)
            )
        reasons = map(self._with_windows, self._explanation.chain(name, to_its_end=bool(outlook)))
        chain = list(islice(reasons, _LONGEST_CHAIN + 1))
        return {
            "operation": name,
            "order": (owner := self._orders.of[name]),
            "late_by": self._outlooks[owner].late_by if owner in self._outlooks else 0,
            "chain": [
                {"operation": it.operation, "kind": it.kind, "subject": it.subject}
                | {"until": self._when(it.until), "message": it.message}
                for it in chain[:_LONGEST_CHAIN]
            ],
            "is_cut_short": len(chain) > _LONGEST_CHAIN,
        }

    def _with_windows(self, reason: Reason) -> Reason:
        """To the scheduler, the beginning of a planner's window is a release."""
        time, opens = self._problem.time, (self._pins.get(reason.operation) or {}).get("from")
        if reason.kind != "release" or opens is None or time.resolve(opens) != reason.until:
            return reason
        return reason._replace(
            kind="pin", message=f"{reason.operation} is held by a pin until {time.say(time.resolve(opens))}"
        )

    def _when(self, instant: int | None) -> str | int | None:
        return None if instant is None else self._show(instant)

    def _resource(self, resource: Resource, end: int) -> Document:
        hours, frost = resource.availability, self._problem.freeze.get(resource.id)
        outages = dict.fromkeys((*self._past.outages[resource.id], *hours.outages))
        return {
            "id": resource.id,
            "capacity": resource.capacity,
            "frozen_until": self._when(frost.until if frost and self._problem.released else None),
            "shifts": [
                [self._show(a), self._show(b)] for a, b in hours.shifts(self._problem.now - _PAST, end)
            ],
            "outages": [[self._show(down), self._when(up)] for down, up in outages],
        }

    def _place(self, work: Placement) -> Document:
        return {"resource": work.resource, "start": self._show(work.start), "end": self._show(work.end)}

    def _operation(self, placed: Placement) -> Document:
        name, problem = placed.id, self._problem
        operation, was = problem.operations[name], problem.released.get(name)
        status = "planned" if operation.started is None else "paused" if operation.paused else "running"
        status = status if operation.ended is None else "completed"
        pin = self._pins.get(name) or ({"by": "the plant's rules"} if name in problem.pins else None)
        optional = {
            "released": self._place(was)
            if was and (has_moved(was, placed) or abs(was.end - placed.end) >= 60)
            else None,
            "is_new": bool(problem.released) and was is None,
            "is_frozen": name in problem.frozen,
            "pin": pin,
            "needs": placed.needs,
            "can_run_on": list(dict.fromkeys(mode.resource for mode in operation.modes)),
            "activities": [
                {"id": it.id, "kind": it.kind, "resource": it.resource, "needs": it.needs}
                | {"start": self._show(it.start), "end": self._show(it.end)}
                for it in placed.activities
            ],
        }
        entry = {"id": name, "order": self._orders.of[name], "status": status, **self._place(placed)}
        return entry | {key: value for key, value in optional.items() if value}

    def _finished(self) -> Iterator[Document]:
        for name, order, progress in self._past.work:
            if name not in self._plan.placements and progress.start is not None:
                was = self._problem.released.get(name)
                actual = {
                    "resource": progress.resource,
                    "start": self._show(progress.start),
                    "end": self._when(progress.end),
                }
                yield {"id": name, "order": order, "status": "completed", **actual} | (
                    {"released": self._place(was)} if was else {}
                )

    def _materials(self) -> Iterator[Document]:
        problem, flows = self._problem, defaultdict[str, defaultdict[int, int]](lambda: defaultdict(int))
        for placed in self._plan.operations:
            operation = problem.operations[placed.id]
            mode = (
                operation.modes[0]
                if operation.started is not None
                else operation.mode_at(placed.resource, placed.mode)
            )
            for name, units in operation.consumed_in(mode):
                flows[name][placed.start] -= units
            for name, units in operation.produced_in(mode):
                flows[name][placed.ready] += units
        for name, material in problem.materials.items():
            for receipt in material.receipts:
                flows[name][receipt.at] += receipt.units
            times = sorted(flows[name])
            stocks = accumulate((flows[name][at] for at in times), initial=material.stock)
            courses = {
                "past": self._past.stocks[name],
                "planned": zip((problem.now, *times), stocks, strict=True),
            }
            yield {"id": name} | {
                key: [[self._show(at), units / UNIT] for at, units in it] for key, it in courses.items()
            }
