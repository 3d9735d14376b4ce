"""Reads a request's body or a file as messages, each of which should hold one event.

JSON is only split, so that each event stays as it was written: one object, an array, or JSON Lines. Tables
and plants are imported.
"""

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
from connectors.files.tables.sheets import TABLE_SUFFIXES, is_workbook, read_sheets
from connectors.files.text import decode, encoding_notes, read_bytes, warn
from connectors.importers.event_table import NumberedEvent, numbered
from connectors.importers.importing import ImportContext, import_table
from connectors.importers.plant_events import is_plant_file, plant_file_events
from connectors.importers.recognition import TableFile, recognise
from connectors.importers.workbook.layout import title_of
from core.errors import InputError
from core.validation import TOO_DEEP
from twin_state.messages.events import Event

_SPACE = re.compile(r"[ \t\n]*")
_OBJECT_LINE = re.compile(r"^\{.*\}[ \t]*$", re.MULTILINE)
_START_OF_EVENT = re.compile(r"^[ \t\[]*\{", re.MULTILINE)
#: This many characters at the start of a text tell JSON from a table.
_SNIFFED_LENGTH = 4_096
# Numbers are not converted, since only the end of each value is of interest.
_scan_value = json.JSONDecoder(parse_int=len, parse_float=len).raw_decode


class Message(NamedTuple):
    """Holds the text of one event, not yet validated, and the line on which it began."""

    line: int
    #: It is on one line. Bytes that are not text are kept as surrogates.
    text: str


def decode_leniently(data: bytes) -> str:
    """Decodes bytes without ever failing, so that a stray byte spoils only the event that it is in."""
    try:
        return decode(data, "")
    except InputError:
        return data.decode("utf-8-sig", "surrogateescape").replace("\r\n", "\n")


def split_messages(text: str, most: int = sys.maxsize - 1) -> list[Message]:
    """Splits JSON into messages, up to one more than `most`, so that the caller can tell an excess.

    Raises `InputError` for a broken array or object. In JSON Lines, a broken line is still a message.
    """
    start = _skip_space(text, 0)
    first_line = text[start : _line_end(text, start)].rstrip()
    is_whole_object = first_line.startswith("{") and first_line.endswith("}")
    if is_whole_object or not first_line.startswith(("[", "{")):
        return _split_lines(text, most)
    try:
        spans = list(islice(_value_spans(text, start), most + 1))
        return list(_messages_at(text, spans))
    except json.JSONDecodeError as error:
        fault = f"line {error.lineno}: not JSON at column {error.colno}: {error.msg}"
    except RecursionError:
        fault = TOO_DEEP
    if _is_json_lines_with_broken_start(text, first_line):
        return _split_lines(text, most)
    raise InputError(fault)


def read_messages(
    path: Path, options: TableOptions | None = None, now: datetime | None = None, again: bool = False
) -> list[Message]:
    """Reads JSON, a table of events, or a plant's file, workbook or folder.

    A plant is dated `now` if that is given, and otherwise at its start. With `again` it gets a new id, so
    that the twin does not drop it as a repeat. An MES log is refused: it gives a plant of its own, with
    estimates, which should not reach a running site unseen.
    """
    return _read(path, options or TableOptions(), ImportContext(now=now, again=again), accepts_logs=False)


def read_history(
    path: Path,
    options: TableOptions | None = None,
    earlier: Callable[[], Sequence[Event]] = tuple,
    on_skipped: Callable[[str], None] = lambda fault: None,
) -> list[Message]:
    """Reads what `read_messages` does, and MES logs too. A log gives the events that it adds to `earlier`."""
    context = ImportContext(earlier=earlier, on_skipped=on_skipped)
    return _read(path, options or TableOptions(), context, accepts_logs=True)


