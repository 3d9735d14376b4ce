"""Instants as documents show them."""

from datetime import datetime
from zoneinfo import ZoneInfo

from hypothesis import given
from hypothesis import strategies as st

from core.times import TimeBase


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
