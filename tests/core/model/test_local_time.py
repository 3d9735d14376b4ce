"""Shifts in local time, across clock changes, midnights and holidays.

In Berlin, 02:00 to 03:00 is skipped on Sunday 29 March 2026, and repeated on Sunday 25 October.
"""

import pytest

from tests.core.model.stories import at, interval, op_with_mode, resources, solved, times, violations_in
from tests.support.plants import job, op, plant

HOUR = 3600
WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def shift(start, end, days=WEEK, **fields):
    return interval(start, end, days=days, **fields)


def berlin(origin, shifts, hours, holidays=(), worker=None, **fields):
    """Returns a plant with one operation on a machine with these shifts. `worker` adds a worker's shifts."""
    calendars = [
        {"id": "machine", "shifts": shifts, "holidays": list(holidays)},
        {"id": "worker", "shifts": worker or shifts},
    ]
    return plant(
        job(op_with_mode("a", "M1", {"work": hours * HOUR, "needs": ["Ada"] if worker else []}, **fields)),
        origin=f"2026-{origin}",
        timezone="Europe/Berlin",
        calendars=calendars,
        resources=resources(M1={"calendar": "machine"}, Ada={"calendar": "worker"}),
    )


def iso(text):
    """Writes out a time such as `03-28T22:00+1` in full."""
    return f"2026-{text[:-2]}:00+0{text[-1]}:00"


def assert_runs(document, start, end):
    assert times(solved(document)) == {"a": (iso(start), iso(end))}


NIGHTS = [shift("22:00", "06:00")]


@pytest.mark.parametrize(
    ("origin", "hours", "start", "end"),
    [
        # The night in spring has 7 hours, and that in autumn 9.
        ("03-28T12:00", 7, "03-28T22:00+1", "03-29T06:00+2"),
        ("03-28T12:00", 8, "03-28T22:00+1", "03-29T23:00+2"),
        ("10-24T12:00", 9, "10-24T22:00+2", "10-25T06:00+1"),
        ("10-24T12:00", 10, "10-24T22:00+2", "10-25T23:00+1"),
        # Both of these end at 02:30.
        ("10-24T12:00", 4.5, "10-24T22:00+2", "10-25T02:30+2"),
        ("10-24T12:00", 5.5, "10-24T22:00+2", "10-25T02:30+1"),
    ],
)
def test_a_night_shift_loses_or_gains_the_hour(origin, hours, start, end):
    assert_runs(berlin(origin, NIGHTS, hours), start, end)


def test_eight_hours_on_the_wall_clock_are_not_eight_hours_of_work_in_spring():
    placed = at("a", "M1", "2026-03-28T22:00", "2026-03-29T06:00")
    assert violations_in(berlin("03-28T12:00", NIGHTS, 8), placed) == [("work", "a")]


def test_unbroken_work_passes_over_the_short_night_and_fits_only_the_long_one():
    assert_runs(berlin("03-28T12:00", NIGHTS, 8, interruptible=False), "03-29T22:00+2", "03-30T06:00+2")
    assert_runs(berlin("10-01T12:00", NIGHTS, 9, interruptible=False), "10-24T22:00+2", "10-25T06:00+1")


@pytest.mark.parametrize(
    ("origin", "edges", "hours", "start", "end"),
    [
        # A skipped 02:30 is read by the clock before the change, which makes it 03:30.
        ("03-29T00:00", ("02:30", "06:00"), 2, "03-29T03:30+2", "03-29T05:30+2"),
        ("03-28T12:00", ("22:00", "02:30"), 5, "03-28T22:00+1", "03-29T22:30+2"),
        # A repeated 02:30 is the first of the two.
        ("10-25T00:00", ("02:30", "06:00"), 4.5, "10-25T02:30+2", "10-25T06:00+1"),
        ("10-24T12:00", ("22:00", "02:30"), 5, "10-24T22:00+2", "10-25T22:30+1"),
    ],
)
def test_a_shift_may_begin_or_end_within_the_changed_hour(origin, edges, hours, start, end):
    assert_runs(berlin(origin, [shift(*edges)], hours), start, end)


@pytest.mark.parametrize(
    ("origin", "hours", "start", "end"),
    [
        ("03-28T12:00", 7, "03-28T22:00+1", "03-29T06:00+2"),
        ("10-24T12:00", 9, "10-24T22:00+2", "10-25T06:00+1"),
    ],
)
def test_shifts_that_meet_within_the_changed_hour_leave_no_gap(origin, hours, start, end):
    shifts = [shift("22:00", "02:30"), shift("02:30", "06:00")]
    assert_runs(berlin(origin, shifts, hours, interruptible=False), start, end)


