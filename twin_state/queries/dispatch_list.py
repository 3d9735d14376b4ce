"""Lists what each resource is to do by the released plan, in order."""

from datetime import datetime
from typing import NamedTuple

from core.model.plan import Document, Placement, PlannedActivity
from twin_state.aggregate.twin import Twin
from twin_state.errors import NotFound
from twin_state.observed.progress import Progress


class DispatchRow(NamedTuple):
    """One piece of work for one resource."""

    resource: str
    #: Both times are in the plant's time zone.
    start: datetime
    end: datetime
    order: str
    operation: str
    #: The activity's id, which is empty for the operation's main work.
    activity: str
    quantity: float | None
    #: The other resources that take part.
    together_with: str
    status: str

    def document(self) -> Document:
        return self._asdict() | {"start": self.start.isoformat(), "end": self.end.isoformat()}


def dispatch_list(twin: Twin, resource: str | None) -> list[DispatchRow]:
    """Returns the rows of one resource or of all, without the work that is finished or cancelled.

    A worker's list has the work that needs them. Started work is listed where and when it really began.
    """
    shop = twin.update_shop()
    if shop is None or twin.released is None:
        return []
    if resource is not None and resource not in shop.setup.resources:
        raise NotFound(f"there is no resource {resource!r}")
    local = shop.setup.time.local
    now = twin.now
    rows = []
    for placed in twin.released.operations:
        progress = shop.progress.get(placed.id)
        open_work = _open_work(placed, progress, now)
        if not open_work:
            continue
        order = shop.order_of(placed.id)
        if order is None or (order.definition.cancelled and not progress):
            continue
        quantity = order.quantities.get(placed.id)
        for work in open_work:
            is_main = isinstance(work, Placement)
            activity = "" if is_main else work.id
            status = progress.status if is_main and progress else "pending"
            participants = (work.resource, *work.needs)
            for name in participants:
                if resource not in (None, name):
                    continue
                start = local(work.start)
                end = local(work.end)
                others = ", ".join(other for other in participants if other != name)
                rows.append(
                    DispatchRow(name, start, end, order.id, placed.id, activity, quantity, others, status)
                )
    return sorted(rows, key=lambda row: (row.resource, row.start.timestamp(), row.end.timestamp()))


def _open_work(placed: Placement, progress: Progress | None, now: int) -> list[Placement | PlannedActivity]:
    """Returns what is left of an operation. Once it has started, only the activities after it count."""
    if not progress:
        return [placed, *placed.activities]
    later_activities: list[Placement | PlannedActivity] = [
        activity for activity in placed.activities if activity.start >= placed.end and activity.end > now
    ]
    if progress.status == "completed":
        return later_activities
    if progress.start is not None:
        resource = progress.resource or placed.resource
        placed = placed._replace(resource=resource, start=progress.start, end=max(placed.end, now))
    return [placed, *later_activities]
