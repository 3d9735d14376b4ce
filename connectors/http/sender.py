"""Sends events to a service over HTTP, in batches, trying again while it is busy or away."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

import httpx

from connectors.http.receipt import EventReceipt, RejectedEvent
from connectors.importers.messages import Message
from core.errors import InputError, shorten
from core.limits import MAX_BODY_BYTES

_BATCH_EVENTS, _BATCH_BYTES = 5_000, 4 * 2**20
_TRY_AGAIN = (429, 502, 503, 504)


class SendError(ConnectionError):
    """The service did not take a batch. Sending again is safe, since repeats are dropped."""


@dataclass
class SendReceipt:
    accepted: int = 0
    duplicates: int = 0
    rejected: list[RejectedEvent] = field(default_factory=list)


def send(messages: Sequence[Message], url: str, token: str, patience: float = 30.0) -> SendReceipt:
    """`patience` is how many seconds to go on trying one batch."""
    if not token.isascii() or not token.isprintable():
        raise InputError("the token has characters that no token has; copy it again")
    delivery, sent = SendReceipt(), 0
    with httpx.Client(headers={"Authorization": f"Bearer {token}"}, timeout=120) as client:
        for batch in _batches(messages):
            try:
                receipt = _post(client, _events_url(url), _body(batch), patience)
            except SendError as error:
                raise SendError(f"{error}; {sent:,} of {len(messages):,} events were sent") from None
            delivery.accepted += receipt["accepted"]
            delivery.duplicates += receipt["duplicates"]
            delivery.rejected += [
                {
                    "index": sent + it["index"],
                    "line": batch[min(it["index"], len(batch) - 1)].line,
                    "reason": it["reason"],
                }
                for it in receipt["rejected"]
            ]
            sent += len(batch)
    return delivery


def _events_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url.rstrip("/").removesuffix("/api/v1/events") + "/api/v1/events")
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    except httpx.InvalidURL:
        pass
    raise InputError(f"--url: should be like http://127.0.0.1:8000, not {shorten(url)!r}")


def _batches(messages: Sequence[Message]) -> Iterator[Sequence[Message]]:
    for message in messages:
        if len(message.text) > MAX_BODY_BYTES // 4 and len(_body([message])) > MAX_BODY_BYTES:
            raise InputError(f"line {message.line}: the event is larger than {MAX_BODY_BYTES >> 20} MiB")
    first = size = 0
    for index, message in enumerate(messages):
        # A batch that began with a line that is no object could be taken for one array or object.
        apart = not _is_object(messages[first])
        if index > first and (
            apart or index - first == _BATCH_EVENTS or size + len(message.text) > _BATCH_BYTES
        ):
            yield messages[first:index]
            first, size = index, 0
        size += len(message.text)
    yield messages[first:]


def _is_object(message: Message) -> bool:
    return message.text[0] + message.text[-1] == "{}"


def _body(batch: Sequence[Message]) -> bytes:
    return "\n".join(message.text for message in batch).encode(errors="surrogateescape") or b"[]"


def _post(client: httpx.Client, url: httpx.URL, body: bytes, patience: float) -> EventReceipt:
    give_up, pause = time.monotonic() + patience, 0.1
    while True:
        try:
            answer = client.post(url, content=body, headers={"Content-Type": "application/x-ndjson"})
            if answer.status_code not in _TRY_AGAIN:
                return _receipt(answer)
            trouble = f"{url} answers {answer.status_code} {answer.reason_phrase}"
        except httpx.TransportError as error:
            trouble = f"{url} cannot be reached: {error}"
        if time.monotonic() + pause > give_up:
            raise SendError(trouble)
        time.sleep(pause)
        pause = min(2 * pause, 2.0)


def _receipt(answer: httpx.Response) -> EventReceipt:
    try:
        document = dict(answer.json())
    except (ValueError, TypeError):
        document = {}
    if "accepted" in document:
        return cast(EventReceipt, document)
    detail = shorten(str(document.get("detail", "is this a plantwin service?")), 300)
    raise InputError(f"{answer.url} answers {answer.status_code} {answer.reason_phrase}: {detail}")
