"""Reconstructs from a site's events what earlier imports have reported to it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from connectors.importers.mes_log.events import SOURCE
from connectors.importers.mes_log.reports import Report
from core.model.plan import Document
from twin_state.messages.events import Event

_QUANTITY_FIELDS = ("quantity_done", "quantity_scrapped")


class EarlierOrder(NamedTuple):
    """Holds an order as earlier imports left it. Times are Unix seconds."""

    created: int
    last_defined: int
    job: Document


def separate_import_notes(events: Iterable[Event]) -> list[str]:
    """Returns a note if the events come from exports that share orders but were imported separately."""
    creations = {
        (event.data["id"], event.id)
        for event in events
        if event.source == SOURCE and event.type == "order.created"
    }
    counts = Counter(order_id for order_id, _ in creations)
    repeated = sorted(order_id for order_id, count in counts.items() if count > 1)
    if not repeated:
        return []
    return [
        f"{len(repeated):,} orders, such as {repeated[0]!r}, were imported from several exports "
        "separately, so their reports do not add up. "
        "Replay the exports themselves, in order, or import each with --after."
    ]


class EarlierImports:
    """Indexes the events of earlier imports.

    Only the import's own retractions count, so that a report which a person withdrew is not sent again.
    """

    def __init__(self, events: Iterable[Event]) -> None:
        events = sorted(events)
        imported = [event for event in events if event.source == SOURCE]
        retracted_ids = {event.data["id"] for event in imported if event.type == "event.retracted"}
        self.event_ids = {event.id for event in imported}
        #: This is the latest plant, whoever sent it.
        self.plant = next((event for event in reversed(events) if event.type == "plant.configured"), None)
        self.orders: dict[str, EarlierOrder] = {}
        #: Holds the events of each operation and resource that have not been retracted.
        self.by_subject: defaultdict[tuple[str, str], list[Event]] = defaultdict(list)
        for event in imported:
            if event.id not in retracted_ids:
                self._add(event)

        progress = list(self.progress_events())
        self.last_time = int(max((event.time for event in progress), default=0))
        self.completed = {event.subject[1] for event in progress if event.type == "operation.completed"}
        self.quantity_fields = {
            field for event in progress for field in _QUANTITY_FIELDS if field in event.data
        }

    def progress_events(self) -> Iterator[Event]:
        """Yields the events of operations and resources that have not been retracted."""
        for events in self.by_subject.values():
            yield from events

    def work_reports(self, order_id: str, operation_id: str) -> list[Report]:
        """Returns reports that would give the operation's events.

        There is one for each stretch of work, and one of zero length for each report of pieces.
        """
        activity = operation_id.removeprefix(f"{order_id}:")
        reports: list[Report] = []
        running_since = None
        resource = ""
        done = scrapped = 0.0
        for event in self.by_subject.get(("operation", operation_id), []):
            time = int(event.time)
            if event.type in ("operation.started", "operation.resumed"):
                resource = event.data.get("resource") or resource
                if running_since is None:
                    running_since = time
            elif event.type != "operation.progressed" and running_since is not None:
                reports.append(Report(running_since, time, order_id, activity, resource))
                running_since = None
            if event.type in ("operation.progressed", "operation.completed"):
                total_done = max(event.data.get("quantity_done") or 0, done)
                total_scrapped = max(event.data.get("quantity_scrapped") or 0, scrapped)
                gains = round(total_done - done, 9), round(total_scrapped - scrapped, 9)
                reports.append(Report(time, time, order_id, activity, resource, "production", *gains))
                done = total_done
                scrapped = total_scrapped
        return [report for report in reports if report.resource]

    def breakdown_reports(self) -> Iterator[Report]:
        """Yields a report for each outage that has ended."""
        for (kind, resource), events in self.by_subject.items():
            if kind != "resource":
                continue
            down_since = None
            for event in events:
                if event.type == "resource.down":
                    if down_since is None:
                        down_since = int(event.time)
                elif down_since is not None:
                    yield Report(down_since, int(event.time), "", "", resource, "breakdown")
                    down_since = None

    def _add(self, event: Event) -> None:
        kind, name = event.subject
        if kind in ("operation", "resource"):
            self.by_subject[kind, name].append(event)
        elif event.type == "order.created" or (event.type == "order.changed" and name in self.orders):
            created, _, job = self.orders.get(name, (int(event.time), 0, {}))
            self.orders[name] = EarlierOrder(created, int(event.time), job | event.data)
