"""Lists what each resource is to do at the released times, in order."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from core.model.plan import Document, Placement, PlannedActivity
from twin_state.aggregate.twin import Twin
from twin_state.observed.progress import Progress


class DispatchRow(NamedTuple):
    """One piece of work for one resource."""

    resource: str
    #: Both times are in the plant's time zone. A live list has None for one that cannot be foreseen.
    start: datetime | None
    end: datetime | None
    order: str
    operation: str
    #: The activity's id, which is empty for the operation's main work.
    activity: str
    quantity: float | None
    #: The other resources that take part.
    together_with: str
    status: str
    #: Only live lists have these three. `next` marks the work that the resource should take next.
    ready: bool = False
    waits_for: str = ""
    next: bool = False

    def document(self, columns: Sequence[str]) -> Document:
        times = {"start": self.start and self.start.isoformat(), "end": self.end and self.end.isoformat()}
        return {column: getattr(self, column) for column in columns} | times


LIVE_COLUMNS: tuple[str, ...] = DispatchRow._fields
TIMED_COLUMNS = LIVE_COLUMNS[: LIVE_COLUMNS.index("ready")]


def dispatch_list(twin: Twin) -> list[DispatchRow]:
    """Returns the rows of all resources, without the work that is finished or cancelled.

    A worker's list has the work that needs them. Started work is listed where and when it really began.
    """
    shop = twin.update_shop()
    if shop is None or twin.released is None:
        return []
    local = shop.setup.time.local
    now = twin.now
    ranked = []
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
                start = local(work.start)
                end = local(work.end)
                others = ", ".join(other for other in participants if other != name)
                row = DispatchRow(name, start, end, order.id, placed.id, activity, quantity, others, status)
                ranked.append(((name, work.start, work.end), row))
    ranked.sort(key=lambda entry: entry[0])
    return [row for _, row in ranked]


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
