"""What each resource is to do by the released plan, in order."""

from datetime import datetime
from typing import NamedTuple

from core.model.plan import Document, Placement, PlannedActivity
from twin_state.aggregate.twin import Twin
from twin_state.errors import NotFound


class DispatchRow(NamedTuple):
    resource: str
    #: In the plant's time zone.
    start: datetime
    end: datetime
    order: str
    operation: str
    #: The activity, unless it is the operation's main work.
    activity: str
    quantity: float | None
    #: The other resources that take part.
    together_with: str
    status: str

    def document(self) -> Document:
        return self._asdict() | {"start": self.start.isoformat(), "end": self.end.isoformat()}


def dispatch_list(twin: Twin, resource: str | None) -> list[DispatchRow]:
    """Without work that is finished or cancelled. A worker's list has the work that needs them.

    Work that has begun stands where and when it did.
    """
    if (shop := twin.update_shop()) is None or (plan := twin.released) is None:
        return []
    if resource is not None and resource not in shop.setup.resources:
        raise NotFound(f"there is no resource {resource!r}")
    rows, local = [], shop.setup.time.local
    for placed in plan.operations:
        progress = shop.progress.get(placed.id)
        status = progress.status if progress else "pending"
        errands = [
            it for it in placed.activities if not progress or (it.start >= placed.end and it.end > twin.now)
        ]
        if progress and progress.start is not None:
            placed = placed._replace(
                resource=progress.resource or placed.resource,
                start=progress.start,
                end=max(placed.end, twin.now),
            )
        works: list[Placement | PlannedActivity] = [*([placed] if status != "completed" else []), *errands]
        if (
            not works
            or (order := shop.order_of(placed.id)) is None
            or (order.definition.cancelled and not progress)
        ):
            continue
        for work in works:
            everyone, is_main = (work.resource, *work.needs), work is placed
            what = order.id, placed.id, "" if is_main else work.id, order.quantities.get(placed.id)
            rows += [
                DispatchRow(
                    name,
                    local(work.start),
                    local(work.end),
                    *what,
                    ", ".join(it for it in everyone if it != name),
                    status if is_main else "pending",
                )
                for name in everyone
                if resource in (None, name)
            ]
    return sorted(rows, key=lambda row: (row.resource, row.start.timestamp(), row.end.timestamp()))
