"""Builds the data of an `order.created` event, with what the log lacks estimated and marked as such."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from connectors.importers.mes_log.estimates import Estimate, TimeEstimator
from connectors.importers.mes_log.events import event_number
from connectors.importers.mes_log.orders import LoggedOperation, LoggedOrder
from core.limits import MAX_MODES
from core.model.plan import Document
from core.times import LAST_YEAR, TimeBase

#: An estimated due date allows this multiple of the work, plus a wait for each operation.
_WORK_FACTOR = 2
_WAIT_SECONDS = 2 * 86_400
_LATEST_DUE = int(datetime(LAST_YEAR, 1, 1, tzinfo=UTC).timestamp())


def job_of(
    order: LoggedOrder,
    estimator: TimeEstimator,
    alternatives: Mapping[str, Sequence[str]],
    time_base: TimeBase,
) -> Document:
    """Returns the order as a job. Orders must come in order of creation, as `estimator` cannot go back."""
    estimator.advance(order.created)
    estimates = [estimator.estimate(operation.activity, order.quantity) for operation in order.operations]
    quantity = order.quantity or max(operation.pieces for operation in order.operations) or 1
    from_log = {"quantity": order.quantity, "release": None, "due": order.due}
    return {
        "id": order.id,
        "quantity": event_number(quantity),
        "release": time_base.show(order.created),
        "due": time_base.show(order.due or _estimated_due(order, estimates)),
        "estimated": [field for field, value in from_log.items() if not value],
        "operations": [
            _operation_document(operation, estimate, alternatives[operation.activity])
            for operation, estimate in zip(order.operations, estimates, strict=True)
        ],
    }


def _estimated_due(order: LoggedOrder, estimates: Sequence[Estimate]) -> int:
    work = sum(estimate.work + estimate.work_per_unit * order.quantity for estimate in estimates)
    lead_time = round(_WORK_FACTOR * work + _WAIT_SECONDS * len(estimates))
    return min(order.created + lead_time, _LATEST_DUE)


def _operation_document(
    operation: LoggedOperation, estimate: Estimate, alternatives: Sequence[str]
) -> Document:
    work = {"work": event_number(estimate.work)}
    if estimate.work_per_unit:
        work["work_per_unit"] = event_number(estimate.work_per_unit)
    # The resources that were used come first, so that the limit cuts off only alternatives.
    resources = list(dict.fromkeys([*sorted(operation.resources), *alternatives]))[:MAX_MODES]
    # Modes are sorted by name, so that their order does not give away which was used.
    modes = [{"resource": resource, **work} for resource in sorted(resources)]
    return {"id": operation.id, "modes": modes, "estimated": ["work"]}
