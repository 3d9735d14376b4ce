"""What an assistant cannot do, and what it is told when a call goes wrong."""

import os
import socket
import subprocess

import pytest

from plantwin.assistant.server import AssistantServer
from plantwin.assistant.service import Refusal, ServiceClient
from plantwin.assistant.site import SiteClient
from tests.support.assistants import SIX_JOBS, Admin, assistant_of
from tests.support.served import PLANTWIN, eventually

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("assistant")]


@pytest.fixture(scope="module")
def admin(service):
    """Returns an admin whose site has the scenario s1 and the open proposal p2."""
    admin = Admin(service, SIX_JOBS, site="a?b=1#c %2F..&", evaluations=0)
    admin.ask("POST", "scenarios", {"name": "trial"})
    admin.ask("POST", "replan")
    eventually(lambda: admin.get("proposals?status=open"))
    return admin


def adding(**edit):
    return "edit_scenario", {"scenario": "s1", "revision": 1, "add": [edit]}


def committing(**commitment):
    return adding(kind="rules", commitments=[commitment])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (("approve_proposal", {"id": "p2"}), "Only a person approves"),
        (("submit_proposal", {"scenario": "../proposals/p2/approve?", "revision": 1}), "such as s1"),
        (("submit_proposal", {"scenario": "s1/../../proposals/p2/approve#", "revision": 1}), "such as s1"),
        (("delete_scenario", {"scenario": "..", "revision": 1}), "such as s1"),
        (("read_plan", {"plan": "p2/../../journal"}), "should be current, proposal, released"),
        (("fork_scenario", {"name": "x", "site": "default/proposals/p2/approve?"}), "there is no site"),
        (("overview", {"site": ".."}), "there is no site '..'"),
        (("solve_scenario", {"scenario": "s1", "revision": 1, "time_limt": 1}), "did you mean 'time_limit'"),
        (("solve_scenario", {"scenario": "s1"}), "revision: is required"),
        (("solve_scenario", {"scenario": "s1", "revision": 1, "time_limit": 99}), "less than or equal to 20"),
        (("solve_scenario", {"scenario": "s1", "revision": 1, "time_limit": 1, "evaluations": 9}), "either"),
        (("solve_scenario", {"scenario": "s9", "revision": 1}), "The latest are: s1."),
        (("submit_proposal", {"scenario": "s1", "revision": 1}), "Call solve_scenario"),
        (("edit_scenario", {"scenario": "s1", "revision": 5, "remove": [0]}), "Call read_scenario"),
        (("edit_scenario", {"scenario": "s1", "revision": 1}), 'needs "add" or "remove"'),
        (("edit_scenario", {"scenario": "s1", "revision": 1, "remove": [0]}), "no edit 0; it has none"),
        (("edit_scenario", {"scenario": "s1", "revision": 1, "add": ["M1 is down"]}), "should be an object"),
        (adding(kind="downtime"), "add[0]: kind: unknown kind"),
        (adding(kind="outage", resource="M1", start=0), "from: is required"),
        (adding(kind="outage", resource="M1", **{"from": "noon"}), "ISO 8601"),
        (adding(kind="pin", operation="j2-1", start=0), "did you mean 'J2-1'"),
        (adding(kind="rules", policies=[{"kind": "campaign"}]), 'campaign needs "min_work"'),
        (adding(kind="rules", without_policies=["campaign"]), "there is no policy 'campaign'"),
        (adding(kind="rules", policies=[{"kind": "urgency", "within": 1, "resources": ["M9"]}]), "'M9'"),
        (committing(operation="J1-1", resource="M3"), "expected one of M1, M2"),
        (committing(operation="J7-1", start=0), "there is no open operation 'J7-1'"),
        (committing(operation="J1-1", start=-60), "has passed"),
        (committing(job="J1", route="other"), "there is no choice of routes"),
        (("explain", {"order": "j3"}), "did you mean 'J3'"),
        (("explain", {"order": 4711}), "there is no open order '4711'"),
        (("explain", {}), "give either order or operation"),
        (("read_plan", {"about": "m1"}), "did you mean 'M1'"),
        (("read_plan", {"part": "causes"}), "Ask for one of operations, orders"),
        (("read_plan", {"plan": "p9"}), "there is no proposal 'p9'"),
        (("read_twin", {"part": "machines"}), "'resources'"),
    ],
)
def test_a_bad_call_changes_nothing_and_is_told_how_to_correct_it(assistant, admin, call, message):
    tool, arguments = call
    position = admin.get("pulse")["position"]
    assert message in assistant.refused(tool, **arguments)
    assert admin.get("pulse")["position"] == position


