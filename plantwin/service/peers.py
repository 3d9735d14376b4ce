"""Any worker answers for any site: it checks the token, and passes the request on to the site's owner.

It signs for the token's holder with the other worker's key, so no token travels between workers.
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

_VOUCHER_HEADER, _SIGNATURE_HEADER = "plantwin-voucher", "plantwin-signature"
#: Seconds for which a request waits out a rebalance, and for which a signature is good.
_PATIENCE, _LIFETIME = 5, 120
_RELAYED_HEADERS = (
    "content-type",
    "retry-after",
    "content-disposition",
    "cache-control",
    "x-content-type-options",
)


class OwnedByPeer(Exception):
    """The request is for another worker."""

    def __init__(self, peer: Peer, holder: TokenHolder, body_limit: int) -> None:
        self.peer, self.holder, self.body_limit = peer, holder, body_limit


def new_client() -> httpx.AsyncClient:
    # A proxy in the environment is not for the workers' own network.
    return httpx.AsyncClient(timeout=httpx.Timeout(60, connect=3), trust_env=False)


async def retry_during_rebalance(look_up: Callable[[], T]) -> T:
    give_up = time.monotonic() + _PATIENCE
    while True:
        try:
            return look_up()
        except Unavailable as error:
            if isinstance(error, Halted) or time.monotonic() > give_up:
                raise
        await asyncio.sleep(0.05)


def is_forwarded(request: Request) -> bool:
    return _VOUCHER_HEADER in request.headers


def vouched_holder(request: Request, key: str | None) -> TokenHolder | None:
    voucher, signature = request.headers[_VOUCHER_HEADER], request.headers.get(_SIGNATURE_HEADER, "")
    if not key or not hmac.compare_digest(
        signature.encode(), _sign(key, request.method, _request_target(request), voucher).encode()
    ):
        return None
    signed_at, (id, name, role, site, created_at) = json.loads(voucher)
    return (
        TokenHolder(id, name, Role(role), site, created_at)
        if abs(time.time() - signed_at) < _LIFETIME
        else None
    )


async def forward(
    request: Request, peer: Peer, holder: TokenHolder, body: bytes, target: bytes | None = None
) -> httpx.Response:
    """The same request, unless `target` gives another path. The answer's body is still to be read."""
    client: httpx.AsyncClient = request.app.state.peers
    url = httpx.URL(peer.url).copy_with(raw_path=target or _request_target(request))
    voucher = json.dumps([time.time(), holder])
    headers = {
        _VOUCHER_HEADER: voucher,
        _SIGNATURE_HEADER: _sign(peer.key, request.method, url.raw_path, voucher),
    }
    try:
        answer = await client.send(
            client.build_request(request.method, url, content=body, headers=headers), stream=True
        )
    except httpx.HTTPError as error:
        raise Unavailable(f"the worker that has the site does not answer: {error!r}") from None
    if answer.status_code == httpx.codes.UNAUTHORIZED:
        await answer.aclose()
        raise Unavailable("the worker that had the site has been started again, or its clock is wrong")
    return answer


async def forward_for_json(
    request: Request, peer: Peer, holder: TokenHolder, body: bytes = b"", target: bytes | None = None
) -> Any:
    answer = await forward(request, peer, holder, body, target)
    try:
        await answer.aread()
        return answer.raise_for_status().json()
    except (httpx.HTTPError, ValueError):
        raise Unavailable(f"another worker cannot do its part; it answers {answer.status_code}") from None


def relay(answer: httpx.Response) -> StreamingResponse:
    async def content() -> AsyncIterator[bytes]:
        try:
            async for chunk in answer.aiter_bytes():
                yield chunk
        finally:
            await answer.aclose()

    headers = {name: answer.headers[name] for name in _RELAYED_HEADERS if name in answer.headers}
    return StreamingResponse(content(), answer.status_code, headers)


def _request_target(request: Request) -> bytes:
    query: bytes = request.scope["query_string"]
    return bytes(request.scope["raw_path"]) + (b"?" + query if query else b"")


def _sign(key: str, method: str, target: bytes, voucher: str) -> str:
    return hmac.new(
        key.encode(), b"\n".join((method.encode(), target, voucher.encode())), "sha256"
    ).hexdigest()
