"""The working windows that weekly shifts give."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from core.model.calendars import Availability
from core.plant import Calendar

BERLIN = ZoneInfo("Europe/Berlin")
WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def window_hours(start, end, first, last, days=WEEK, holidays=()):
    """Returns the hours of each working window between two local times, for one shift on these days."""
    shifts = [{"days": days, "from": start, "to": end}]
    calendar = Calendar.model_validate({"id": "c", "shifts": shifts, "holidays": holidays})
    windows = Availability(calendar, BERLIN).windows(in_berlin(first), in_berlin(last))
    return [(until - since) / 3_600 for since, until in windows]


def in_berlin(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=BERLIN).timestamp())


@pytest.mark.parametrize(
    ("first", "last", "night"), [("03-28T12:00", "03-29T12:00", 7), ("10-24T12:00", "10-25T12:00", 9)]
)
def test_a_night_shift_follows_the_clock_change(first, last, night):
    assert window_hours("22:00", "06:00", f"2026-{first}", f"2026-{last}") == [night]


def test_shifts_that_meet_at_midnight_are_one():
    assert window_hours("00:00", "24:00", "2026-03-01", "2026-03-08", days=["mon", "tue"]) == [48]


def test_a_shift_whose_end_is_its_start_lasts_a_day():
    assert window_hours("06:00", "06:00", "2026-03-01", "2026-03-08", days=["wed"]) == [24]


def test_a_holiday_takes_out_the_shifts_that_begin_on_it():
    assert window_hours("22:00", "06:00", "2026-04-03", "2026-04-04T12:00", holidays=["2026-04-03"]) == [6]
