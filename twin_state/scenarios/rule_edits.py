"""The edits that change rules: what they do to a scenario's problem, and the draft that they amount to."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from core.errors import Fault, InputError
from core.limits import MAX_POLICIES
from core.model.plan import Document
from core.model.problem import Problem
from core.plant import Commitment, Plant
from core.resolve.references.once import start_faults
from core.resolve.references.rules import rule_faults
from core.resolve.rules import commitments_of, policies_of
from core.times import say_duration, whole_seconds
from twin_state.lookup import known
from twin_state.problem.builder import freeze_at
from twin_state.problem.pins import unstarted
from twin_state.scenarios import edits


def revised(plant: Plant, edit: edits.RulesEdit) -> Plant:
    """Raises `InputError` if the new rules do not fit the factory, or the rules that stay."""
    policies = {it.name: it for it in plant.policies}
    for name in edit.without_policies or ():
        known("policy", name, policies)
        del policies[name]
    policies |= {it.name: it for it in edit.policies or ()}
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
    _refuse(rule_faults(plant, {it.id: it.capacity for it in plant.resources}))
    return plant


def under_rules(problem: Problem, plant: Plant, edit: edits.RulesEdit) -> Problem:
    """`plant` has been `revised` by the edit. Raises `InputError` for a commitment that no plan can keep."""
    only_new = plant.model_copy(update={"commitments": edit.commitments or ()})
    added, time = commitments_of(only_new, problem.time), problem.time
    for name, pin in added.pins.items():
        unstarted(problem, name)
        if pin.start is not None and pin.start < problem.now:
            raise InputError(f"start: {time.say(pin.start)} has passed; it is now {time.say(problem.now)}")
    _refuse(start_faults(only_new, problem.operations, problem.choices, (), time))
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
    said = [f"the policy {it.name}" for it in edit.policies or ()]
    said += [f"no policy {name}" for name in edit.without_policies or ()]
    said += [f"a commitment of {_subject(it)}" for it in edit.commitments or ()]
    said += [f"a freeze of {say_duration(edit.freeze)}"] if edit.freeze is not None else []
    said += [f"a horizon of {say_duration(edit.horizon)}"] if edit.horizon else []
    return f"the rules have {', '.join(said)}"


def drafted(written: Document, documents: Sequence[Document]) -> tuple[Document, list[int]]:
    """The rules as they are `written` with a scenario's edits, and the places of those that are no rules."""
    rules, left_out = dict(written), []
    for index, document in enumerate(documents):
        given = {key: it for key, it in document.items() if it is not None}
        if given["kind"] not in ("objectives", "rules"):
            left_out.append(index)
            continue
        rules |= {key: given[key] for key in ("objectives", "horizon") if key in given}
        if settings := {key: given[key] for key in ("change_cost", "freeze") if key in given}:
            rules["replanning"] = (rules["replanning"] or {}) | settings
        if "commitments" in given:
            standing = rules["commitments"] or []
            rules["commitments"] = standing + [it for it in given["commitments"] if it not in standing]
        if given.keys() & {"policies", "without_policies"}:
            dropped = set(map(str, given.get("without_policies", ())))
            staying = [it for it in rules["policies"] or () if _name(it) not in dropped]
            rules["policies"] = list(
                {_name(it): it for it in (*staying, *given.get("policies", ()))}.values()
            )
    return rules, left_out


def _name(policy: Document) -> str:
    return str(policy["kind"] if policy.get("id") is None else policy["id"])


def _subject(commitment: Commitment) -> str:
    return commitment.operation or commitment.job or " then ".join(commitment.sequence or ())


def _refuse(faults: Iterable[Fault]) -> None:
    """A fault's place among all the plant's rules would mean nothing to whoever wrote the edit."""
    if found := [it._replace(path=it.path[:1]) for it in faults]:
        raise InputError.of(found)
