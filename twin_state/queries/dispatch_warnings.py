"""Finds what a reader of the dispatch lists must know, although no row shows it."""

from collections.abc import Iterator

from core.errors import shorten
from core.model.plan import Plan
from twin_state.aggregate.twin import Twin
from twin_state.messages.records import read_time
from twin_state.observed.orders import ObservedOrder
from twin_state.observed.shop import Shop
from twin_state.problem.causes import Cause

RESOURCE_DOWN = "resource_down"
#: So many orders get a warning of their own. One more warning counts the rest.
_MAX_ORDERS = 10


def dispatch_warnings(twin: Twin, now: int) -> list[Cause]:
    """Warns of the resources that are down, the orders that no list has, and a proposal that waits."""
    shop = twin.update_shop()
    if shop is None:
        return []
    warnings = [*_resources_down(shop, now), *_unlisted_orders(shop, twin.released or Plan(()))]
    if proposal := twin.proposals.open:
        name = proposal.document["id"]
        since = shop.setup.time.say(int(read_time(proposal.document["created_at"])))
        warnings.append(
            Cause("proposal_waits", name, f"Proposal {name} has waited for a planner since {since}")
        )
    return warnings


def _resources_down(shop: Shop, now: int) -> Iterator[Cause]:
    for name in shop.setup.resources:
        outages = shop.outages(name)
        ends = [end for start, end in outages.ending_after(now) if start <= now]
        reason = ""
        if breakdown := outages.current:
            ends.append(breakdown.until)
            reason = f" ({shorten(breakdown.reason)})" if breakdown.reason else ""
        if not ends:
            continue
        known_ends = [end for end in ends if end is not None]
        if len(known_ends) < len(ends):
            outlook = "with no known end"
        elif max(known_ends) > now:
            outlook = f"until {shop.setup.time.say(max(known_ends))}"
        else:
            outlook = "for longer than expected"
        yield Cause(RESOURCE_DOWN, name, f"{name} is down {outlook}{reason}")


def _unlisted_orders(shop: Shop, released: Plan) -> list[Cause]:
    """Warns of the orders with work that the released plan lacks, the newest first."""
    blocked = {entry.operation: entry.reason for entry in released.blocked}
    warnings = []
    for order in reversed(shop.open_orders()):
        unlisted = list(_unlisted_work(order, released))
        if any(name not in blocked for name in unlisted):
            warnings.append(Cause("order_unreleased", order.id, f"Order {order.id} waits for a release"))
        elif unlisted:
            message = f"Order {order.id} is blocked in the released plan: {blocked[unlisted[0]]}"
            warnings.append(Cause("order_blocked", order.id, message))
    if len(warnings) <= _MAX_ORDERS + 1:
        return warnings
    warnings.sort(key=lambda warning: warning.kind == "order_blocked")
    message = f"{len(warnings) - _MAX_ORDERS} more orders have work that is not released"
    return [*warnings[:_MAX_ORDERS], Cause("more_orders", "", message)]


def _unlisted_work(order: ObservedOrder, released: Plan) -> Iterator[str]:
    if order.definition.cancelled:
        return
    for name, operation in order.operations.items():
        if name in released.placements or name in order.progress:
            continue
        choice = operation.choice or ""
        routes = order.choices[choice].routes if choice in order.choices else {}
        route = routes.get(released.routes.get(choice, ""))
        if route is None or name in route:
            yield name
