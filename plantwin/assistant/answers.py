"""Shapes answers for the language model: JSON of a bounded size, in which a plant's text stays a string."""

import json
from collections.abc import Sequence
from itertools import islice
from typing import Any

from core.model.plan import Document

#: The limit on an answer, in UTF-8. Bytes follow tokens more closely than characters do in non-Latin scripts.
MAX_ANSWER_BYTES = 6_000

#: Ever harsher cuts, tried until an answer fits: how many entries a list keeps, and how many characters a
#: text. Ids are cut last.
_CUTS = ((20, 2_000), (10, 1_000), (5, 1_000), (3, 600), (1, 450), (1, 210), (1, 60), (0, 20))
#: An object whose keys have more characters in all is keyed by a plant's names, and is cut like a list.
_MAX_FIXED_KEY_CHARACTERS = 500
#: The room that a page keeps free for `total` and `next_offset`.
_PAGING_BYTES = 80


def to_printable_json(answer: Any) -> str:
    """Writes compact JSON, with invisible characters such as direction changes and hidden tags escaped."""
    text = json.dumps(answer, ensure_ascii=False, separators=(",", ":"))
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in text)


def shrink_to_fit(answer: Document, max_bytes: int = MAX_ANSWER_BYTES) -> Document:
    """Shortens lists and texts until the answer fits, and marks each cut where it was made."""
    shortened: Document = answer
    for max_entries, max_characters in _CUTS:
        if _size_in_bytes(shortened) <= max_bytes:
            return shortened
        shortened = _cut(answer, max_entries, max_characters)
    return shortened if _size_in_bytes(shortened) <= max_bytes else {"…": "too large to show"}


def paginate(header: Document, key: str, rows: Sequence[Document], offset: int) -> Document:
    """Returns the header with as many rows from `offset` as fit under `key`.

    A page has at least one row, shortened if need be, so that paging reaches every row.
    """
    header = shrink_to_fit(header, MAX_ANSWER_BYTES // 2)
    bytes_left = MAX_ANSWER_BYTES - _size_in_bytes(header) - len(key) - _PAGING_BYTES
    shown_rows: list[Document] = []
    for row in map(pick, islice(rows, offset, None)):
        if shown_rows and _size_in_bytes(row) >= bytes_left:
            break
        shown_rows.append(shrink_to_fit(row, bytes_left))
        bytes_left -= _size_in_bytes(shown_rows[-1]) + 1

    page = header | {"total": len(rows), key: shown_rows}
    next_offset = offset + len(shown_rows)
    if next_offset < len(rows):
        page["next_offset"] = next_offset
    return page


def pick(document: Document, *keys: str) -> Document:
    """Returns the document with only these keys, or by default with all, and without its empty values."""
    return {key: document[key] for key in keys or document if document.get(key) not in (None, "", [], {})}


def _size_in_bytes(answer: Any) -> int:
    return len(to_printable_json(answer).encode())


def _cut(value: Any, max_entries: int, max_characters: int) -> Any:
    """Returns a copy of a JSON value in which no list and no text exceeds the limits."""
    if isinstance(value, str):
        return value if len(value) <= max_characters else value[:max_characters] + "…"
    if isinstance(value, list):
        entries = [_cut(entry, max_entries, max_characters) for entry in value[:max_entries]]
        if len(value) > max_entries:
            entries.append(f"… {len(value) - max_entries} more")
        return entries
    if isinstance(value, dict):
        has_fixed_keys = sum(map(len, value)) <= _MAX_FIXED_KEY_CHARACTERS
        max_keys = len(value) if has_fixed_keys else max_entries
        members = {
            key: _cut(member, max_entries, max_characters) for key, member in islice(value.items(), max_keys)
        }
        if len(value) > max_keys:
            members["…"] = f"{len(value) - max_keys} more"
        return members
    return value
