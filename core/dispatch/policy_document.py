"""Defines and validates the document that holds a dispatch policy. docs/methods.md describes its keys."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field, ValidationError

from core.errors import Fault, FieldPath, InputError, suggest
from core.kernels.dispatching.signals import MODE_SIGNALS, SIGNALS
from core.limits import MAX_RESOURCES
from core.validation import Name, StrictModel, describe, faults_of

VERSION = 1
MAX_WEIGHT = 1e6
MAX_BEND = 100.0
MAX_PATIENCE = 10.0

Weight = Annotated[float, Field(ge=-MAX_WEIGHT, le=MAX_WEIGHT, allow_inf_nan=False)]
Bend = Annotated[float, Field(ge=0, le=MAX_BEND, allow_inf_nan=False)]


class PolicyRule(StrictModel):
    """A dispatching rule, which says how waiting operations and their modes are scored."""

    weights: dict[str, Weight] = Field(default_factory=dict)
    bends: dict[str, Bend] = Field(default_factory=dict)
    mode_weights: dict[str, Weight] = Field(default_factory=dict)
    patience: Annotated[float, Field(ge=0, le=MAX_PATIENCE, allow_inf_nan=False)] = 0.0
    fussiness: Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)] = 0.0


class PolicyStage(PolicyRule):
    """The rule of the stage that these resources belong to."""

    resources: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_RESOURCES)]


class PolicyDocument(StrictModel):
    """A dispatch policy as a file holds it, with names in place of one problem's numbers."""

    dispatch_policy: int
    rule: PolicyRule
    stages: Annotated[tuple[PolicyStage, ...], Field(max_length=MAX_RESOURCES)] = ()
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    # These names have no length limit, because an operation that a workplan makes joins two names.
    routes: dict[str, str] = Field(default_factory=dict)
    modes: dict[str, str] = Field(default_factory=dict)
    ways: dict[str, dict[str, str]] = Field(default_factory=dict)


def validate_policy(document: object) -> PolicyDocument:
    """Returns the document as a policy, or raises an `InputError` that lists its faults."""
    if not isinstance(document, Mapping) or "dispatch_policy" not in document:
        message = f'is not a dispatch policy: expected an object with "dispatch_policy": {VERSION}'
        raise InputError.of([Fault((), f"{message}, as --save-policy writes it")])
    version = document["dispatch_policy"]
    if version not in (VERSION, str(VERSION)):
        message = f"should be {VERSION}, the version that is read here, not {describe(version)}"
        raise InputError.of([Fault(("dispatch_policy",), message)])
    try:
        policy = PolicyDocument.model_validate(dict(document))
    except ValidationError as error:
        raise InputError.of(faults_of(error, PolicyDocument)) from None
    if faults := [*_unknown_signals(policy), *_repeated_resources(policy)]:
        raise InputError.of(faults)
    return policy


def _unknown_signals(policy: PolicyDocument) -> Iterator[Fault]:
    rules: dict[FieldPath, PolicyRule] = {("rule",): policy.rule}
    rules |= {("stages", index): stage for index, stage in enumerate(policy.stages)}
    for path, rule in rules.items():
        for key, signals in (("weights", SIGNALS), ("bends", SIGNALS), ("mode_weights", MODE_SIGNALS)):
            for name in getattr(rule, key):
                if name not in signals:
                    yield Fault((*path, key, name), f"unknown signal; {suggest(name, signals)}")


def _repeated_resources(policy: PolicyDocument) -> Iterator[Fault]:
    first_stages: dict[str, int] = {}
    for index, stage in enumerate(policy.stages):
        for name in stage.resources:
            first_stage = first_stages.setdefault(name, index)
            if first_stage != index:
                yield Fault(("stages", index, "resources"), f"{name!r} is already in stages[{first_stage}]")
