"""The observed factory: orders, resources and materials, worked out again only where reports have changed."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import takewhile

from core.limits import MAX_PATTERN
from core.problem import Resource
from core.work import Operation
from twin_state.configuration import Setup
from twin_state.definitions import Definition, define
from twin_state.events import Subject
from twin_state.history import Fold, History
from twin_state.orders import Order, Trace, observe, traces_of
from twin_state.outages import Outages
from twin_state.progress import Progress
from twin_state.reports import Reports
from twin_state.stock import Stock, counts_in
from twin_state.trackers import Trackers


class Shop:
    """A function of the reports and the plant alone: it knows no clock and no plan."""

    def __init__(self, reports: Reports, setup: Setup) -> None:
        self.reports, self.setup = reports, setup
        self.orders: dict[str, Order] = {}
        self.progress: dict[str, Progress] = {}
        self._open: set[str] = set()
        self._definitions: dict[str, Definition] = {}
        #: For each operation id, the orders that have or had it.
        self._claims: defaultdict[str, set[str]] = defaultdict(set)
        self._trackers = Trackers(reports, setup)
        #: For each resource and material, the work that began or ended on it, or took or made of it.
        self._traces: defaultdict[Subject, History] = defaultdict(History)
        self._traces_by_order: dict[str, list[Trace]] = {}
        self._outages: dict[str, Fold[Outages]] = {}
        self._stocks: dict[str, Fold[Stock]] = {}
        self._reported_materials = set(reports.names("material"))
        reports.take_touched()
        self._update([("order", name) for name in {*reports.names("order"), *setup.jobs}])

    def catch_up(self) -> None:
        self._update(self.reports.take_touched())

    def open_orders(self) -> list[Order]:
        """Oldest first."""
        orders = (self.orders[name] for name in self._open)
        return sorted(orders, key=lambda order: (order.definition.created[:5], order.id))

    def materials(self) -> list[str]:
        """A material that the plant does not list is known from the first report on it."""
        reported = (name for name in self._reported_materials if self.reports.on(("material", name)))
        taken = (name for (kind, name), it in self._traces.items() if kind == "material" and it.events)
        return sorted({*self.setup.materials, *reported, *taken})

    def outages(self, resource: str) -> Outages:
        if resource not in self._outages:
            known = self.setup.resources.get(resource)
            listed = known.availability.outages if known else ()
            self._outages[resource] = Fold(
                self._histories(("resource", resource)),
                lambda: Outages(self.setup.time, self._tolerance, list(listed)),
                Outages.advance,
            )
        return self._outages[resource].state()

    def stock(self, material: str) -> Stock:
        if material not in self._stocks:
            entries = self.setup.materials.get(material, ())
            self._stocks[material] = Fold(
                (History(counts_in(entries)), *self._histories(("material", material))),
                lambda: Stock(entries, self.setup.time, self._tolerance),
                Stock.advance,
            )
        return self._stocks[material].state()

    def families(self, resource: Resource) -> tuple[tuple[str, ...], int]:
        """The last families that it ran, oldest first, and the seconds of work in the last one's run."""
        ended = self._traces["families", resource.id].events
        families = (*resource.families, *(event.data["family"] for event in ended[-MAX_PATTERN:]))[
            -MAX_PATTERN:
        ]
        run = takewhile(lambda event: event.data["family"] == families[-1], reversed(ended))
        return families, sum(event.data["work"] for event in run) if self.setup.plant.policies else 0

    def last_finished(self, resource: str) -> Operation | None:
        """The finished work that last began on it."""
        begun = (event.id for event in reversed(self._traces["resource", resource].events))
        name = next((it for it in begun if self.progress[it].end is not None), "")
        return order.operations[name] if (order := self.order_of(name)) else None

    def idle_since(self, resource: str) -> int:
        """When the work that last began on it left it; 0 if none has."""
        begun = self._traces["resource", resource].events
        stretches = self.progress[begun[-1].id].stretches if begun else []
        return max((it.end or 0 for it in stretches if it.resource == resource), default=0)

    def order_of(self, operation: str) -> Order | None:
        owner = self._owner(operation)
        return self.orders[owner] if owner else None

    @property
    def _tolerance(self) -> float:
        return self.setup.plant.replanning.tolerance

    def _histories(self, subject: Subject) -> tuple[History, History]:
        return self.reports.histories[subject], self._traces[subject]

    def _update(self, touched: Iterable[Subject]) -> None:
        stale: set[str] = set()
        for kind, name in touched:
            if kind == "order":
                stale |= self._redefine(name)
            elif kind == "operation":
                for order in list(self._claims.get(name, ())):
                    stale |= (
                        self._redefine(order) if self._definitions[order].depends_on_progress else {order}
                    )
            elif kind == "material":
                self._reported_materials.add(name)
        # All leave before any enters, since an operation id may pass from one order to another.
        old = [trace for name in stale & self.orders.keys() for trace in self._remove(name)]
        for name in stale & self._definitions.keys():
            definition = self._definitions[name]
            shared = (
                it.id for form in definition.forms for it in form.routing if len(self._claims[it.id]) > 1
            )
            taken = {it: owner for it in shared if (owner := self._owner(it)) and owner != name}
            self._enter(observe(definition, self._trackers, taken))
            self._traces_by_order[name] = traces_of(self.orders[name], self.reports, taken)
        self._retrace(
            old, [trace for name in stale & self.orders.keys() for trace in self._traces_by_order[name]]
        )

    def _redefine(self, name: str) -> set[str]:
        """Returns the orders that this touches: itself, and those that share an operation id with it."""
        stale = {name}
        for form in old.forms if (old := self._definitions.pop(name, None)) else ():
            for listed in form.routing:
                stale |= self._claims[listed.id]
                self._claims[listed.id].discard(name)
        reports = sorted(
            [*self.setup.jobs.get(name, ()), *self.reports.on(("order", name))], key=lambda e: e[:5]
        )
        if definition := define(reports, self.setup, self.reports):
            self._definitions[name] = definition
            for listed in (listed for form in definition.forms for listed in form.routing):
                self._claims[listed.id].add(name)
                stale |= self._claims[listed.id]
        return stale

    def _owner(self, operation: str) -> str | None:
        """Of the orders that list an operation id, the oldest that stands."""
        claimants = ((name, self._definitions[name]) for name in self._claims.get(operation, ()))
        claims = [
            (definition.cancelled, definition.created[:5], name)
            for name, definition in claimants
            if any(listed.id == operation for listed in definition.form.routing)
        ]
        return min(claims)[-1] if claims else None

    def _enter(self, order: Order) -> None:
        name = order.id
        self.orders[name] = order
        self.progress |= order.progress
        if order.is_open:
            self._open.add(name)
        else:
            self._trackers.forget(order.progress)

    def _remove(self, name: str) -> list[Trace]:
        order = self.orders.pop(name)
        self._open.discard(name)
        for operation in order.progress:
            del self.progress[operation]
        return self._traces_by_order.pop(name)

    def _retrace(self, old: list[Trace], new: list[Trace]) -> None:
        """Touches only the traces that differ, so that a history's past stays as it was."""
        before, after = (
            {(it.subject, *it.event[:-1], *it.event.data.values()): it for it in traces}
            for traces in (old, new)
        )
        for key in before.keys() - after.keys():
            self._traces[before[key].subject].remove(before[key].event)
        for key in sorted(after.keys() - before.keys()):
            self._traces[after[key].subject].add(after[key].event)
