"""The plant file, as typed data that refuses nonsense when it is built. docs/plant.md is its reference.

The docstrings of these classes are published as descriptions in the plant's JSON Schema. The suffix `Spec`
tells a class of the file from its resolved form in `core.model`.
"""

from typing import Annotated

from pydantic import Field

from core.limits import HORIZON, MAX_LEVELS, MAX_OPERATIONS, MAX_POLICIES, MAX_RESOURCES
from core.plant.demand import JobSpec, OrderSpec, Route, Workplan
from core.plant.hours import Calendar, ResourceSpec
from core.plant.replanning import Replanning
from core.plant.rules import Commitment, ExtensionUse, Objective, Policy, Weight
from core.plant.transitions import TransitionsSpec
from core.plant.uncertainty import Assumptions
from core.plant.work import ActivityMode, ActivitySpec, ModeSpec, Operations, OperationSpec, Running
from core.times import Duration, Instant, IsoTime, ZoneName
from core.validation import Name, Quantity, StrictModel, one_or_list

__all__ = [
    "ActivityMode",
    "ActivitySpec",
    "Calendar",
    "Commitment",
    "ExtensionUse",
    "JobSpec",
    "MaterialSpec",
    "ModeSpec",
    "OperationSpec",
    "Operations",
    "OrderSpec",
    "Plant",
    "Policy",
    "ResourceSpec",
    "Route",
    "Running",
    "TransitionsSpec",
    "Workplan",
]


class ReceiptSpec(StrictModel):
    """A receipt is a `quantity` of material that is expected `at` an instant. `delivery` names it."""

    at: Instant
    quantity: Quantity
    delivery: Name | None = None


class MaterialSpec(StrictModel):
    """A material is something that operations consume or produce.

    `stock` is the quantity on hand when the plan begins, and `receipts` are the deliveries that are expected.
    """

    id: Name
    stock: Quantity = 0.0
    receipts: tuple[ReceiptSpec, ...] = ()


class Plant(StrictModel):
    """A plant describes a factory, the work that it starts with, and the rules by which it is planned."""

    origin: IsoTime | None = None
    timezone: ZoneName | None = None
    horizon: Annotated[Duration, Field(ge=1, le=HORIZON)] = HORIZON
    calendars: tuple[Calendar, ...] = Field((), max_length=MAX_RESOURCES)
    resources: tuple[ResourceSpec, ...] = Field(max_length=MAX_RESOURCES)
    transitions: tuple[TransitionsSpec, ...] = Field((), max_length=MAX_RESOURCES)
    materials: tuple[MaterialSpec, ...] = Field((), max_length=MAX_OPERATIONS)
    workplans: tuple[Workplan, ...] = Field((), max_length=MAX_OPERATIONS)
    orders: tuple[OrderSpec, ...] = Field((), max_length=MAX_OPERATIONS)
    jobs: tuple[JobSpec, ...] = Field((), max_length=MAX_OPERATIONS)
    commitments: tuple[Commitment, ...] = Field((), max_length=MAX_OPERATIONS)
    common_job_order: Annotated[bool | tuple[str, ...], one_or_list(bool, Name, MAX_RESOURCES)] = False
    policies: tuple[Policy, ...] = Field((), max_length=MAX_POLICIES)
    objectives: tuple[Objective, ...] = Field(
        ({"weighted_tardiness": Weight()}, {"makespan": Weight()}), min_length=1, max_length=MAX_LEVELS
    )
    extensions: tuple[ExtensionUse, ...] = Field((), max_length=MAX_POLICIES)
    replanning: Replanning = Replanning()
    uncertainty: Assumptions = Assumptions()