def holds_a_plant(path: Path, options: TableOptions) -> bool:
    """Tells whether a file or folder holds a plant, rather than events or a log."""
    if path.is_dir():
        return any(title_of(file.stem) == "Resources" for file in path.iterdir())
    if not path.is_file():
        return False
    data = read_bytes(path)
    if is_workbook(data):
        return recognise(path, read_sheets(data, str(path)), options).kind == "plant"
    return is_plant_file(path, decode_leniently(data))


def _read(path: Path, options: TableOptions, context: ImportContext, accepts_logs: bool) -> list[Message]:
    def imported(file: TableFile) -> list[Message]:
        if file.kind == "log" and not accepts_logs:
            raise _holds_no_events(file)
        return _as_messages(import_table(file, options, context).events)

    if path.is_dir():
        return imported(TableFile(path, "plant"))
    data = read_bytes(path)
    if is_workbook(data):
        return imported(recognise(path, read_sheets(data, str(path)), options))
    text = decode(data, str(path), options.encoding) if options.encoding else decode_leniently(data)
    if is_plant_file(path, text):
        return _as_messages(numbered(plant_file_events(path, options, context.now, context.again)))
    if table := _text_table(path, data, text, options):
        return imported(table)
    warn(path, encoding_notes(data, options.encoding))
    try:
        return split_messages(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _text_table(path: Path, data: bytes, text: str, options: TableOptions) -> TableFile | None:
    """Returns the text as a table, or None if it should be read as JSON.

    A file that is named like a table is one unless it looks like JSON. Any other must have known columns.
    """
    if not text.strip() or _START_OF_EVENT.search(text, 0, _SNIFFED_LENGTH):
        return None
    is_named_as_table = path.suffix.lower() in TABLE_SUFFIXES
    try:
        sheets = read_sheets(data, str(path), options.encoding)
    except InputError:
        if is_named_as_table:
            raise
        return None
    file = recognise(path, sheets, options)
    return file if is_named_as_table or not file.is_guess else None


def _holds_no_events(file: TableFile) -> InputError:
    if file.is_guess:
        problem = "holds no events; expected the columns Time and Type, or a plant's sheets"
    else:
        problem = "holds no events, but reports"
    return InputError(f"{file.path}: {problem}. `plantwin import` converts an MES export")


def _as_messages(events: list[NumberedEvent]) -> list[Message]:
    return [Message(line, json.dumps(event)) for line, event in events]


def _split_lines(text: str, most: int) -> list[Message]:
    # A byte-order mark begins a line where two files were joined.
    lines = (line.strip(" \t\n\ufeff\x1a") for line in StringIO(text))
    messages = (Message(number, line) for number, line in enumerate(lines, 1) if line)
    return list(islice(messages, most + 1))


def _is_json_lines_with_broken_start(text: str, first_line: str) -> bool:
    """Tells such JSON Lines from a broken array or object, by the lines that hold one whole object."""
    object_lines = len(_OBJECT_LINE.findall(text))
    if first_line.startswith("{") or object_lines != 1:
        return object_lines > 0
    # A broken array has one such line too: its last element, which has no comma.
    return first_line != "[" and not first_line.endswith(",")


def _value_spans(text: str, position: int) -> Iterator[tuple[int, int]]:
    """Yields where each value begins and ends. For an array, it yields the elements instead."""
    while position < len(text):
        if text[position] != "[":
            _, end = _scan_value(text, position)
            yield position, end
            position = _skip_space(text, end)
            continue
        position = _skip_space(text, position + 1)
        while not text.startswith("]", position):
            _, end = _scan_value(text, position)
            yield position, end
            position = _skip_space(text, end)
            if text.startswith(",", position):
                position = _skip_space(text, position + 1)
            elif not text.startswith("]", position):
                raise json.JSONDecodeError("Expecting ',' or ']'", text, position)
        position = _skip_space(text, position + 1)


def _messages_at(text: str, spans: list[tuple[int, int]]) -> Iterator[Message]:
    line = 1
    previous_start = 0
    for start, end in spans:
        line += text.count("\n", previous_start, start)
        previous_start = start
        yield Message(line, text[start:end].replace("\n", " "))


def _skip_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end
