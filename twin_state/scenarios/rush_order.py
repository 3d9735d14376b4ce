"""An order that a scenario supposes."""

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
from twin_state.observed.definitions import define
from twin_state.observed.orders import ObservedOrder, observe
from twin_state.observed.trackers import Trackers
from twin_state.store.event_index import EventIndex

#: A copy has none of its original's dates, nor its progress.
_NOT_COPIED = ("release", "due", "deadline", "windows", "running")
#: The keys that hold the ids of operations and jobs, or lists of them.
_NAMING = ("operations", "predecessors", "jobs", "from", "to")


def with_order(problem: Problem, setup: Setup, fields: Document, like: ObservedOrder | None) -> Problem:
    """Raises `InputError` if the twin would not plan it as it stands."""
    fields = _copy_of(like, str(fields.get("id"))) | fields if like else fields
    try:
        demand, ignored = read_order(fields)
    except ValidationError as error:
        raise InputError.of(faults_of(error)) from None
    if ignored:
        raise InputError.of(ignored)
    reports, created = EventIndex(), Event.of(problem.now, "", "", "order.created", fields)
    definition = define([created], setup, reports)
    assert definition is not None
    order = observe(definition, Trackers(reports, setup), {})
    if not order.operations:
        raise InputError(f"{demand.id} has no operations, or names a workplan that the plant lacks")
    taken = {demand.id, *order.resolved.jobs} & {*problem.jobs, *problem.orders}
    if taken := taken or order.operations.keys() & problem.operations.keys():
        raise InputError(f"the id {min(taken)!r} is taken by open work; choose another")
    operations = {**problem.operations, **order.operations}
    if unknown := {name for it in order.operations.values() for name in it.predecessors} - operations.keys():
        raise InputError(f"its predecessor {min(unknown)!r} is no open operation")
    return replace(
        problem,
        operations=operations,
        jobs={**problem.jobs, **order.resolved.jobs},
        orders={**problem.orders, **({demand.id: group} if (group := order.resolved.order) else {})},
        choices={**problem.choices, **order.choices},
    )


def _copy_of(order: ObservedOrder, name: str) -> Document:
    own = {*order.listed, *order.resolved.jobs}

    def renamed(old: str) -> str:
        return name + old.removeprefix(order.id) if old.startswith(order.id) else f"{name}-{old}"

    def copied(value: Any, is_named: bool) -> Any:
        if isinstance(value, dict):
            entries = ((key, it) for key, it in value.items() if key not in _NOT_COPIED)
            return {key: copied(it, key in _NAMING or (is_named and key == "id")) for key, it in entries}
        if isinstance(value, list):
            return [copied(it, is_named) for it in value]
        return renamed(str(value)) if is_named and str(value) in own else value

    return dict(copied(order.definition.form.demand.model_dump(mode="json", exclude_unset=True), False))
