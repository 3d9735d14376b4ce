"""A message that was set aside, as JSON that gives its bytes back exactly."""

import re
from base64 import b64decode, b64encode
from typing import NotRequired

from pydantic_core import to_json
from typing_extensions import TypedDict

from core.errors import shorten

_SURROGATE = re.compile("[\udc80-\udcff]")


class KeptBytes(TypedDict):
    """The bytes of a message in a form that JSON can hold."""

    #: The whole message, or only a readable beginning if there is `base64`.
    text: str
    base64: NotRequired[str]


def keep(text: str) -> KeptBytes:
    """Bytes that were not text have come as surrogates. They are kept exactly, beside a readable beginning.

    So is binary data, which JSON's escapes would make six times as large.
    """
    raw = text.encode(errors="surrogateescape")
    if not _SURROGATE.search(text) and len(to_json(text, ensure_ascii=True)) <= 2 * len(text) + 100:
        return {"text": text}
    return {"text": shorten(raw[:400].decode(errors="replace"), 100), "base64": b64encode(raw).decode()}


def bytes_of(kept: KeptBytes) -> bytes:
    return b64decode(kept["base64"]) if "base64" in kept else kept["text"].encode()
