"""What an export adds to the earlier ones: new events, and retractions of what it shows to be premature."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from connectors.importers.mes_log.earlier import Earlier, ToldOrder
from connectors.importers.mes_log.events import SOURCE, Document, Happening, Turn, cloud_events, digest_of
from connectors.importers.mes_log.orders import LoggedOrder
from core.times import TimeBase
from twin_state.messages.events import Event


def plant_change(plant: Event, capacity: Mapping[str, int], since: int) -> Iterator[Happening]:
    """A plant that the import did not make only gains the resources that it lacks."""
    listed = {str(it["id"]): it for it in plant.data["resources"]}
    wanted = listed | {
        name: {"id": name, "capacity": count}
        for name, count in capacity.items()
        if name not in listed or plant.source == SOURCE
    }
    if wanted != listed:
        data = plant.data | {"resources": list(wanted.values())}
        yield Happening(max(since, int(plant.time) + 1), Turn.PLANT, "plant.configured", data)


def order_change(told: ToldOrder, order: LoggedOrder, job: Document) -> Iterator[Happening]:
    """`job` is the order as it would be told now. Estimates that were told stay."""
    before = {it["id"]: it for it in told.job["operations"]}
    operations, moments = [], []
    for operation, listed in zip(order.operations, job["operations"], strict=True):
        modes = before.get(operation.id, listed)["modes"]
        unlisted = {it.resource for it in operation.stretches} - {it["resource"] for it in modes}
        modes = [*modes, *(modes[0] | {"resource": it} for it in sorted(unlisted))]
        operations.append(before.get(operation.id, listed) | {"modes": modes})
        if operations[-1] != before.get(operation.id):
            moments.append(operation.start)
    wanted = {"operations": operations, "quantity": job["quantity"]}
    if "due" in told.job["estimated"] and "due" not in job["estimated"]:
        wanted["due"] = job["due"]
    if changed := {key: it for key, it in wanted.items() if it != told.job[key]}:
        time = max(min(moments, default=0), told.defined + 1)
        yield Happening(time, Turn.ORDERS, "order.changed", {"id": order.id, **changed})


def news_among(reports: Iterable[Happening], earlier: Earlier) -> list[Happening]:
    """`reports` are all that now holds of operations and resources."""
    told = {_content(it.time, it.type, it.data): it for events in earlier.about.values() for it in events}
    holding = {_content(it.time, it.type, it.data): it for it in reports}
    return [it for content, it in holding.items() if content not in told] + [
        Happening(int(it.time), Turn.ORDERS, "event.retracted", {"source": SOURCE, "id": it.id})
        for content, it in told.items()
        if content not in holding
    ]


def unheard_events(
    happenings: Sequence[Happening], taken: Collection[str], site: str, times: TimeBase
) -> list[Document]:
    """What was retracted and holds again needs an id that the twin has not had."""
    events = cloud_events(happenings, site, times)
    for event in events:
        while event["id"] in taken:
            event["id"] = digest_of(event)
    return events


def _content(
    time: float, type: str, data: Mapping[str, Any]
) -> tuple[float, str, frozenset[tuple[str, Any]]]:
    return time, type, frozenset(data.items())
