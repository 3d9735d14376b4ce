"""Cleans the text of one cell, and detects what spreadsheets do to it."""

import re
import unicodedata
from datetime import datetime
from typing import Self

from core.limits import MAX_NAME
from core.validation import describe

EXCEL_EPOCH = datetime(1899, 12, 30)
#: Stands for a formula whose result the file does not hold.
UNCALCULATED = "#UNCALCULATED!"

_NO_VALUE = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null", "none", "\\n"})
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\u2060\ufeff]")
_FULL_WIDTH_DIGITS = str.maketrans({chr(0xFF10 + digit): str(digit) for digit in range(10)})
# Exports write ="007" to keep Excel from dropping an id's leading zeros.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_ERROR = re.compile(r"#(?:DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC|WERT|BEZUG|ZAHL)!|#NAME\?|#N/A|#NV|#{4,}")


class StoredNumber(str):
    """Is the text of a cell that a workbook stores as a number. Its `value` needs no decimal mark."""

    value: float
    #: Its workbook counts dates from this day.
    epoch: datetime

    def __new__(cls, shown: str, value: float, epoch: datetime = EXCEL_EPOCH) -> Self:
        number = super().__new__(cls, shown)
        number.value = value
        number.epoch = epoch
        return number


def tidy(cell: str) -> str:
    """Removes invisible characters, extra spaces and a text formula, and normalises digits and accents."""
    visible = _INVISIBLE.sub("", cell).translate(_FULL_WIDTH_DIGITS)
    text = " ".join(visible.split())
    formula = _TEXT_FORMULA.fullmatch(text)
    return unicodedata.normalize("NFC", formula[1] if formula else text)


def has_no_value(text: str) -> bool:
    return text.lower() in _NO_VALUE


def check_formula_result(text: str) -> None:
    """Raises `ValueError` if the cell shows a spreadsheet's error, or a formula that was never calculated."""
    if text == UNCALCULATED:
        raise ValueError("is a formula without a result; open the workbook in a spreadsheet and save it")
    if text.startswith("#") and _ERROR.fullmatch(text):
        raise ValueError(f"shows the spreadsheet's error {text}; expected a value")


def parse_name(text: str) -> str:
    """Returns the cell as an id. Raises `ValueError` if it is too long, or a spreadsheet has rounded it."""
    if len(text) > MAX_NAME:
        raise ValueError(f"should have at most {MAX_NAME} characters, not {len(text)}")
    if _ROUNDED_ID.fullmatch(text):
        raise ValueError(f"{describe(text)} is an id that a spreadsheet rounded; export the column as text")
    return str(text)
