"""A real service whose clock stands still, and an assistant that reaches it through the SDK's client."""

import json
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from urllib.parse import quote

import httpx
import yaml
from anyio.from_thread import start_blocking_portal
from mcp import Client

from plantwin.assistant.answers import MOST_BYTES
from plantwin.service.server import embedded, running
from plantwin.service.tokens import Tokens
from tests.support.served import eventually

ORIGIN = "2026-03-02T06:00:00+01:00"
SIX_JOBS = yaml.safe_load((Path(__file__).parents[2] / "examples/six-jobs.yaml").read_text())

_ids = count(1)


@contextmanager
def service_in(data):
    with running(data, embedded(datetime.fromisoformat(ORIGIN).timestamp)) as service:
        service.tokens = Tokens(data)
        eventually(service.runner.ready.is_set)
        yield service


class Admin:
    """A person, who sets a site up and approves its first plan."""

    def __init__(self, service, plant, site=None, evaluations=200_000):
        self.service, self.site = service, site or f"site {next(_ids)}"
        headers = {"Authorization": f"Bearer {service.tokens.create('ada', 'admin')}"}
        self.client = httpx.Client(base_url=service.url, headers=headers, timeout=120, trust_env=False)
        settings = plant.get("replanning", {}) | {"debounce": 0, "evaluations": evaluations}
        self.plant = plant | {"origin": ORIGIN, "timezone": "Europe/Berlin", "replanning": settings}
        self.tell("plant.configured", **self.plant)
        self.approve()

    def agent_token(self):
        return self.service.tokens.create("Robin", "agent", self.site)

    def tell(self, type, /, **data):
        event = {"specversion": "1.0", "id": str(next(_ids)), "source": "mes", "site": self.site}
        body = json.dumps(event | {"type": type, "time": ORIGIN, "data": data})
        assert (answer := self.client.post("/api/v1/events", content=body).json())["accepted"], answer

    def ask(self, method, route, body=None, token=None):
        url, headers = (
            f"/api/v1/sites/{quote(self.site)}/{route}",
            token and {"Authorization": f"Bearer {token}"},
        )
        return self.client.request(method, url, json=body, headers=headers)

    def get(self, route):
        return self.ask("GET", route).raise_for_status().json()

    def approve(self):
        (proposal,) = eventually(lambda: self.get("proposals?status=open"))
        self.ask("POST", f"proposals/{proposal['id']}/approve", {"acknowledge": True}).raise_for_status()

    def baseline(self):
        """All that an assistant must leave as it is."""
        return [self.get(it) for it in ("state", "plan", "rules", "pins")]


class Assistant:
    """Calling it calls a tool. Every answer is held to the limit on its size."""

    def __init__(self, portal, client):
        self._portal, self.client, self.largest = portal, client, 0

    def tools(self):
        return self._portal.call(self.client.list_tools).tools

    def __call__(self, tool, /, **arguments):
        return self._call(tool, arguments, is_error=False)

    def refused(self, tool, /, **arguments):
        answer = self._call(tool, arguments, is_error=True)
        return f"{answer['error']} | {answer['mend']}"

    def pages(self, tool, key, /, **arguments):
        rows, offset = [], 0
        while offset is not None:
            answer = self(tool, offset=offset, **arguments)
            rows, offset = rows + answer[key], answer.get("next_offset")
        return rows

    def scenario(self, *edits, name="trial"):
        """Returns the arguments that name it."""
        made = self("fork_scenario", name=name)
        if edits:
            made = self("edit_scenario", scenario=made["scenario"], revision=1, add=list(edits))
        return {key: made[key] for key in ("scenario", "revision")}

    def places(self, plan):
        rows = self.pages("read_plan", "operations", plan=plan, part="operations", in_seconds=True)
        return {it["id"]: (it["resource"], it["start"], it["end"]) for it in rows}

    def _call(self, tool, arguments, is_error):
        result = self._portal.call(self.client.call_tool, tool, arguments)
        (content,) = result.content
        assert result.is_error == is_error, content.text
        self.largest = max(self.largest, len(content.text.encode()))
        assert self.largest <= MOST_BYTES and json.loads(content.text) == result.structured_content
        assert "too large to show" not in content.text
        return result.structured_content


@contextmanager
def assistant_of(server, **options):
    """`server` is one in this process, or the command that starts one."""
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(Client(server, **options)) as it,
    ):
        yield Assistant(portal, it)
