"""Finds where the reports on one order contradict the model."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from core.model.work import Operation
from core.resolve.expansion import workplans_of
from twin_state.observed.configuration import Setup
from twin_state.observed.orders import ObservedOrder
from twin_state.observed.progress import Progress


class Anomaly(NamedTuple):
    """An anomaly is one contradiction between reports and model, as the observed state lists it."""

    kind: str
    #: The id of what it is about.
    subject: str
    message: str


class DependentStart(NamedTuple):
    """This start of an operation should follow the end of a predecessor, which may be in another order."""

    operation: str
    at: int
    predecessor: str
    #: Whether the predecessor is on a route that need not be taken.
    is_optional: bool

    def is_early(self, progress: Mapping[str, Progress]) -> bool:
        """Says whether the predecessor ended after this start, or is required and has not ended at all."""
        predecessor = progress.get(self.predecessor)
        if predecessor is None or predecessor.end is None:
            return not self.is_optional
        return predecessor.end > self.at


def doubtful_starts(order: ObservedOrder) -> Iterator[DependentStart]:
    """Yields the starts that may have been early, as far as the order's own reports can tell."""
    for name, progress in order.progress.items():
        for link in order.operations[name].all_links():
            if link.route or link.nearest:
                continue
            predecessor = link.before
            is_optional = predecessor in order.operations and bool(order.operations[predecessor].choice)
            start = DependentStart(name, int(progress.first.time), predecessor, is_optional)
            if predecessor not in order.progress or start.is_early(order.progress):
                yield start


def anomalies_in(order: ObservedOrder, setup: Setup) -> Iterator[Anomaly]:
    """Yields the anomalies that can be found without looking at any other order."""
    version = order.definition.current
    for workplan in set(workplans_of(version.demand)) - setup.workplans.keys():
        message = f"{order.id} waits for the plant to define workplan {workplan}"
        yield Anomaly("unknown_workplan", order.id, message)
    for fault in version.ignored:
        yield Anomaly("ignored_field", order.id, f"{order.id} is planned without this: {fault}")
    for operation in order.operations.values():
        if operation.obstacle:
            kind = "refused_work" if operation.id in order.specs else "operation_id_taken"
            yield Anomaly(kind, operation.id, operation.obstacle)
        for resource in _resources_named_by(operation) - setup.resources.keys():
            yield Anomaly("unknown_resource", operation.id, f"it lists {resource}, which is not in the plant")
    for name, progress in order.progress.items():
        yield from _progress_anomalies(order, name, progress, setup)


def _resources_named_by(operation: Operation) -> set[str]:
    """Returns the resources of all the operation's modes, and of their preparation and follow-ups."""
    resources: set[str] = set()
    for mode in operation.modes:
        resources.update(mode.resources())
        for activity in mode.preparation + mode.follow_up:
            for activity_mode in activity.modes:
                resources.update(activity_mode.resources())
    return resources


def _progress_anomalies(
    order: ObservedOrder, name: str, progress: Progress, setup: Setup
) -> Iterator[Anomaly]:
    eligible = {mode.resource for mode in order.operations[name].modes}
    used = {progress.resource, *(stretch.resource for stretch in progress.stretches)}
    for resource in used - eligible:
        if resource:
            objection = "is not listed for it" if resource in setup.resources else "is not in the plant"
            yield Anomaly("unlisted_resource", name, f"{name} ran on {resource}, which {objection}")
    quantity = order.quantities[name]
    if round(progress.pieces - quantity, 6) > 0:
        yield Anomaly(
            "overproduction", name, f"{name} reports {progress.pieces:.15g} made of {quantity:.15g}"
        )
    if progress.restarted_after_end:
        message = f"{name} was reported as starting after its completion, which stands"
        yield Anomaly("started_after_completion", name, message)
