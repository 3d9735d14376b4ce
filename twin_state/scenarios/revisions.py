"""Shows the revisions of a plant's rules, and checks a draft of new rules."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from core.errors import InputError, suggest
from core.model.plan import Document
from core.plant import Plant
from core.plant.replanning import FROZEN_BY_DEFAULT, Replanning
from twin_state.aggregate.twin import Twin
from twin_state.errors import Conflict, NotFound
from twin_state.messages.documents import ScenarioDocument
from twin_state.messages.records import show_time
from twin_state.observed.configuration import RULES, Revision, Setup
from twin_state.observed.standing_approval import auto_release_in, say_auto_release
from twin_state.scenarios.rule_edits import rules_after_edits

_DEFAULT_RULES: Document = {
    **Plant(resources=()).model_dump(mode="json", include=set(RULES), warnings=False),
    "objectives": [{"weighted_tardiness": 1}, {"makespan": 1}],
}
#: A standing approval is granted as a whole, so its difference is not split into its keys.
_AUTO_RELEASE = "replanning.auto_release"
#: The difference between two versions of these rules is told entry by entry.
_LIST_RULES = ("commitments", "policies", "extensions")


def rules_in_force(twin: Twin) -> Document:
    """Returns the rules in force with their defaults filled in, and the id of their revision."""
    setup = _setup(twin)
    rules = {rule: _with_defaults(rule, written) for rule, written in setup.rules.items()}
    document: Document = {"revision": twin.configuration.in_force, "rules": rules, "failure": setup.failure}
    if approval := twin.configuration.standing_approval:
        description = say_auto_release(approval.rule)
        document["standing"] = {"by": approval.by, "revision": approval.revision, "description": description}
    return document


def revisions(twin: Twin) -> list[Document]:
    """Returns all revisions, newest first."""
    documents = (_document(twin, revision) for revision in reversed(twin.configuration.revisions))
    return sorted(documents, key=lambda document: document["at"], reverse=True)


def revision(twin: Twin, name: str) -> Document:
    return _document(twin, _find(twin, name))


def setup_with(twin: Twin, rules: Document) -> Setup:
    """Returns today's factory under these rules. Raises `InputError` if they do not fit it."""
    if unknown := rules.keys() - set(RULES):
        raise InputError(f"rules: {min(unknown)!r} is no rule; {suggest(min(unknown), RULES)}")
    current = _setup(twin)
    setup = replace(current, overlay=current.overlay | rules, is_preview=True)
    if setup.failure:
        raise InputError(setup.failure)
    return setup


def changed_rules(twin: Twin, rules: Document) -> Document:
    """Returns those of the rules that differ from the rules in force.

    Raises `InputError` if none does, or if they do not fit the factory.
    """
    setup_with(twin, rules)
    current = _setup(twin).rules
    changed = {
        rule: written
        for rule, written in rules.items()
        if _with_defaults(rule, written) != _with_defaults(rule, current[rule])
    }
    if not changed:
        raise InputError("rules: these are in force already")
    return changed


def rules_of_scenario(twin: Twin, scenario: ScenarioDocument) -> tuple[Document, list[int]]:
    """Returns the rules that a scenario changes, and the indexes of its edits that change no rule."""
    current = _setup(twin).rules
    rules, left_out = rules_after_edits(current, scenario["edits"])
    if len(left_out) == len(scenario["edits"]):
        raise InputError(
            f'{scenario["id"]} changes no rule; that takes an edit of kind "objectives" or "rules"'
        )
    return {rule: written for rule, written in rules.items() if written != current[rule]}, left_out


def rules_before(twin: Twin, name: str) -> Document:
    """Returns the rules that undo a revision. Raises `Conflict` if it was never in force.

    Settings of `replanning` that it did not change stay as they are now.
    """
    undone = _find(twin, name)
    if undone.status != "approved":
        raise Conflict(f"{name} was never in force")
    rules = dict(twin.configuration.decisions[name]["before"])
    current = _setup(twin).rules["replanning"]
    if "replanning" in rules and current != undone.rules.get("replanning"):
        rules["replanning"] = _settings_undone(current, rules["replanning"], undone.rules.get("replanning"))
    return rules


def _settings_undone(current: Document | None, before: Document | None, after: Document | None) -> Document:
    """Returns the current settings, with those that changed from `before` to `after` put back."""
    old = Replanning.model_validate(_with_defaults("replanning", before))
    new = Replanning.model_validate(_with_defaults("replanning", after))
    changed = {key for key in Replanning.model_fields if getattr(old, key) != getattr(new, key)}
    kept = {key: value for key, value in (current or {}).items() if key not in changed}
    return kept | {key: value for key, value in (before or {}).items() if key in changed}


def _setup(twin: Twin) -> Setup:
    setup = twin.configuration.setup
    if setup is None:
        raise Conflict("the site has no plant yet; send plant.configured first")
    return setup


def _find(twin: Twin, name: str) -> Revision:
    for revision in twin.configuration.revisions:
        if revision.id == name:
            return revision
    raise NotFound(f"there is no revision {name!r}")


def _document(twin: Twin, revision: Revision) -> Document:
    decision: Document = dict(twin.configuration.decisions.get(revision.id, {}))
    before = _setup(twin).rules | decision.pop("before", {})
    decision.pop("auto_release", None)
    difference: list[Document] = []
    for rule, after in revision.rules.items():
        difference += _difference(rule, _with_defaults(rule, before[rule]), _with_defaults(rule, after))
    return {
        "id": revision.id,
        "status": revision.status,
        **_origin(twin, revision),
        "changes": revision.rules,
        "difference": difference,
        **_description(before, before | revision.rules),
        **decision,
    }


def _description(before: Document, after: Document) -> Document:
    """Says in words what becomes of the standing approval, if that changes."""
    rule = auto_release_in(after)
    return {} if rule == auto_release_in(before) else {"description": say_auto_release(rule)}


def _origin(twin: Twin, revision: Revision) -> Document:
    """Says who made a revision and when. It came either with a plant's event or as a draft."""
    if event := revision.event:
        time = show_time(event.time)
        is_initial_request = revision.id == twin.configuration.initial_request
        return {
            "by": event.source,
            "at": time,
            "note": "the standing approval in the first plant" if is_initial_request else "sent with a plant",
            "event": {"source": event.source, "id": event.id, "time": time},
        }
    draft = twin.configuration.drafts[revision.id]
    return {"by": draft["by"], "at": draft["at"], "note": draft["note"], "base": draft["base"], "event": None}


def _with_defaults(rule: str, written: Any) -> Any:
    if rule == "replanning" and isinstance(written, dict | None):
        settings = _DEFAULT_RULES[rule] | (written or {})
        if (written or {}).get("freeze_dimensions") is None:
            settings["freeze_dimensions"] = list(FROZEN_BY_DEFAULT.get(settings["execution"], ()))
        return settings
    return _DEFAULT_RULES[rule] if written is None else written


def _difference(path: str, before: Any, after: Any) -> Iterator[Document]:
    """Yields each value that differs, with its dotted path."""
    if isinstance(before, dict) and isinstance(after, dict) and path != _AUTO_RELEASE:
        for key in before | after:
            yield from _difference(f"{path}.{key}", before.get(key), after.get(key))
    elif path in _LIST_RULES and isinstance(before, list) and isinstance(after, list):
        yield from ({"path": path, "before": entry, "after": None} for entry in before if entry not in after)
        yield from ({"path": path, "before": None, "after": entry} for entry in after if entry not in before)
    elif before != after:
        yield {"path": path, "before": before, "after": after}
