"""An order as `order.created` gives it, with what the log lacks estimated and marked."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from connectors.importers.mes_log.estimates import Estimate, TimeEstimator
from connectors.importers.mes_log.events import Document, amount
from connectors.importers.mes_log.orders import LoggedOperation, LoggedOrder
from core.limits import MAX_MODES
from core.times import LAST_YEAR, TimeBase

#: An estimated due date allows this multiple of the work, and this wait in seconds for each operation.
_WORK_FACTOR, _WAIT = 2, 2 * 86_400
_LATEST_DUE = int(datetime(LAST_YEAR, 1, 1, tzinfo=UTC).timestamp())


def job_of(
    order: LoggedOrder, history: TimeEstimator, alternatives: Mapping[str, Sequence[str]], times: TimeBase
) -> Document:
    """Orders must come in order of creation, as `history` cannot go back."""
    history.advance(order.created)
    estimates = [history.estimate(each.activity, order.quantity) for each in order.operations]
    work = sum(estimate.work + estimate.work_per_unit * order.quantity for estimate in estimates)
    allowance = round(_WORK_FACTOR * work + _WAIT * len(estimates))
    given = {"quantity": order.quantity, "release": None, "due": order.due}
    return {
        "id": order.id,
        "quantity": amount(order.quantity or max(each.pieces for each in order.operations) or 1),
        "release": times.show(order.created),
        "due": times.show(order.due or min(order.created + allowance, _LATEST_DUE)),
        "estimated": [name for name, value in given.items() if not value],
        "operations": [
            _operation(operation, estimate, alternatives[operation.activity])
            for operation, estimate in zip(order.operations, estimates, strict=True)
        ],
    }


def _operation(operation: LoggedOperation, estimate: Estimate, alternatives: Sequence[str]) -> Document:
    work = {"work": amount(estimate.work)}
    if estimate.work_per_unit:
        work["work_per_unit"] = amount(estimate.work_per_unit)
    resources = list(dict.fromkeys([*sorted(operation.resources), *alternatives]))[:MAX_MODES]
    # Sorted by name, so that the order of the modes does not give away which was used.
    modes = [{"resource": resource, **work} for resource in sorted(resources)]
    return {"id": operation.id, "modes": modes, "estimated": ["work"]}
