"""Encodes a rejected message as JSON from which its bytes can be restored exactly."""

import re
from base64 import b64decode, b64encode
from typing import NotRequired

from pydantic_core import to_json
from typing_extensions import TypedDict

from core.errors import shorten

#: Decoding with `surrogateescape` turns each byte that is not UTF-8 into one of these.
_SURROGATE = re.compile("[\udc80-\udcff]")


class KeptBytes(TypedDict):
    """Holds the bytes of a message in a form that fits into JSON."""

    #: The whole message, or only a readable beginning if there is `base64`.
    text: str
    base64: NotRequired[str]


def keep_bytes(text: str) -> KeptBytes:
    """Returns the message as text if it is text, and otherwise as Base64 beside a readable beginning.

    Base64 is used for bytes that are not UTF-8, and for binary data, which JSON's escapes would make six
    times as large.
    """
    raw = text.encode(errors="surrogateescape")
    max_escaped_length = 2 * len(text) + 100
    if not _SURROGATE.search(text) and len(to_json(text, ensure_ascii=True)) <= max_escaped_length:
        return {"text": text}
    beginning = shorten(raw[:400].decode(errors="replace"), 100)
    return {"text": beginning, "base64": b64encode(raw).decode()}


def bytes_of(kept: KeptBytes) -> bytes:
    """Returns the bytes of the original message."""
    return b64decode(kept["base64"]) if "base64" in kept else kept["text"].encode()
