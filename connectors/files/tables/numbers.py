"""Parses numbers with a decimal point or a decimal comma, and any usual thousands separator."""

import re
from collections.abc import Iterable
from typing import Literal

from connectors.files.tables.cells import StoredNumber
from connectors.files.tables.conventions import Cell, infer_convention
from core.validation import describe

DecimalMark = Literal["point", "comma"]


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    """Returns a pattern whose groups are the sign, the whole part, the fraction and the exponent."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} '\u2019]\d{{3}})+"
    return re.compile(rf"([+-]?)(?=[{mark}]?\d)({grouped}|\d*)(?:[{mark}](\d*))?([eE][+-]?\d+)?", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _number_pattern(mark=".", separator=","),
    "comma": _number_pattern(mark=",", separator="."),
}
_FULL_WIDTH_MARKS = str.maketrans("\uff0e\uff0c", ".,")


def infer_decimal_mark(cells: Iterable[Cell], source: str) -> DecimalMark:
    return infer_convention(cells, _readings, source, "--decimal-mark") or "point"


def parse_number(text: str, mark: DecimalMark) -> float:
    number = _number_or_none(text, mark)
    if number is None:
        example = "12.5" if mark == "point" else "12,5"
        raise ValueError(f"should be a number such as 12 or {example}, not {describe(text)}")
    return number


def _readings(text: str) -> dict[DecimalMark, float]:
    """Returns the text's value under each decimal mark that can read it."""
    readings: dict[DecimalMark, float] = {}
    for mark in _PATTERNS:
        number = _number_or_none(text, mark)
        if number is not None:
            readings[mark] = number
    return readings


def _number_or_none(text: str, mark: DecimalMark) -> float | None:
    if isinstance(text, StoredNumber):
        return text.value
    match = _PATTERNS[mark].fullmatch(text.translate(_FULL_WIDTH_MARKS))
    if not match:
        return None
    sign, whole, fraction, exponent = match.groups("")
    digits = "".join(filter(str.isdigit, whole))
    return float(f"{sign}0{digits}.{fraction}{exponent}")
