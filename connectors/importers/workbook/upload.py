"""What a workbook would change on a site, and the events and the draft that do it."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from connectors.importers.workbook.changes import WorkbookChange, changes_between
from connectors.importers.workbook.events import SOURCE, envelopes, id_of, live_plant
from connectors.importers.workbook.reading import Workbook
from core.model.plan import Document
from core.model.work import UNIT
from core.plant import Plant
from core.resolve.references import validate_plant
from twin_state.aggregate.twin import Twin
from twin_state.observed.configuration import RULES

_TICK = 0.001


class SiteBeforeUpload(NamedTuple):
    """What an upload needs to know of a site. It is copied out, so that the twin is not kept waiting."""

    #: The last plant in force, as it was sent; and the rules in force, with those of approved drafts.
    plant: Document
    rules: Document
    revision: str
    drafts: list[Document]
    #: The last form in which a plant listed each order, or else in which it was created.
    orders: dict[str, Document]
    open_orders: list[str]
    stock: dict[str, float]
    #: When the last plant is dated, and how many there have been.
    time: float
    versions: int
    has_had_it: bool


class Upload(NamedTuple):
    changes: list[WorkbookChange]
    notes: list[str]
    events: list[Document]
    #: The rules to draft, if they differ from those in force and from each open draft.
    rules: Document
    #: The revision that they were compared with.
    base: str = ""


def standing_of(twin: Twin, workbook: Workbook) -> SiteBeforeUpload | None:
    if (shop := twin.shop) is None:
        return None
    configuration, setup = twin.configuration, shop.setup
    orders = {name: forms[-1].data for name, forms in setup.jobs.items()}
    for name in {it["id"] for it in workbook.plant.get("orders", ())} - orders.keys():
        if created := [it for it in twin.reports.on(("order", name)) if it.type == "order.created"]:
            orders[name] = created[-1].data
    return SiteBeforeUpload(
        setup.versions[-1].event.data,
        {rule: it for rule, it in setup.rules.items() if it is not None},
        configuration.in_force or "",
        [it.rules for it in configuration.revisions if it.status == "open"],
        orders,
        [it.id for it in shop.open_orders() if not it.definition.cancelled],
        {name: shop.stock(name).units / UNIT for name in shop.materials()},
        configuration.versions[-1].event.time,
        len(configuration.versions),
        (SOURCE, id_of(workbook)) in twin.reports.events,
    )


def prepare(workbook: Workbook, standing: SiteBeforeUpload | None, site: str, now: float) -> Upload:
    """Raises `InputError` if the plant that would result is faulty."""
    own, name = live_plant(workbook), id_of(workbook)
    if standing is None:
        workbook.checked(own, validate_plant)
        events = envelopes(own, workbook.cancelled, name, site, _iso(now))
        return Upload(changes_between({}, own, set(workbook.cancelled), {}), [], events, {})

    plant = _laid_over(standing.plant, own)
    rules = _changed_rules(workbook, plant, standing.rules)
    # An order that is open and marked has changed, even if its row is as the site has it.
    ending = set(workbook.cancelled).intersection(standing.open_orders)
    before = standing.plant | {"orders": [it for name, it in standing.orders.items() if name not in ending]}
    changes = changes_between(before, plant, set(workbook.cancelled), standing.stock)
    cancelled = [it.id for it in changes if it.change == "cancelled"]
    # To go back to an earlier workbook is a change, though its content is a repeat.
    name += f"-{standing.versions}" if standing.has_had_it else ""
    events = envelopes(plant, cancelled, name, site, _iso(max(now, standing.time + _TICK))) if changes else []
    notes = list(_notes(own, standing))
    if rules and rules in standing.drafts:
        return Upload(changes, [*notes, "Its rules already wait for an admin."], events, {})
    return Upload(changes, notes, events, rules, standing.revision)


def _laid_over(current: Document, own: Document) -> Document:
    """What the workbook has no sheet for stays. So do the rules, and the origin that seconds count from."""
    plant = current | {key: it for key, it in own.items() if key not in (*RULES, "origin")}
    if current.get("jobs"):
        listed = {it["id"] for it in own.get("orders", ())}
        plant["jobs"] = [it for it in current["jobs"] if str(it["id"]) not in listed]
    return plant


def _changed_rules(workbook: Workbook, plant: Document, in_force: Document) -> Document:
    """Raises `InputError` unless the plant is sound under the rules that the workbook would lead to."""
    wanted = {rule: it for rule, it in workbook.plant.items() if rule in RULES}
    if "replanning" in wanted:
        wanted["replanning"] = in_force.get("replanning", {}) | wanted["replanning"]
    after = workbook.checked(plant | in_force | wanted, validate_plant)
    before = Plant.model_validate({"resources": [], **in_force})
    return {rule: it for rule, it in wanted.items() if getattr(before, rule) != getattr(after, rule)}


def _notes(own: Document, standing: SiteBeforeUpload) -> Iterator[str]:
    listed = {it["id"] for it in own.get("orders", ())}
    if "orders" in own and (absent := [it for it in standing.open_orders if it not in listed]):
        names = ", ".join(absent[:10]) + (f" and {len(absent) - 10:,} more" if len(absent) > 10 else "")
        yield f"Open orders that the workbook does not list stay open: {names}. Cancelled would end them."
    before = _steps(standing.plant)
    for name, steps in _steps(own).items():
        if before.get(name, steps) != steps:
            yield (
                f"The operations of {name} change for all its orders, and a new one reopens those that are "
                "finished. To leave them as they are, give the new workplan another name."
            )


def _steps(plant: Mapping[str, list[Document]]) -> dict[str, set[str]]:
    return {str(it["id"]): {str(op["id"]) for op in it["operations"]} for it in plant.get("workplans") or ()}


def _iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()
