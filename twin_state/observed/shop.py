"""The observed factory: orders, resources and materials, worked out again only where reports have changed."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice, takewhile
from typing import NamedTuple

from core.limits import MAX_PATTERN
from core.model.problem import Resource
from core.model.work import Operation
from twin_state.messages.events import Event, Subject
from twin_state.observed.configuration import Setup
from twin_state.observed.definitions import OrderDefinition, define
from twin_state.observed.orders import ObservedOrder, Trace, observe, traces_of
from twin_state.observed.outages import Outages
from twin_state.observed.progress import Progress
from twin_state.observed.stock import Stock, counts_in
from twin_state.observed.summary import OrderSummary, summarise
from twin_state.observed.trackers import Trackers
from twin_state.store.event_index import EventIndex
from twin_state.store.fold import Fold
from twin_state.store.history import EventHistory, PagedEventHistory
from twin_state.store.state_store import StoredMapping

#: Under a new plant, so many orders are worked out before the finished ones go back onto the shelf.
_ORDERS_AT_ONCE = 500


class _Finished(NamedTuple):
    summary: OrderSummary
    traces: list[Trace]
    #: Those of all its forms.
    operations: list[str]


class _Claim(NamedTuple):
    order: str
    #: Whether the order's last form lists the operation.
    stands: bool


class Shop:
    """A function of the reports and the plant alone: it knows no clock and no plan."""

    def __init__(self, event_index: EventIndex, setup: Setup) -> None:
        self.event_index = event_index
        self.setup = setup
        #: The orders at hand. Any report on one that is on the shelf, or any question, works it out again.
        self.orders: dict[str, ObservedOrder] = {}
        self._finished: StoredMapping[str, _Finished] = StoredMapping(event_index.shelf, "finished orders")
        self._finished_claims: StoredMapping[str, _Claim] = StoredMapping(event_index.shelf, "claims")
        self.progress: StoredMapping[str, Progress] = StoredMapping(event_index.shelf, "progress")
        self._open: set[str] = set()
        self._definitions: dict[str, OrderDefinition] = {}
        #: For each operation id, the orders that have or had it.
        self._claims: defaultdict[str, set[str]] = defaultdict(set)
        self._trackers = Trackers(event_index, setup)
        #: For each resource and material, the work that began or ended on it, or took or made of it.
        self._traces: dict[Subject, PagedEventHistory] = {}
        self._pages = event_index.shelf("pages of traces") if event_index.shelf else None
        self._traces_by_order: dict[str, list[Trace]] = {}
        self._outages: dict[str, Fold[Outages]] = {}
        self._stocks: dict[str, Fold[Stock]] = {}
        self._reported_materials = {name for _, name in event_index.names("material")}
        event_index.take_touched()
        # Oldest first, so that their traces are added at the histories' ends.
        subjects = {*event_index.names("order"), *(("order", name) for name in setup.jobs)}
        orders = sorted(subjects, key=lambda it: min((event.time for event in event_index.on(it)), default=0))
        for first in range(0, len(orders), _ORDERS_AT_ONCE):
            if first:
                self.tidy()
            self._update(orders[first : first + _ORDERS_AT_ONCE])

    def catch_up(self) -> None:
        self._update(self.event_index.take_touched())

    def tidy(self) -> None:
        """Puts finished orders, and the older history of resources and materials, onto the shelf."""
        if self.event_index.shelf is None:
            return
        subjects: list[Subject] = []
        for order in [order for name, order in self.orders.items() if name not in self._open]:
            operations = list({it.id: None for form in order.definition.forms for it in form.routing})
            if all(len(self._claims[it]) == 1 for it in operations):
                self._retire(order, operations)
                subjects += [("order", order.id)]
                subjects += [(kind, it) for it in operations for kind in ("operation", "activity")]
        for part in (self._finished, self._finished_claims):
            part.stow(part.at_hand)
        self.progress.stow(name for kind, name in subjects if kind == "operation")
        self.event_index.stow(subjects)
        for history in self._traces.values():
            history.stow()

    def summaries(self, only_open: bool) -> list[OrderSummary]:
        """By the orders' ids."""
        names = self._open if only_open else self.orders
        found = [summarise(self.orders[name], self.event_index, self.setup) for name in names]
        found += [] if only_open else [it.summary for it in self._finished.values()]
        return sorted(found, key=lambda summary: summary.order["id"])

    def has_order(self, name: str) -> bool:
        return name in self.orders or name in self._finished

    def has_operation(self, name: str) -> bool:
        return claim.stands if (claim := self._finished_claims.find(name)) else bool(self._owner(name))

    def owner_of(self, operation: str) -> str | None:
        return claim.order if (claim := self._finished_claims.find(operation)) else self._owner(operation)

    def begun_since(self, instant: int) -> list[str]:
        """The operations that began or resumed on a resource."""
        begun = (self._traces_on(("resource", name)).after(instant) for name in self.setup.resources)
        return list(dict.fromkeys(event.id for events in begun for event in events))

    def open_orders(self) -> list[ObservedOrder]:
        """Oldest first."""
        orders = (self.orders[name] for name in self._open)
        return sorted(orders, key=lambda order: (order.definition.created[:5], order.id))

    def materials(self) -> list[str]:
        """A material that the plant does not list is known from the first report on it."""
        reported = (name for name in self._reported_materials if self.event_index.history(("material", name)))
        taken = (name for (kind, name), it in self._traces.items() if kind == "material" and it)
        return sorted({*self.setup.materials, *reported, *taken})

    def outages(self, resource: str) -> Outages:
        if resource not in self._outages:
            known = self.setup.resources.get(resource)
            listed = known.availability.outages if known else ()
            self._outages[resource] = Fold(
                self._histories(("resource", resource)),
                lambda: Outages(self.setup.time, self._tolerance, list(listed)),
                Outages.advance,
                Outages.copy,
            )
        return self._outages[resource].state()

    def stock(self, material: str) -> Stock:
        if material not in self._stocks:
            entries = self.setup.materials.get(material, ())
            self._stocks[material] = Fold(
                (EventHistory(counts_in(entries)), *self._histories(("material", material))),
                lambda: Stock(entries, self.setup.time, self._tolerance),
                Stock.advance,
                Stock.copy,
            )
        return self._stocks[material].state()

    def families(self, resource: Resource) -> tuple[tuple[str, ...], int]:
        """The last families that it ran, oldest first, and the seconds of work in the last one's run."""
        ended = self._traces_on(("families", resource.id))
        latest = [event.data["family"] for event in islice(ended.newest_first(), MAX_PATTERN)]
        families = (*resource.families, *reversed(latest))[-MAX_PATTERN:]
        run = takewhile(lambda event: event.data["family"] == families[-1], ended.newest_first())
        return families, sum(event.data["work"] for event in run) if self.setup.plant.policies else 0

    def last_finished(self, resource: str) -> Operation | None:
        """The finished work that last began on it."""
        begun = (event.id for event in self._traces_on(("resource", resource)).newest_first())
        name = next((it for it in begun if self.progress[it].end is not None), "")
        return order.operations[name] if (order := self.order_of(name)) else None

    def finished_on(self, resource: str, most: int) -> list[Event]:
        """Its latest timed work, each with its standard `work`, its `spans` and its `needs`."""
        return list(islice(self._traces_on(("paces", resource)).newest_first(), most))

    def idle_since(self, resource: str) -> int:
        """When the work that last began on it left it; 0 if none has."""
        begun = next(self._traces_on(("resource", resource)).newest_first(), None)
        stretches = self.progress[begun.id].stretches if begun else []
        return max((it.end or 0 for it in stretches if it.resource == resource), default=0)

    def order_of(self, operation: str) -> ObservedOrder | None:
        if claim := self._finished_claims.find(operation):
            self._update([("order", claim.order)])
        owner = self._owner(operation)
        return self.orders[owner] if owner else None

    @property
    def _tolerance(self) -> float:
        return self.setup.plant.replanning.tolerance

    def _histories(self, subject: Subject) -> tuple[EventHistory, EventHistory]:
        return self.event_index.history(subject), self._traces_on(subject)

    def _traces_on(self, subject: Subject) -> PagedEventHistory:
        if subject not in self._traces:
            self._traces[subject] = PagedEventHistory(subject, self._pages)
        return self._traces[subject]

    def _update(self, touched: Iterable[Subject]) -> None:
        stale: set[str] = set()
        for kind, name in touched:
            if kind == "order":
                stale |= self._redefine(name)
            elif kind in ("operation", "activity") and name not in self._claims:
                stale |= self._redefine(claim.order) if (claim := self._finished_claims.find(name)) else set()
            elif kind == "operation":
                for order in list(self._claims[name]):
                    stale |= (
                        self._redefine(order) if self._definitions[order].depends_on_progress else {order}
                    )
            elif kind == "material":
                self._reported_materials.add(name)
        # All leave before any enters, since an operation id may pass from one order to another.
        old = [trace for name in stale & self._traces_by_order.keys() for trace in self._remove(name)]
        for name in stale & self._definitions.keys():
            definition = self._definitions[name]
            shared = (
                it.id for form in definition.forms for it in form.routing if len(self._claims[it.id]) > 1
            )
            taken = {it: owner for it in shared if (owner := self._owner(it)) and owner != name}
            self._enter(observe(definition, self._trackers, taken))
            self._traces_by_order[name] = traces_of(self.orders[name], self.event_index, taken)
        self._retrace(
            old, [trace for name in stale & self.orders.keys() for trace in self._traces_by_order[name]]
        )

    def _redefine(self, name: str) -> set[str]:
        """Returns the orders that this touches: itself, and those that share an operation id with it."""
        stale = {name}
        if name not in self._definitions and (finished := self._finished.take(name)):
            self._traces_by_order[name] = finished.traces
            for operation in finished.operations:
                self._finished_claims.take(operation)
                self.progress.take(operation)
        for form in old.forms if (old := self._definitions.pop(name, None)) else ():
            for listed in form.routing:
                stale |= self._claims[listed.id]
                self._claims[listed.id].discard(name)
        reports = sorted(
            [*self.setup.jobs.get(name, ()), *self.event_index.on(("order", name))], key=lambda e: e[:5]
        )
        if definition := define(reports, self.setup, self.event_index):
            self._definitions[name] = definition
            for listed in (listed for form in definition.forms for listed in form.routing):
                if listed.id not in self._claims and (claim := self._finished_claims.find(listed.id)):
                    stale |= self._redefine(claim.order)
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

    def _enter(self, order: ObservedOrder) -> None:
        name = order.id
        self.orders[name] = order
        self.progress.at_hand |= order.progress
        if order.is_open:
            self._open.add(name)
        else:
            self._trackers.forget(order.progress)

    def _remove(self, name: str) -> list[Trace]:
        self._open.discard(name)
        for operation in order.progress if (order := self.orders.pop(name, None)) else ():
            del self.progress.at_hand[operation]
        return self._traces_by_order.pop(name)

    def _retire(self, order: ObservedOrder, operations: list[str]) -> None:
        summary = summarise(order, self.event_index, self.setup)
        self._finished.at_hand[order.id] = _Finished(summary, self._traces_by_order.pop(order.id), operations)
        del self.orders[order.id], self._definitions[order.id]
        for name in operations:
            self._finished_claims.at_hand[name] = _Claim(order.id, name in order.listed)
            del self._claims[name]
        self._trackers.forget(operations)

    def _retrace(self, old: list[Trace], new: list[Trace]) -> None:
        """Touches only the traces that differ, so that a history's past stays as it was."""
        before, after = (
            {(it.subject, *it.event[:-1], *it.event.data.values()): it for it in traces}
            for traces in (old, new)
        )
        for key in before.keys() - after.keys():
            self._traces_on(before[key].subject).remove(before[key].event)
        for key in sorted(after.keys() - before.keys()):
            self._traces_on(after[key].subject).add(after[key].event)
