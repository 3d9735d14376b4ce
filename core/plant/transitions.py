"""Changeovers between product families, as they are written under the plant file's key `transitions`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from core.limits import MAX_PARTS, MAX_PATTERN, MAX_RESOURCES
from core.plant.work import Activities, Needs
from core.times import Duration
from core.validation import Name, Quantity, StrictModel, short_form

#: In a matrix or a cleanup, this stands for every family that is not named.
ANY_FAMILY = "*"


class ChangeoverSpec(StrictModel):
    """A changeover is what a machine must do between operations of two product families.

    `follow_up` clears up after the previous operation, and `preparation` sets up for the next. `work` is
    short for one preparation on the machine.
    """

    work: Duration = 0.0
    cost: Quantity = 0.0
    preparation: Activities = ()
    follow_up: Activities = ()

    @model_validator(mode="after")
    def _has_one_preparation(self) -> Self:
        if self.work and self.preparation:
            raise ValueError('may have "work" or "preparation", but not both')
        return self


class Pattern(ChangeoverSpec):
    """A pattern is an extra changeover. When its `families` run in a row, it comes before the last."""

    families: tuple[Name, ...] = Field(min_length=2, max_length=MAX_PATTERN)


class Cleanup(StrictModel):
    """A cleanup follows a machine's last operation. `work` is short for one follow-up on the machine."""

    work: Duration = 0.0
    cost: Quantity = 0.0
    follow_up: Activities = ()

    @model_validator(mode="after")
    def _has_one_follow_up(self) -> Self:
        if self.work and self.follow_up:
            raise ValueError('may have "work" or "follow_up", but not both')
        return self


class TransitionsSpec(StrictModel):
    """These are the changeover rules of the machines in `resources`.

    `matrix[a][b]` is the changeover from family a to family b, and "*" stands for any family that is not
    named. A pair of different families that the matrix lacks is forbidden. `needs` apply to the changeovers
    and cleanups that are given as a duration or as `work`.
    """

    resources: tuple[Name, ...] = Field(min_length=1, max_length=MAX_RESOURCES)
    matrix: dict[Name, dict[Name, Annotated[ChangeoverSpec, short_form("work", Duration | ChangeoverSpec)]]]
    needs: Needs = ()
    patterns: tuple[Pattern, ...] = Field((), max_length=MAX_PARTS)
    cleanup: dict[Name, Annotated[Cleanup, short_form("work", Duration | Cleanup)]] = Field(
        default_factory=dict
    )
