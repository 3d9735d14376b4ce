from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.model.calendars import Availability
from core.plant import Calendar
from core.times import TimeBase

BERLIN = ZoneInfo("Europe/Berlin")
WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def hours(start, end, first, last, days=WEEK, holidays=()):
    shifts = [{"days": days, "from": start, "to": end}]
    calendar = Calendar.model_validate({"id": "c", "shifts": shifts, "holidays": holidays})
    span = (int(datetime.fromisoformat(it).replace(tzinfo=BERLIN).timestamp()) for it in (first, last))
    return [(b - a) / 3_600 for a, b in Availability(calendar, BERLIN).windows(*span)]


@pytest.mark.parametrize(
    ("first", "last", "night"), [("03-28T12:00", "03-29T12:00", 7), ("10-24T12:00", "10-25T12:00", 9)]
)
def test_a_night_shift_follows_the_clock_change(first, last, night):
    assert hours("22:00", "06:00", f"2026-{first}", f"2026-{last}") == [night]


def test_shifts_that_meet_at_midnight_are_one():
    assert hours("00:00", "24:00", "2026-03-01", "2026-03-08", days=["mon", "tue"]) == [48]


def test_a_shift_whose_end_is_its_start_lasts_a_day():
    assert hours("06:00", "06:00", "2026-03-01", "2026-03-08", days=["wed"]) == [24]


def test_a_holiday_takes_out_the_shifts_that_begin_on_it():
    assert hours("22:00", "06:00", "2026-04-03", "2026-04-04T12:00", holidays=["2026-04-03"]) == [6]


@given(
    st.sampled_from(
        ["UTC", "Europe/Berlin", "America/St_Johns", "Pacific/Kiritimati", "Australia/Lord_Howe"]
    ),
    st.one_of(st.integers(0, 4 * 10**9), st.integers(1_774_650_000, 1_774_850_000)),
)
def test_an_instant_is_shown_as_python_would_and_read_back(zone, seconds):
    time = TimeBase(0, ZoneInfo(zone))
    assert time.show(seconds) == datetime.fromtimestamp(seconds, ZoneInfo(zone)).isoformat()
    assert time.resolve(time.show(seconds)) == seconds
