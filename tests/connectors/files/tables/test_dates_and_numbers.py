"""Dates and numbers are read in their usual forms, and ambiguous ones are settled or refused."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from connectors.files.tables.conventions import Cell
from connectors.files.tables.dates import infer_date_order, parse_moment, unix_seconds
from connectors.files.tables.numbers import infer_decimal_mark, parse_number
from core.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")


def column(*texts):
    return [Cell(line, "Start", text) for line, text in enumerate(texts, 2)]


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-02T18:00:00",
        "2026/03/02 18:00:00.000",
        "02.03.2026 18:00",
        "Mo, 2. März 2026 18:00 Uhr",
        "2/3/26 6:00 PM",
        "02-Mar-26 6 p.m.",
        "March 2nd, 2026 at 6:00pm",
        "20260302180000",
        # 1 January 2026 is serial 46023; 2 March is 31 + 28 + 1 days later.
        "46083.75",
        "46083,749999999",
    ],
)
def test_usual_forms_of_one_moment_are_read_alike(text):
    assert parse_moment(text, "day-first") == datetime(2026, 3, 2, 18)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2026-03-02 12:30 AM", "2026-03-02T00:30:00"),
        ("2026-03-02 12:30 PM", "2026-03-02T12:30:00"),
        ("2026-03-02 24:00", "2026-03-03T00:00:00"),
        ("2026-03-02T06:00:00Z", "2026-03-02T06:00:00+00:00"),
        ("2026-03-02 06:00 -0330", "2026-03-02T06:00:00-03:30"),
        ("1000000000", "2001-09-09T01:46:40+00:00"),
        ("03.04.2026", "2026-03-04T00:00:00"),
    ],
)
def test_midnight_noon_offsets_and_month_first_dates_are_kept(text, expected):
    assert parse_moment(text, "month-first").isoformat() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("24:00.0", "the date and the hour were lost"),
        ("06:30", "a time without a date"),
        ("2026-02-30 06:00", "should be a date and time"),
        ("2026-03-02 13:00 PM", "should be a date and time"),
        ("03/13/2026", "not a day-first date"),
        ("9999-12-31", "years 1971 to 2199"),
    ],
)
def test_an_unreadable_moment_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_moment(text, "day-first")


@pytest.mark.parametrize(
    ("texts", "order"),
    [
        (["03/04/2026", "13/04/2026"], "day-first"),
        (["03/04/2026", "03/14/2026"], "month-first"),
        (["03.04.2026"], "day-first"),
        (["03.04.2026", "03.14.2026"], "month-first"),
    ],
)
def test_one_telling_date_settles_the_order_for_all(texts, order):
    assert infer_date_order(column(*texts), "log") == order


def test_dates_that_nothing_settles_are_refused_with_the_option():
    with pytest.raises(InputError, match=r"line 3, column 'Start'.*--date-order day-first \(2026-04-03\)"):
        infer_date_order(column("04/04/2026", "03/04/2026"), "log")


def test_dates_that_contradict_each_other_are_refused_with_both_lines():
    with pytest.raises(InputError, match=r"line 2.*day-first, but line 3.*month-first"):
        infer_date_order(column("13/04/2026", "04/13/2026"), "log")


def test_the_repeated_hour_in_autumn_needs_the_option():
    moment = datetime(2026, 10, 25, 2, 30)
    with pytest.raises(ValueError, match="--repeated-hour"):
        unix_seconds(moment, BERLIN)
    assert unix_seconds(moment, BERLIN, "first") == datetime.fromisoformat("2026-10-25T00:30Z").timestamp()
    assert unix_seconds(moment, BERLIN, "second") == datetime.fromisoformat("2026-10-25T01:30Z").timestamp()


def test_the_skipped_hour_in_spring_is_refused():
    with pytest.raises(ValueError, match="does not exist in Europe/Berlin"):
        unix_seconds(datetime(2026, 3, 29, 2, 30), BERLIN)


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1.200", "7,5"], [1200, 7.5]),
        (["1.200", "7.5"], [1.2, 7.5]),
        (["1,200", "1,234,567"], [1200, 1_234_567]),
        (["0,125", "1 200", "1'200", "1,2E+03"], [0.125, 1200, 1200, 1200]),
    ],
)
def test_one_telling_number_settles_the_decimal_mark_for_all(texts, numbers):
    mark = infer_decimal_mark(column(*texts), "log")
    assert [parse_number(text, mark) for text in texts] == numbers


def test_numbers_that_nothing_settles_are_refused_with_the_option():
    with pytest.raises(InputError, match=r"--decimal-mark point \(1.2\) or --decimal-mark comma \(1200"):
        infer_decimal_mark(column("5", "1.200"), "log")


@pytest.mark.parametrize("text", ["inf", "1_000", "about 5", "1,5", ".", "-"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="should be a number"):
        parse_number(text, "point")
