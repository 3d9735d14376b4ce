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

_MIN_SECRET_BYTES = 16


class Webhook:
    """The sink that posts releases to one URL."""

    name = "webhook"
    types = (str(RecordType.RELEASED),)

    def __init__(self, url: str, secret: str) -> None:
        self._url = _parse_url(url)
        self._key = _signing_key(secret.strip())
        is_loopback = self._url.host in ("127.0.0.1", "::1", "localhost")
        # The client follows no redirect, so a signed plan goes nowhere else.
        self._client = httpx.Client(timeout=10, trust_env=not is_loopback)

    def send(self, outputs: list[Document]) -> None:
        """Posts the outputs one by one. Raises `ConnectionError` at the first that is not taken."""
        for output in outputs:
            self._post(output)

    def close(self) -> None:
        self._client.close()

    def _post(self, output: Document) -> None:
        message_id = quote(output["id"])
        timestamp = str(int(time.time()))
        body = to_json(output)
        signature = hmac.digest(self._key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
        headers = {
            "content-type": "application/cloudevents+json",
            "webhook-id": message_id,
            "webhook-timestamp": timestamp,
            "webhook-signature": f"v1,{b64encode(signature).decode()}",
        }
        # The URL may hold a secret, so errors name its host alone. The response's body is never read.
        try:
            with self._client.stream("POST", self._url, content=body, headers=headers) as response:
                if not response.is_success:
                    raise ConnectionError(f"{self._url.host} answers {response.status_code}")
        except httpx.HTTPError as error:
            raise ConnectionError(f"{self._url.host} cannot be reached: {error!r}") from None


def _parse_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    except httpx.InvalidURL:
        pass
    raise InputError(f"--webhook: should be like https://mes.example/releases, not {shorten(url)!r}")


def _signing_key(secret: str) -> bytes:
    """Decodes a secret in the specification's form, whsec_ and base64. Any other text is the key itself."""
    try:
        if secret.startswith("whsec_"):
            key = b64decode(secret.removeprefix("whsec_"), validate=True)
        else:
            key = secret.encode()
    except ValueError:
        raise InputError("PLANTWIN_WEBHOOK_SECRET: should be base64 after whsec_") from None
    if len(key) < _MIN_SECRET_BYTES:
        raise InputError(
            f"--webhook needs a secret of {_MIN_SECRET_BYTES} bytes or more in PLANTWIN_WEBHOOK_SECRET, "
            "such as whsec_$(openssl rand -base64 32)"
        )
    return key
