"""A standing approval: an admin's consent, given in advance, to the release of certain plans."""

from typing import NamedTuple

from pydantic import ValidationError

from core.model.calendars import Availability
from core.model.plan import Document
from core.plant.replanning import AutoRelease
from core.times import say_duration

_PLANS_COVERED = {
    "new_work": "Plans that only add or remove work are",
    "no_order_later": "Plans that only add or remove work, or that make no order later, are",
    "any": "Plans with any change are",
}


class StandingApproval(NamedTuple):
    """The plant's `auto_release`, with the admin and the revision that put it in force."""

    rule: AutoRelease
    by: str
    revision: str
    #: The hours in which it applies.
    hours: Availability

    def first_applies(self, proposed_at: int, now: int) -> int:
        """Returns the first instant from now on at which it may release a proposal of this age."""
        earliest = max(now, proposed_at + round(self.rule.after))
        return self.hours.after_shift_time(earliest, 1) - 1


def written_auto_release(rules: Document) -> Document | None:
    """Returns the `auto_release` of a plant or of some of its rules, as it was written."""
    replanning = rules.get("replanning")
    return replanning.get("auto_release") if isinstance(replanning, dict) else None


def auto_release_in(rules: Document) -> AutoRelease | None:
    """Returns the `auto_release` of these rules, in a form that does not depend on how it was written.

    One that is not valid, as a journal from outside may hold, counts as none.
    """
    written = written_auto_release(rules)
    try:
        return AutoRelease.model_validate(written) if written else None
    except ValidationError:
        return None


def with_auto_release(rules: Document, auto_release: Document | None) -> Document:
    """Returns the rules with this `auto_release` in place of their own."""
    if written_auto_release(rules) == auto_release:
        return rules
    settings = {key: value for key, value in (rules.get("replanning") or {}).items() if key != "auto_release"}
    if auto_release:
        settings["auto_release"] = auto_release
    return rules | {"replanning": settings}


def say_auto_release(rule: AutoRelease | None) -> str:
    """Says in a sentence which plans are released without a planner, and when."""
    if rule is None:
        return "Every plan waits for a planner's approval."
    sentence = f"{_PLANS_COVERED[rule.changes]} released without a planner's approval"
    sentence += f", after waiting {say_duration(rule.after)} for one" if rule.after else ", at once"
    sentence += f", in the hours of the calendar {rule.calendar}" if rule.calendar else ", at any hour"
    return f"{sentence}."