def test_a_shift_that_the_change_swallows_is_not_worked():
    assert_runs(berlin("03-29T00:00", [shift("02:00", "03:00")], 1), "03-30T02:00+2", "03-30T03:00+2")


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_unbroken_work_runs_through_shifts_that_meet_at_midnight(midnight):
    shifts = [shift("16:00", midnight, ["mon"]), shift("00:00", "08:00", ["tue"])]
    assert_runs(berlin("06-01T00:00", shifts, 16, interruptible=False), "06-01T16:00+2", "06-02T08:00+2")


def test_work_that_fills_a_shift_to_24_00_ends_then_and_its_successor_waits_a_day():
    document = berlin("06-01T00:00", [shift("16:00", "24:00")], 8)
    document["jobs"][0]["operations"].append(op("b", "M1", HOUR))
    planned = times(solved(document))
    assert (planned["a"][1], planned["b"][0]) == (iso("06-02T00:00+2"), iso("06-02T16:00+2"))


@pytest.mark.parametrize(
    ("origin", "hours", "start", "end"),
    [
        ("03-28T12:00", 23, "03-29T00:00+1", "03-30T00:00+2"),
        ("10-24T12:00", 25, "10-25T00:00+2", "10-26T00:00+1"),
    ],
)
def test_a_whole_sunday_has_23_or_25_hours(origin, hours, start, end):
    assert_runs(berlin(origin, [shift("00:00", "24:00", ["sun"])], hours), start, end)


OFFICE = [shift("08:00", "16:00", WEEK[:4]), shift("08:00", "12:00", ["fri"])]


def test_work_goes_on_after_a_short_friday_and_the_change_at_the_weekend():
    # 4 hours on Friday and 2 on Monday; unbroken, all 6 on Monday.
    assert_runs(berlin("03-27T00:00", OFFICE, 6), "03-27T08:00+1", "03-30T10:00+2")
    assert_runs(berlin("03-27T00:00", OFFICE, 6, interruptible=False), "03-30T08:00+2", "03-30T14:00+2")


def test_work_pauses_over_easter_and_may_not_start_on_a_holiday():
    # 8 hours on Thursday and 2 on Tuesday.
    document = berlin("04-02T00:00", OFFICE, 10, holidays=["2026-04-03", "2026-04-06"])
    assert_runs(document, "04-02T08:00+2", "04-07T10:00+2")
    assert violations_in(document, at("a", "M1", "2026-04-06T08:00", "2026-04-08T10:00")) == [
        ("calendar", "a")
    ]


def test_a_night_shift_runs_into_a_holiday_but_does_not_begin_on_it():
    # 8 hours until the morning of 1 May, and 1 on the evening after.
    assert_runs(berlin("04-30T12:00", NIGHTS, 9, holidays=["2026-05-01"]), "04-30T22:00+2", "05-02T23:00+2")


@pytest.mark.parametrize(
    ("origin", "start", "end"),
    # The night does 3.5 or 4.5 of the 6 hours, and the morning the rest at twice the pace.
    [("03-28T22:00", "03-28T22:00+1", "03-29T07:15+2"), ("10-24T22:00", "10-24T22:00+2", "10-25T06:45+1")],
)
def test_a_slow_night_does_its_true_hours_at_its_rate(origin, start, end):
    assert_runs(
        berlin(origin, [shift("22:00", "06:00", rate=0.5), shift("06:00", "14:00", rate=2)], 6), start, end
    )


def test_a_machine_and_its_worker_proceed_only_in_the_hours_that_they_share():
    # They share 10:00 to 16:00, but only 10:00 to 12:00 on Friday: 6 + 2 + 1.
    document = berlin("10-22T00:00", OFFICE, 9, worker=[shift("10:00", "18:00")])
    assert_runs(document, "10-22T10:00+2", "10-26T11:00+1")
    assert violations_in(document, at("a", "M1", "2026-10-22T08:00", "2026-10-26T11:00")) == [
        ("calendar", "a")
    ]


def test_shared_hours_follow_the_change_at_the_machines_rate():
    # They share 01:00 to 05:00: 3 hours on the short night and 1 on the next, at half the pace.
    document = berlin(
        "03-28T12:00", [shift("22:00", "06:00", rate=0.5)], 2, worker=[shift("01:00", "05:00", rate=3)]
    )
    assert_runs(document, "03-29T01:00+1", "03-30T02:00+2")


def test_a_lag_is_elapsed_time_across_the_change():
    # a ends at 23:00, and 12 hours later the clock shows noon.
    document = berlin("03-28T12:00", NIGHTS, 1)
    document["resources"] += resources("M2")
    document["jobs"][0]["operations"].append(op("b", "M2", HOUR, min_lag="PT12H"))
    assert times(solved(document))["b"] == (iso("03-29T12:00+2"), iso("03-29T13:00+2"))
