"""Between a dispatch policy in the numbers of one problem and its document, which names things."""

from collections.abc import Mapping
from typing import Any

from core.dispatch.policy import GENES, Dispatcher, DispatchPolicy, row_of
from core.dispatch.policy_document import VERSION, PolicyDocument, PolicyRule
from core.kernels.dispatching.signals import SIGNALS
from core.kernels.layout import Numbers
from core.model.plan import Document


def write_policy(dispatcher: Dispatcher, policy: DispatchPolicy) -> Document:
    """It lists only the stages whose rule is their own, and only the numbers that are not the default."""
    members: dict[int, list[str]] = {}
    is_own = (policy.rules != policy.rules[-1]).any(axis=1)
    for name, stage in zip(dispatcher.bench.compiled.resources, dispatcher.stages.tolist(), strict=True):
        if is_own[stage]:
            members.setdefault(stage, []).append(name)
    stages = [{"resources": names, **_rule_of(policy.rules[stage])} for stage, names in members.items()]
    document = {"dispatch_policy": VERSION, "rule": _rule_of(policy.rules[-1])}
    document |= {key: it for key, it in (("stages", stages), ("seed", policy.seed)) if it}
    for option, pick in zip(dispatcher.options, policy.picks.tolist(), strict=True):
        if option.names[pick] is not None:
            _put(document, (option.kind, *option.subject), option.names[pick])
    return document


def read_policy(dispatcher: Dispatcher, document: PolicyDocument) -> DispatchPolicy:
    """Names that the problem lacks are passed over. A stage follows its first resource that is named."""
    rules, picks, _ = dispatcher.policy(_genes_of(document.rule))
    named = {name: stage for stage in document.stages for name in stage.resources}
    resources = zip(dispatcher.bench.compiled.resources, dispatcher.stages.tolist(), strict=True)
    for stage, rule in {stage: named[it] for it, stage in reversed(list(resources)) if it in named}.items():
        rules[stage] = row_of(_genes_of(rule))
    for place, option in enumerate(dispatcher.options):
        wanted: Any = getattr(document, option.kind)
        for key in option.subject:
            wanted = wanted.get(key, {})
        picks[place] = option.names.index(wanted) if wanted in option.names else 0
    return DispatchPolicy(rules, picks, document.seed)


def _rule_of(row: Numbers) -> Document:
    rule: Document = {}
    for (name, place), usual in zip(GENES.items(), row_of({}).tolist(), strict=True):
        if row[place] != usual:
            _put(rule, ("weights", name) if name in SIGNALS else tuple(name.split(".")), float(row[place]))
    return rule


def _genes_of(rule: PolicyRule) -> Mapping[str, float]:
    genes = rule.weights | {"patience": rule.patience, "fussiness": rule.fussiness}
    return genes | {
        f"{key}.{name}": it for key in ("bends", "mode_weights") for name, it in getattr(rule, key).items()
    }


def _put(document: Document, path: tuple[str, ...], value: object) -> None:
    for key in path[:-1]:
        document = document.setdefault(key, {})
    document[path[-1]] = value
