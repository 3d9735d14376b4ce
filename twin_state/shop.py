"""The observed factory: orders, resources and materials, worked out again only where reports have changed."""

from collections import defaultdict
from collections.abc import Iterable

from twin_state.configuration import Setup
from twin_state.events import Subject
from twin_state.orders import Definition, Order, Taking, define, observe
from twin_state.outages import Outages, outages_of
from twin_state.progress import Progress
from twin_state.reports import Reports
from twin_state.stock import Stock, stock_of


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
        #: For each resource and material, what each order has done on it or taken of it.
        self._starts: defaultdict[str, dict[str, list[int]]] = defaultdict(dict)
        self._takings: defaultdict[str, dict[str, list[Taking]]] = defaultdict(dict)
        self._outages: dict[str, Outages] = {}
        self._stocks: dict[str, Stock] = {}
        self._reported_materials = set(reports.names("material"))
        reports.take_touched()
        self._update([("order", name) for name in {*reports.names("order"), *setup.jobs}])

    def catch_up(self) -> None:
        self._update(self.reports.take_touched())

    def open_orders(self) -> list[Order]:
        """Oldest first."""
        orders = (self.orders[name] for name in self._open)
        return sorted(orders, key=lambda order: (order.definition.created[:5], order.job.id))

    def materials(self) -> list[str]:
        """A material that the plant does not list is known from the first report on it."""
        reported = (name for name in self._reported_materials if self.reports.on(("material", name)))
        taken = (name for name, by_order in self._takings.items() if by_order)
        return sorted({*self.setup.materials, *reported, *taken})

    def outages(self, resource: str) -> Outages:
        if resource not in self._outages:
            reports, known = self.reports.on(("resource", resource)), self.setup.resources.get(resource)
            starts = sorted(at for own in self._starts[resource].values() for at in own) if reports else []
            listed = known.availability.outages if known else ()
            self._outages[resource] = outages_of(reports, listed, starts, self.setup.time, self._tolerance)
        return self._outages[resource]

    def stock(self, material: str) -> Stock:
        if material not in self._stocks:
            reports, entries = self.reports.on(("material", material)), self.setup.materials.get(material, ())
            takings = (taking for own in self._takings[material].values() for taking in own)
            self._stocks[material] = stock_of(reports, entries, takings, self.setup.time, self._tolerance)
        return self._stocks[material]

    def order_of(self, operation: str) -> Order | None:
        owner = self._owner(operation)
        return self.orders[owner] if owner else None

    @property
    def _tolerance(self) -> float:
        return self.setup.plant.replanning.tolerance

    def _update(self, touched: Iterable[Subject]) -> None:
        stale: set[str] = set()
        for kind, name in touched:
            if kind == "order":
                stale |= self._redefine(name)
            elif kind == "operation":
                stale.update(self._claims.get(name, ()))
            elif kind == "resource":
                self._outages.pop(name, None)
            elif kind == "material":
                self._reported_materials.add(name)
                self._stocks.pop(name, None)
        # All leave before any enters, since an operation id may pass from one order to another.
        for name in stale & self.orders.keys():
            self._remove(self.orders.pop(name))
        for name in stale & self._definitions.keys():
            definition = self._definitions[name]
            shared = (
                it.id for form in definition.forms for it in form.routing if len(self._claims[it.id]) > 1
            )
            taken = {it: owner for it in shared if (owner := self._owner(it)) and owner != name}
            self._enter(observe(definition, self.reports, self.setup, taken))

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
        if definition := define(reports, self.setup):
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
            if any(listed.id == operation for listed in definition.routing)
        ]
        return min(claims)[-1] if claims else None

    def _enter(self, order: Order) -> None:
        name = order.job.id
        self.orders[name] = order
        self.progress |= order.progress
        if order.is_open:
            self._open.add(name)
        for progress in order.progress.values():
            for start, _, resource in progress.stretches:
                if resource:
                    self._starts[resource].setdefault(name, []).append(start)
                    self._outages.pop(resource, None)
        for taking in order.takings:
            self._takings[taking.material].setdefault(name, []).append(taking)
            self._stocks.pop(taking.material, None)

    def _remove(self, order: Order) -> None:
        name = order.job.id
        self._open.discard(name)
        for operation, progress in order.progress.items():
            del self.progress[operation]
            for resource in filter(None, (stretch.resource for stretch in progress.stretches)):
                self._starts[resource].pop(name, None)
                self._outages.pop(resource, None)
        for taking in order.takings:
            self._takings[taking.material].pop(name, None)
            self._stocks.pop(taking.material, None)
