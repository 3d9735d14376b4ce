"""Works out what a workbook would change on a site, and the events and the draft of rules that do it."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from connectors.importers.workbook.changes import WorkbookChange, changes_between
from connectors.importers.workbook.events import SOURCE, configuration_events, content_id, live_plant
from connectors.importers.workbook.reading import Workbook
from core.model.plan import Document
from core.model.work import UNIT
from core.plant import Plant
from core.resolve.references import validate_plant
from twin_state.aggregate.twin import Twin
from twin_state.observed.configuration import RULES
from twin_state.observed.standing_approval import auto_release_in, say_auto_release

#: An uploaded plant is dated at least this many seconds after the last one, so that it replaces that.
_MIN_GAP_SECONDS = 0.001
_ORDERS_SHOWN = 10


class SiteBeforeUpload(NamedTuple):
    """Holds what an upload needs to know of a site. It is a copy, so that the twin is not kept waiting."""

    #: This is the last plant in force, as it was sent.
    plant: Document
    #: These are the rules in force, including those of approved drafts.
    rules: Document
    revision: str
    open_drafts: list[Document]
    #: Each order is as a plant last listed it, or else as it was created.
    orders: dict[str, Document]
    open_orders: list[str]
    stock: dict[str, float]
    last_plant_time: float
    plant_count: int
    has_seen_workbook: bool


class Upload(NamedTuple):
    """Holds the preview of an upload, and what to send to the site to carry it out."""

    changes: list[WorkbookChange]
    notes: list[str]
    events: list[Document]
    #: These rules are to be drafted. It is empty unless they differ from those in force and each open draft.
    rules: Document
    #: The rules were compared with this revision.
    base: str = ""


def site_before_upload(twin: Twin, workbook: Workbook) -> SiteBeforeUpload | None:
    """Copies from the twin what the upload needs. Returns None if the site has no plant yet."""
    shop = twin.update_shop()
    if shop is None:
        return None
    configuration = twin.configuration
    orders = {order_id: definitions[-1].data for order_id, definitions in shop.setup.order_events.items()}
    for order_id in _order_ids(workbook.plant) - orders.keys():
        events = twin.event_index.events_on(("order", order_id))
        if creations := [event for event in events if event.type == "order.created"]:
            orders[order_id] = creations[-1].data
    return SiteBeforeUpload(
        plant=shop.setup.versions[-1].event.data,
        rules={rule: value for rule, value in shop.setup.rules.items() if value is not None},
        revision=configuration.in_force or "",
        open_drafts=[revision.rules for revision in configuration.revisions if revision.status == "open"],
        orders=orders,
        open_orders=[order.id for order in shop.open_orders() if not order.definition.cancelled],
        stock={material: shop.stock(material).units / UNIT for material in shop.materials()},
        last_plant_time=configuration.versions[-1].event.time,
        plant_count=len(configuration.versions),
        has_seen_workbook=(SOURCE, content_id(workbook)) in twin.event_index.events,
    )


def prepare_upload(workbook: Workbook, current: SiteBeforeUpload | None, site: str, now: float) -> Upload:
    """Works out an upload without changing the site. Raises `InputError` if the resulting plant is faulty."""
    uploaded = live_plant(workbook)
    event_id = content_id(workbook)
    if current is None:
        workbook.validate(uploaded, validate_plant)
        events = configuration_events(uploaded, workbook.cancelled, event_id, site, _iso_time(now))
        changes = changes_between({}, uploaded, set(workbook.cancelled), {})
        return Upload(changes, list(_standing_approval_notes({}, uploaded)), events, {})

    plant = _overlay(current.plant, uploaded)
    rules = _changed_rules(workbook, plant, current.rules)
    changes = _changes_to_site(current, plant, set(workbook.cancelled))
    events = []
    if changes:
        if current.has_seen_workbook:
            # Going back to an earlier workbook is a change, although its content is a repeat.
            event_id += f"-{current.plant_count}"
        cancelled = [change.id for change in changes if change.change == "cancelled"]
        time = _iso_time(max(now, current.last_plant_time + _MIN_GAP_SECONDS))
        events = configuration_events(plant, cancelled, event_id, site, time)
    notes = [*_unlisted_order_notes(uploaded, current), *_workplan_notes(uploaded, current)]
    notes += _standing_approval_notes(current.rules, current.rules | rules)
    if rules and rules in current.open_drafts:
        return Upload(changes, [*notes, "Its rules already wait for an admin."], events, {})
    return Upload(changes, notes, events, rules, current.revision)


def _overlay(current: Document, uploaded: Document) -> Document:
    """Lays the uploaded plant over the current one.

    What the workbook has no sheet for stays. So do the rules, and the origin that seconds count from.
    """
    plant = current | {key: value for key, value in uploaded.items() if key not in (*RULES, "origin")}
    if current.get("jobs"):
        listed = _order_ids(uploaded)
        plant["jobs"] = [job for job in current["jobs"] if str(job["id"]) not in listed]
    return plant


def _changed_rules(workbook: Workbook, plant: Document, in_force: Document) -> Document:
    """Returns the workbook's rules that differ. Raises `InputError` unless the plant is valid under them."""
    uploaded = {rule: value for rule, value in workbook.plant.items() if rule in RULES}
    if "replanning" in uploaded:
        uploaded["replanning"] = in_force.get("replanning", {}) | uploaded["replanning"]
    after = workbook.validate(plant | in_force | uploaded, validate_plant)
    before = Plant.model_validate({"resources": [], **in_force})
    return {rule: value for rule, value in uploaded.items() if getattr(before, rule) != getattr(after, rule)}


def _changes_to_site(current: SiteBeforeUpload, plant: Document, cancelled: set[str]) -> list[WorkbookChange]:
    # An open order that is marked as cancelled has changed, even if its row is as the site has it.
    ending = cancelled.intersection(current.open_orders)
    orders = [order for order_id, order in current.orders.items() if order_id not in ending]
    return changes_between(current.plant | {"orders": orders}, plant, cancelled, current.stock)


def _standing_approval_notes(before: Document, after: Document) -> Iterator[str]:
    rule = auto_release_in(after)
    if rule != auto_release_in(before):
        yield f"Auto release waits for an admin. Once it is approved: {say_auto_release(rule)}"


def _unlisted_order_notes(uploaded: Document, current: SiteBeforeUpload) -> Iterator[str]:
    listed = _order_ids(uploaded)
    unlisted = [order_id for order_id in current.open_orders if order_id not in listed]
    if "orders" in uploaded and unlisted:
        names = ", ".join(unlisted[:_ORDERS_SHOWN])
        if len(unlisted) > _ORDERS_SHOWN:
            names += f" and {len(unlisted) - _ORDERS_SHOWN:,} more"
        yield f"Open orders that the workbook does not list stay open: {names}. Cancelled would end them."


def _workplan_notes(uploaded: Document, current: SiteBeforeUpload) -> Iterator[str]:
    before = _operations_by_workplan(current.plant)
    for workplan, operations in _operations_by_workplan(uploaded).items():
        if workplan in before and before[workplan] != operations:
            yield (
                f"The operations of {workplan} change for all its orders, and a new one reopens those that "
                "are finished. To leave them as they are, give the new workplan another name."
            )


def _order_ids(plant: Document) -> set[str]:
    return {order["id"] for order in plant.get("orders", ())}


def _operations_by_workplan(plant: Mapping[str, list[Document]]) -> dict[str, set[str]]:
    return {
        str(workplan["id"]): {str(operation["id"]) for operation in workplan["operations"]}
        for workplan in plant.get("workplans") or ()
    }


def _iso_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()
