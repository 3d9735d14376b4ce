"""What a period brought, whoever planned it.

The simulated shop floor may know all of this. A planner knows only the past.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from connectors.importers.messages import Message
from core.errors import InputError
from core.model.plan import Document
from core.model.work import UNIT
from replay.engine.period import Period
from replay.engine.run import site_after
from replay.engine.sources import Events, Input, events_of
from replay.facts import timed_work
from twin_state.commands.site import Site
from twin_state.messages.events import Event
from twin_state.messages.intake import Arrival
from twin_state.messages.records import show_time
from twin_state.observed.outages import OutageInterval
from twin_state.observed.shop import Shop

#: Events of these types depend on how the shop was run, so a simulated floor makes its own.
_OF_THE_FLOOR = ("operation.", "activity.", "release.", "material.counted")

#: An event with the instant at which it becomes known.
News = tuple[int, Event]


class Happening(NamedTuple):
    """An event of a generated world, still without its time and its id."""

    type: str
    data: Document


@dataclass(frozen=True)
class World:
    """A period's orders, outages, deliveries and true durations."""

    site: str
    start: int
    end: int
    #: What came before the period.
    history: Sequence[Input]
    #: The events from outside the floor. After the period, there are only repairs and deliveries.
    news: Sequence[News]
    outages: Mapping[str, Sequence[OutageInterval]]
    #: For each operation, its actual work as a multiple of the standard.
    paces: Mapping[str, float]
    #: For the operations that were under way at the start, the seconds of work that were left.
    work_left: Mapping[str, float]

    def events_before(self) -> list[Event]:
        """Returns the events of the history."""
        return [event for _, event in Events(self.site, list(self.history), {}).events()]

    def plant(self) -> Document:
        """Returns the plant file with which the site was set up."""
        return next(event.data for event in self.events_before() if event.type == "plant.configured")

    def opening(self) -> Site:
        """Returns a new twin, as it was when the period began."""
        return site_after(self.site, self.history)


def world_of(source: Events, period: Period, recorded: Events | None = None) -> World:
    """Returns the world of a recorded period.

    If `source` has another plant than the `recorded` one, work still takes as long as it did there.
    """
    inputs = [given for given in source.inputs if given.at is not None]
    shop = site_after(source.site, inputs).twin.update_shop()
    if shop is None:
        raise InputError("--simulate: the events have no plant.configured, so there is nothing to simulate")
    events = list(source.events())
    configured_at = next(at for at, event in events if event.type == "plant.configured")
    if period.is_over(configured_at):
        raise InputError("--simulate: the period ends before the plant is configured")
    start = math.ceil(max(period.start, configured_at))
    end = max(start, math.ceil(min(period.end, max(at for at, _ in events))))
    # What came at the first instant is history only if the plant is among it.
    history = [given for given in inputs if (given.at or 0) < start or (given.at or 0) <= configured_at]

    inputs_until_end = [given for given in inputs if (given.at or 0) <= end]
    shop_at_end = site_after(source.site, inputs_until_end).twin.update_shop()
    assert shop_at_end is not None
    outages = {name: _outages(shop, name, end) for name in shop.setup.resources}
    events_in_history = sum(isinstance(given.content, Arrival) for given in history)
    news = [
        *_from_outside(events[events_in_history:], end),
        *_repairs(outages, events, start),
        *_deliveries(shop_at_end, events, end),
    ]
    news.sort(key=lambda known: (known[0], known[1][:5]))

    recorded_shop = site_after(source.site, recorded.inputs).twin.update_shop() if recorded else None
    paces, work_left = _true_work(recorded_shop or shop, shop, start)
    return World(source.site, start, end, history, news, outages, paces, work_left)


def generated_world(origin: datetime, agenda: Mapping[int, Sequence[Happening]]) -> World:
    """Returns the world in which these things happen, at so many seconds after the origin."""
    messages: list[Message] = []
    for at in sorted(agenda):
        time = (origin + timedelta(seconds=at)).isoformat()
        for happening in agenda[at]:
            envelope = {"specversion": "1.0", "source": "erp", "id": str(len(messages)), "time": time}
            messages.append(Message(0, json.dumps(envelope | happening._asdict())))
    return world_of(events_of(messages, None), Period())


def cloud_event(event: Event, site: str) -> Document:
    """Returns an event as an MES would send it."""
    return {
        "specversion": "1.0",
        "source": event.source,
        "id": event.id,
        "site": site,
        "type": event.type,
        "time": show_time(event.time),
        "data": event.data,
    }


def _from_outside(events: Sequence[tuple[float, Event]], end: int) -> Iterator[News]:
    """Yields the period's events that do not come from the floor, each once. Repairs are left out."""
    first_heard = {event.key: (math.ceil(at), event) for at, event in reversed(events)}
    for at, event in first_heard.values():
        if at <= end and not event.type.startswith(_OF_THE_FLOOR) and event.type != "resource.up":
            yield at, event


def _true_work(recorded: Shop, simulated: Shop, start: int) -> tuple[dict[str, float], dict[str, float]]:
    """Returns the paces of the work that began in the period, and what was left of earlier work."""
    standards = {
        timed.operation: timed.standard for order in simulated.orders.values() for timed in order.timed_work()
    }
    paces = {}
    work_left = {}
    for _, timed, worked in timed_work(recorded, start):
        if timed.spans[0][0] >= start:
            paces[timed.operation] = worked / standards.get(timed.operation, timed.standard)
        else:
            work_left[timed.operation] = worked
    return paces, work_left


def _outages(shop: Shop, resource: str, end: int) -> list[OutageInterval]:
    """A breakdown that the record never sees repaired lasts until its estimate, if it has one."""
    outages = shop.outages(resource)
    breakdowns: list[OutageInterval] = list(outages.repaired)
    if current := outages.current:
        breakdowns.append((current.since, current.until and max(current.until, end)))
    return [*outages.planned, *((down, up) for down, up in breakdowns if down <= end)]


def _repairs(
    outages: Mapping[str, Sequence[OutageInterval]], events: Sequence[tuple[float, Event]], start: int
) -> Iterator[News]:
    """The record may show a repair only by the work that followed it, so all are reported anew."""
    heard_at = {
        (event.data["resource"], int(event.time)): at for at, event in events if event.type == "resource.up"
    }
    for resource, spans in outages.items():
        for _, up in spans:
            if up is None or _is_down(spans, up):
                continue
            known_at = max(up, int(heard_at.get((resource, up), up)))
            if known_at >= start:
                yield known_at, _simulated_event(up, "resource.up", {"resource": resource})


def _is_down(spans: Sequence[OutageInterval], instant: int) -> bool:
    return any(down <= instant and (up is None or instant < up) for down, up in spans)


def _deliveries(shop: Shop, events: Sequence[tuple[float, Event]], end: int) -> Iterator[News]:
    """What is still expected at the end comes when the record says, or else as promised."""
    received_at = {
        (event.data["material"], event.data.get("delivery")): at
        for at, event in events
        if at > end and event.type == "material.received"
    }
    for material in shop.materials():
        for promised, units, delivery in shop.stock(material).outstanding:
            at = math.ceil(max(end, received_at.get((material, delivery), promised)))
            receipt = {"material": material, "quantity": units / UNIT, "delivery": delivery or None}
            yield at, _simulated_event(at, "material.received", receipt)


def _simulated_event(at: int, event_type: str, data: Document) -> Event:
    return Event.of(at, "simulation", f"{at} {event_type} {data}", event_type, data)
