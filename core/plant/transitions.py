"""Changeovers between product families as the plant file has them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from core.limits import MAX_PARTS, MAX_PATTERN, MAX_RESOURCES
from core.plant.work import Activities, Needs
from core.times import Duration
from core.validation import Name, Quantity, Strict, short_form

#: In a matrix or a cleanup, this stands for every family that is not named.
ANY_FAMILY = "*"


class ChangeoverSpec(Strict):
    """`work` is short for one preparation on the machine. `follow_up` clears up after the work before."""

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
    """A further changeover, before the last of these families when they follow each other."""

    families: tuple[Name, ...] = Field(min_length=2, max_length=MAX_PATTERN)


class Cleanup(Strict):
    """After a machine's last operation. `work` is short for one follow-up on the machine."""

    work: Duration = 0.0
    cost: Quantity = 0.0
    follow_up: Activities = ()

    @model_validator(mode="after")
    def _has_one_follow_up(self) -> Self:
        if self.work and self.follow_up:
            raise ValueError('may have "work" or "follow_up", but not both')
        return self


class TransitionsSpec(Strict):
    """`matrix[a][b]` is the changeover from family a to b. `needs` are for those given as `work`."""

    resources: tuple[Name, ...] = Field(min_length=1, max_length=MAX_RESOURCES)
    matrix: dict[Name, dict[Name, Annotated[ChangeoverSpec, short_form("work", Duration | ChangeoverSpec)]]]
    needs: Needs = ()
    patterns: tuple[Pattern, ...] = Field((), max_length=MAX_PARTS)
    cleanup: dict[Name, Annotated[Cleanup, short_form("work", Duration | Cleanup)]] = Field(
        default_factory=dict
    )
