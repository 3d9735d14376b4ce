"""The console's files, and its sign-in.

The browser keeps the token for the tab and sends it as any client does. There is no cookie, so no other
site can make a request in a planner's name. The page is served only under names known to be this machine's.
"""

import socket
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from importlib.resources import files
from ipaddress import ip_address
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from plantwin.service.access import JsonResponse, require_right
from plantwin.service.roles import RIGHTS
from plantwin.service.tokens import TokenHolder

_MEDIA_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _CONTENT_SECURITY_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def own_host_names(allowed: Collection[str]) -> frozenset[str]:
    """Returns the host names under which the console is served."""
    return frozenset(name.lower() for name in ("localhost", socket.gethostname(), *allowed))


async def _check_host_name(request: Request) -> None:
    """Admits only our own names and IP addresses, since a stranger's name can be made to resolve here."""
    with suppress(ValueError):
        name = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
        if name in request.app.state.host_names or ip_address(name):
            return
    raise HTTPException(
        400, "the console is not served under this host name; start it with --allow-host NAME"
    )


router = APIRouter(dependencies=[Depends(_check_host_name)])


@router.get("/", include_in_schema=False)
async def page() -> Response:
    return await asset("index.html")


@router.get("/console/{name}", include_in_schema=False)
async def asset(name: str) -> Response:
    content = _assets().get(name)
    if content is None:
        raise HTTPException(404, "Not Found")
    return Response(content, media_type=_MEDIA_TYPES[_suffix_of(name)], headers=_HEADERS)


@router.get("/api/v1/session")
async def read_session(
    request: Request, holder: Annotated[TokenHolder, require_right("sign in")]
) -> JsonResponse:
    """Whom the bearer token stands for, and what they may do."""
    if request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
        raise HTTPException(403, "another site cannot sign in")
    rights = [right for right, roles in RIGHTS.items() if holder.role in roles]
    return JsonResponse(holder._asdict() | {"rights": rights})


@cache
def _assets() -> dict[str, bytes]:
    """Returns the console's files by name. A request only looks a name up here, and never opens a path."""
    folder = files("plantwin") / "console"
    return {
        file.name: file.read_bytes() for file in folder.iterdir() if _suffix_of(file.name) in _MEDIA_TYPES
    }


def _suffix_of(name: str) -> str:
    return name.rpartition(".")[2]
