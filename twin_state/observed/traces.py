"""Derives what an order's work means for resources and materials.

Reports are filed under their operation, but they also show that a machine is up, or that stock was used. A
trace says so as an event in a history of that resource or material, where it sorts among the real reports.
Traces are never written to the journal. Their subjects are of four kinds:

- `resource`: work started or resumed on it.
- `families`: work of some family left the resource.
- `paces`: timed work ended on the resource.
- `material`: work consumed or produced some of it.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from core.resolve.execution import observed_mode
from core.resolve.modes import amounts_in
from twin_state.messages.events import DERIVED_RANK, Event, Subject
from twin_state.observed.orders import ObservedOrder, quantities_after_scrap
from twin_state.observed.outages import WORK_STARTED
from twin_state.observed.progress import Progress
from twin_state.observed.stock import MATERIAL_TAKEN
from twin_state.store.event_index import EventIndex

#: The type of the traces of families and paces.
WORK_ENDED = "work.ended"


class Trace(NamedTuple):
    """A trace is an event that an order's work adds to a history of a resource or a material."""

    subject: Subject
    #: Its id is that of the operation. Only a consumption keeps the id of the report that caused it.
    event: Event


def traces_of(order: ObservedOrder, event_index: EventIndex, taken_by: Mapping[str, str]) -> list[Trace]:
    """Returns all traces of an order. The operation ids in `taken_by` belong to others, and leave none."""
    return [
        *_starts(order),
        *_families(order),
        *_paces(order),
        *_consumption(order, event_index, taken_by),
        *_production(order),
    ]


def _starts(order: ObservedOrder) -> Iterator[Trace]:
    for name, progress in order.progress.items():
        for start, _, resource, _ in progress.stretches:
            if resource:
                yield Trace(("resource", resource), Event(start, DERIVED_RANK, 0, name, "", WORK_STARTED, {}))


def _families(order: ObservedOrder) -> Iterator[Trace]:
    """Yields a trace for each machine that work has left for good, and so has left set up for its family.

    Work that is still on its machine is part of the plan, which accounts for its family.
    """
    for name, progress in order.progress.items():
        operation = order.operations[name]
        if operation.family is None:
            continue
        left_at = {
            stretch.resource: stretch.end
            for stretch in progress.stretches
            if stretch.resource != progress.resource or order.definition.cancelled
        }
        if progress.end is not None:
            eligible = {mode.resource for mode in operation.modes}
            only_machine = eligible.pop() if len(eligible) == 1 else None
            left_at[progress.resource or only_machine] = progress.end
        for machine, end in left_at.items():
            if not machine or end is None:
                continue
            if work := observed_mode(operation, machine).work:
                data = {"family": operation.family, "work": work}
                yield Trace(("families", machine), Event(end, DERIVED_RANK, 0, name, "", WORK_ENDED, data))


def _paces(order: ObservedOrder) -> Iterator[Trace]:
    for name, resource, standard, spans, needs in order.timed_work():
        _, end = spans[-1]
        data = {"work": standard, "spans": spans, "needs": needs}
        yield Trace(("paces", resource), Event(end, DERIVED_RANK, 0, name, "", WORK_ENDED, data))


def _consumption(
    order: ObservedOrder, event_index: EventIndex, taken_by: Mapping[str, str]
) -> Iterator[Trace]:
    """Yields what each operation took at its first report, by the version of the order at that time.

    A later change of the order gives nothing back. An operation that is stated as `running` takes nothing.
    """
    booked = set(taken_by)
    versions = order.definition.versions
    for version, next_version in zip(versions, [*versions[1:], None], strict=True):
        started = [
            spec
            for spec in version.routing
            if not spec.running and event_index.events_on(("operation", spec.id))
        ]
        if not started:
            continue
        quantities = quantities_after_scrap(version, order.progress)
        for spec in started:
            first_report = event_index.events_on(("operation", spec.id))[0]
            if spec.id in booked or (next_version and first_report.time >= next_version.since):
                continue
            # An operation that a later version has dropped has no progress in the order.
            progress = order.progress.get(spec.id) or Progress(first_report)
            mode = progress.mode_among(spec)
            for material, units in amounts_in(spec, mode, "consumes", quantities[spec.id]):
                booked.add(spec.id)
                event = first_report._replace(type=MATERIAL_TAKEN, data={"units": units})
                yield Trace(("material", material), event)


def _production(order: ObservedOrder) -> Iterator[Trace]:
    for name, progress in order.progress.items():
        if progress.end is None:
            continue
        for material, units in order.product_of(name):
            event = Event(progress.end, DERIVED_RANK, 0, name, "", MATERIAL_TAKEN, {"units": -units})
            yield Trace(("material", material), event)
