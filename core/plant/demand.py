"""Workplans, jobs and orders, as they are written in the plant file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from core.limits import MAX_LOTS, MAX_OPERATIONS, MAX_PARTS
from core.plant.work import Dependency, Operations
from core.times import Instant
from core.validation import Name, PositiveQuantity, Quantity, StrictModel

#: The keys that say what work is to be done. Each job and order has exactly one of them.
WORK_SOURCE_KEYS = ("operations", "workplan", "workplans", "jobs")


class Route(StrictModel):
    """A route is one alternative set of a job's operations.

    A plan takes one route for each `choice`, and only then do the route's `dependencies` apply. An operation
    that no route names is always done.
    """

    id: Name
    choice: Name | None = None
    operations: tuple[Name, ...] = Field(max_length=MAX_OPERATIONS)
    dependencies: tuple[Dependency, ...] = Field((), max_length=MAX_OPERATIONS)


Routes = Annotated[tuple[Route, ...], Field(max_length=MAX_PARTS)]
Alternatives = Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_PARTS)]


class Workplan(StrictModel):
    """A workplan is a list of operations that jobs can share. Job J gets them as `J-<operation>`."""

    id: Name
    operations: Operations
    routes: Routes = ()
    family: Name | None = None


class _DemandKeys(StrictModel):
    """These are the keys that jobs and orders share."""

    id: Name
    quantity: PositiveQuantity = 1.0
    release: Instant | None = None
    due: Instant | None = None
    deadline: Instant | None = None
    priority: Quantity = 1.0
    family: Name | None = None
    operations: Operations | None = None
    routes: Routes = ()
    workplan: Name | None = None
    workplans: Alternatives | None = None
    max_lot: PositiveQuantity | None = None
    estimated: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _has_one_source_of_work(self) -> Self:
        keys = [key for key in WORK_SOURCE_KEYS if key in type(self).model_fields]
        if sum(getattr(self, key) is not None for key in keys) != 1:
            others = " or ".join(f'"{key}"' for key in keys[2:])
            raise ValueError(f'needs either "operations" or "workplan", and not both; or else {others}')
        if self.routes and self.operations is None:
            raise ValueError('"routes" choose among its own "operations"; those of a workplan belong in that')
        if self.max_lot and self.quantity / self.max_lot > MAX_LOTS:
            raise ValueError(f'"max_lot" would split it into more than {MAX_LOTS:,} lots')
        return self


class JobSpec(_DemandKeys):
    """A job is a quantity that goes through its operations together.

    It has exactly one of `operations`, `workplan` and `workplans`. `max_lot` splits it into several jobs.
    """


class OrderSpec(_DemandKeys):
    """An order is what a customer waits for.

    It is one job, or the lots into which `max_lot` splits its quantity, or the `jobs` that it lists.
    """

    jobs: Annotated[tuple[JobSpec, ...], Field(min_length=1, max_length=MAX_LOTS)] | None = None

    @model_validator(mode="after")
    def _splits_only_once(self) -> Self:
        if self.jobs and (self.max_lot or any(job.max_lot for job in self.jobs)):
            raise ValueError('lists its "jobs", so neither it nor they can have "max_lot"')
        return self
