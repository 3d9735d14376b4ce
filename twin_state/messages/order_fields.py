"""Reads the data of order events.

A sender may add fields of its own to an order, and one of them may have the name of a key of the production
model. Such a field never gets the order rejected: if the model cannot read it, it is left out and shown.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pydantic import ValidationError

from core.errors import Fault, FieldPath, InputError
from core.model.plan import Document
from core.plant import Operations, OrderSpec
from core.plant.demand import WORK_SOURCE_KEYS
from core.resolve.references.work import routing_faults, standalone_faults
from core.times import Instant
from core.validation import Name, PositiveQuantity, Quantity, StrictModel, faults_of

Model = TypeVar("Model", bound=StrictModel)

_DATES = ("release", "due", "deadline")
#: A change removes these keys by setting them to null. For any other key, null means no change.
_REMOVABLE_KEYS = (*_DATES, "max_lot")
#: A fault in one of these keys rejects the event. Each maps to the basic keys inside it, or to None if all
#: that it holds is basic.
_BASIC_KEYS: dict[str, Any] = {
    **dict.fromkeys(("id", "quantity", "priority", "workplan", "estimated", *_DATES)),
    "operations": {
        **dict.fromkeys(("id", "predecessors", "interruptible", "priority", "estimated", *_DATES)),
        **dict.fromkeys(("consumes", "consumes_per_unit")),
        "modes": dict.fromkeys(("resource", "work", "work_per_unit", "cost")),
        "running": dict.fromkeys(("resource", "start", "remaining_work")),
    },
}


class OrderChange(StrictModel):
    """A change holds an order's id and the fields that have changed. A date of null is taken off the order.

    The other keys of an order are read once the change is merged into it.
    """

    id: Name
    quantity: PositiveQuantity | None = None
    release: Instant | None = None
    due: Instant | None = None
    deadline: Instant | None = None
    priority: Quantity | None = None
    operations: Operations | None = None
    workplan: Name | None = None


def read_order(data: Document) -> tuple[OrderSpec, list[Fault]]:
    """Returns the order, and the faults of the fields that were left out of it. Raises `InputError`."""
    return _read_leniently(OrderSpec, data, standalone_faults)


def read_change(data: Document) -> OrderChange:
    """Returns the change without the fields that cannot be read. Raises `InputError`."""
    change, _ = _read_leniently(OrderChange, data, _change_faults)
    return change


def apply_change(fields: Document, change: Document) -> Document:
    """Returns an order's fields after a change. New work replaces the old, whichever key held that."""
    updates = {
        key: change[key]
        for key in OrderSpec.model_fields
        if key in change and key != "estimated" and (change[key] is not None or key in _REMOVABLE_KEYS)
    }
    has_new_work = updates.keys() & WORK_SOURCE_KEYS
    cleared = dict.fromkeys((*WORK_SOURCE_KEYS, "routes")) if has_new_work else {}
    return fields | cleared | updates


def _change_faults(change: OrderChange) -> Iterable[Fault]:
    if change.operations and change.workplan:
        return [Fault((), 'may have "operations" or "workplan", but not both')]
    return routing_faults(change.operations or (), (), ())


def _read_leniently(
    model: type[Model], data: Document, check: Callable[[Model], Iterable[Fault]]
) -> tuple[Model, list[Fault]]:
    """Validates the data as it is, else without its faulty keys, else with its basic keys alone.

    Returns the first result that is valid, with the faults of the data as it was sent.
    """
    original_faults: list[Fault] = []
    for attempt in range(3):
        try:
            validated = model.model_validate(data, extra="ignore")
            faults = list(check(validated))
            if not faults:
                return validated, original_faults
        except ValidationError as error:
            faults = faults_of(error)
        original_faults = original_faults or faults
        paths: list[FieldPath] = [fault.path for fault in faults] if attempt == 0 else [()]
        data = _without_extras(data, _BASIC_KEYS, paths)
    raise InputError.of(original_faults)


def _without_extras(value: Any, basic_keys: dict[str, Any] | None, paths: list[FieldPath]) -> Any:
    """Returns the value without the keys that lie on or under these paths, except for the basic ones.

    The empty path stands for the whole value.
    """

    def paths_under(step: str | int) -> list[FieldPath]:
        return [path[1:] for path in paths if path[:1] in ((), (step,))]

    if basic_keys is None or not paths:
        return value
    if isinstance(value, list):
        return [_without_extras(child, basic_keys, paths_under(index)) for index, child in enumerate(value)]
    if isinstance(value, dict):
        return {
            key: _without_extras(child, basic_keys.get(key), paths_under(key))
            for key, child in value.items()
            if key in basic_keys or not paths_under(key)
        }
    return value
