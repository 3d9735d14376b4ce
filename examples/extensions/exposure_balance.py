"""A hard rule: the exposure that work brings to some workplaces may differ among them by at most a limit.

Each operation has the attribute `exposure`, which counts on its primary resource. The parameters are
`workplaces` and `max_difference`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plantwin.extensions import Extension, InputError, Operation, Plan, Tables, Work, helper

#: Sums of the same numbers in another order may differ by this much.
DUST = 1e-9


@helper
def loads_of(plan: Plan, tables: Tables) -> Any:
    loads = np.zeros(tables.workplaces)
    for operation in range(len(plan.resource)):
        if plan.resource[operation] >= 0 and tables.place[plan.resource[operation]] >= 0:
            loads[tables.place[plan.resource[operation]]] += tables.exposure[operation]
    return loads


def excess(plan: Plan, tables: Tables) -> float:
    loads = loads_of(plan, tables)
    return float(max(0.0, loads.max() - loads.min() - tables.limit - DUST))


def can_still_balance(plan: Plan, tables: Tables, operation: int, resource: int, mode: int) -> bool:
    """Refuses a choice only if the work that is left could not close the gaps, however it were shared out."""
    loads, within_reach, left = loads_of(plan, tables), np.zeros(tables.workplaces), 0.0
    if tables.place[resource] >= 0:
        loads[tables.place[resource]] += tables.exposure[operation]
    for other in range(len(plan.resource)):
        if other != operation and plan.present[other] and plan.resource[other] < 0:
            left += tables.exposure[other]
            for place in range(tables.workplaces):
                within_reach[place] += tables.exposure[other] * tables.can_go[other, place]
    least, lacking = loads.max() - tables.limit - DUST, 0.0
    for place in range(tables.workplaces):
        if loads[place] + within_reach[place] < least:
            return False
        lacking += max(0.0, least - loads[place])
    return lacking <= left


def _is_amount(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < float("inf")


class ExposureBalance(Extension):
    version = "1"
    allows = staticmethod(can_still_balance)
    violation = staticmethod(excess)

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        if strays := parameters.keys() - {"workplaces", "max_difference"}:
            raise InputError(f"unknown parameter {min(strays)!r}; expected workplaces and max_difference")
        names, limit = parameters.get("workplaces"), parameters.get("max_difference")
        if not isinstance(names, list) or len(set(map(str, names))) != len(names) or len(names) < 2:
            raise InputError(
                f"workplaces: should be a list of two or more different resources, not {names!r}"
            )
        if not _is_amount(limit):
            raise InputError(f"max_difference: should be a number from 0 up, not {limit!r}")
        self.workplaces, self.limit = [str(name) for name in names], float(parameters["max_difference"])

    def prepare_plant(self, plant: dict[str, Any]) -> dict[str, Any]:
        if unknown := set(self.workplaces) - {resource["id"] for resource in plant["resources"]}:
            raise InputError(f"workplaces: {min(unknown)!r} is not a resource of the plant")
        return plant

    def check_operation(self, operation: Operation) -> None:
        if not _is_amount(exposure := operation.attributes.get("exposure")):
            given = "has none" if exposure is None else f"has {exposure!r}"
            raise InputError(f"{operation.id} needs the attribute exposure, a number from 0 up, but {given}")

    def tables(self, work: Work) -> Mapping[str, Any]:
        exposures = (it.attributes.get("exposure") for it in work.operations)
        can_go = [[name in it.resources for name in self.workplaces] for it in work.operations]
        return {
            "workplaces": len(self.workplaces),
            "limit": self.limit,
            "place": [self.workplaces.index(it) if it in self.workplaces else -1 for it in work.resources],
            # Live, work that `check_operation` has refused is still listed, as blocked.
            "exposure": np.array([it if _is_amount(it) else 0 for it in exposures], float),
            "can_go": np.array(can_go, bool).reshape(-1, len(self.workplaces)),
        }

    def explain(self, plan: Plan, tables: Tables) -> str:
        loads = ", ".join(
            f"{name} {load:g}" for name, load in zip(self.workplaces, loads_of(plan, tables), strict=True)
        )
        return f"exposures differ by more than {self.limit:g}: {loads}"
