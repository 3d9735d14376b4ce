"""The HTTP API of a real service: events, tokens, limits, approvals and the OpenAPI document."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import httpx
import pytest

from connectors.http.receipt import EventReceipt
from core.limits import MAX_BATCH_EVENTS, MAX_BODY_BYTES, MAX_BYTES_IN_FLIGHT
from plantwin.service.app import ROUTERS
from plantwin.service.roles import Role
from plantwin.service.tokens import Tokens
from tests.support.plants import job, op, plant
from tests.support.served import ServiceProcess, as_lines, eventually, live_event
from tests.support.strict_types import assert_is
from twin_state.messages.documents import ProposalHeader, ReleasedPlan, WholeProposal

pytestmark = pytest.mark.slow

EVENTS = "/api/v1/events"
_sites = count(1)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with ServiceProcess(tmp_path_factory.mktemp("service") / "data") as served:
        yield served
        assert "Traceback" not in served.log.read_text()


class IsolatedSite:
    """A site of its own for each test, in the one service."""

    def __init__(self, served):
        self.served = served
        self.name = f"Werk Süd {next(_sites)}"
        self.url = f"/api/v1/sites/{self.name}"

    def event(self, type, **data):
        return live_event(type, **data) | {"site": self.name}

    def get(self, route):
        return self.served.client.get(f"{self.url}/{route}")

    def post(self, route, **request):
        return self.served.client.post(f"{self.url}/{route}", **request)

    def configure(self, *jobs, **fields):
        jobs = jobs or [job(op("A", "M1", 600))]
        fields = {"replanning": {"debounce": 0}} | fields
        document = plant(*jobs, **fields)
        self.served.send(self.event("plant.configured", **document))

    def proposal(self):
        return eventually(lambda: self.get("proposals?status=open").json())[0]


@pytest.fixture
def site(served):
    return IsolatedSite(served)


def bearer(served, role, site=None):
    return {"Authorization": f"Bearer {Tokens(served.data).create(f'a {role}', Role(role), site)}"}


def test_an_event_leads_to_a_proposal_and_an_approval_to_a_plan(site):
    assert site.get("state").status_code == 404
    site.configure()
    proposal = site.proposal()
    assert site.get("plan").status_code == 404
    assert site.post(f"proposals/{proposal['id']}/approve").json()["version"] == 1
    plan = site.get("plan").json()
    assert (plan["version"], plan["approved_by"], plan["operations"][0]["id"]) == (1, "ada", "A")
    whole = site.get(f"proposals/{proposal['id']}").json()
    assert (whole["status"], whole["plan"]) == ("released", proposal["plan"])
    assert site.post(f"proposals/{proposal['id']}/reject").status_code == 409
    assert site.get("proposals/p9").status_code == 404


@pytest.mark.parametrize("form", [json.dumps, as_lines, lambda events: json.dumps(events, indent=2)])
def test_a_batch_is_answered_event_by_event_and_journaled_as_it_was_sent(served, site, form):
    good = site.event("resource.up", resource="M1") | {"trace": {"kept": True}}
    answer = served.client.post(EVENTS, content=form([good, good | {"id": "x", "data": {}}, good])).json()
    assert (answer["accepted"], answer["duplicates"]) == (1, 1)
    assert [(rejection["index"], rejection["reason"]) for rejection in answer["rejected"]] == [
        (1, "data.resource: is required")
    ]
    assert good in map(json.loads, site.get("journal").text.splitlines())


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b"[{", 400),
        (b"\xff\x00\xfe" * 9, 400),
        (b"[" * 10**6, 400),
        (b"0\n" * (MAX_BATCH_EVENTS + 1), 413),
    ],
    ids=["empty", "broken", "binary", "deep", "too many"],
)
def test_a_body_that_is_no_batch_is_refused_with_the_cause(served, body, status):
    answer = served.client.post(EVENTS, content=body)
    assert (answer.status_code, bool(answer.json()["detail"])) == (status, True)


def test_the_largest_body_of_binary_data_is_rejected_like_any_other(served):
    assert served.client.post(EVENTS, content=b"\x01" * MAX_BODY_BYTES).status_code == 400


def announce(served, size):
    """Begins a request, and sends none of its body."""
    connection = socket.create_connection(("127.0.0.1", httpx.URL(served.url).port))
    head = f"POST {EVENTS} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {served.token}\r\n"
    head += f"Expect: 100-continue\r\nContent-Length: {size}\r\n\r\n"
    connection.sendall(head.encode())
    return connection


def test_a_body_that_is_too_large_is_refused_before_it_is_sent(served):
    with announce(served, MAX_BODY_BYTES + 1) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_callers_get_429_while_too_much_is_in_flight(served):
    half = MAX_BYTES_IN_FLIGHT // 2
    with announce(served, half) as first, announce(served, half) as second:
        # The service asks for a body only once it has made room for it.
        assert [connection.recv(100)[:12] for connection in (first, second)] == [b"HTTP/1.1 100"] * 2
        answer = served.client.post(EVENTS, content="[]")
        assert (answer.status_code, answer.headers["retry-after"]) == (429, "1")
    eventually(lambda: served.client.post(EVENTS, content="[]").is_success)


ALLOWED_ROLES = {
    ("POST", EVENTS): {"producer", "admin"},
    ("GET", "/state"): {"viewer", "planner", "agent", "admin"},
    ("GET", "/journal"): {"viewer", "planner", "agent", "admin"},
    ("POST", "/replan"): {"planner", "agent", "admin"},
    ("POST", "/proposals/none/approve"): {"planner", "admin"},
    ("POST", "/proposals/none/reject"): {"planner", "admin"},
    ("POST", "/revisions/none/approve"): {"admin"},
}


def test_each_role_may_do_its_own_work_only(served, site):
    site.configure()
    for role in Role:
        headers = bearer(served, role)
        for (method, route), roles in ALLOWED_ROLES.items():
            url = route if route == EVENTS else site.url + route
            is_allowed = served.client.request(method, url, headers=headers).status_code != 403
            assert is_allowed == (role in roles)


def test_every_api_route_needs_a_token_and_keeps_to_the_tokens_site(served, site):
    paths = served.client.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path] if path.startswith("/api")]
    assert len(routes) > 10
    elsewhere = bearer(served, "admin", "elsewhere")
    for method, path in routes:
        url = path.format(site=site.name, id="p1", name="other", operation="A")
        assert served.client.request(method, url, headers={"Authorization": "Bearer no"}).status_code == 401
        if "{site}" in path:
            assert served.client.request(method, url, headers=elsewhere).status_code == 403
    answer = served.client.post(
        EVENTS, json=site.event("resource.up", resource="M1"), headers=elsewhere
    ).json()
    assert "is for 'elsewhere' alone" in answer["rejected"][0]["reason"]
    assert site.get("state").status_code == 404


def test_a_token_is_stored_hashed_and_revoked_at_once(served):
    token = Tokens(served.data).create("temp", Role.VIEWER)
    stored = b"".join(path.name.encode() + path.read_bytes() for path in served.data.rglob("*.*"))
    assert token[3:].encode() not in stored
    headers = {"Authorization": f"Bearer {token}"}
    assert served.client.get("/api/v1/sites", headers=headers).status_code == 200
    Tokens(served.data).revoke("temp")
    assert served.client.get("/api/v1/sites", headers=headers).status_code == 401


def test_health_and_metrics_need_no_token_and_name_nothing_of_a_plant(served, site):
    site.configure(job(op("secret-part", "secret-machine", 60)))
    site.proposal()
    answers = [httpx.get(served.url + path, trust_env=False) for path in ("/healthz", "/readyz", "/metrics")]
    assert [answer.status_code for answer in answers] == [200] * 3
    assert 'plantwin_events_total{outcome="accepted",type="plant.configured"}' in answers[2].text
    assert "secret" not in answers[2].text
    assert "Werk" not in answers[2].text
    assert served.url.startswith("http://127.0.0.1:")


def test_simultaneous_approvals_give_one_release(served, site):
    site.configure()
    url = f"{site.url}/proposals/{site.proposal()['id']}/approve"
    clients = [served.new_client() for _ in range(8)]
    with ThreadPoolExecutor(8) as pool:
        versions = list(pool.map(lambda client: client.post(url).json()["version"], clients))
    assert versions == [1] * 8
    assert site.get("journal").text.count("plantwin.plan.released") == 1


def test_a_missed_deadline_is_409_until_it_is_acknowledged(site):
    site.configure(job(op("A", "M1", 600, deadline=60)))
    route = f"proposals/{site.proposal()['id']}/approve"
    refused = site.post(route)
    assert (refused.status_code, "misses its deadline" in refused.json()["detail"]) == (409, True)
    assert site.post(route, json={"acknowledge": "perhaps"}).status_code == 422
    assert site.post(route, json={"acknowledge": True}).status_code == 200


def test_a_revision_is_listed_and_approved(site):
    site.configure()
    site.configure(objectives=[{"flowtime": 1}])
    (revision,) = site.get("revisions").json()
    assert site.post(f"revisions/{revision['id']}/approve").status_code == 200
    assert site.get("revisions").json()[0]["decided_by"] == "ada"
    assert site.post(f"revisions/{revision['id']}/reject").status_code == 409


@pytest.mark.parametrize(
    ("method", "path", "names"),
    [
        ("post", EVENTS, ["EventReceipt"]),
        ("get", "/api/v1/sites/{site}/plan", ["ReleasedPlan"]),
        ("get", "/api/v1/sites/{site}/proposals", ["WholeProposal", "ProposalHeader"]),
        ("get", "/api/v1/sites/{site}/proposals/{id}", ["WholeProposal"]),
        ("post", "/api/v1/sites/{site}/proposals/{id}/approve", ["ProposalHeader"]),
        ("post", "/api/v1/sites/{site}/proposals/{id}/reject", ["ProposalHeader"]),
    ],
)
def test_openapi_names_the_schema_of_an_answer(served, method, path, names):
    openapi = served.client.get("/openapi.json").json()
    schema = openapi["paths"][path][method]["responses"]["200"]["content"]["application/json"]["schema"]
    alternatives = schema["items"]["anyOf"] if "items" in schema else [schema]
    assert alternatives == [{"$ref": f"#/components/schemas/{name}"} for name in names]
    assert all(openapi["components"]["schemas"][name]["required"] for name in names)


def test_no_route_builds_the_schema_of_its_answer_when_the_service_starts():
    for router in ROUTERS:
        assert [route.path for route in router.routes if route.response_fields] == []


def test_the_answers_fit_the_types_that_openapi_names(served, site):
    site.configure()
    assert_is(ProposalHeader, site.post(f"proposals/{site.proposal()['id']}/reject").json())
    site.post("replan")
    proposal_id = site.proposal()["id"]
    assert_is(list[WholeProposal | ProposalHeader], site.get("proposals").json())
    assert_is(ProposalHeader, site.post(f"proposals/{proposal_id}/approve").json())
    assert_is(WholeProposal, site.get(f"proposals/{proposal_id}").json())
    assert_is(EventReceipt, served.send(site.event("resource.up", resource="M1"), site.event("resource.up")))
    assert_is(EventReceipt, served.client.post(EVENTS, content="no JSON").json())
    plan = site.get("plan").json()
    assert_is(ReleasedPlan, plan)
    # Had FastAPI serialised it again, the keys would be in the type's order, with `measures` first.
    assert next(iter(plan)) == "version"
