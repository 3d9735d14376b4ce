"""How the plant wants to be planned: commitments, policies, objectives and extensions."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from core.limits import MAX_OPERATIONS, MAX_RESOURCES
from core.times import Duration, Instant
from core.validation import Name, PositiveQuantity, Quantity, Strict, short_form

#: For each thing that a commitment can be about: the keys that it may have beside that.
_COMMITTED = {
    "operation": ("resource", "start", "mode", "activities"),
    "job": ("route", "choice"),
    "sequence": ("resource", "consecutive"),
}
#: For each kind of policy: the threshold that it needs, then the keys that it may have.
_POLICIES = {
    "campaign": ("min_work", "max_wait", "fallback"),
    "idle_gap": ("max_gap", "fallback"),
    "urgency": ("within", "max_wait", "min_priority"),
}


class Commitment(Strict):
    """A decision that is already made, about an `operation`, a `job`'s route or a `sequence` on a machine."""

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
        subjects = self.model_fields_set & _COMMITTED.keys()
        if len(subjects) != 1:
            raise ValueError('needs one of "operation", "job" and "sequence"')
        keys, given = _COMMITTED[subject := subjects.pop()], self.model_fields_set - {subject}
        if stray := given.difference(keys):
            raise ValueError(f'"{min(stray)}" does not go with "{subject}"; expected {", ".join(keys)}')
        if subject == "operation" and not given:
            raise ValueError('needs "resource", "start" or both; or else "mode" or "activities"')
        if subject != "operation" and keys[0] not in given:
            raise ValueError(f'needs "{keys[0]}" beside "{subject}"')
        return self


class Policy(Strict):
    """A rule on which work a machine may take next."""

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
    def _has_its_own_keys(self) -> Self:
        keys = _POLICIES[self.kind]
        if stray := self.model_fields_set - {"kind", "id", "resources", "except_priority", *keys}:
            raise ValueError(f'"{min(stray)}" does not go with {self.kind}; expected {", ".join(keys)}')
        if keys[0] not in self.model_fields_set:
            raise ValueError(f'{self.kind} needs "{keys[0]}", in seconds or as an ISO 8601 duration')
        return self

    @property
    def name(self) -> str:
        return self.id or self.kind


class Weight(Strict):
    """A measure counts in its level as value * weight / scale."""

    weight: Quantity = 1.0
    scale: Annotated[PositiveQuantity, Field(ge=1e-9)] = 1.0


Objective = Annotated[
    dict[Name, Annotated[Weight, short_form("weight", Quantity | Weight)]], Field(min_length=1)
]


class ExtensionUse(Strict):
    """An installed extension, by the name under which it is registered."""

    name: Name
    version: Name
    parameters: dict[str, Any] = Field(default_factory=dict)
