"""What earlier imports have told a site, read back from their events."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from connectors.importers.mes_log.events import SOURCE, Document
from connectors.importers.mes_log.reports import Report
from twin_state.messages.events import Event

QUANTITIES = ("quantity_done", "quantity_scrapped")


class ToldOrder(NamedTuple):
    created: int
    #: When it was last defined, and as what.
    defined: int
    job: Document


def separate_imports(events: Iterable[Event]) -> list[str]:
    """A note, if these were imported from exports that share orders but knew nothing of each other."""
    created = {(it.data["id"], it.id) for it in events if it.source == SOURCE and it.type == "order.created"}
    twice = sorted(order for order, count in Counter(order for order, _ in created).items() if count > 1)
    if not twice:
        return []
    return [
        f"{len(twice):,} orders, such as {twice[0]!r}, were imported from several exports separately, so "
        "their reports do not add up. Replay the exports themselves, in order, or import each with --after."
    ]


class Earlier:
    """Only the import's own retractions count: a report that a person withdrew is not to be told again."""

    def __init__(self, events: Iterable[Event]) -> None:
        events = sorted(events)
        own = [it for it in events if it.source == SOURCE]
        retracted = {it.data["id"] for it in own if it.type == "event.retracted"}
        self.ids = {it.id for it in own}
        self.plant = next((it for it in reversed(events) if it.type == "plant.configured"), None)
        self.orders: dict[str, ToldOrder] = {}
        #: The events that stand, by operation or resource.
        self.about: defaultdict[tuple[str, str], list[Event]] = defaultdict(list)
        for event in (it for it in own if it.id not in retracted):
            kind, name = event.subject
            if kind in ("operation", "resource"):
                self.about[kind, name].append(event)
            elif event.type == "order.created" or (event.type == "order.changed" and name in self.orders):
                created, _, job = self.orders.get(name, (int(event.time), 0, {}))
                self.orders[name] = ToldOrder(created, int(event.time), job | event.data)
        told = [it for events in self.about.values() for it in events]
        self.last = int(max((it.time for it in told), default=0))
        self.completed = {it.subject[1] for it in told if it.type == "operation.completed"}
        self.quantities = {field for it in told for field in QUANTITIES if field in it.data}

    def work(self, order: str, operation: str) -> list[Report]:
        """Reports that would give the operation's events: its stretches, and its pieces at their instants."""
        events, activity = self.about.get(("operation", operation), []), operation.removeprefix(f"{order}:")
        reports: list[Report] = []
        since, resource, totals = None, "", [0.0, 0.0]
        for event in events:
            time = int(event.time)
            if event.type in ("operation.started", "operation.resumed"):
                since, resource = time if since is None else since, event.data.get("resource") or resource
            elif event.type != "operation.progressed" and since is not None:
                reports.append(Report(since, time, order, activity, resource))
                since = None
            if event.type in ("operation.progressed", "operation.completed"):
                done, scrapped = (
                    max(event.data.get(it) or 0, so_far)
                    for it, so_far in zip(QUANTITIES, totals, strict=True)
                )
                gained = round(done - totals[0], 9), round(scrapped - totals[1], 9)
                reports.append(Report(time, time, order, activity, resource, "production", *gained))
                totals = [done, scrapped]
        return [it for it in reports if it.resource]

    def breakdowns(self) -> Iterator[Report]:
        for (kind, resource), events in self.about.items():
            since = None
            for event in events if kind == "resource" else ():
                if event.type == "resource.down":
                    since = int(event.time) if since is None else since
                elif since is not None:
                    yield Report(since, int(event.time), "", "", resource, "breakdown")
                    since = None
