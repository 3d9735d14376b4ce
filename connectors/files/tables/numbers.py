"""Numbers with a decimal point or a decimal comma, and any usual thousands separator."""

import re
from collections.abc import Iterable
from typing import Literal

from connectors.files.tables.cells import Number
from connectors.files.tables.conventions import Cell, settle
from core.validation import describe

DecimalMark = Literal["point", "comma"]


def _form(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} '\u2019]\d{{3}})+"
    return re.compile(rf"([+-]?)(?=[{mark}]?\d)({grouped}|\d*)(?:[{mark}](\d*))?([eE][+-]?\d+)?", re.ASCII)


_FORMS: dict[DecimalMark, re.Pattern[str]] = {"point": _form(".", ","), "comma": _form(",", ".")}
_FULL_WIDTH = str.maketrans("\uff0e\uff0c", ".,")


def decimal_mark(cells: Iterable[Cell], source: str) -> DecimalMark:
    return settle(cells, _readings, source, "--decimal-mark") or "point"


def parse_number(text: str, mark: DecimalMark) -> float:
    number = _number(text, mark)
    if number is None:
        example = "12.5" if mark == "point" else "12,5"
        raise ValueError(f"should be a number such as 12 or {example}, not {describe(text)}")
    return number


def _readings(text: str) -> dict[DecimalMark, float]:
    return {mark: number for mark in _FORMS if (number := _number(text, mark)) is not None}


def _number(text: str, mark: DecimalMark) -> float | None:
    if isinstance(text, Number):
        return text.value
    if not (match := _FORMS[mark].fullmatch(text.translate(_FULL_WIDTH))):
        return None
    sign, whole, fraction, exponent = match.groups("")
    return float(f"{sign}0{''.join(filter(str.isdigit, whole))}.{fraction}{exponent}")
