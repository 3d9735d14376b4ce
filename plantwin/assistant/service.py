"""The assistant's HTTP client. It turns each error of the service into a refusal with advice."""

import json
from typing import Any

import httpx
from mcp.server.mcpserver.exceptions import ToolError

from core.errors import InputError
from core.model.plan import Document
from plantwin.service.roles import RIGHTS, Role

TOKEN_HINT = "`plantwin token create --data DIR --name NAME --role agent` makes one for PLANTWIN_TOKEN"

#: A token whose role has one of these rights is not for an assistant.
_RIGHTS_DENIED_TO_ASSISTANTS = (
    "decide on a proposal",
    "decide on a revision",
    "pin work",
    "send events",
    "manage tokens",
)
_ASSISTANT_ROLES = set(Role).difference(*(RIGHTS[right] for right in _RIGHTS_DENIED_TO_ASSISTANTS))
_ASK_FOR_TOKEN = f"Ask the user to start this MCP server with an agent's token; {TOKEN_HINT}."
_TRY_LATER = "Call again in a few seconds."
_ADVICE_BY_STATUS = {
    401: _ASK_FOR_TOKEN,
    403: _ASK_FOR_TOKEN,
    404: "Use an id that exists: read_twin lists them, and `matching` searches.",
    409: "Nothing was changed. Do what the error says, or tell the user.",
    413: "Nothing was changed. Send fewer edits in one call.",
    422: "Nothing was changed. Correct what the error names, and call again.",
    429: _TRY_LATER,
    503: _TRY_LATER,
}
#: More exact advice for a 404 or a 409, by the last words of the service's message.
_ADVICE_BY_ENDING: dict[str | tuple[str, ...], str] = {
    "; read it again": "Call read_scenario to see what it has now, and use the revision that it gives.",
    ("; solve it", "; solve it again"): "Call solve_scenario, and then this again.",
    "; delete one": "Call delete_scenario on one of your own.",
    "; approve a proposal": "Only a planner can. Until then, read the plan `proposal`.",
    "no proposal is open": "Use the plan `current`.",
}


class Refusal(ToolError):
    """A tool call that failed. The `cause` may quote a plant's text; the `advice` never does."""

    def __init__(self, cause: str, advice: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.advice = advice
        self.status = status


class WrongRole(Refusal):
    """The token could do what only a person may."""


class ServiceClient:
    """Sends requests to the service, once it has made sure that the token is fit for an assistant."""

    def __init__(self, url: str, token: str) -> None:
        if not token.isascii() or not token.isprintable():
            raise InputError("PLANTWIN_TOKEN has characters that no token has; copy it again")
        self._url = _base_url(url)
        self._holder: Document = {}
        self._client = httpx.Client(
            base_url=self._url,
            headers={"Authorization": f"Bearer {token}"},
            timeout=httpx.Timeout(120, connect=5),
            # A proxy in the environment is not for this machine's own service.
            trust_env=self._url.host not in ("localhost", "127.0.0.1", "::1"),
        )

    def token_holder(self) -> Document:
        """Returns whom the token stands for, or raises `WrongRole`.

        No other request goes out before this check has passed. A token's role never changes, so it runs once.
        """
        if not self._holder:
            holder = self._send("GET", "/api/v1/session")
            if not isinstance(holder, dict) or "role" not in holder:
                raise self._not_plantwin("with something else")
            if holder["role"] not in _ASSISTANT_ROLES:
                cause = f"PLANTWIN_TOKEN has the role {holder['role']}, which is not for an assistant"
                raise WrongRole(cause, _ASK_FOR_TOKEN)
            self._holder = holder
        return self._holder

    def request(self, method: str, path: str, body: Document | None = None, **query: Any) -> Any:
        """Returns the service's JSON answer, or raises `Refusal`. Parameters that are None are left out."""
        self.token_holder()
        parameters = {name: value for name, value in query.items() if value is not None}
        return self._send(method, path, body, parameters)

    def ensure_ready(self) -> None:
        """Refuses while the service cannot plan. A request would wait for the compiler until it times out."""
        try:
            self.request("GET", "/readyz")
        except Refusal as refusal:
            if refusal.status != httpx.codes.SERVICE_UNAVAILABLE:
                raise
            advice = "Nothing was changed. Call again shortly; a first start compiles for about a minute."
            raise Refusal(f"the service cannot plan yet: {refusal.cause}", advice, refusal.status) from None

    def _send(
        self, method: str, path: str, body: Document | None = None, query: Document | None = None
    ) -> Any:
        try:
            content = None if body is None else json.dumps(body)
            response = self._client.request(method, path, content=content, params=query)
        except httpx.RequestError as error:
            raise self._unreachable(method, error) from None
        try:
            document = response.json()
        except ValueError:
            document = None
        if response.is_success and document is not None:
            return document
        if not isinstance(document, dict) or document.get("detail", "Not Found") == "Not Found":
            raise self._not_plantwin(f"{response.status_code} {response.reason_phrase}")
        status = response.status_code
        cause = "the service does not know this token" if status == 401 else str(document["detail"])
        raise Refusal(cause, _advice_for(status, cause), status)

    def _unreachable(self, method: str, error: httpx.RequestError) -> Refusal:
        advice = "Ask the user whether `plantwin serve` is running there, and call again."
        if method != "GET" and not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            advice += " This call may have taken effect, so first read the history with read_twin."
        return Refusal(
            f"the service at {self._url} cannot be reached: {str(error) or 'it timed out'}", advice
        )

    def _not_plantwin(self, answer: str) -> Refusal:
        advice = "Ask the user whether --url names a running plantwin service of this version."
        return Refusal(f"{self._url} answers {answer}, and not as plantwin does", advice)


def _advice_for(status: int, cause: str) -> str:
    for ending, advice in _ADVICE_BY_ENDING.items():
        if status in (httpx.codes.NOT_FOUND, httpx.codes.CONFLICT) and cause.endswith(ending):
            return f"Nothing was changed. {advice}"
    if status == httpx.codes.UNPROCESSABLE_ENTITY and cause.startswith("edits["):
        return "Time has outdated the edit with that index. Remove it with edit_scenario, and call again."
    return _ADVICE_BY_STATUS.get(status, "Tell the user; only they can mend this.")


def _base_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url.rstrip("/").removesuffix("/api/v1"))
        is_plain = not (parsed.userinfo or parsed.query or parsed.fragment)
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16 and is_plain:
            return parsed
    except httpx.InvalidURL:
        pass
    # The URL is not repeated in the message, since the console's link has a token in it.
    raise InputError("--url: should be like http://127.0.0.1:8000, with no user, query or #")
