"""Reads the journals of a running service over HTTP."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote

import httpx

from core.errors import InputError, shorten, suggest
from twin_state.messages.intake import check_site

_WRONG_SERVER_HINT = "is this a plantwin service?"


def list_sites(url: str, token: str) -> dict[str, int]:
    """Returns the sites that the token may read, each with the position of its last line at one moment."""
    sites = _get_json(url, token, "sites?positions=true")
    with suppress(LookupError, TypeError):
        if isinstance(sites, list):  # An earlier release gives only the names.
            sites = {name: _get_json(url, token, _site_route(name, "status"))["position"] for name in sites}
    if not isinstance(sites, dict) or not all(isinstance(end, int) for end in sites.values()):
        raise InputError(f"--url: {url} answers with no list of sites; {_WRONG_SERVER_HINT}")
    return sites


def journal_lines(url: str, token: str, site: str, end: int | None = None) -> Iterator[str]:
    """Yields a site's lines up to the position `end`, by default its last. Raises if any are missing."""
    if end is None:
        ends = list_sites(url, token)
        if site not in ends:
            raise InputError(f"--site: {url} has no site {site!r} for this token; {suggest(site, ends)}")
        end = ends[site]
    position = 0
    with _get(url, token, _site_route(site, "journal")) as response:
        if not response.headers.get("content-type", "").startswith("application/x-ndjson"):
            raise InputError(f"--url: {url} answers with no journal; {_WRONG_SERVER_HINT}")
        for position, line in zip(range(1, end + 1), _whole_lines(response), strict=False):  # noqa: B007
            yield line
    if position < end:
        raise InputError(f"{url}: site {site!r} was cut short after {position:,} of {end:,} lines; try again")


def confined_site(url: str, token: str) -> str | None:
    """Returns the one site that the token is confined to, or None if it is good for all."""
    session = _get_json(url, token, "session")
    return session.get("site") if isinstance(session, dict) else None


def _get_json(url: str, token: str, route: str) -> Any:
    """Returns the JSON at a route below /api/v1, or None if the response is not JSON."""
    with _get(url, token, route) as response:
        return _parse_json(response)


@contextmanager
def _get(url: str, token: str, route: str) -> Iterator[httpx.Response]:
    """Streams a successful response. Any failure, also while the body is read, becomes an `InputError`."""
    target = _api_url(url, route)
    if not token.strip():
        raise InputError("PLANTWIN_TOKEN is not set; `plantwin token create --role viewer` makes a token")
    if not token.isascii() or not token.isprintable():
        raise InputError("PLANTWIN_TOKEN: has characters that no token has; copy it again")
    headers = {"Authorization": f"Bearer {token.strip()}"}
    response = None
    try:
        with httpx.stream("GET", target, headers=headers, timeout=httpx.Timeout(120, connect=10)) as response:
            if not response.is_success:
                raise _error_for(url, response)
            yield response
    except (httpx.RequestError, UnicodeError) as error:
        if response is None:
            raise InputError(f"--url: {url} cannot be reached: {error}; does the service run?") from None
        raise InputError(f"{url}: its answer was cut short or garbled: {error}; try again") from None


def _api_url(url: str, route: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        base = httpx.URL(url)
        is_plain = not base.userinfo and "?" not in url and "#" not in url
        if is_plain and base.scheme in ("http", "https") and base.host and 0 <= (base.port or 0) < 2**16:
            return httpx.URL(f"{url.rstrip('/').removesuffix('/api/v1')}/api/v1/{route}")
    raise InputError(f"--url: should be like http://127.0.0.1:8000, not {shorten(url)!r}")


def _site_route(site: str, part: str) -> str:
    return f"sites/{quote(check_site(site, '--site'), safe='')}/{part}"


def _error_for(url: str, response: httpx.Response) -> InputError:
    if response.status_code == httpx.codes.UNAUTHORIZED:
        return InputError(
            f"PLANTWIN_TOKEN: {url} does not know this token; `plantwin token create` makes one"
        )
    document = _parse_json(response)
    detail = document.get("detail") if isinstance(document, dict) else None
    if detail in (None, response.reason_phrase):
        detail = _WRONG_SERVER_HINT
    return InputError(
        f"{url} answers {response.status_code} {response.reason_phrase}: {shorten(str(detail), 300)}"
    )


def _parse_json(response: httpx.Response) -> Any:
    try:
        return json.loads(response.read())
    except ValueError:
        return None


def _whole_lines(response: httpx.Response) -> Iterator[str]:
    """Yields the lines that end in a newline.

    httpx's `iter_lines` would also split at U+2028 and the like, and take a broken last line for a whole one.
    """
    pending = bytearray()
    for chunk in response.iter_bytes():
        whole, newline, rest = chunk.rpartition(b"\n")
        if newline:
            yield from (pending + whole).decode().split("\n")
            pending.clear()
        pending += rest
