"""Keeps the observed orders, resources and materials up to date, working out only what reports have changed.

An event on an order or an operation makes that order stale. A stale order is observed anew, and the
difference in its traces goes into the histories of resources and materials. Their folds catch up when they
are read.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice, takewhile
from operator import itemgetter
from typing import Any, NamedTuple

from core.limits import MAX_PATTERN
from core.model.problem import Resource
from core.model.work import Operation
from twin_state.messages.events import Event, Subject
from twin_state.observed.configuration import Setup
from twin_state.observed.definitions import OrderDefinition, define_order
from twin_state.observed.orders import ObservedOrder, observe_order
from twin_state.observed.outages import Outages
from twin_state.observed.progress import Progress
from twin_state.observed.stock import Stock, counts_in
from twin_state.observed.summary import OrderSummary, summarise
from twin_state.observed.traces import Trace, traces_of
from twin_state.observed.trackers import ProgressTrackers
from twin_state.store.event_index import EventIndex
from twin_state.store.fold import Fold
from twin_state.store.history import EventHistory, PagedEventHistory
from twin_state.store.state_store import StoredMapping

#: Under a new plant, this many orders are observed before the finished ones are evicted again.
_ORDERS_AT_ONCE = 500

#: The fields of an event that say when it happened and break ties: all but its type and its data.
_CHRONOLOGY = slice(5)


class _RetiredOrder(NamedTuple):
    """This is all that is kept of a finished order once it has left the memory."""

    summary: OrderSummary
    traces: list[Trace]
    #: The operation ids of all its versions.
    operations: list[str]


class _RetiredClaim(NamedTuple):
    """Names the retired order that has, or had, an operation id."""

    order: str
    #: Whether the order's current version lists the operation.
    is_current: bool


class Shop:
    """The shop is the observed factory. It depends on events and plant alone, not on a clock or a plan."""

    def __init__(self, event_index: EventIndex, setup: Setup) -> None:
        state_store = event_index.state_store
        self.event_index = event_index
        self.setup = setup
        #: The orders in memory. A retired order comes back with any report on it, and through `order_of`.
        self.orders: dict[str, ObservedOrder] = {}
        self._retired: StoredMapping[str, _RetiredOrder] = StoredMapping(state_store, "finished orders")
        self._retired_claims: StoredMapping[str, _RetiredClaim] = StoredMapping(state_store, "claims")
        #: The progress of every operation that has started, those of retired orders included.
        self.progress: StoredMapping[str, Progress] = StoredMapping(state_store, "progress")
        self._open: set[str] = set()
        self._definitions: dict[str, OrderDefinition] = {}
        #: For each operation id, the orders in memory that have or had it.
        self._claims: defaultdict[str, set[str]] = defaultdict(set)
        self._trackers = ProgressTrackers(event_index, setup)
        self._traces: dict[Subject, PagedEventHistory] = {}
        self._trace_pages = state_store("pages of traces") if state_store else None
        self._traces_by_order: dict[str, list[Trace]] = {}
        self._outages: dict[str, Fold[Outages]] = {}
        self._stocks: dict[str, Fold[Stock]] = {}
        self._reported_materials = {name for _, name in event_index.subjects("material")}
        self._observe_all_orders()

    def catch_up(self) -> None:
        """Works in the events that have been indexed since the last call."""
        self._update(self.event_index.take_touched())

    def tidy(self) -> None:
        """Moves finished orders, and the older history of resources and materials, to the state store."""
        if self.event_index.state_store is None:
            return
        subjects: list[Subject] = []
        finished = [order for name, order in self.orders.items() if name not in self._open]
        for order in finished:
            versions = order.definition.versions
            operations = list({spec.id: None for version in versions for spec in version.routing})
            # Orders that share an operation id stay in memory, since the id may pass from one to the other.
            if all(len(self._claims[name]) == 1 for name in operations):
                self._retire(order, operations)
                subjects.append(("order", order.id))
                subjects += [(kind, name) for name in operations for kind in ("operation", "activity")]
        self._retired.evict(self._retired.in_memory)
        self._retired_claims.evict(self._retired_claims.in_memory)
        self.progress.evict(name for kind, name in subjects if kind == "operation")
        self.event_index.evict(subjects)
        for history in self._traces.values():
            history.evict_old_pages()

    # Orders and operations

    def summaries(self, only_open: bool) -> list[OrderSummary]:
        """Returns the summaries of the open orders or of all, sorted by id."""
        names = self._open if only_open else self.orders
        summaries = [summarise(self.orders[name], self.event_index, self.setup) for name in names]
        if not only_open:
            summaries += [retired.summary for retired in self._retired.values()]
        return sorted(summaries, key=lambda summary: summary.order["id"])

    def open_orders(self) -> list[ObservedOrder]:
        """Returns the orders that have work left, oldest first."""
        orders = (self.orders[name] for name in self._open)
        return sorted(orders, key=lambda order: (order.definition.created[_CHRONOLOGY], order.id))

    def has_order(self, name: str) -> bool:
        return name in self.orders or name in self._retired

    def has_operation(self, name: str) -> bool:
        """Says whether the current version of any order lists the operation."""
        claim = self._retired_claims.find(name)
        return claim.is_current if claim else bool(self._owner_in_memory(name))

    def owner_of(self, operation: str) -> str | None:
        """Returns the id of the operation's order, without bringing a retired order back into memory."""
        claim = self._retired_claims.find(operation)
        return claim.order if claim else self._owner_in_memory(operation)

    def order_of(self, operation: str) -> ObservedOrder | None:
        """Returns the operation's order, and brings it back into memory if it was retired."""
        if claim := self._retired_claims.find(operation):
            self._update([("order", claim.order)])
        owner = self._owner_in_memory(operation)
        return self.orders[owner] if owner else None

    def started_since(self, instant: int) -> list[str]:
        """Returns the operations that started or resumed on a resource of the plant after this instant."""
        starts = (self._traces_on(("resource", name)).after(instant) for name in self.setup.resources)
        return list(dict.fromkeys(start.id for resource_starts in starts for start in resource_starts))

    # Resources

    def outages(self, resource: str) -> Outages:
        if resource not in self._outages:
            configured = self.setup.resources.get(resource)
            planned = configured.availability.outages if configured else ()
            self._outages[resource] = Fold(
                self._reports_and_traces(("resource", resource)),
                lambda: Outages(self.setup.time, self._tolerance, list(planned)),
                Outages.advance,
                Outages.copy,
            )
        return self._outages[resource].state()

    def families(self, resource: Resource) -> tuple[tuple[str, ...], int]:
        """Returns the last families that a resource ran, oldest first, and the length of its campaign.

        The campaign is the seconds of work since the family last changed. Without policies it is given as 0.
        """
        traces = self._traces_on(("families", resource.id))
        latest = [event.data["family"] for event in islice(traces.newest_first(), MAX_PATTERN)]
        families = (*resource.families, *reversed(latest))[-MAX_PATTERN:]
        if not self.setup.plant.policies:
            return families, 0
        campaign = takewhile(lambda event: event.data["family"] == families[-1], traces.newest_first())
        return families, sum(event.data["work"] for event in campaign)

    def last_finished(self, resource: str) -> Operation | None:
        """Returns the finished operation that was the last to start on a resource, or None."""
        started = (event.id for event in self._traces_on(("resource", resource)).newest_first())
        last = next((name for name in started if self.progress[name].end is not None), "")
        order = self.order_of(last)
        return order.operations[last] if order else None

    def timed_work_on(self, resource: str, limit: int) -> list[Event]:
        """Returns a resource's timed work, newest first, with its standard `work`, `spans` and `needs`."""
        return list(islice(self._traces_on(("paces", resource)).newest_first(), limit))

    def idle_since(self, resource: str) -> int:
        """Returns when the operation that last started on a resource last left it, or 0 if it has not."""
        last_start = next(self._traces_on(("resource", resource)).newest_first(), None)
        if last_start is None:
            return 0
        stretches = self.progress[last_start.id].stretches
        return max((stretch.end or 0 for stretch in stretches if stretch.resource == resource), default=0)

    # Materials

    def materials(self) -> list[str]:
        """Returns the sorted ids of the materials that the plant lists, a report names, or work has used."""
        reported = (name for name in self._reported_materials if self.event_index.history(("material", name)))
        used = (name for (kind, name), traces in self._traces.items() if kind == "material" and traces)
        return sorted({*self.setup.materials, *reported, *used})

    def stock(self, material: str) -> Stock:
        if material not in self._stocks:
            versions = self.setup.materials.get(material, ())
            self._stocks[material] = Fold(
                (EventHistory(counts_in(versions)), *self._reports_and_traces(("material", material))),
                lambda: Stock(versions, self.setup.time, self._tolerance),
                Stock.advance,
                Stock.copy,
            )
        return self._stocks[material].state()

    @property
    def _tolerance(self) -> float:
        return self.setup.plant.replanning.tolerance

    def _reports_and_traces(self, subject: Subject) -> tuple[EventHistory, EventHistory]:
        return self.event_index.history(subject), self._traces_on(subject)

    def _traces_on(self, subject: Subject) -> PagedEventHistory:
        if subject not in self._traces:
            self._traces[subject] = PagedEventHistory(subject, self._trace_pages)
        return self._traces[subject]

    # Updating

    def _observe_all_orders(self) -> None:
        def first_event_time(subject: Subject) -> float:
            return min((event.time for event in self.event_index.events_on(subject)), default=0)

        self.event_index.take_touched()  # What was touched so far is covered here.
        subjects = {
            *self.event_index.subjects("order"),
            *(("order", name) for name in self.setup.order_events),
        }
        # The oldest come first, so that their traces are added at the ends of the histories.
        orders = sorted(subjects, key=first_event_time)
        for first in range(0, len(orders), _ORDERS_AT_ONCE):
            if first:
                self.tidy()
            self._update(orders[first : first + _ORDERS_AT_ONCE])

    def _update(self, touched: Iterable[Subject]) -> None:
        """Observes anew the orders that the events on these subjects affect."""
        stale = self._invalidate(touched)
        # All leave before any enters, since an operation id may pass from one order to another.
        old_traces = []
        for name in stale & self._traces_by_order.keys():
            old_traces += self._remove(name)
        for name in stale & self._definitions.keys():
            self._enter(name)
        new_traces = [trace for name in stale & self.orders.keys() for trace in self._traces_by_order[name]]
        self._replace_traces(old_traces, new_traces)

    def _invalidate(self, touched: Iterable[Subject]) -> set[str]:
        """Brings the definitions up to date, and notes reported materials. Returns the stale orders."""
        stale: set[str] = set()
        for kind, name in touched:
            if kind == "order":
                stale |= self._redefine(name)
            elif kind in ("operation", "activity") and name not in self._claims:
                if claim := self._retired_claims.find(name):
                    stale |= self._redefine(claim.order)
            elif kind == "operation":
                for order in list(self._claims[name]):
                    if self._definitions[order].depends_on_progress:
                        stale |= self._redefine(order)
                    else:
                        stale.add(order)
            elif kind == "material":
                self._reported_materials.add(name)
        return stale

    def _redefine(self, name: str) -> set[str]:
        """Defines an order anew. Returns it and the orders that share an operation id with it."""
        stale = {name}
        if old_definition := self._definitions.pop(name, None):
            for version in old_definition.versions:
                for spec in version.routing:
                    stale |= self._claims[spec.id]
                    self._claims[spec.id].discard(name)
        elif retired := self._retired.take(name):
            self._recall(name, retired)
        events = [*self.setup.order_events.get(name, ()), *self.event_index.events_on(("order", name))]
        events.sort(key=itemgetter(_CHRONOLOGY))
        definition = define_order(events, self.setup, self.event_index)
        if definition is None:
            return stale
        self._definitions[name] = definition
        for version in definition.versions:
            for spec in version.routing:
                if spec.id not in self._claims and (claim := self._retired_claims.find(spec.id)):
                    stale |= self._redefine(claim.order)
                self._claims[spec.id].add(name)
                stale |= self._claims[spec.id]
        return stale

    def _owner_in_memory(self, operation: str) -> str | None:
        """Returns the oldest order that lists an operation id now. Cancelled orders come after all others."""
        candidates = []
        for name in self._claims.get(operation, ()):
            definition = self._definitions[name]
            if any(spec.id == operation for spec in definition.current.routing):
                candidates.append((definition.cancelled, definition.created[_CHRONOLOGY], name))
        return min(candidates)[-1] if candidates else None

    def _enter(self, name: str) -> None:
        """Observes a defined order, and adds it with its progress. Its traces are not filed yet."""
        definition = self._definitions[name]
        taken_by = {}
        for version in definition.versions:
            for spec in version.routing:
                if len(self._claims[spec.id]) > 1:
                    owner = self._owner_in_memory(spec.id)
                    if owner and owner != name:
                        taken_by[spec.id] = owner
        order = observe_order(definition, self._trackers, taken_by)
        self.orders[order.id] = order
        self.progress.in_memory |= order.progress
        if order.is_open:
            self._open.add(order.id)
        else:
            self._trackers.forget(order.progress)
        self._traces_by_order[name] = traces_of(self.orders[name], self.event_index, taken_by)

    def _remove(self, name: str) -> list[Trace]:
        """Removes an order and its progress. Returns its traces, which are still in their histories."""
        self._open.discard(name)
        if order := self.orders.pop(name, None):
            for operation in order.progress:
                del self.progress.in_memory[operation]
        return self._traces_by_order.pop(name)

    def _retire(self, order: ObservedOrder, operations: list[str]) -> None:
        """Replaces a finished order by its summary and its claims, which can then be evicted."""
        summary = summarise(order, self.event_index, self.setup)
        self._retired.in_memory[order.id] = _RetiredOrder(
            summary, self._traces_by_order.pop(order.id), operations
        )
        del self.orders[order.id]
        del self._definitions[order.id]
        for name in operations:
            self._retired_claims.in_memory[name] = _RetiredClaim(order.id, name in order.specs)
            del self._claims[name]
        self._trackers.forget(operations)

    def _recall(self, name: str, retired: _RetiredOrder) -> None:
        """Clears away what a retired order left in the state store, so that it can be observed anew."""
        self._traces_by_order[name] = retired.traces
        for operation in retired.operations:
            self._retired_claims.take(operation)
            self.progress.take(operation)

    def _replace_traces(self, old_traces: list[Trace], new_traces: list[Trace]) -> None:
        """Removes and adds only the traces that differ, so that no fold rolls back without need."""
        old = _by_content(old_traces)
        new = _by_content(new_traces)
        for key in old.keys() - new.keys():
            subject, event = old[key]
            self._traces_on(subject).remove(event)
        for key in sorted(new.keys() - old.keys()):
            subject, event = new[key]
            self._traces_on(subject).add(event)


def _by_content(traces: list[Trace]) -> dict[tuple[Any, ...], Trace]:
    """Keys each trace by all that it holds. Its data is a dict, so only the values can be part of a key."""
    return {(trace.subject, *trace.event[:-1], *trace.event.data.values()): trace for trace in traces}
