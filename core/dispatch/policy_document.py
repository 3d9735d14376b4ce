"""The shape of a dispatch policy's document."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field, ValidationError

from core.errors import Fault, FieldPath, InputError, suggest
from core.kernels.dispatching.signals import MODE_SIGNALS, SIGNALS
from core.limits import MAX_RESOURCES
from core.validation import Name, Strict, describe, faults_of

VERSION = 1
MOST_WEIGHT, MOST_BEND, MOST_PATIENCE = 1e6, 100.0, 10.0

Weight = Annotated[float, Field(ge=-MOST_WEIGHT, le=MOST_WEIGHT, allow_inf_nan=False)]
Bend = Annotated[float, Field(ge=0, le=MOST_BEND, allow_inf_nan=False)]


class PolicyRule(Strict):
    weights: dict[str, Weight] = Field(default_factory=dict)
    bends: dict[str, Bend] = Field(default_factory=dict)
    mode_weights: dict[str, Weight] = Field(default_factory=dict)
    patience: Annotated[float, Field(ge=0, le=MOST_PATIENCE, allow_inf_nan=False)] = 0.0
    fussiness: Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)] = 0.0


class PolicyStage(PolicyRule):
    resources: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_RESOURCES)]


class PolicyDocument(Strict):
    """Names of operations have no limit here, since those that a workplan makes join two names."""

    dispatch_policy: int
    rule: PolicyRule
    stages: Annotated[tuple[PolicyStage, ...], Field(max_length=MAX_RESOURCES)] = ()
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    routes: dict[str, str] = Field(default_factory=dict)
    modes: dict[str, str] = Field(default_factory=dict)
    ways: dict[str, dict[str, str]] = Field(default_factory=dict)


def validate_policy(document: object) -> PolicyDocument:
    if not isinstance(document, Mapping) or "dispatch_policy" not in document:
        problem = f'is not a dispatch policy: expected an object with "dispatch_policy": {VERSION}'
        raise InputError.of([Fault((), f"{problem}, as --save-policy writes it")])
    if document["dispatch_policy"] not in (VERSION, str(VERSION)):
        problem = (
            f"should be {VERSION}, the version that is read here, not {describe(document['dispatch_policy'])}"
        )
        raise InputError.of([Fault(("dispatch_policy",), problem)])
    try:
        policy = PolicyDocument.model_validate(dict(document))
    except ValidationError as error:
        raise InputError.of(faults_of(error, PolicyDocument)) from None
    if faults := [*_unknown_signals(policy), *_repeated_resources(policy)]:
        raise InputError.of(faults)
    return policy


def _unknown_signals(policy: PolicyDocument) -> Iterator[Fault]:
    rules: dict[FieldPath, PolicyRule] = {("rule",): policy.rule}
    rules |= {("stages", place): stage for place, stage in enumerate(policy.stages)}
    for path, rule in rules.items():
        for key, known in (("weights", SIGNALS), ("bends", SIGNALS), ("mode_weights", MODE_SIGNALS)):
            for name in (it for it in getattr(rule, key) if it not in known):
                yield Fault((*path, key, name), f"unknown signal; {suggest(name, known)}")


def _repeated_resources(policy: PolicyDocument) -> Iterator[Fault]:
    homes: dict[str, int] = {}
    for place, stage in enumerate(policy.stages):
        for name in (it for it in stage.resources if homes.setdefault(it, place) != place):
            yield Fault(("stages", place, "resources"), f"{name!r} is already in stages[{homes[name]}]")
