"""`POST /api/v1/events`, and the route by which workers pass events on to the owner of their site."""

import asyncio
import json
from collections import Counter, defaultdict
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from connectors.http.receipt import EventReceipt
from connectors.importers.messages import Message, decode_leniently, split_messages
from core.errors import InputError
from core.limits import MAX_BATCH_EVENTS, MAX_BODY_BYTES
from plantwin.service import peers
from plantwin.service.access import JsonResponse, RunnerDep, announced_size, read_body, require_right
from plantwin.service.openapi import returns
from plantwin.service.tokens import TokenHolder
from streams.ingest import IngestReceipt
from streams.runner import Peer, Runner
from twin_state.messages.intake import DEFAULT_SITE, Arrival, read_event

router = APIRouter()

#: A body below this size is parsed on the event loop, since handing it to a thread would cost more.
_SMALL_BODY_BYTES = 4_096
_PEER_PATH = "/peers/events"
_TEXT_CONTENT = {"schema": {"type": "string"}}
_REQUEST_BODY = {
    "required": True,
    "description": "CloudEvents 1.0: one object, an array, or JSON Lines.",
    "content": {
        "application/json": {"schema": {"type": ["object", "array"]}},
        "application/x-ndjson": _TEXT_CONTENT,
    },
}


@router.post("/api/v1/events", openapi_extra={"requestBody": _REQUEST_BODY})
@returns(EventReceipt, 200, 400)
async def send_events(
    request: Request, runner: RunnerDep, holder: Annotated[TokenHolder, require_right("send events")]
) -> JsonResponse:
    """Answers once the events are durable. A bad one is set aside and does not stop the others."""
    size = announced_size(request, MAX_BODY_BYTES)
    reserved_bytes = MAX_BODY_BYTES // 4 if size is None else max(size, _SMALL_BODY_BYTES)
    with request.app.state.ingest_limit.reserve(reserved_bytes):
        body = await read_body(request, MAX_BODY_BYTES)
        if len(body) < _SMALL_BODY_BYTES:
            messages, arrivals = _parse_batch(body, holder.site)
        else:
            messages, arrivals = await run_in_threadpool(_parse_batch, body, holder.site)
        receipt = await _ingest(request, runner, holder, arrivals)
    answer: EventReceipt = {
        "accepted": receipt.total("accepted"),
        "duplicates": receipt.total("duplicate"),
        "rejected": [
            {"index": index, "line": messages[index].line, "reason": reason}
            for index, reason in receipt.rejected
        ],
    }
    if arrivals and all(arrival.is_garbled for arrival in arrivals):
        return JsonResponse(answer | {"detail": arrivals[0].reason}, 400)
    return JsonResponse(answer)


@router.post(_PEER_PATH, include_in_schema=False)
async def take_from_peer(
    request: Request, runner: RunnerDep, _: Annotated[TokenHolder, require_right("send events")]
) -> JsonResponse:
    """Ingests the share of a batch that another worker has forwarded."""
    if not peers.is_forwarded(request):
        raise HTTPException(404, "Not Found")
    # The events come as JSON strings, in which one byte may have grown to an escape of six.
    forwarded = json.loads(await read_body(request, 7 * MAX_BODY_BYTES))
    arrivals = [
        Arrival(site, text, None, reason) if reason else read_event(text) for site, text, reason in forwarded
    ]
    await _owners_of(runner, arrivals)  # Waits out a rebalance.
    receipt = await asyncio.wrap_future(runner.ingest(arrivals))
    return JsonResponse([list(receipt.counts.items()), receipt.rejected])


async def _owners_of(runner: Runner, arrivals: list[Arrival]) -> dict[str, Peer | None]:
    """Returns the worker that has each site of the arrivals. None stands for this process."""
    sites = {arrival.site for arrival in arrivals}
    return await peers.retry_during_rebalance(lambda: {site: runner.peer_for(site) for site in sites})


async def _ingest(
    request: Request, runner: Runner, holder: TokenHolder, arrivals: list[Arrival]
) -> IngestReceipt:
    """Hands each event to the worker that has its site, since only that one can say what became of it."""
    owners = await _owners_of(runner, arrivals)
    if not any(owners.values()):
        return await asyncio.wrap_future(runner.ingest(arrivals))
    indices_by_owner: defaultdict[Peer | None, list[int]] = defaultdict(list)
    for index, arrival in enumerate(arrivals):
        indices_by_owner[owners[arrival.site]].append(index)

    async def deliver(owner: Peer | None, indices: list[int]) -> IngestReceipt:
        share = [arrivals[index] for index in indices]
        if owner is None:
            return await asyncio.wrap_future(runner.ingest(share))
        body = json.dumps([(arrival.site, arrival.text, arrival.reason) for arrival in share]).encode()
        counts, rejected = await peers.forward_for_json(request, owner, holder, body, _PEER_PATH.encode())
        return IngestReceipt(Counter({(kind, outcome): count for (kind, outcome), count in counts}), rejected)

    receipts = await asyncio.gather(*(deliver(owner, indices) for owner, indices in indices_by_owner.items()))
    combined = IngestReceipt()
    for receipt, indices in zip(receipts, indices_by_owner.values(), strict=True):
        combined.include(receipt, indices)
    return combined


def _parse_batch(body: bytes, only_site: str | None) -> tuple[list[Message], list[Arrival]]:
    """Splits a body into messages and reads each as an event. `only_site` is the site of the token."""
    text = decode_leniently(body)
    if not text.strip():
        raise HTTPException(400, "the body is empty; expected an event, an array of events or JSON Lines")
    try:
        messages = split_messages(text, MAX_BATCH_EVENTS)
    except InputError as error:
        return _garbled_batch(body, only_site, str(error))
    if len(messages) > MAX_BATCH_EVENTS:
        raise HTTPException(413, f"a batch may have up to {MAX_BATCH_EVENTS:,} events; split it")
    arrivals = [read_event(message.text) for message in messages]
    if len(arrivals) == 1 and arrivals[0].is_garbled:
        return _garbled_batch(body, only_site, arrivals[0].reason)
    if only_site:
        arrivals = [_confine_to_site(arrival, only_site) for arrival in arrivals]
    return messages, arrivals


def _garbled_batch(body: bytes, only_site: str | None, reason: str) -> tuple[list[Message], list[Arrival]]:
    """Rejects a body that is no JSON at all. It is kept byte for byte, whatever its encoding seemed to be."""
    text = body.decode(errors="surrogateescape")
    return [Message(1, text)], [Arrival(only_site or DEFAULT_SITE, text, None, reason, is_garbled=True)]


def _confine_to_site(arrival: Arrival, site: str) -> Arrival:
    """Turns an event for another site into a rejected one of the token's own site."""
    if arrival.site == site:
        return arrival
    reason = arrival.reason or f"site: this token is for {site!r} alone, not {arrival.site!r}"
    return arrival._replace(site=site, event=None, reason=reason)
