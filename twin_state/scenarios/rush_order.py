"""Adds an order that a scenario assumes to the scenario's problem."""

from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from core.errors import InputError
from core.model.plan import Document
from core.model.problem import Problem
from core.validation import faults_of
from twin_state.messages.events import Event
from twin_state.messages.order_fields import read_order
from twin_state.observed.configuration import Setup
from twin_state.observed.definitions import define_order
from twin_state.observed.orders import ObservedOrder, observe_order
from twin_state.observed.trackers import ProgressTrackers
from twin_state.store.event_index import EventIndex

#: A copy has none of its original's dates, nor its progress.
_NOT_COPIED = ("release", "due", "deadline", "windows", "running")
#: The keys that hold the ids of operations and jobs, or lists of them.
_ID_KEYS = ("operations", "predecessors", "jobs", "from", "to")


def with_order(problem: Problem, setup: Setup, fields: Document, like: ObservedOrder | None) -> Problem:
    """Returns the problem with one more order, whose work may be copied from the order that it is `like`.

    Raises `InputError` if the twin would not plan the order as it stands.
    """
    if like:
        fields = _copy_of(like, str(fields.get("id"))) | fields
    order = _as_if_created(fields, setup, problem.now)
    _check_ids(problem, order)
    orders = dict(problem.orders)
    if order.resolved.order:
        orders[order.id] = order.resolved.order
    return replace(
        problem,
        operations={**problem.operations, **order.operations},
        jobs={**problem.jobs, **order.resolved.jobs},
        orders=orders,
        choices={**problem.choices, **order.choices},
    )


def _as_if_created(fields: Document, setup: Setup, now: int) -> ObservedOrder:
    """Works an order out as if its `order.created` were the only event."""
    try:
        demand, ignored = read_order(fields)
    except ValidationError as error:
        raise InputError.of(faults_of(error)) from None
    if ignored:
        raise InputError.of(ignored)
    no_events = EventIndex()
    created = Event.of(now, "", "", "order.created", fields)
    definition = define_order([created], setup, no_events)
    assert definition is not None
    order = observe_order(definition, ProgressTrackers(no_events, setup), {})
    if not order.operations:
        raise InputError(f"{demand.id} has no operations, or names a workplan that the plant lacks")
    return order


def _check_ids(problem: Problem, order: ObservedOrder) -> None:
    """Raises `InputError` if the order takes an id of open work, or waits for work that is not open."""
    taken = {order.id, *order.resolved.jobs} & {*problem.jobs, *problem.orders}
    if not taken:
        taken = order.operations.keys() & problem.operations.keys()
    if taken:
        raise InputError(f"the id {min(taken)!r} is taken by open work; choose another")
    predecessors = {name for operation in order.operations.values() for name in operation.predecessors}
    unknown = predecessors - order.operations.keys() - problem.operations.keys()
    if unknown:
        raise InputError(f"its predecessor {min(unknown)!r} is no open operation")


def _copy_of(order: ObservedOrder, new_id: str) -> Document:
    """Returns the fields of an order, with the ids of its jobs and operations derived from the new id."""
    inner_ids = {*order.specs, *order.resolved.jobs}

    def renamed(old_id: str) -> str:
        if old_id.startswith(order.id):
            return new_id + old_id.removeprefix(order.id)
        return f"{new_id}-{old_id}"

    def copied(value: Any, holds_ids: bool) -> Any:
        if isinstance(value, dict):
            return {
                key: copied(member, key in _ID_KEYS or (holds_ids and key == "id"))
                for key, member in value.items()
                if key not in _NOT_COPIED
            }
        if isinstance(value, list):
            return [copied(member, holds_ids) for member in value]
        return renamed(str(value)) if holds_ids and str(value) in inner_ids else value

    fields = order.definition.current.demand.model_dump(mode="json", exclude_unset=True)
    return dict(copied(fields, holds_ids=False))
