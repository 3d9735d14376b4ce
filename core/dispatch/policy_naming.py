"""Converts between a dispatch policy in one problem's numbering and its document, which uses names."""

from collections.abc import Mapping
from typing import Any

from core.dispatch.options import Option
from core.dispatch.policy import PARAMETERS, Dispatcher, DispatchPolicy, rule_row
from core.dispatch.policy_document import VERSION, PolicyDocument, PolicyRule
from core.kernels.dispatching.signals import SIGNALS
from core.kernels.layout import Numbers
from core.model.plan import Document


def write_policy(dispatcher: Dispatcher, policy: DispatchPolicy) -> Document:
    """Returns the policy's document.

    The document lists only the stages that have a rule of their own, and only the parameters that differ
    from their defaults.
    """
    document: Document = {"dispatch_policy": VERSION, "rule": _write_rule(policy.rules[-1])}
    if stages := _write_stages(dispatcher, policy):
        document["stages"] = stages
    if policy.seed:
        document["seed"] = policy.seed
    for option, pick in zip(dispatcher.options, policy.picks.tolist(), strict=True):
        if option.names[pick] is not None:
            _set_nested(document, (option.kind, *option.subject), option.names[pick])
    return document


def read_policy(dispatcher: Dispatcher, document: PolicyDocument) -> DispatchPolicy:
    """Returns the document's policy for the dispatcher's problem, ignoring names that the problem lacks.

    A stage takes the rule of the first of its resources that the document names.
    """
    rules, picks, _ = dispatcher.uniform_policy(_parameters_of(document.rule))
    rule_by_resource = {resource: rule for rule in document.stages for resource in rule.resources}
    rule_by_stage: dict[int, PolicyRule] = {}
    for resource, stage in _stage_by_resource(dispatcher).items():
        if resource in rule_by_resource:
            rule_by_stage.setdefault(stage, rule_by_resource[resource])
    for stage, rule in rule_by_stage.items():
        rules[stage] = rule_row(_parameters_of(rule))
    for index, option in enumerate(dispatcher.options):
        picks[index] = _read_pick(document, option)
    return DispatchPolicy(rules, picks, document.seed)


def _stage_by_resource(dispatcher: Dispatcher) -> dict[str, int]:
    return dict(zip(dispatcher.prepared.compiled.resources, dispatcher.stages.tolist(), strict=True))


def _write_stages(dispatcher: Dispatcher, policy: DispatchPolicy) -> list[Document]:
    has_own_rule = (policy.rules != policy.rules[-1]).any(axis=1)
    resources_by_stage: dict[int, list[str]] = {}
    for resource, stage in _stage_by_resource(dispatcher).items():
        if has_own_rule[stage]:
            resources_by_stage.setdefault(stage, []).append(resource)
    return [
        {"resources": resources, **_write_rule(policy.rules[stage])}
        for stage, resources in resources_by_stage.items()
    ]


def _write_rule(row: Numbers) -> Document:
    rule: Document = {}
    defaults = rule_row({})
    for name, column in PARAMETERS.items():
        if row[column] != defaults[column]:
            path = ("weights", name) if name in SIGNALS else tuple(name.split("."))
            _set_nested(rule, path, float(row[column]))
    return rule


def _parameters_of(rule: PolicyRule) -> Mapping[str, float]:
    return {
        **rule.weights,
        "patience": rule.patience,
        "fussiness": rule.fussiness,
        **{f"bends.{signal}": bend for signal, bend in rule.bends.items()},
        **{f"mode_weights.{signal}": weight for signal, weight in rule.mode_weights.items()},
    }


def _read_pick(document: PolicyDocument, option: Option) -> int:
    """Returns the index of the value that the document names for the option, or 0 for the default."""
    entry: Any = getattr(document, option.kind)
    for key in option.subject:
        entry = entry.get(key, {})
    return option.names.index(entry) if entry in option.names else 0


def _set_nested(document: Document, path: tuple[str, ...], value: object) -> None:
    for key in path[:-1]:
        document = document.setdefault(key, {})
    document[path[-1]] = value
