"""A standing approval: an admin's consent, given in advance, to the release of certain plans."""

from typing import NamedTuple

from core.model.calendars import Availability
from core.plant.replanning import AutoRelease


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
