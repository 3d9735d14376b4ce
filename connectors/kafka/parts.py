"""Splits and joins messages that are too large for a broker even when compressed. A part is a CloudEvent."""

import zlib
from base64 import b64decode, b64encode
from datetime import UTC, datetime
from hashlib import sha256
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, ValidationError, model_validator
from pydantic_core import to_json

from core.errors import InputError
from twin_state.messages.intake import SiteName

TYPE = "plantwin.part"
#: Apache Kafka takes a batch of 1,048,588 bytes by default, counted after compression.
MAX_MESSAGE_BYTES = 900_000
_PART_BYTES = 600_000


class Part(BaseModel):
    """Decode the parts of one message from base64, join them in order, and decompress that with zlib."""

    #: The SHA-256 of what they make when joined.
    of: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    index: Annotated[int, Field(ge=0)]
    count: Annotated[int, Field(ge=1, le=500)]
    base64: Annotated[str, Field(max_length=4 * _PART_BYTES // 3, pattern="^[A-Za-z0-9+/=]*$")]

    @model_validator(mode="after")
    def _check_index(self) -> Self:
        if self.index >= self.count:
            raise ValueError("index should be below count")
        return self


class _Envelope(BaseModel):
    type: Literal["plantwin.part"]
    site: SiteName
    data: Part


def parts_of(value: bytes) -> list[Part]:
    """Splits a message into parts. Returns none if the producer's own compression makes it small enough."""
    if len(value) <= MAX_MESSAGE_BYTES:
        return []
    compressed = zlib.compress(value)
    if len(compressed) <= MAX_MESSAGE_BYTES:
        return []
    digest = sha256(compressed).hexdigest()
    starts = range(0, len(compressed), _PART_BYTES)
    parts = []
    for index, start in enumerate(starts):
        encoded = b64encode(compressed[start : start + _PART_BYTES]).decode()
        parts.append(Part(of=digest, index=index, count=len(starts), base64=encoded))
    return parts


def messages_for(site: str, value: bytes) -> list[bytes]:
    """Returns the Kafka messages that carry a value: the value itself, or its parts."""
    envelope = {
        "specversion": "1.0",
        "source": "plantwin",
        "site": site,
        "type": TYPE,
        "time": datetime.now(UTC),
    }
    if parts := parts_of(value):
        return [to_json(envelope | {"id": f"{part.of}/{part.index}", "data": part}) for part in parts]
    return [value]


def part_in(value: bytes) -> tuple[str, Part] | None:
    """Returns the site and the part that a message holds, or None if it is not a part."""
    if TYPE.encode() not in value:
        return None
    try:
        envelope = _Envelope.model_validate_json(value)
    except ValidationError:
        return None
    return envelope.site, envelope.data


def join(parts: list[Part], max_bytes: int) -> bytes:
    """Rebuilds a message from one part of each index. Raises `InputError` if it is damaged or too large."""
    parts_in_order = sorted(parts, key=lambda part: part.index)
    try:
        compressed = b"".join(b64decode(part.base64) for part in parts_in_order)
        if sha256(compressed).hexdigest() != parts[0].of:
            raise ValueError("their checksum differs")
        value = zlib.decompressobj().decompress(compressed, max_bytes + 1)
    except (ValueError, zlib.error) as error:
        raise InputError(f"its parts do not make a whole: {error}") from None
    if len(value) > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes >> 20} MiB")
    return value
