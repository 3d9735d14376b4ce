"""Revisions of the rules as they are shown, and the checks on a draft."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from core.errors import InputError, suggest
from core.model.plan import Document
from core.plant import Plant
from twin_state.aggregate.twin import Twin
from twin_state.errors import Conflict, NotFound
from twin_state.messages.documents import ScenarioDocument
from twin_state.messages.records import show_time
from twin_state.observed.configuration import RULES, Revision, Setup
from twin_state.scenarios.rule_edits import drafted

_DEFAULTS: Document = Plant(resources=()).model_dump(mode="json", include=set(RULES), warnings=False) | {
    "objectives": [{"weighted_tardiness": 1}, {"makespan": 1}]
}


def rules_in_force(twin: Twin) -> Document:
    setup = _setup(twin)
    rules = {rule: _in_full(rule, it) for rule, it in setup.rules.items()}
    return {"revision": twin.configuration.in_force, "rules": rules, "failure": setup.failure}


def revisions(twin: Twin) -> list[Document]:
    """Newest first."""
    configuration = twin.configuration
    return sorted(
        (_shown(twin, it) for it in reversed(configuration.revisions)), key=lambda it: it["at"], reverse=True
    )


def revision(twin: Twin, name: str) -> Document:
    return _shown(twin, _find(twin, name))


def setup_with(twin: Twin, rules: Document) -> Setup:
    """Today's factory under these rules. Raises `InputError` if they do not fit it."""
    if unknown := rules.keys() - set(RULES):
        raise InputError(f"rules: {min(unknown)!r} is no rule; {suggest(min(unknown), RULES)}")
    setup = replace(current := _setup(twin), overlay=current.overlay | rules, is_preview=True)
    if setup.failure:
        raise InputError(setup.failure)
    return setup


def changed_rules(twin: Twin, rules: Document) -> Document:
    """Those that differ from the rules in force. Raises `InputError` if there are none."""
    setup_with(twin, rules)
    current = _setup(twin).rules
    if changed := {
        rule: it for rule, it in rules.items() if _in_full(rule, it) != _in_full(rule, current[rule])
    }:
        return changed
    raise InputError("rules: these are in force already")


def of_scenario(twin: Twin, scenario: ScenarioDocument) -> tuple[Document, list[int]]:
    """The rules in force with its edits, and the places of its edits that are no rules."""
    written = _setup(twin).rules
    rules, left_out = drafted(written, scenario["edits"])
    if len(left_out) == len(scenario["edits"]):
        raise InputError(
            f'{scenario["id"]} changes no rule; that takes an edit of kind "objectives" or "rules"'
        )
    return {rule: it for rule, it in rules.items() if it != written[rule]}, left_out


def undoing(twin: Twin, name: str) -> Document:
    """The rules as they were before this revision."""
    if _find(twin, name).status != "approved":
        raise Conflict(f"{name} was never in force")
    return dict(twin.configuration.decisions[name]["before"])


def _setup(twin: Twin) -> Setup:
    if (setup := twin.configuration.setup) is None:
        raise Conflict("the site has no plant yet; send plant.configured first")
    return setup


def _find(twin: Twin, name: str) -> Revision:
    if found := next((it for it in twin.configuration.revisions if it.id == name), None):
        return found
    raise NotFound(f"there is no revision {name!r}")


def _shown(twin: Twin, it: Revision) -> Document:
    decision: Document = dict(twin.configuration.decisions.get(it.id, {}))
    before = _setup(twin).rules | decision.pop("before", {})
    if event := it.event:
        origin: Document = {
            "by": event.source,
            "at": (at := show_time(event.time)),
            "note": "sent with a plant",
        }
        origin["event"] = {"source": event.source, "id": event.id, "time": at}
    else:
        draft = twin.configuration.drafts[it.id]
        origin = {
            "by": draft["by"],
            "at": draft["at"],
            "note": draft["note"],
            "base": draft["base"],
            "event": None,
        }
    difference = [
        line
        for rule, after in it.rules.items()
        for line in _difference(rule, _in_full(rule, before[rule]), _in_full(rule, after))
    ]
    return {
        "id": it.id,
        "status": it.status,
        **origin,
        "changes": it.rules,
        "difference": difference,
        **decision,
    }


def _in_full(rule: str, written: Any) -> Any:
    if isinstance(written, dict) and rule == "replanning":
        return _DEFAULTS[rule] | written
    return _DEFAULTS[rule] if written is None else written


def _difference(path: str, before: Any, after: Any) -> Iterator[Document]:
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _difference(f"{path}.{key}", before.get(key), after.get(key))
    elif (
        path in ("commitments", "policies", "extensions")
        and isinstance(before, list)
        and isinstance(after, list)
    ):
        yield from ({"path": path, "before": it, "after": None} for it in before if it not in after)
        yield from ({"path": path, "before": None, "after": it} for it in after if it not in before)
    elif before != after:
        yield {"path": path, "before": before, "after": after}
