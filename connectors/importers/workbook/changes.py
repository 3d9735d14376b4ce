"""The difference between two plants, in the words of the workbook."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from core.model.plan import Document
from core.times import TimeBase, parse_time

_KINDS = {
    "resources": "resource",
    "calendars": "calendar",
    "workplans": "workplan",
    "orders": "order",
    "materials": "material",
}
_WORDS = {"receipts": "deliveries", "unavailable": "downtime", "max_lot": "max lot"}


class WorkbookChange(NamedTuple):
    kind: str
    id: str
    change: Literal["added", "changed", "removed", "cancelled"]
    details: list[str]


def changes_between(
    before: Document, after: Document, cancelled: Collection[str], stock: Mapping[str, float]
) -> list[WorkbookChange]:
    """`stock` is what the twin's book has now, which a changed quantity replaces."""
    changes, time = [], TimeBase.of(None, after["timezone"], 0)
    if before and before.get("timezone") != after["timezone"]:
        changes.append(
            WorkbookChange(
                "setting", "time zone", "changed", [_step(before.get("timezone"), after["timezone"], time)]
            )
        )
    for key, kind in _KINDS.items():
        old, new = ({str(it["id"]): it for it in plant.get(key) or ()} for plant in (before, after))
        for name, entry in new.items():
            if entry == old.get(name):
                continue
            if kind == "order" and name in cancelled:
                changes.append(WorkbookChange(kind, name, "cancelled", []))
            elif name in old:
                shown = {"stock": stock[name]} if kind == "material" and name in stock else {}
                changes.append(
                    WorkbookChange(kind, name, "changed", list(_details(old[name], entry, shown, time)))
                )
            else:
                changes.append(WorkbookChange(kind, name, "added", []))
        # The twin keeps an order until it is cancelled.
        changes += [
            WorkbookChange(kind, name, "removed", []) for name in old if name not in new and kind != "order"
        ]
    return changes


def _details(old: Document, new: Document, shown: Document, time: TimeBase) -> Iterator[str]:
    for key in old | new:
        before, after = old.get(key), new.get(key)
        if key == "id" or before == after:
            continue
        if isinstance(before, list | dict) or isinstance(after, list | dict):
            yield _WORDS.get(key, key) + _members(before or [], after or [])
        else:
            yield f"{_WORDS.get(key, key)}: {_step(shown.get(key, before), after, time)}"


def _members(before: Any, after: Any) -> str:
    """The names of the entries that only one of two lists has."""
    differing = (it for one, other in ((after, before), (before, after)) for it in one if it not in other)
    names = (it.get("id") or it.get("delivery") if isinstance(it, dict) else it for it in differing)
    listed = [str(it) for it in dict.fromkeys(names) if it]
    return f": {', '.join(listed[:10])}{', ...' if len(listed) > 10 else ''}" if listed else ""


def _step(before: object, after: object, time: TimeBase) -> str:
    def say(value: object) -> str:
        if moment := parse_time(value):
            return time.say(time.resolve(moment.isoformat()))
        return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)

    return f"{say(before)} → {say(after)}"
