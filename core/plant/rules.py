"""The rules by which a plant is planned: its commitments, policies, objectives and extensions."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from core.limits import MAX_OPERATIONS, MAX_RESOURCES
from core.times import Duration, Instant
from core.validation import Name, PositiveQuantity, Quantity, StrictModel, short_form

#: For each subject of a commitment, the other keys that it may have. A job or a sequence needs the first.
_COMMITMENT_KEYS = {
    "operation": ("resource", "start", "mode", "activities"),
    "job": ("route", "choice"),
    "sequence": ("resource", "consecutive"),
}
#: For each kind of policy, the threshold that it needs and then the keys that it may have.
_POLICY_KEYS = {
    "campaign": ("min_work", "max_wait", "fallback"),
    "idle_gap": ("max_gap", "fallback"),
    "urgency": ("within", "max_wait", "min_priority"),
}


class Commitment(StrictModel):
    """A commitment is a decision that is already made, and that a plan must keep.

    It fixes the `resource`, `start`, `mode` or `activities` of an `operation`; or the `route` of a `job`; or
    a `sequence` of operations on a `resource`. If a sequence is `consecutive`, no other work may come
    between.
    """

    operation: Name | None = None
    resource: Name | None = None
    start: Instant | None = None
    mode: Name | None = None
    activities: dict[Name, Name] | None = None
    job: Name | None = None
    route: Name | None = None
    choice: Name | None = None
    sequence: Annotated[tuple[Name, ...], Field(min_length=2, max_length=MAX_OPERATIONS)] | None = None
    consecutive: bool = False

    @model_validator(mode="after")
    def _fixes_something(self) -> Self:
        subjects = self.model_fields_set & _COMMITMENT_KEYS.keys()
        if len(subjects) != 1:
            raise ValueError('needs one of "operation", "job" and "sequence"')
        subject = subjects.pop()
        allowed = _COMMITMENT_KEYS[subject]
        other_keys = self.model_fields_set - {subject}
        if stray := other_keys.difference(allowed):
            raise ValueError(f'"{min(stray)}" does not go with "{subject}"; expected {", ".join(allowed)}')
        if subject == "operation" and not other_keys:
            raise ValueError('needs "resource", "start" or both; or else "mode" or "activities"')
        if subject != "operation" and allowed[0] not in other_keys:
            raise ValueError(f'needs "{allowed[0]}" beside "{subject}"')
        return self

    @property
    def pinned_operations(self) -> tuple[str, ...]:
        """The operations that it is about: those of its sequence, its one operation, or none."""
        if self.sequence:
            return self.sequence
        return (self.operation,) if self.operation else ()

    @property
    def choice_name(self) -> str:
        """For a commitment to a route, the name of the choice: `<job>` or `<job>/<choice>`."""
        return f"{self.job}/{self.choice}" if self.choice else str(self.job)


class Policy(StrictModel):
    """A policy restricts which operation a machine may take next.

    A `campaign` stays with one family for `min_work`. An `idle_gap` lets the machine wait at most `max_gap`.
    An `urgency` puts first the work that is due `within` a duration. docs/model.md explains the other keys.
    """

    kind: Literal["campaign", "idle_gap", "urgency"]
    id: Name | None = None
    resources: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_RESOURCES)] | None = None
    except_priority: Quantity | None = None
    min_work: Duration = 0.0
    max_gap: Duration = 0.0
    within: Duration = 0.0
    max_wait: Duration = 0.0
    min_priority: Quantity = 0.0
    fallback: Literal["allow", "block"] = "allow"

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        keys = _POLICY_KEYS[self.kind]
        if stray := self.model_fields_set - {"kind", "id", "resources", "except_priority", *keys}:
            raise ValueError(f'"{min(stray)}" does not go with {self.kind}; expected {", ".join(keys)}')
        threshold = keys[0]
        if threshold not in self.model_fields_set:
            raise ValueError(f'{self.kind} needs "{threshold}", in seconds or as an ISO 8601 duration')
        return self

    @property
    def name(self) -> str:
        return self.id or self.kind


class Weight(StrictModel):
    """A weight says how much a measure counts in its level of the objectives: value * weight / scale."""

    weight: Quantity = 1.0
    scale: Annotated[PositiveQuantity, Field(ge=1e-9)] = 1.0


#: One lexicographic level of the objectives, which maps measures to their weights.
Objective = Annotated[
    dict[Name, Annotated[Weight, short_form("weight", Quantity | Weight)]], Field(min_length=1)
]


class ExtensionUse(StrictModel):
    """This turns on an installed extension, by the `name` under which it is registered.

    `version` must be the installed one. The extension itself defines its `parameters`.
    """

    name: Name
    version: Name
    parameters: dict[str, Any] = Field(default_factory=dict)
