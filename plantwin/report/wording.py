"""Formats figures for the report. A dash stands for a figure that has no cases."""

from datetime import date, timedelta

from core.model.calendars import DAY
from core.times import say_duration

NO_VALUE = "-"


def count(number: float | None) -> str:
    return NO_VALUE if number is None else f"{number:,}"


def percent(share: float | None) -> str:
    return NO_VALUE if share is None else f"{share:.0%}"


def hours(seconds: float | None) -> str:
    return NO_VALUE if seconds is None else f"{seconds / 3_600:,.1f} h"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return NO_VALUE
    return say_duration(seconds) if seconds < 3 * DAY else f"{seconds / DAY:.1f} days"


def early_or_late(seconds: float | None) -> str:
    if not seconds:
        return duration(seconds)
    direction = "late" if seconds > 0 else "early"
    return f"{duration(abs(seconds))} {direction}"


def due_by(instant: str | int | None) -> str:
    """Formats a due date. Midnight is shown as 24:00 of the day before, since that is the day it is due."""
    if isinstance(instant, str) and instant[11:19] == "00:00:00":
        return f"{date.fromisoformat(instant[:10]) - timedelta(1)} 24:00"
    return moment(instant)


def moment(instant: str | int | None) -> str:
    """Formats an instant, which documents give either as ISO 8601 in the plant's zone or in seconds."""
    if isinstance(instant, str):
        return instant[:16].replace("T", " ")
    return NO_VALUE if instant is None else f"{instant:,} s"
