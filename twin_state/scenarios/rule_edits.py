"""Applies the edits that change rules: to a scenario's plant and problem, and to a draft revision."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from core.errors import Fault, InputError
from core.limits import MAX_POLICIES
from core.model.plan import Document
from core.model.problem import Problem
from core.plant import Commitment, Plant
from core.resolve.references.planning_once import initial_state_faults
from core.resolve.references.rules import rule_faults
from core.resolve.rules import commitments_of, policies_of
from core.times import say_duration, whole_seconds
from twin_state.lookup import look_up
from twin_state.problem.builder import freeze_at
from twin_state.problem.pins import movable_operation
from twin_state.scenarios import edits


def revised_plant(plant: Plant, edit: edits.RulesEdit) -> Plant:
    """Returns the plant with the edit's rules.

    Raises `InputError` if they do not fit the factory, or the rules that stay.
    """
    policies = {policy.name: policy for policy in plant.policies}
    for name in edit.without_policies or ():
        look_up("policy", name, policies)
        del policies[name]
    policies |= {policy.name: policy for policy in edit.policies or ()}
    if len(policies) > MAX_POLICIES:
        raise InputError(f"policies: a plant has at most {MAX_POLICIES}; name some in without_policies")
    freeze = plant.replanning.freeze if edit.freeze is None else edit.freeze
    changes = {
        "policies": tuple(policies.values()),
        "commitments": plant.commitments + (edit.commitments or ()),
        "horizon": edit.horizon or plant.horizon,
        "replanning": plant.replanning.model_copy(update={"freeze": freeze}),
    }
    plant = plant.model_copy(update=changes)
    capacities = {resource.id: resource.capacity for resource in plant.resources}
    _raise_if_any(rule_faults(plant, capacities))
    return plant


def revised_problem(problem: Problem, plant: Plant, edit: edits.RulesEdit) -> Problem:
    """Returns the problem under the edit's rules, which `plant` must have already.

    Raises `InputError` for a commitment that no plan can keep.
    """
    only_new = plant.model_copy(update={"commitments": edit.commitments or ()})
    time = problem.time
    added = commitments_of(only_new, time)
    for name, pin in added.pins.items():
        movable_operation(problem, name)
        if pin.start is not None and pin.start < problem.now:
            raise InputError(f"start: {time.say(pin.start)} has passed; it is now {time.say(problem.now)}")
    _raise_if_any(initial_state_faults(only_new, problem.operations, problem.choices, (), time))
    routed = {name: problem.choices[name]._replace(pinned=route) for name, route in added.routes.items()}
    if edit.freeze is not None:
        problem = replace(problem, freeze=freeze_at(problem.now, plant.replanning, problem.resources))
    return replace(
        problem,
        pins=commitments_of(plant, time).pins_among(problem.operations),
        sequences=(*problem.sequences, *added.sequences),
        choices={**problem.choices, **routed},
        policies=policies_of(plant),
        horizon=whole_seconds(plant.horizon),
    )


def say_rules(edit: edits.RulesEdit) -> str:
    """Describes the edit in words, as one of a scenario's assumptions."""
    parts = [f"the policy {policy.name}" for policy in edit.policies or ()]
    parts += [f"no policy {name}" for name in edit.without_policies or ()]
    parts += [f"a commitment of {_subject(commitment)}" for commitment in edit.commitments or ()]
    if edit.freeze is not None:
        parts.append(f"a freeze of {say_duration(edit.freeze)}")
    if edit.horizon:
        parts.append(f"a horizon of {say_duration(edit.horizon)}")
    return f"the rules have {', '.join(parts)}"


def rules_after_edits(written: Document, documents: Sequence[Document]) -> tuple[Document, list[int]]:
    """Applies a scenario's edits to the rules as the plant file has them `written`.

    Returns the new rules, and the indexes of the edits that change no rule.
    """
    rules = dict(written)
    left_out = []
    for index, document in enumerate(documents):
        edit = {key: value for key, value in document.items() if value is not None}
        if edit["kind"] in ("objectives", "rules"):
            _write_edit(rules, edit)
        else:
            left_out.append(index)
    return rules, left_out


def _write_edit(rules: Document, edit: Document) -> None:
    rules.update({key: edit[key] for key in ("objectives", "horizon") if key in edit})
    settings = {key: edit[key] for key in ("change_cost", "freeze") if key in edit}
    if settings:
        rules["replanning"] = (rules["replanning"] or {}) | settings
    if "commitments" in edit:
        existing = rules["commitments"] or []
        added = [commitment for commitment in edit["commitments"] if commitment not in existing]
        rules["commitments"] = existing + added
    if "policies" in edit or "without_policies" in edit:
        dropped = set(map(str, edit.get("without_policies", ())))
        staying = [policy for policy in rules["policies"] or () if _policy_name(policy) not in dropped]
        by_name = {_policy_name(policy): policy for policy in (*staying, *edit.get("policies", ()))}
        rules["policies"] = list(by_name.values())


def _policy_name(policy: Document) -> str:
    return str(policy["kind"] if policy.get("id") is None else policy["id"])


def _subject(commitment: Commitment) -> str:
    return commitment.operation or commitment.job or " then ".join(commitment.sequence or ())


def _raise_if_any(faults: Iterable[Fault]) -> None:
    """Raises `InputError` if there are faults, naming only the rule that each is in.

    A fault's index among all the plant's rules would mean nothing to whoever wrote the edit.
    """
    shortened = [fault._replace(path=fault.path[:1]) for fault in faults]
    if shortened:
        raise InputError.of(shortened)
