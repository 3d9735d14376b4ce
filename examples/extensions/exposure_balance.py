"""A hard rule: the exposure that work brings to some workplaces may differ among them by at most a limit.

Each operation has the attribute `exposure`, which counts on its primary resource. The parameters are
`workplaces` and `max_difference`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plantwin.extensions import Extension, InputError, Operation, Plan, Tables, Work, helper

#: Sums of the same numbers in another order may differ by this much.
TOLERANCE = 1e-9


@helper
def loads_of(plan: Plan, tables: Tables) -> Any:
    """Returns the exposure that the placed operations bring to each workplace."""
    loads = np.zeros(tables.workplace_count)
    for operation in range(len(plan.resource)):
        resource = plan.resource[operation]
        if resource >= 0 and tables.workplace[resource] >= 0:
            loads[tables.workplace[resource]] += tables.exposure[operation]
    return loads


def excess(plan: Plan, tables: Tables) -> float:
    """Returns by how much the difference between the highest and the lowest load exceeds the limit."""
    loads = loads_of(plan, tables)
    return float(max(0.0, loads.max() - loads.min() - tables.limit - TOLERANCE))


def can_still_balance(plan: Plan, tables: Tables, operation: int, resource: int, mode: int) -> bool:
    """Refuses a choice only if the work that is left could not close the gaps, however it were shared out."""
    loads = loads_of(plan, tables)
    if tables.workplace[resource] >= 0:
        loads[tables.workplace[resource]] += tables.exposure[operation]

    # The exposure that is still to be placed: in all, and as far as it could go to each workplace.
    unplaced = 0.0
    within_reach = np.zeros(tables.workplace_count)
    for other in range(len(plan.resource)):
        if other != operation and plan.present[other] and plan.resource[other] < 0:
            unplaced += tables.exposure[other]
            for workplace in range(tables.workplace_count):
                within_reach[workplace] += tables.exposure[other] * tables.can_go[other, workplace]

    required_load = loads.max() - tables.limit - TOLERANCE
    lacking = 0.0
    for workplace in range(tables.workplace_count):
        if loads[workplace] + within_reach[workplace] < required_load:
            return False
        lacking += max(0.0, required_load - loads[workplace])
    return lacking <= unplaced


def _is_amount(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < float("inf")


class ExposureBalance(Extension):
    """Keeps the exposures balanced: `allows` steers the search, and `violation` judges a finished plan."""

    version = "1"
    allows = staticmethod(can_still_balance)
    violation = staticmethod(excess)

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        if stray := parameters.keys() - {"workplaces", "max_difference"}:
            raise InputError(f"unknown parameter {min(stray)!r}; expected workplaces and max_difference")
        names = parameters.get("workplaces")
        limit = parameters.get("max_difference")
        if not isinstance(names, list) or len(set(map(str, names))) != len(names) or len(names) < 2:
            raise InputError(
                f"workplaces: should be a list of two or more different resources, not {names!r}"
            )
        if not _is_amount(limit):
            raise InputError(f"max_difference: should be a number from 0 up, not {limit!r}")
        self.workplaces = [str(name) for name in names]
        self.limit = float(parameters["max_difference"])

    def prepare_plant(self, plant: dict[str, Any]) -> dict[str, Any]:
        if unknown := set(self.workplaces) - {resource["id"] for resource in plant["resources"]}:
            raise InputError(f"workplaces: {min(unknown)!r} is not a resource of the plant")
        return plant

    def check_operation(self, operation: Operation) -> None:
        exposure = operation.attributes.get("exposure")
        if not _is_amount(exposure):
            actual = "has none" if exposure is None else f"has {exposure!r}"
            raise InputError(f"{operation.id} needs the attribute exposure, a number from 0 up, but {actual}")

    def tables(self, work: Work) -> Mapping[str, Any]:
        exposures = (operation.attributes.get("exposure") for operation in work.operations)
        can_go = [[name in operation.resources for name in self.workplaces] for operation in work.operations]
        numbers = {name: number for number, name in enumerate(self.workplaces)}
        return {
            "workplace_count": len(self.workplaces),
            "limit": self.limit,
            # For each resource, its number among the workplaces, or -1 if it is not one of them.
            "workplace": [numbers.get(resource, -1) for resource in work.resources],
            # In a live twin, work that `check_operation` has refused is still listed, as blocked.
            "exposure": np.array([exposure if _is_amount(exposure) else 0 for exposure in exposures], float),
            "can_go": np.array(can_go, bool).reshape(-1, len(self.workplaces)),
        }

    def explain(self, plan: Plan, tables: Tables) -> str:
        loads = zip(self.workplaces, loads_of(plan, tables), strict=True)
        listing = ", ".join(f"{name} {load:g}" for name, load in loads)
        return f"exposures differ by more than {self.limit:g}: {listing}"
