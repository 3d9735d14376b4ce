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

_BATCH_EVENTS = 5_000
_BATCH_BYTES = 4 * 2**20
_RETRY_STATUSES = (429, 502, 503, 504)


class SendError(ConnectionError):
    """The service did not take a batch. Sending again is safe, since repeats are dropped."""


@dataclass
class SendReceipt:
    """The sum of the service's receipts for all batches."""

    accepted: int = 0
    duplicates: int = 0
    rejected: list[RejectedEvent] = field(default_factory=list)


def send(messages: Sequence[Message], url: str, token: str, patience: float = 30.0) -> SendReceipt:
    """Posts the messages in order. It tries a batch for `patience` seconds, then raises `SendError`."""
    if not token.isascii() or not token.isprintable():
        raise InputError("the token has characters that no token has; copy it again")
    total = SendReceipt()
    sent_count = 0
    with httpx.Client(headers={"Authorization": f"Bearer {token}"}, timeout=120) as client:
        for batch in _batches(messages):
            try:
                receipt = _post(client, _events_url(url), _body(batch), patience)
            except SendError as error:
                raise SendError(f"{error}; {sent_count:,} of {len(messages):,} events were sent") from None
            total.accepted += receipt["accepted"]
            total.duplicates += receipt["duplicates"]
            total.rejected += [_locate(rejection, batch, sent_count) for rejection in receipt["rejected"]]
            sent_count += len(batch)
    return total


def _locate(rejection: RejectedEvent, batch: Sequence[Message], batch_start: int) -> RejectedEvent:
    """Turns a rejection's place in its batch into its index among all messages and its line in their file."""
    message = batch[min(rejection["index"], len(batch) - 1)]
    return {"index": batch_start + rejection["index"], "line": message.line, "reason": rejection["reason"]}


def _events_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url.rstrip("/").removesuffix("/api/v1/events") + "/api/v1/events")
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    except httpx.InvalidURL:
        pass
    raise InputError(f"--url: should be like http://127.0.0.1:8000, not {shorten(url)!r}")


def _batches(messages: Sequence[Message]) -> Iterator[Sequence[Message]]:
    """Splits the messages into batches. It refuses one that is too large before it yields the first batch."""
    for message in messages:
        # A character takes at most four bytes, so only a long text needs encoding.
        if len(message.text) > MAX_BODY_BYTES // 4 and len(_body([message])) > MAX_BODY_BYTES:
            raise InputError(f"line {message.line}: the event is larger than {MAX_BODY_BYTES >> 20} MiB")
    start = 0
    size = 0
    for index, message in enumerate(messages):
        # A batch that began with a line that is no object could be taken for one array or object.
        must_go_alone = not _is_object(messages[start])
        is_full = index - start == _BATCH_EVENTS or size + len(message.text) > _BATCH_BYTES
        if index > start and (must_go_alone or is_full):
            yield messages[start:index]
            start = index
            size = 0
        size += len(message.text)
    yield messages[start:]


def _is_object(message: Message) -> bool:
    return message.text[0] + message.text[-1] == "{}"


def _body(batch: Sequence[Message]) -> bytes:
    return "\n".join(message.text for message in batch).encode(errors="surrogateescape") or b"[]"


def _post(client: httpx.Client, url: httpx.URL, body: bytes, patience: float) -> EventReceipt:
    deadline = time.monotonic() + patience
    backoff = 0.1
    while True:
        try:
            response = client.post(url, content=body, headers={"Content-Type": "application/x-ndjson"})
            if response.status_code not in _RETRY_STATUSES:
                return _read_receipt(response)
            failure = f"{url} answers {response.status_code} {response.reason_phrase}"
        except httpx.TransportError as error:
            failure = f"{url} cannot be reached: {error}"
        if time.monotonic() + backoff > deadline:
            raise SendError(failure)
        time.sleep(backoff)
        backoff = min(2 * backoff, 2.0)


def _read_receipt(response: httpx.Response) -> EventReceipt:
    try:
        document = dict(response.json())
    except (ValueError, TypeError):
        document = {}
    if "accepted" in document:
        return cast(EventReceipt, document)
    detail = shorten(str(document.get("detail", "is this a plantwin service?")), 300)
    raise InputError(f"{response.url} answers {response.status_code} {response.reason_phrase}: {detail}")
