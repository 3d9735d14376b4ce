"""Where the reports on one order contradict the model."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from core.resolve.expansion import workplans_of
from twin_state.observed.configuration import Setup
from twin_state.observed.orders import ObservedOrder
from twin_state.observed.progress import Progress


class Anomaly(NamedTuple):
    kind: str
    subject: str
    message: str


class Start(NamedTuple):
    """Work that began after a predecessor, or should have. That may belong to another order."""

    operation: str
    at: int
    predecessor: str
    #: Whether the predecessor is on a route that need not be taken.
    is_optional: bool

    def is_early(self, progress: Mapping[str, Progress]) -> bool:
        ended = before.end if (before := progress.get(self.predecessor)) else None
        return not self.is_optional if ended is None else ended > self.at


def doubtful_starts(order: ObservedOrder) -> Iterator[Start]:
    """Those that the order's own reports do not clear."""
    for name, progress in order.progress.items():
        for before in (
            it.before for it in order.operations[name].all_links() if not (it.route or it.nearest)
        ):
            is_optional = before in order.operations and bool(order.operations[before].choice)
            start = Start(name, int(progress.first.time), before, is_optional)
            if before not in order.progress or start.is_early(order.progress):
                yield start


def anomalies_in(order: ObservedOrder, setup: Setup) -> Iterator[Anomaly]:
    name, form = order.id, order.definition.form
    for workplan in set(workplans_of(form.demand)) - setup.workplans.keys():
        yield Anomaly("unknown_workplan", name, f"{name} waits for the plant to define workplan {workplan}")
    for fault in form.ignored:
        yield Anomaly("ignored_field", name, f"{name} is planned without this: {fault}")
    for operation in order.operations.values():
        if operation.obstacle:
            kind = "refused_work" if operation.id in order.listed else "operation_id_taken"
            yield Anomaly(kind, operation.id, operation.obstacle)
        ways = [
            *operation.modes,
            *(
                way
                for mode in operation.modes
                for it in mode.preparation + mode.follow_up
                for way in it.modes
            ),
        ]
        for resource in {name for way in ways for name in way.resources()} - setup.resources.keys():
            yield Anomaly("unknown_resource", operation.id, f"it lists {resource}, which is not in the plant")
    for operation_id, progress in order.progress.items():
        for kind, message in _of_work(setup, order, operation_id, progress):
            yield Anomaly(kind, operation_id, f"{operation_id} {message}")


def _of_work(setup: Setup, order: ObservedOrder, name: str, progress: Progress) -> Iterator[tuple[str, str]]:
    able = {mode.resource for mode in order.operations[name].modes}
    for resource in {progress.resource, *(stretch.resource for stretch in progress.stretches)} - able:
        if resource:
            known = "is not listed for it" if resource in setup.resources else "is not in the plant"
            yield "unlisted_resource", f"ran on {resource}, which {known}"
    if round(progress.pieces - order.quantities[name], 6) > 0:
        yield "overproduction", f"reports {progress.pieces:.15g} made of {order.quantities[name]:.15g}"
    if progress.restarted_after_end:
        yield "started_after_completion", "was reported as starting after its completion, which stands"
