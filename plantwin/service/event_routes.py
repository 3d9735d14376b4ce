"""`POST /api/v1/events`."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from connectors.messages import Message, split, text_of
from core.errors import InputError
from core.limits import MAX_BATCH_EVENTS, MAX_BODY_BYTES
from plantwin.service.access import Json, TheRunner, announced_size, may, read_body
from plantwin.service.tokens import Holder
from twin_state.intake import DEFAULT_SITE, Arrival, read_event

router = APIRouter()

#: A small body is read at once; handing it to a thread would cost more than that.
_SMALL = 4_096
_TEXT = {"schema": {"type": "string"}}
_BODY = {
    "required": True,
    "description": "CloudEvents 1.0: one object, an array, or JSON Lines.",
    "content": {"application/json": {"schema": {"type": ["object", "array"]}}, "application/x-ndjson": _TEXT},
}


@router.post("/api/v1/events", openapi_extra={"requestBody": _BODY})
async def send_events(
    request: Request, runner: TheRunner, holder: Annotated[Holder, may("send events")]
) -> Json:
    """Answers once the events are durable. A bad one is set aside and does not stop the others."""
    size = announced_size(request, MAX_BODY_BYTES)
    with request.app.state.budget.holding(MAX_BODY_BYTES // 4 if size is None else max(size, _SMALL)):
        body = await read_body(request, MAX_BODY_BYTES)
        given = body, holder.site
        messages, arrivals = _read(*given) if len(body) < _SMALL else await run_in_threadpool(_read, *given)
        receipt = await asyncio.wrap_future(runner.ingest(arrivals))
    answer = {
        "accepted": receipt.total("accepted"),
        "duplicates": receipt.total("duplicate"),
        "rejected": [
            {"index": index, "line": messages[index].line, "reason": reason}
            for index, reason in receipt.rejected
        ],
    }
    if arrivals and all(arrival.is_garbled for arrival in arrivals):
        return Json(answer | {"detail": arrivals[0].reason}, 400)
    return Json(answer)


def _read(body: bytes, only_site: str | None) -> tuple[list[Message], list[Arrival]]:
    text = text_of(body)
    if not text.strip():
        raise HTTPException(400, "the body is empty; expected an event, an array of events or JSON Lines")
    try:
        messages = split(text, MAX_BATCH_EVENTS)
    except InputError as error:
        return _garbled(body, only_site, str(error))
    if len(messages) > MAX_BATCH_EVENTS:
        raise HTTPException(413, f"a batch may have up to {MAX_BATCH_EVENTS:,} events; split it")
    arrivals = [read_event(message.text) for message in messages]
    if len(arrivals) == 1 and arrivals[0].is_garbled:
        return _garbled(body, only_site, arrivals[0].reason)
    return messages, [_confined(it, only_site) for it in arrivals] if only_site else arrivals


def _garbled(body: bytes, only_site: str | None, reason: str) -> tuple[list[Message], list[Arrival]]:
    """A body that is no JSON at all is set aside byte for byte, whatever its encoding seemed to be."""
    text = body.decode(errors="surrogateescape")
    return [Message(1, text)], [Arrival(only_site or DEFAULT_SITE, text, None, reason, is_garbled=True)]


def _confined(arrival: Arrival, site: str) -> Arrival:
    if arrival.site == site:
        return arrival
    reason = arrival.reason or f"site: this token is for {site!r} alone, not {arrival.site!r}"
    return arrival._replace(site=site, event=None, reason=reason)
