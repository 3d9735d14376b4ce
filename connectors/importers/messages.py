"""Splits a body or a file into its events, each as it was written: one object, an array, or JSON Lines."""

import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import is_workbook, on_offer, sheets_in
from connectors.files.text import decode, guesses_about, read_bytes, warn
from connectors.importers.plant_events import events_of_plant, is_plant
from connectors.importers.recognition import kind_of
from connectors.importers.tabled_events import Events, Purpose, events_in_folder, events_in_table
from connectors.importers.workbook.layout import title_of
from core.errors import InputError
from core.validation import TOO_DEEP
from twin_state.messages.events import Event

_SPACE = re.compile(r"[ \t\n]*")
_OBJECT_LINE = re.compile(r"^\{.*\}[ \t]*$", re.MULTILINE)
_BEGINS_AN_EVENT = re.compile(r"^[ \t\[]*\{", re.MULTILINE)
#: So many characters tell JSON from a table.
_HEAD = 4_096
# Numbers are not worked out: only where each value ends is of interest.
_end_of_value = json.JSONDecoder(parse_int=len, parse_float=len).raw_decode


class Message(NamedTuple):
    line: int
    #: On one line. Bytes that are not text are kept as surrogates.
    text: str


def text_of(data: bytes) -> str:
    """A stray byte spoils only the event that it is in."""
    try:
        return decode(data, "")
    except InputError:
        return data.decode("utf-8-sig", "surrogateescape").replace("\r\n", "\n")


def split(text: str, most: int = sys.maxsize - 1) -> list[Message]:
    """Stops at one more than `most`. Raises `InputError` for a broken array or object."""
    start = _skip(text, 0)
    first_line = text[start : start + _line_length(text, start)].rstrip()
    if not first_line.startswith(("[", "{")) or first_line[0] + first_line[-1] == "{}":
        return _lines(text, most)
    try:
        return list(_located(text, list(islice(_values(text, start), most + 1))))
    except json.JSONDecodeError as error:
        fault = f"line {error.lineno}: not JSON at column {error.colno}: {error.msg}"
    except RecursionError:
        fault = TOO_DEEP
    # A broken array has whole objects on lines of their own too, but only its last lacks a comma.
    whole = len(_OBJECT_LINE.findall(text))
    if whole > (0 if first_line[0] == "{" else 1) or (
        whole and len(first_line) > 1 and first_line[-1] != ","
    ):
        return _lines(text, most)  # JSON Lines after all, whose first line is broken.
    raise InputError(fault)


def read_messages(
    path: Path, options: TableOptions | None = None, now: datetime | None = None, again: bool = False
) -> list[Message]:
    """Of JSON, a table of events, or a plant's file, workbook or folder.

    A plant is dated `now` if that is given, else at its start. `again` makes it no repeat.
    """
    return _read(path, options or TableOptions(), Purpose(False, now, again))


def read_history(
    path: Path,
    options: TableOptions | None = None,
    earlier: Callable[[], Sequence[Event]] = tuple,
    on_skipped: Callable[[str], None] = lambda fault: None,
) -> list[Message]:
    """As `read_messages`, and an MES log gives the events that `plantwin import` would add to `earlier`."""
    return _read(
        path, options or TableOptions(), Purpose(takes_logs=True, earlier=earlier, on_skipped=on_skipped)
    )


def holds_a_plant(path: Path, options: TableOptions) -> bool:
    """Rather than events or a log."""
    if path.is_dir():
        return any(title_of(it.stem) == "Resources" for it in path.iterdir())
    if not path.is_file():
        return False
    if is_workbook(data := read_bytes(path)):
        return kind_of(on_offer(sheets_in(data, str(path)), str(path), options.sheet), options) == "plant"
    return is_plant(path, text_of(data))


def _read(path: Path, options: TableOptions, purpose: Purpose) -> list[Message]:
    if path.is_dir():
        return _written(events_in_folder(path, options, purpose))
    data = read_bytes(path)
    if is_workbook(data):
        return _written(events_in_table(data, path, options, purpose) or [])
    text = decode(data, str(path), options.encoding) if options.encoding else text_of(data)
    if is_plant(path, text):
        return _written(list(enumerate(events_of_plant(path, options, purpose.now, purpose.again), 1)))
    may_be_a_table = text.strip() and not _BEGINS_AN_EVENT.search(text, 0, _HEAD)
    if may_be_a_table and (events := events_in_table(data, path, options, purpose)) is not None:
        return _written(events)
    warn(path, guesses_about(data, options.encoding))
    try:
        return split(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _written(events: Events) -> list[Message]:
    return [Message(line, json.dumps(event)) for line, event in events]


def _lines(text: str, most: int) -> list[Message]:
    # A byte-order mark begins a line where two files were joined.
    lines = (line.strip(" \t\n\ufeff\x1a") for line in StringIO(text))
    return list(islice((Message(number, line) for number, line in enumerate(lines, 1) if line), most + 1))


def _values(text: str, at: int) -> Iterator[tuple[int, int]]:
    """Where each value begins and ends. The values of an array stand for it."""
    while at < len(text):
        if text[at] != "[":
            yield at, (at := _end_of_value(text, at)[1])
            at = _skip(text, at)
            continue
        at = _skip(text, at + 1)
        while not text.startswith("]", at):
            yield at, (at := _end_of_value(text, at)[1])
            at = _skip(text, at)
            if text.startswith(",", at):
                at = _skip(text, at + 1)
            elif not text.startswith("]", at):
                raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
        at = _skip(text, at + 1)


def _located(text: str, spans: list[tuple[int, int]]) -> Iterator[Message]:
    line, counted = 1, 0
    for start, end in spans:
        line, counted = line + text.count("\n", counted, start), start
        yield Message(line, text[start:end].replace("\n", " "))


def _skip(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def _line_length(text: str, start: int) -> int:
    end = text.find("\n", start)
    return (len(text) if end < 0 else end) - start