def test_neither_this_server_nor_the_service_lets_an_agent_decide(admin):
    service = ServiceClient(admin.service.url, admin.agent_token())
    site = SiteClient(service, admin.site)
    for method, route in (
        ("POST", "proposals/p2/approve"),
        ("POST", "proposals/p2/reject"),
        ("POST", "revisions/d1/approve"),
        ("PUT", "pins/J1-1"),
    ):
        with pytest.raises(Refusal, match="an assistant may not"):
            site.request(method, route)
        assert admin.ask(method, route, token=admin.agent_token()).status_code == 403
    assert admin.get("pulse")["version"] == 1


def refusal(url, token, tool="overview", **arguments):
    with assistant_of(AssistantServer(ServiceClient(url, token))) as assistant:
        return assistant.refused(tool, **arguments)


def test_a_token_that_is_unknown_or_can_decide_does_nothing_and_a_viewers_only_reads(service, admin):
    assert "does not know this token | Ask the user" in refusal(service.url, "pt_wrong")
    for role in ("planner", "admin", "producer"):
        assert f"has the role {role}" in refusal(service.url, service.tokens.create("x", role))
    viewer = service.tokens.create("x", "viewer", admin.site)
    assert "viewer may not try scenarios" in refusal(service.url, viewer, "fork_scenario", name="x")


def test_among_several_sites_one_must_be_named(service, admin):
    Admin(service, SIX_JOBS, evaluations=0)
    with assistant_of(
        AssistantServer(ServiceClient(service.url, service.tokens.create("Robin", "agent")))
    ) as assistant:
        assert "Give one of them as `site`" in assistant.refused("overview")
        assert assistant("overview", site=admin.site)["open_proposal"]["id"] == "p2"


def test_a_service_that_is_absent_or_is_none_is_named(service, admin):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert f"{url} cannot be reached" in refusal(url, admin.agent_token())
    assert "not as plantwin does" in refusal(f"{service.url}/console/x", admin.agent_token())


def test_while_the_scheduler_compiles_the_twin_is_read_and_planning_is_put_off(service, assistant):
    service.runner.ready.clear()
    try:
        assert "being compiled" in assistant.refused("solve_scenario", scenario="s1", revision=1)
        overview = assistant("overview")
    finally:
        service.runner.ready.set()
    assert overview["counts"]["orders"] == 6
    assert "Call again shortly" in overview["current_plan"]["mend"]


@pytest.mark.parametrize(("role", "cause"), [("planner", "has the role planner"), (None, "no token is set")])
def test_the_command_does_not_start_without_a_token_or_with_a_planners(service, role, cause):
    environment = os.environ | {"PLANTWIN_TOKEN": service.tokens.create("x", role) if role else ""}
    process = subprocess.run(
        [*PLANTWIN, "mcp", "--url", service.url], env=environment, input=b"", capture_output=True
    )
    assert (process.returncode, process.stdout) == (2, b"")
    assert cause in process.stderr.decode()


@pytest.mark.parametrize(
    "url", ["localhost:8000", "http://127.0.0.1:8000/#token=pt_x", "http://a:pt_x@127.0.0.1"]
)
def test_a_url_that_is_no_services_is_refused_without_repeating_a_secret(url):
    with pytest.raises(ValueError, match="--url: should be like") as refused:
        ServiceClient(url, "token")
    assert "pt_x" not in str(refused.value)
