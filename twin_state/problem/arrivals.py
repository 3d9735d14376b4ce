"""Tells from a site's recent orders whether more are likely to come while a plan runs."""

from collections import Counter
from collections.abc import Sequence

from core.model.calendars import DAY
from twin_state.observed.orders import ObservedOrder

#: Only orders of the last three days count, which reaches across a weekend.
_MEMORY = 3 * DAY
#: Orders that come within the same so many seconds are one batch, such as an ERP system's nightly run.
_BATCH = 300
#: Orders keep coming if so many batches besides the largest hold at least this share of the open orders.
_LEAST_BATCHES = 3
_LEAST_SHARE = 0.2


def orders_keep_coming(open_orders: Sequence[ObservedOrder], now: int) -> bool:
    """Tells whether a good part of the open orders came lately and one by one, rather than all at once."""
    arrivals = (order.definition.created.time for order in open_orders)
    batches = Counter(at // _BATCH for at in arrivals if at > now - _MEMORY)
    smaller_batches = sorted(batches.values())[:-1]
    return len(smaller_batches) >= _LEAST_BATCHES and sum(smaller_batches) >= _LEAST_SHARE * len(open_orders)
