"""Loads the extensions that a plant names, and lets them prepare its input."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import Any, TypeVar

from pydantic import ValidationError

from core.errors import Fault, InputError
from core.extensions import registry
from core.extensions.interface import Extension
from core.extensions.loaded import LoadedExtension, errors_attributed_to
from core.model.measures import BUILT_IN
from core.plant import ActivitySpec, JobSpec, OrderSpec, Plant
from core.resolve.references import validate_plant
from core.resolve.references.rules import machine_faults, measure_faults
from core.resolve.references.work import modes_in, resource_faults, standalone_faults
from core.validation import StrictModel, faults_of

Demand = TypeVar("Demand", JobSpec, OrderSpec)
Spec = TypeVar("Spec", bound=StrictModel)


def activate(plant: Plant) -> tuple[Plant, tuple[LoadedExtension, ...]]:
    """Loads a plant's extensions. Returns the plant as they have prepared it, and the extensions.

    Orders and jobs are prepared separately, by `prepare_demand`, because they may also come as events.
    """
    extensions = []
    for use in plant.extensions:
        with errors_attributed_to(use.name):
            extension_class = registry.find(use.name, use.version)
            instance = extension_class(deepcopy(use.parameters))
            document = _document_of(plant)
            changed = instance.prepare_plant(deepcopy(document))
            if changed != document:
                plant = validate_plant(changed)
            extensions.append(LoadedExtension(use.name, instance, _changeover_activity(instance, plant)))
    if extensions:
        _check_measures(plant, extensions)
    return plant, tuple(extensions)


def prepare_demand(demand: Demand, extensions: Sequence[LoadedExtension]) -> Demand:
    """Passes an order or a job through each extension's `prepare_order`, and validates each result."""
    for extension in extensions:
        if type(extension.instance).prepare_order is Extension.prepare_order:
            continue
        with errors_attributed_to(extension.name):
            document = extension.instance.prepare_order(_document_of(demand))
            changed: Demand = _validated(type(demand), document)
            faults = list(standalone_faults(changed))
            if changed.id != demand.id:
                faults.append(Fault(("id",), "should stay as it is"))
            if faults:
                raise InputError.of(faults, demand.id)
            demand = changed
    return demand


def with_prepared_work(plant: Plant, extensions: Sequence[LoadedExtension]) -> Plant:
    """Returns the plant with all its orders and jobs prepared by the extensions."""
    if not extensions:
        return plant
    orders = tuple(prepare_demand(order, extensions) for order in plant.orders)
    jobs = tuple(prepare_demand(job, extensions) for job in plant.jobs)
    return validate_plant(plant.model_copy(update={"orders": orders, "jobs": jobs}))


def _check_measures(plant: Plant, extensions: Sequence[LoadedExtension]) -> None:
    """Refuses two measures with one name, and objectives that name an unknown measure."""
    added = [name for extension in extensions for name in extension.measures]
    for name in added:
        if name in BUILT_IN or added.count(name) > 1:
            raise InputError.of([Fault(("extensions",), f"two measures have the name {name!r}")])
    if faults := list(measure_faults(plant, (*BUILT_IN, *added))):
        raise InputError.of(faults)


def _document_of(spec: StrictModel) -> dict[str, Any]:
    return spec.model_dump(exclude_unset=True, warnings=False, mode="json")


def _validated(model: type[Spec], document: object) -> Spec:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError.of(faults_of(error, model)) from None


def _changeover_activity(extension: Extension, plant: Plant) -> ActivitySpec | None:
    """Validates the activity that an extension's `changeover` hook adds. Returns None without that hook."""
    if type(extension).changeover is None:
        return None
    # The hook gives the work, so the declaration has none. Zero stands in for it here.
    declared = extension.activity
    if "modes" in declared:
        document = {**declared, "modes": [{**mode, "work": 0} for mode in declared["modes"]]}
    else:
        document = {**declared, "work": 0}
    activity = _validated(ActivitySpec, document)
    if faults := list(_activity_faults(extension, activity, plant)):
        raise InputError.of(faults)
    return activity


def _activity_faults(extension: Extension, activity: ActivitySpec, plant: Plant) -> Iterator[Fault]:
    capacities = {resource.id: resource.capacity for resource in plant.resources}
    yield from machine_faults(extension.machines, capacities, ("machines",))
    for mode, path in modes_in([activity], ("activity",)):
        yield from resource_faults(mode, capacities, path)
    if activity.predecessors or activity.holds_product:
        yield Fault(("activity",), "stands alone, so it has no predecessors and holds no product")
