"""A message that is too large for a broker even when compressed goes in parts, each a CloudEvent."""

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
LARGEST_MESSAGE = 900_000
_PART_BYTES = 600_000


class Part(BaseModel):
    """Decode the parts of one message from base64, join them in order, and decompress that with zlib."""

    #: The SHA-256 of what they make when joined.
    of: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    index: Annotated[int, Field(ge=0)]
    count: Annotated[int, Field(ge=1, le=500)]
    base64: Annotated[str, Field(max_length=4 * _PART_BYTES // 3, pattern="^[A-Za-z0-9+/=]*$")]

    @model_validator(mode="after")
    def _is_one_of_them(self) -> Self:
        if self.index >= self.count:
            raise ValueError("index should be below count")
        return self


class _Envelope(BaseModel):
    type: Literal["plantwin.part"]
    site: SiteName
    data: Part


def parts_of(value: bytes) -> list[Part]:
    """None are needed for a message that the producer's own compression makes small enough."""
    if len(value) <= LARGEST_MESSAGE or len(packed := zlib.compress(value)) <= LARGEST_MESSAGE:
        return []
    name, starts = sha256(packed).hexdigest(), range(0, len(packed), _PART_BYTES)
    return [
        Part(
            of=name, index=index, count=len(starts), base64=b64encode(packed[at : at + _PART_BYTES]).decode()
        )
        for index, at in enumerate(starts)
    ]


def messages_for(site: str, value: bytes) -> list[bytes]:
    envelope = {
        "specversion": "1.0",
        "source": "plantwin",
        "site": site,
        "type": TYPE,
        "time": datetime.now(UTC),
    }
    return [to_json(envelope | {"id": f"{it.of}/{it.index}", "data": it}) for it in parts_of(value)] or [
        value
    ]


def part_in(value: bytes) -> tuple[str, Part] | None:
    """With its site."""
    if TYPE.encode() not in value:
        return None
    try:
        envelope = _Envelope.model_validate_json(value)
    except ValidationError:
        return None
    return envelope.site, envelope.data


def join(parts: list[Part], most_bytes: int) -> bytes:
    """From one part of each index."""
    try:
        packed = b"".join(b64decode(it.base64) for it in sorted(parts, key=lambda part: part.index))
        if sha256(packed).hexdigest() != parts[0].of:
            raise ValueError("their checksum differs")
        value = zlib.decompressobj().decompress(packed, most_bytes + 1)
    except (ValueError, zlib.error) as error:
        raise InputError(f"its parts do not make a whole: {error}") from None
    if len(value) > most_bytes:
        raise InputError(f"is larger than the limit of {most_bytes >> 20} MiB")
    return value
