"""Figures as the report words them. A dash stands for one that has no cases."""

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
    return f"{duration(abs(seconds))} {'late' if seconds > 0 else 'early'}" if seconds else duration(seconds)


def due_by(instant: str | int | None) -> str:
    """Due at midnight is due on the day before."""
    if isinstance(instant, str) and instant[11:19] == "00:00:00":
        return f"{date.fromisoformat(instant[:10]) - timedelta(1)} 24:00"
    return moment(instant)


def moment(instant: str | int | None) -> str:
    """Documents give instants in the plant's zone, or in seconds."""
    if isinstance(instant, str):
        return instant[:16].replace("T", " ")
    return NO_VALUE if instant is None else f"{instant:,} s"
