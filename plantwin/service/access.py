"""What every route shares: the check of its token, the limits on its body, and its JSON."""

import asyncio
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from fastapi.responses import JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from core.limits import MAX_BYTES_IN_FLIGHT
from plantwin.service import peers
from plantwin.service.roles import RIGHTS
from plantwin.service.tokens import TokenHolder
from streams.runner import Runner, Unavailable

_BEARER = HTTPBearer(auto_error=False)
#: A sender that stalls for this many seconds gives up its share of the bytes in flight.
_BODY_TIMEOUT_SECONDS = 60
#: The limit on any body but those of events and workbooks.
MAX_COMMAND_BYTES = 65_536


class JsonResponse(JSONResponse):
    """An uncached JSON response. It is written as ASCII, so that any text that came in can go out again."""

    def init_headers(self, headers: Mapping[str, str] | None = None) -> None:
        super().init_headers(
            {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store", **(headers or {})}
        )

    def render(self, content: Any) -> bytes:
        return json.dumps(content, separators=(",", ":")).encode()


async def _runner_of(request: Request) -> Runner:
    runner: Runner = request.app.state.runner
    return runner


RunnerDep = Annotated[Runner, Depends(_runner_of)]


def require_right(right: str, body_limit: int = MAX_COMMAND_BYTES) -> Any:
    """Returns a dependency that gives the token's holder, if they have this right at the route's site.

    The dependency raises `OwnedByPeer` if another worker has that site. The request is then forwarded, with a
    body of up to `body_limit` bytes.
    """

    async def holder_with_right(
        request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
    ) -> TokenHolder:
        runner = await _runner_of(request)
        site = request.path_params.get("site")
        holder = _authenticate(request, credentials, runner)
        _authorise(holder, right, site)
        if site:
            owner = await peers.retry_during_rebalance(lambda: runner.peer_for(site))
            if owner and peers.is_forwarded(request):
                raise Unavailable("the site is moving between workers")
            if owner:
                raise peers.OwnedByPeer(owner, holder, body_limit)
        return holder

    return Depends(holder_with_right)


def _authenticate(
    request: Request, credentials: HTTPAuthorizationCredentials | None, runner: Runner
) -> TokenHolder:
    """Returns the holder of the bearer token, or the one for whom another worker vouches. Raises a 401."""
    holder = None
    if peers.is_forwarded(request):
        holder = peers.vouched_holder(request, runner.key)
    elif credentials:
        holder = request.app.state.tokens.holder_of(credentials.credentials)
    if holder is None:
        detail = "needs the header 'Authorization: Bearer TOKEN', with a token from `plantwin token create`"
        if credentials:
            detail = f"the token is unknown here, or revoked; it {detail} for this service's --data"
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    return holder


def _authorise(holder: TokenHolder, right: str, site: str | None) -> None:
    """Raises a 403 if the holder's role lacks the right, or the token is confined to another site."""
    if holder.role not in RIGHTS[right]:
        roles = " or ".join(RIGHTS[right])
        raise HTTPException(403, f"the role {holder.role} may not {right}; that takes {roles}")
    if site is not None and holder.site not in (None, site):
        raise HTTPException(403, f"this token is for site {holder.site!r} alone")


class IngestLimit:
    """Bounds the bytes that have been taken in but are not yet durable. Only the event loop uses it."""

    def __init__(self, limit: int = MAX_BYTES_IN_FLIGHT) -> None:
        self._bytes_left = limit

    @contextmanager
    def reserve(self, size: int) -> Iterator[None]:
        """Holds `size` bytes of the limit for the length of the block. Raises a 429 if they are not free."""
        if size > self._bytes_left:
            raise HTTPException(429, "events come faster than they can be stored", {"Retry-After": "1"})
        self._bytes_left -= size
        try:
            yield
        finally:
            self._bytes_left += size


def announced_size(request: Request, limit: int) -> int | None:
    """Returns the Content-Length, if there is one. Raises a 413 above the limit, before any body is read."""
    length = request.headers.get("content-length")
    if length and int(length) > limit:
        raise _too_large(limit)
    return int(length) if length else None


async def read_body(request: Request, limit: int) -> bytes:
    """Reads a body, and refuses one that is too large, compressed or too slow in coming."""
    announced_size(request, limit)
    encoding = request.headers.get("content-encoding", "identity")
    if encoding != "identity":
        raise HTTPException(415, f"Content-Encoding {encoding!r} is not read; send the body uncompressed")
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise _too_large(limit)
    except TimeoutError:
        raise HTTPException(408, f"the body did not arrive within {_BODY_TIMEOUT_SECONDS} s") from None
    return bytes(body)


def _too_large(limit: int) -> HTTPException:
    return HTTPException(413, f"the body is larger than the limit of {limit:,} bytes")
