"""What a period brought, whoever planned it. The shop floor may know all of this; a planner only the past."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from core.errors import InputError
from core.model.plan import Document
from core.model.work import UNIT
from replay.engine.period import Period
from replay.engine.run import observed
from replay.engine.sources import Events, Input
from replay.facts import timed_work
from twin_state.commands.site import Site
from twin_state.messages.events import Event
from twin_state.messages.intake import Arrival
from twin_state.observed.outages import Span
from twin_state.observed.shop import Shop

#: These depend on how the shop was run, so a simulated floor makes its own or does without.
_OF_THE_FLOOR = ("operation.", "activity.", "release.", "material.counted")


@dataclass(frozen=True)
class World:
    site: str
    start: int
    end: int
    #: What came before the period.
    history: Sequence[Input]
    #: Events from outside, each with when it becomes known. After the period, only repairs and deliveries.
    news: Sequence[tuple[int, Event]]
    outages: Mapping[str, Sequence[Span]]
    #: Actual against standard work; and for work that was under way at the start, the seconds that were left.
    paces: Mapping[str, float]
    left: Mapping[str, float]

    def opening(self) -> Site:
        """A new twin, as it was when the period began."""
        return observed(self.site, self.history)


def world_of(source: Events, period: Period, recorded: Events | None = None) -> World:
    """If `source` has another plant than the `recorded` one, work still takes as long as it did there."""
    inputs = [it for it in source.inputs if it.at is not None]
    shop = observed(source.site, inputs).twin.shop
    if shop is None:
        raise InputError("--simulate: the events have no plant.configured, so there is nothing to simulate")
    known = list(source.events())
    founded = next(at for at, event in known if event.type == "plant.configured")
    if period.is_over(founded):
        raise InputError("--simulate: the period ends before the plant is configured")
    start = math.ceil(max(period.start, founded))
    end = max(start, math.ceil(min(period.end, max(at for at, _ in known))))
    # What came at the first instant is history only if the plant is among it.
    history = [it for it in inputs if (it.at or 0) < start or (it.at or 0) <= founded]
    outside = {event.key: (math.ceil(at), event) for at, event in reversed(known[_count_events(history) :])}
    told = observed(source.site, [it for it in inputs if (it.at or 0) <= end]).twin.shop
    assert told is not None
    outages = {name: _outages(shop, name, end) for name in shop.setup.resources}
    news = [
        (at, event)
        for at, event in outside.values()
        if at <= end and not event.type.startswith(_OF_THE_FLOOR) and event.type != "resource.up"
    ]
    news += [*_repairs(outages, known, start), *_deliveries(told, [it for it in known if it[0] > end], end)]
    real = observed(source.site, recorded.inputs).twin.shop if recorded else None
    timed = list(timed_work(real or shop, start))
    standards = {it.operation: it.standard for order in shop.orders.values() for it in order.timed()}
    return World(
        source.site,
        start,
        end,
        history,
        sorted(news, key=lambda it: (it[0], it[1][:5])),
        outages,
        {
            it.operation: worked / standards.get(it.operation, it.standard)
            for _, it, worked in timed
            if it.spans[0][0] >= start
        },
        {it.operation: worked for _, it, worked in timed if it.spans[0][0] < start},
    )


def _count_events(inputs: Sequence[Input]) -> int:
    return sum(isinstance(it.content, Arrival) for it in inputs)


def _outages(shop: Shop, resource: str, end: int) -> list[Span]:
    """A breakdown that the record never sees mended lasts until its estimate, if it has one."""
    outages, broken = shop.outages(resource), list[Span]()
    if current := outages.current:
        broken.append((current.since, current.until and max(current.until, end)))
    return [*outages.planned, *(it for it in (*outages.repaired, *broken) if it[0] <= end)]


def _repairs(
    outages: Mapping[str, Sequence[Span]], known: Sequence[tuple[float, Event]], start: int
) -> Iterator[tuple[int, Event]]:
    """The record may show a repair only by the work that followed it, so all are reported anew."""
    heard = {(it.data["resource"], int(it.time)): at for at, it in known if it.type == "resource.up"}
    for resource, spans in outages.items():
        for _, up in spans:
            if up is None or any(a <= up and (b is None or up < b) for a, b in spans):
                continue
            if (at := max(up, int(heard.get((resource, up), up)))) >= start:
                yield at, _told(up, "resource.up", {"resource": resource})[1]


def _deliveries(shop: Shop, later: Sequence[tuple[float, Event]], end: int) -> Iterator[tuple[int, Event]]:
    """What is still expected at the end comes when the record says, or else as promised."""
    came = {
        (it.data["material"], it.data.get("delivery")): at
        for at, it in later
        if it.type == "material.received"
    }
    for material in shop.materials():
        for at, units, name in shop.stock(material).outstanding:
            data = {"material": material, "quantity": units / UNIT, "delivery": name or None}
            yield _told(math.ceil(max(end, came.get((material, name), at))), "material.received", data)


def _told(at: int, type: str, data: Document) -> tuple[int, Event]:
    return at, Event.of(at, "simulation", f"{at} {type} {data}", type, data)
