"""Describes the difference between two plants in the words of the workbook."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from core.model.plan import Document
from core.times import TimeBase, parse_time

#: Maps each list of the plant to the kind of its entries.
_KINDS = {
    "resources": "resource",
    "calendars": "calendar",
    "workplans": "workplan",
    "orders": "order",
    "materials": "material",
}
#: The workbook has other words for these keys of the plant file.
_WORKBOOK_WORDS = {"receipts": "deliveries", "unavailable": "downtime", "max_lot": "max lot"}
_NAMES_SHOWN = 10


class WorkbookChange(NamedTuple):
    """Is one line of an upload's preview. Its field names are keys of the HTTP API."""

    kind: str
    id: str
    change: Literal["added", "changed", "removed", "cancelled"]
    details: list[str]


def changes_between(
    before: Document, after: Document, cancelled: Collection[str], stock: Mapping[str, float]
) -> list[WorkbookChange]:
    """Lists what changes. `stock` is what the twin has on hand now, which a changed quantity replaces."""
    changes = []
    time_base = TimeBase.of(None, after["timezone"], 0)
    if before and before.get("timezone") != after["timezone"]:
        detail = _from_to(before.get("timezone"), after["timezone"], time_base)
        changes.append(WorkbookChange("setting", "time zone", "changed", [detail]))
    for key, kind in _KINDS.items():
        old_entries = _entries_by_id(before, key)
        new_entries = _entries_by_id(after, key)
        for name, entry in new_entries.items():
            if entry == old_entries.get(name):
                continue
            if kind == "order" and name in cancelled:
                changes.append(WorkbookChange(kind, name, "cancelled", []))
            elif name in old_entries:
                observed = {"stock": stock[name]} if kind == "material" and name in stock else {}
                details = list(_details(old_entries[name], entry, observed, time_base))
                changes.append(WorkbookChange(kind, name, "changed", details))
            else:
                changes.append(WorkbookChange(kind, name, "added", []))
        if kind != "order":  # The twin keeps an order until it is cancelled.
            removed = [name for name in old_entries if name not in new_entries]
            changes += [WorkbookChange(kind, name, "removed", []) for name in removed]
    return changes


def _entries_by_id(plant: Document, key: str) -> dict[str, Document]:
    return {str(entry["id"]): entry for entry in plant.get(key) or ()}


def _details(old: Document, new: Document, observed: Document, time_base: TimeBase) -> Iterator[str]:
    """Describes each field that differs. A value in `observed` is shown in place of the old one."""
    for key in old | new:
        before = old.get(key)
        after = new.get(key)
        if key == "id" or before == after:
            continue
        word = _WORKBOOK_WORDS.get(key, key)
        if not isinstance(before, list | dict) and not isinstance(after, list | dict):
            yield f"{word}: {_from_to(observed.get(key, before), after, time_base)}"
        elif names := _differing_names(before or [], after or []):
            ellipsis = ", ..." if len(names) > _NAMES_SHOWN else ""
            yield f"{word}: {', '.join(names[:_NAMES_SHOWN])}{ellipsis}"
        else:
            yield word


def _differing_names(before: Any, after: Any) -> list[str]:
    """Returns the names of the members that only one of two lists has, as far as they have names."""
    added = [member for member in after if member not in before]
    removed = [member for member in before if member not in after]
    names = dict.fromkeys(map(_name_of, added + removed))
    return [str(name) for name in names if name]


def _name_of(member: Any) -> Any:
    if isinstance(member, dict):
        return member.get("id") or member.get("delivery")
    return member


def _from_to(before: object, after: object, time_base: TimeBase) -> str:
    return f"{_format_value(before, time_base)} → {_format_value(after, time_base)}"


def _format_value(value: object, time_base: TimeBase) -> str:
    if moment := parse_time(value):
        return time_base.say(time_base.resolve(moment.isoformat()))
    if value is None:
        return "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
