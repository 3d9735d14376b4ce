"""Reads the journals of a running service over HTTP."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote

import httpx

from core.errors import InputError, shorten, suggest
from twin_state.messages.intake import check_site

_NO_SERVICE = "is this a plantwin service?"


def list_sites(url: str, token: str) -> dict[str, int]:
    """The sites that the token may read, each with the position of its last line, all at one moment."""
    sites = _ask(url, token, "sites?positions=true")
    with suppress(LookupError, TypeError):
        if isinstance(sites, list):  # An earlier release gives only the names.
            sites = {name: _ask(url, token, _route(name, "status"))["position"] for name in sites}
    if not isinstance(sites, dict) or not all(isinstance(end, int) for end in sites.values()):
        raise InputError(f"--url: {url} answers with no list of sites; {_NO_SERVICE}")
    return sites


def journal_lines(url: str, token: str, site: str, end: int | None = None) -> Iterator[str]:
    """A site's lines up to the position `end`, by default the last one now. It gives them all, or raises."""
    if end is None and (end := (sites := list_sites(url, token)).get(site)) is None:
        raise InputError(f"--site: {url} has no site {site!r} for this token; {suggest(site, sites)}")
    position = 0
    with _get(url, token, _route(site, "journal")) as answer:
        if not answer.headers.get("content-type", "").startswith("application/x-ndjson"):
            raise InputError(f"--url: {url} answers with no journal; {_NO_SERVICE}")
        for position, line in zip(range(1, end + 1), _whole_lines(answer), strict=False):  # noqa: B007
            yield line
    if position < end:
        raise InputError(f"{url}: site {site!r} was cut short after {position:,} of {end:,} lines; try again")


def confinement(url: str, token: str) -> str | None:
    """The one site that the token is good for, if it is not for all."""
    holder = _ask(url, token, "session")
    return holder.get("site") if isinstance(holder, dict) else None


def _ask(url: str, token: str, route: str) -> Any:
    """The JSON at a route below /api/v1, or None if it is something else."""
    with _get(url, token, route) as answer:
        return _document(answer)


@contextmanager
def _get(url: str, token: str, route: str) -> Iterator[httpx.Response]:
    target, answer = _address(url, route), None
    if not token.strip():
        raise InputError("PLANTWIN_TOKEN is not set; `plantwin token create --role viewer` makes a token")
    if not token.isascii() or not token.isprintable():
        raise InputError("PLANTWIN_TOKEN: has characters that no token has; copy it again")
    headers = {"Authorization": f"Bearer {token.strip()}"}
    try:
        with httpx.stream("GET", target, headers=headers, timeout=httpx.Timeout(120, connect=10)) as answer:
            if not answer.is_success:
                raise _refusal(url, answer)
            yield answer
    except (httpx.RequestError, UnicodeError) as error:
        if answer is None:
            raise InputError(f"--url: {url} cannot be reached: {error}; does the service run?") from None
        raise InputError(f"{url}: its answer was cut short or garbled: {error}; try again") from None


def _address(url: str, route: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        base = httpx.URL(url)
        is_plain = not base.userinfo and "?" not in url and "#" not in url
        if is_plain and base.scheme in ("http", "https") and base.host and 0 <= (base.port or 0) < 2**16:
            return httpx.URL(f"{url.rstrip('/').removesuffix('/api/v1')}/api/v1/{route}")
    raise InputError(f"--url: should be like http://127.0.0.1:8000, not {shorten(url)!r}")


def _route(site: str, part: str) -> str:
    return f"sites/{quote(check_site(site, '--site'), safe='')}/{part}"


def _refusal(url: str, answer: httpx.Response) -> InputError:
    if answer.status_code == httpx.codes.UNAUTHORIZED:
        return InputError(
            f"PLANTWIN_TOKEN: {url} does not know this token; `plantwin token create` makes one"
        )
    document = _document(answer)
    detail = document.get("detail") if isinstance(document, dict) else None
    if detail in (None, answer.reason_phrase):
        detail = _NO_SERVICE
    return InputError(
        f"{url} answers {answer.status_code} {answer.reason_phrase}: {shorten(str(detail), 300)}"
    )


def _document(answer: httpx.Response) -> Any:
    try:
        return json.loads(answer.read())
    except ValueError:
        return None


def _whole_lines(answer: httpx.Response) -> Iterator[str]:
    """httpx's own would also split at U+2028 and the like, and take a broken last line for a whole one."""
    pending = bytearray()
    for chunk in answer.iter_bytes():
        whole, newline, rest = chunk.rpartition(b"\n")
        if newline:
            yield from (pending + whole).decode().split("\n")
            pending.clear()
        pending += rest
