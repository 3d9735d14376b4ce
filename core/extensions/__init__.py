"""Loads the extensions that a plant names, and lets them prepare its input."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any, TypeVar

from pydantic import ValidationError

from core import plant as file
from core.errors import Fault, InputError
from core.extensions import registry
from core.extensions.interface import Extension
from core.extensions.loaded import Loaded, blaming
from core.model.measures import BUILT_IN
from core.resolve.references import validate_plant
from core.resolve.references.rules import measure_faults, not_machines
from core.resolve.references.work import own_faults, resource_faults, ways_in
from core.validation import Strict, faults_of

Demand = TypeVar("Demand", file.JobSpec, file.OrderSpec)


def activate(plant: file.Plant) -> tuple[file.Plant, tuple[Loaded, ...]]:
    """The plant as its extensions have prepared it, but for its orders and jobs; and the extensions."""
    loaded = []
    for use in plant.extensions:
        with blaming(use.name):
            own = registry.find(use.name, use.version)(deepcopy(use.parameters))
            document = _written(plant)
            if (changed := own.prepare_plant(deepcopy(document))) != document:
                plant = validate_plant(changed)
            loaded.append(Loaded(use.name, own, _activity(own, plant)))
    added = [name for extension in loaded for name in extension.measures]
    if taken := [name for name in added if name in BUILT_IN or added.count(name) > 1]:
        raise InputError.of([Fault(("extensions",), f"two measures have the name {taken[0]!r}")])
    if loaded and (faults := list(measure_faults(plant, (*BUILT_IN, *added)))):
        raise InputError.of(faults)
    return plant, tuple(loaded)


def prepared(demand: Demand, extensions: Sequence[Loaded]) -> Demand:
    for extension in extensions:
        if type(extension.own).prepare_order is not Extension.prepare_order:
            with blaming(extension.name):
                changed: Demand = _validated(type(demand), extension.own.prepare_order(_written(demand)))
                renamed: list[Fault] = [Fault(("id",), "should stay as it is")] * (changed.id != demand.id)
                if faults := [*own_faults(changed), *renamed]:
                    raise InputError.of(faults, demand.id)
                demand = changed
    return demand


def with_prepared_work(plant: file.Plant, extensions: Sequence[Loaded]) -> file.Plant:
    if not extensions:
        return plant
    orders, jobs = (
        (prepared(it, extensions) for it in plant.orders),
        (prepared(it, extensions) for it in plant.jobs),
    )
    return validate_plant(plant.model_copy(update={"orders": tuple(orders), "jobs": tuple(jobs)}))


def _written(part: Strict) -> dict[str, Any]:
    return part.model_dump(exclude_unset=True, warnings=False, mode="json")


Part = TypeVar("Part", bound=Strict)


def _validated(kind: type[Part], document: object) -> Part:
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        raise InputError.of(faults_of(error, kind)) from None


def _activity(extension: Extension, plant: file.Plant) -> file.ActivitySpec | None:
    if type(extension).changeover is None:
        return None
    declared: Mapping[str, Any] = extension.activity
    blank = (
        {"modes": [{**mode, "work": 0} for mode in declared["modes"]]} if "modes" in declared else {"work": 0}
    )
    activity = _validated(file.ActivitySpec, {**declared, **blank})
    if faults := list(_activity_faults(extension, activity, plant)):
        raise InputError.of(faults)
    return activity


def _activity_faults(extension: Extension, activity: file.ActivitySpec, plant: file.Plant) -> Iterator[Fault]:
    capacities = {resource.id: resource.capacity for resource in plant.resources}
    yield from not_machines(extension.machines, capacities, ("machines",))
    for way, path in ways_in([activity], ("activity",)):
        yield from resource_faults(way, capacities, path)
    if activity.predecessors or activity.holds_product:
        yield Fault(("activity",), "stands alone, so it has no predecessors and holds no product")
