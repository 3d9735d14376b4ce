"""Posts each release to a URL, signed as the Standard Webhooks specification says."""

import hmac
import time
from base64 import b64decode, b64encode
from urllib.parse import quote

import httpx
from pydantic_core import to_json

from core.errors import InputError, shorten
from core.model.plan import Document
from twin_state.messages.records import RecordType

_SHORTEST_SECRET = 16


class Webhook:
    name, types = "webhook", (str(RecordType.RELEASED),)

    def __init__(self, url: str, secret: str) -> None:
        self._url, self._key = _checked(url), _key_of(secret.strip())
        # It follows no redirect, so a signed plan goes nowhere else.
        self._client = httpx.Client(
            timeout=10, trust_env=self._url.host not in ("127.0.0.1", "::1", "localhost")
        )

    def send(self, outputs: list[Document]) -> None:
        for output in outputs:
            name, now, body = quote(output["id"]), str(int(time.time())), to_json(output)
            signature = hmac.digest(self._key, f"{name}.{now}.".encode() + body, "sha256")
            headers = {
                "content-type": "application/cloudevents+json",
                "webhook-id": name,
                "webhook-timestamp": now,
                "webhook-signature": f"v1,{b64encode(signature).decode()}",
            }
            # The URL may hold a secret, so errors name its host alone. The answer's body is never read.
            try:
                with self._client.stream("POST", self._url, content=body, headers=headers) as answer:
                    if not answer.is_success:
                        raise ConnectionError(f"{self._url.host} answers {answer.status_code}")
            except httpx.HTTPError as error:
                raise ConnectionError(f"{self._url.host} cannot be reached: {error!r}") from None

    def close(self) -> None:
        self._client.close()


def _checked(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    except httpx.InvalidURL:
        pass
    raise InputError(f"--webhook: should be like https://mes.example/releases, not {shorten(url)!r}")


def _key_of(secret: str) -> bytes:
    """The specification's form is whsec_ and base64; any other text is the key as it stands."""
    try:
        key = b64decode(secret[6:], validate=True) if secret.startswith("whsec_") else secret.encode()
    except ValueError:
        raise InputError("PLANTWIN_WEBHOOK_SECRET: should be base64 after whsec_") from None
    if len(key) < _SHORTEST_SECRET:
        raise InputError(
            f"--webhook needs a secret of {_SHORTEST_SECRET} bytes or more in PLANTWIN_WEBHOOK_SECRET, "
            "such as whsec_$(openssl rand -base64 32)"
        )
    return key
