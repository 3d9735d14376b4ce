"""Posts each message to a URL, signed as the Standard Webhooks specification says."""

import hmac
import time
from base64 import b64decode, b64encode
from collections.abc import Sequence
from urllib.parse import quote

import httpx
from pydantic_core import to_json

from core.errors import InputError, shorten
from core.model.plan import Document
from twin_state.messages.records import RecordType

_MIN_SECRET_BYTES = 16


class Webhook:
    """The sink that posts to one URL, by default the releases.

    Its name is also that of its flag, and in capitals part of that of its secret's variable.
    """

    def __init__(
        self, url: str, secret: str, name: str = "webhook", types: Sequence[str] = (str(RecordType.RELEASED),)
    ) -> None:
        self.name = name
        self.types = types
        self._url = _parse_url(url, name)
        self._key = _signing_key(secret.strip(), name)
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


def secret_variable(name: str) -> str:
    """Returns the environment variable that holds the secret of the webhook with this name."""
    return f"PLANTWIN_{name.upper().replace('-', '_')}_SECRET"


def _parse_url(url: str, name: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    except httpx.InvalidURL:
        pass
    raise InputError(f"--{name}: should be like https://mes.example/releases, not {shorten(url)!r}")


def _signing_key(secret: str, name: str) -> bytes:
    """Decodes a secret in the specification's form, whsec_ and base64. Any other text is the key itself."""
    try:
        if secret.startswith("whsec_"):
            key = b64decode(secret.removeprefix("whsec_"), validate=True)
        else:
            key = secret.encode()
    except ValueError:
        raise InputError(f"{secret_variable(name)}: should be base64 after whsec_") from None
    if len(key) < _MIN_SECRET_BYTES:
        raise InputError(
            f"--{name} needs a secret of {_MIN_SECRET_BYTES} bytes or more in {secret_variable(name)}, "
            "such as whsec_$(openssl rand -base64 32)"
        )
    return key
