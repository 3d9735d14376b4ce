"""The text of one cell, and what spreadsheets do to it."""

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
# How exports keep Excel from dropping an id's leading zeros.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_ERROR = re.compile(r"#(?:DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC|WERT|BEZUG|ZAHL)!|#NAME\?|#N/A|#NV|#{4,}")


class Number(str):
    """A number that a workbook stores as one: it reads as it is shown, and has no doubtful separator."""

    value: float
    #: The day from which its workbook counts dates.
    epoch: datetime

    def __new__(cls, shown: str, value: float, epoch: datetime = EXCEL_EPOCH) -> Self:
        number = super().__new__(cls, shown)
        number.value, number.epoch = value, epoch
        return number


def tidy(cell: str) -> str:
    text = " ".join(_INVISIBLE.sub("", cell).translate(_FULL_WIDTH_DIGITS).split())
    formula = _TEXT_FORMULA.fullmatch(text)
    return unicodedata.normalize("NFC", formula[1] if formula else text)


def has_no_value(text: str) -> bool:
    return text.lower() in _NO_VALUE


def check_result(text: str) -> None:
    if text == UNCALCULATED:
        raise ValueError("is a formula without a result; open the workbook in a spreadsheet and save it")
    if text.startswith("#") and _ERROR.fullmatch(text):
        raise ValueError(f"shows the spreadsheet's error {text}; expected a value")


def parse_name(text: str) -> str:
    if len(text) > MAX_NAME:
        raise ValueError(f"should have at most {MAX_NAME} characters, not {len(text)}")
    if _ROUNDED_ID.fullmatch(text):
        raise ValueError(f"{describe(text)} is an id that a spreadsheet rounded; export the column as text")
    return str(text)
