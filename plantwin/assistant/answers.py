"""What goes back to the model: JSON of a bounded size, in which a plant's text can only be a string."""

import json
from collections.abc import Sequence
from itertools import islice
from typing import Any

from core.model.plan import Document

#: Of UTF-8, which follows tokens more closely than characters do where names are not in Latin letters.
MOST_BYTES = 6_000

#: The entries of a list and the characters of a text that are kept, until it fits. Ids are cut last.
_CUTS = ((20, 2_000), (10, 1_000), (5, 1_000), (3, 600), (1, 450), (1, 210), (1, 60), (0, 20))
#: An object whose keys have more characters than this is one of a plant's names, and is cut like a list.
_MAX_FIXED_KEY_CHARACTERS = 500
_PAGING_BYTES = 80


def to_printable_json(answer: Any) -> str:
    """What cannot be seen, such as a change of direction or a hidden tag, is spelt out."""
    text = json.dumps(answer, ensure_ascii=False, separators=(",", ":"))
    return (
        text
        if text.isprintable()
        else "".join(it if it.isprintable() else json.dumps(it)[1:-1] for it in text)
    )


def shrink_to_fit(answer: Document, room: int = MOST_BYTES) -> Document:
    """Each cut is marked where it was made."""
    shorter: Document = answer
    for entries, characters in _CUTS:
        if _size_in_bytes(shorter) <= room:
            return shorter
        shorter = _cut(answer, entries, characters)
    return shorter if _size_in_bytes(shorter) <= room else {"…": "too large to show"}


def paginate(head: Document, key: str, rows: Sequence[Document], offset: int) -> Document:
    """As many rows as fit, and at least one, so that paging reaches every row."""
    head = shrink_to_fit(head, MOST_BYTES // 2)
    room, shown = MOST_BYTES - _size_in_bytes(head) - len(key) - _PAGING_BYTES, list[Document]()
    for row in map(pick, islice(rows, offset, None)):
        if shown and _size_in_bytes(row) >= room:
            break
        shown.append(shrink_to_fit(row, room))
        room -= _size_in_bytes(shown[-1]) + 1
    end = offset + len(shown)
    return head | {"total": len(rows), key: shown} | ({"next_offset": end} if end < len(rows) else {})


def pick(document: Document, *keys: str) -> Document:
    """With these keys, or all, but for those that say nothing."""
    return {key: document[key] for key in keys or document if document.get(key) not in (None, "", [], {})}


def _size_in_bytes(answer: Any) -> int:
    return len(to_printable_json(answer).encode())


def _cut(value: Any, entries: int, characters: int) -> Any:
    if isinstance(value, str):
        return value if len(value) <= characters else value[:characters] + "…"
    if isinstance(value, list):
        rest = [f"… {len(value) - entries} more"] if len(value) > entries else []
        return [_cut(it, entries, characters) for it in value[:entries]] + rest
    if isinstance(value, dict):
        most = len(value) if sum(map(len, value)) <= _MAX_FIXED_KEY_CHARACTERS else entries
        kept = {key: _cut(it, entries, characters) for key, it in islice(value.items(), most)}
        return kept | ({"…": f"{len(value) - most} more"} if len(value) > most else {})
    return value
