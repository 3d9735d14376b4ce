"""Workplans, jobs and orders as the plant file has them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from core.limits import MAX_LOTS, MAX_OPERATIONS, MAX_PARTS
from core.plant.work import Dependency, Operations
from core.times import Instant
from core.validation import Name, PositiveQuantity, Quantity, Strict


class Route(Strict):
    """One alternative of a `choice`. An operation that no route names is always done."""

    id: Name
    choice: Name | None = None
    operations: tuple[Name, ...] = Field(max_length=MAX_OPERATIONS)
    dependencies: tuple[Dependency, ...] = Field((), max_length=MAX_OPERATIONS)


Routes = Annotated[tuple[Route, ...], Field(max_length=MAX_PARTS)]
Alternatives = Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_PARTS)]


class Workplan(Strict):
    id: Name
    operations: Operations
    routes: Routes = ()
    family: Name | None = None


class _Demand(Strict):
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
    def _is_one_piece_of_work(self) -> Self:
        keys = [key for key in SOURCES if key in type(self).model_fields]
        if sum(getattr(self, key) is not None for key in keys) != 1:
            others = " or ".join(f'"{key}"' for key in keys[2:])
            raise ValueError(f'needs either "operations" or "workplan", and not both; or else {others}')
        if self.routes and self.operations is None:
            raise ValueError('"routes" choose among its own "operations"; those of a workplan belong in that')
        if self.max_lot and self.quantity / self.max_lot > MAX_LOTS:
            raise ValueError(f'"max_lot" would split it into more than {MAX_LOTS:,} lots')
        return self


class JobSpec(_Demand):
    """A quantity that goes through its operations together. `max_lot` splits it into several such."""


class OrderSpec(_Demand):
    """What a customer waits for: one job, the lots of a quantity, or the `jobs` that it lists."""

    jobs: Annotated[tuple[JobSpec, ...], Field(min_length=1, max_length=MAX_LOTS)] | None = None

    @model_validator(mode="after")
    def _splits_only_once(self) -> Self:
        if self.jobs and (self.max_lot or any(job.max_lot for job in self.jobs)):
            raise ValueError('lists its "jobs", so neither it nor they can have "max_lot"')
        return self


#: The keys that say what is to be done, of which each job and order has one.
SOURCES = ("operations", "workplan", "workplans", "jobs")
