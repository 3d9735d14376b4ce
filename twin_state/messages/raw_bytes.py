"""A message that was set aside, as JSON that gives its bytes back exactly."""

import re
from base64 import b64decode, b64encode

from pydantic_core import to_json

from core.errors import shorten
from core.model.plan import Document

_SURROGATE = re.compile("[\udc80-\udcff]")


def keep(text: str) -> Document:
    """Bytes that were not text have come as surrogates. They are kept exactly, beside a readable beginning.

    So is binary data, which JSON's escapes would make six times as large.
    """
    raw = text.encode(errors="surrogateescape")
    if not _SURROGATE.search(text) and len(to_json(text, ensure_ascii=True)) <= 2 * len(text) + 100:
        return {"text": text}
    return {"text": shorten(raw[:400].decode(errors="replace"), 100), "base64": b64encode(raw).decode()}


def bytes_of(kept: Document) -> bytes:
    return b64decode(kept["base64"]) if "base64" in kept else str(kept["text"]).encode()
