"""Runs a real service whose clock stands still, and an assistant that reaches it through the MCP SDK."""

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

from plantwin.assistant.answers import MAX_ANSWER_BYTES
from plantwin.service.server import embedded_runner, running_service
from plantwin.service.tokens import Tokens
from tests.support.served import eventually

ORIGIN = "2026-03-02T06:00:00+01:00"
SIX_JOBS = yaml.safe_load((Path(__file__).parents[2] / "examples/six-jobs.yaml").read_text())

_ids = count(1)


@contextmanager
def service_in(data):
    """Runs a service on a data folder, in this process, with its clock at `ORIGIN`."""
    with running_service(data, embedded_runner(datetime.fromisoformat(ORIGIN).timestamp)) as service:
        service.tokens = Tokens(data)
        eventually(service.runner.ready.is_set)
        yield service


class Admin:
    """Acts as the person who sets a site up and approves its first plan."""

    def __init__(self, service, plant, site=None, evaluations=200_000):
        self.service = service
        self.site = site or f"site {next(_ids)}"
        headers = {"Authorization": f"Bearer {service.tokens.create('ada', 'admin')}"}
        self.client = httpx.Client(base_url=service.url, headers=headers, timeout=120, trust_env=False)
        settings = plant.get("replanning", {}) | {"debounce": 0, "evaluations": evaluations}
        self.plant = plant | {"origin": ORIGIN, "timezone": "Europe/Berlin", "replanning": settings}
        self.send_event("plant.configured", **self.plant)
        self.approve()

    def agent_token(self):
        return self.service.tokens.create("Robin", "agent", self.site)

    def send_event(self, type, /, **data):
        """Sends an event, which must be accepted."""
        envelope = {"specversion": "1.0", "id": str(next(_ids)), "source": "mes", "site": self.site}
        body = json.dumps(envelope | {"type": type, "time": ORIGIN, "data": data})
        answer = self.client.post("/api/v1/events", content=body).json()
        assert answer["accepted"], answer

    def ask(self, method, route, body=None, token=None):
        """Calls a route of the site, as the admin unless a token is given. Returns the response."""
        url = f"/api/v1/sites/{quote(self.site)}/{route}"
        headers = {"Authorization": f"Bearer {token}"} if token else None
        return self.client.request(method, url, json=body, headers=headers)

    def get(self, route):
        return self.ask("GET", route).raise_for_status().json()

    def approve(self):
        (proposal,) = eventually(lambda: self.get("proposals?status=open"))
        self.ask("POST", f"proposals/{proposal['id']}/approve", {"acknowledge": True}).raise_for_status()

    def protected_state(self):
        """Returns all that an assistant must leave as it is."""
        return [self.get(route) for route in ("state", "plan", "rules", "pins")]


class Assistant:
    """Calls a tool when it is called, and holds every answer to the limit on its size."""

    def __init__(self, portal, client):
        self._portal = portal
        self.client = client
        #: The bytes of the largest answer so far.
        self.largest = 0

    def tools(self):
        return self._portal.call(self.client.list_tools).tools

    def __call__(self, tool, /, **arguments):
        return self._call(tool, arguments, is_error=False)

    def refused(self, tool, /, **arguments):
        """Calls a tool that must refuse. Returns the error and its advice as one text."""
        answer = self._call(tool, arguments, is_error=True)
        return f"{answer['error']} | {answer['mend']}"

    def pages(self, tool, key, /, **arguments):
        """Returns the rows under `key` from all pages of a tool's answer."""
        rows = []
        offset = 0
        while offset is not None:
            answer = self(tool, offset=offset, **arguments)
            rows += answer[key]
            offset = answer.get("next_offset")
        return rows

    def scenario(self, *edits, name="trial"):
        """Makes a scenario with these edits. Returns the arguments that name it to other tools."""
        answer = self("fork_scenario", name=name)
        if edits:
            answer = self("edit_scenario", scenario=answer["scenario"], revision=1, add=list(edits))
        return {key: answer[key] for key in ("scenario", "revision")}

    def places(self, plan):
        rows = self.pages("read_plan", "operations", plan=plan, part="operations", in_seconds=True)
        return {row["id"]: (row["resource"], row["start"], row["end"]) for row in rows}

    def _call(self, tool, arguments, is_error):
        result = self._portal.call(self.client.call_tool, tool, arguments)
        (content,) = result.content
        assert result.is_error == is_error, content.text
        self.largest = max(self.largest, len(content.text.encode()))
        assert self.largest <= MAX_ANSWER_BYTES
        assert json.loads(content.text) == result.structured_content
        assert "too large to show" not in content.text
        return result.structured_content


@contextmanager
def assistant_of(server, **options):
    """Connects an assistant to an MCP server in this process, or to one that a command starts."""
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(Client(server, **options)) as client,
    ):
        yield Assistant(portal, client)
