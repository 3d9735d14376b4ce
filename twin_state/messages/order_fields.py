"""Reads the data of order events.

A sender may add fields of its own to an order, and one of them may have the name of a key of the production
model. Such a field never gets the order refused: if the model cannot read it, it is left out and shown.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pydantic import ValidationError

from core import plant as file
from core.errors import Fault, FieldPath, InputError
from core.model.plan import Document
from core.plant.demand import SOURCES
from core.resolve.references.work import own_faults, routing_faults
from core.times import Instant
from core.validation import Name, PositiveQuantity, Quantity, Strict, faults_of

Part = TypeVar("Part", bound=Strict)

_DATES = ("release", "due", "deadline")
#: The keys in which a fault is an error, with those of what they hold.
_BASIC: dict[str, Any] = {
    **dict.fromkeys(("id", "quantity", "priority", "workplan", "estimated", *_DATES)),
    "operations": {
        **dict.fromkeys(("id", "predecessors", "interruptible", "priority", "estimated", *_DATES)),
        **dict.fromkeys(("consumes", "consumes_per_unit")),
        "modes": dict.fromkeys(("resource", "work", "work_per_unit", "cost")),
        "running": dict.fromkeys(("resource", "start", "remaining_work")),
    },
}


class OrderChange(Strict):
    """A date of null is taken off the order. The other keys of an order are read once they are merged."""

    id: Name
    quantity: PositiveQuantity | None = None
    release: Instant | None = None
    due: Instant | None = None
    deadline: Instant | None = None
    priority: Quantity | None = None
    operations: file.Operations | None = None
    workplan: Name | None = None


def read_order(data: Document) -> tuple[file.OrderSpec, list[Fault]]:
    """The order, and the faults of the fields that were left out of it."""
    return _read(file.OrderSpec, data, own_faults)


def read_change(data: Document) -> OrderChange:
    return _read(OrderChange, data, _change_faults)[0]


def changed(fields: Document, change: Document) -> Document:
    """New work replaces the old in whatever form that had."""
    given = {
        name: change[name]
        for name in file.OrderSpec.model_fields
        if name in change
        and name != "estimated"
        and (change[name] is not None or name in (*_DATES, "max_lot"))
    }
    replaced = dict.fromkeys((*SOURCES, "routes")) if given.keys() & SOURCES else {}
    return fields | replaced | given


def _change_faults(change: OrderChange) -> Iterable[Fault]:
    if change.operations and change.workplan:
        return [Fault((), 'may have "operations" or "workplan", but not both')]
    return routing_faults(change.operations or (), (), ())


def _read(
    kind: type[Part], data: Document, check: Callable[[Part], Iterable[Fault]]
) -> tuple[Part, list[Fault]]:
    """Leaves out the keys that have a fault; if that is not enough, all but the basic ones."""
    found: list[Fault] = []
    for attempt in range(3):
        try:
            part = kind.model_validate(data, extra="ignore")
            if not (faults := list(check(part))):
                return part, found
        except ValidationError as error:
            faults = faults_of(error)
        found = found or faults
        data = _without(data, _BASIC, [()] if attempt else [fault.path for fault in faults])
    raise InputError.of(found)


def _without(value: Any, basic: dict[str, Any] | None, paths: list[FieldPath]) -> Any:
    """Without the keys beyond the basic ones that lie on or under these paths."""

    def under(step: str | int) -> list[FieldPath]:
        return [path[1:] for path in paths if path[:1] in ((), (step,))]

    if basic is None or not paths:
        return value
    if isinstance(value, list):
        return [_without(item, basic, under(index)) for index, item in enumerate(value)]
    if isinstance(value, dict):
        return {
            key: _without(it, basic.get(key), under(key))
            for key, it in value.items()
            if key in basic or not under(key)
        }
    return value
