"""Forwards requests between workers, so that any worker answers for any site.

The worker that receives a request checks its token. In the token's place it sends a voucher, which names the
holder and the time and is signed with the other worker's key. So no token travels between workers.
"""

import asyncio
import hmac
import json
import time
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

import httpx
from fastapi import Request
from fastapi.responses import StreamingResponse

from plantwin.service.roles import Role
from plantwin.service.tokens import TokenHolder
from streams.runner import Halted, Peer, Unavailable

T = TypeVar("T")

_VOUCHER_HEADER = "plantwin-voucher"
_SIGNATURE_HEADER = "plantwin-signature"
_REBALANCE_WAIT_SECONDS = 5
_VOUCHER_LIFETIME_SECONDS = 120
_RELAYED_HEADERS = (
    "content-type",
    "retry-after",
    "content-disposition",
    "cache-control",
    "x-content-type-options",
)


class OwnedByPeer(Exception):
    """The request's site belongs to another worker. The application catches this and forwards it."""

    def __init__(self, peer: Peer, holder: TokenHolder, body_limit: int) -> None:
        self.peer = peer
        self.holder = holder
        self.body_limit = body_limit


def new_client() -> httpx.AsyncClient:
    # A proxy in the environment is not for the workers' own network.
    return httpx.AsyncClient(timeout=httpx.Timeout(60, connect=3), trust_env=False)


async def retry_during_rebalance(look_up: Callable[[], T]) -> T:
    """Calls `look_up` until the sites have settled on their workers, for a few seconds at most."""
    deadline = time.monotonic() + _REBALANCE_WAIT_SECONDS
    while True:
        try:
            return look_up()
        except Unavailable as error:
            if isinstance(error, Halted) or time.monotonic() > deadline:
                raise
        await asyncio.sleep(0.05)


def is_forwarded(request: Request) -> bool:
    return _VOUCHER_HEADER in request.headers


def vouched_holder(request: Request, key: str | None) -> TokenHolder | None:
    """Returns the holder that a forwarded request names, or None if its voucher is forged or stale."""
    if not key:
        return None
    voucher = request.headers[_VOUCHER_HEADER]
    signature = request.headers.get(_SIGNATURE_HEADER, "")
    expected = _sign(key, request.method, _request_target(request), voucher)
    if not hmac.compare_digest(signature.encode(), expected.encode()):
        return None
    signed_at, (id, name, role, site, created_at) = json.loads(voucher)
    is_fresh = abs(time.time() - signed_at) < _VOUCHER_LIFETIME_SECONDS
    return TokenHolder(id, name, Role(role), site, created_at) if is_fresh else None


async def forward(
    request: Request, peer: Peer, holder: TokenHolder, body: bytes, target: bytes | None = None
) -> httpx.Response:
    """Sends the request to a peer, at the path `target` if given. The response's body is still unread."""
    client: httpx.AsyncClient = request.app.state.peers
    url = httpx.URL(peer.url).copy_with(raw_path=target or _request_target(request))
    voucher = json.dumps([time.time(), holder])
    headers = {
        _VOUCHER_HEADER: voucher,
        _SIGNATURE_HEADER: _sign(peer.key, request.method, url.raw_path, voucher),
    }
    try:
        response = await client.send(
            client.build_request(request.method, url, content=body, headers=headers), stream=True
        )
    except httpx.HTTPError as error:
        raise Unavailable(f"the worker that has the site does not answer: {error!r}") from None
    if response.status_code == httpx.codes.UNAUTHORIZED:
        await response.aclose()
        raise Unavailable("the worker that had the site has been started again, or its clock is wrong")
    return response


async def forward_for_json(
    request: Request, peer: Peer, holder: TokenHolder, body: bytes = b"", target: bytes | None = None
) -> Any:
    """Forwards a request and returns the JSON of its response. Any failure is raised as `Unavailable`."""
    response = await forward(request, peer, holder, body, target)
    try:
        await response.aread()
        return response.raise_for_status().json()
    except (httpx.HTTPError, ValueError):
        raise Unavailable(f"another worker cannot do its part; it answers {response.status_code}") from None


def relay(response: httpx.Response) -> StreamingResponse:
    """Streams a peer's response on to the client."""

    async def content() -> AsyncIterator[bytes]:
        try:
            async for chunk in response.aiter_bytes():
                yield chunk
        finally:
            await response.aclose()

    headers = {name: response.headers[name] for name in _RELAYED_HEADERS if name in response.headers}
    return StreamingResponse(content(), response.status_code, headers)


def _request_target(request: Request) -> bytes:
    """Returns the path and the query exactly as they were sent."""
    query: bytes = request.scope["query_string"]
    return bytes(request.scope["raw_path"]) + (b"?" + query if query else b"")


def _sign(key: str, method: str, target: bytes, voucher: str) -> str:
    message = b"\n".join((method.encode(), target, voucher.encode()))
    return hmac.new(key.encode(), message, "sha256").hexdigest()
