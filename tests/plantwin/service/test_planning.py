"""All that the console does, over HTTP: on the embedded service, and the same on a worker."""

import csv
import re
from contextlib import ExitStack
from io import BytesIO, StringIO

import httpx
import openpyxl
import pytest

import plantwin
from plantwin.service.tokens import Tokens
from tests.support.cluster import cluster_in
from tests.support.live_site import HOUR, LiveSite
from tests.support.plants import job, op
from tests.support.served import ServiceProcess
from tests.support.strict_types import assert_is, assert_records_fit_their_types
from twin_state.messages.documents import DecisionDocument, OperationPin, ProposalHeader, WholeProposal

pytestmark = pytest.mark.slow

MODES = [
    pytest.param(mode, marks=pytest.mark.xdist_group(f"planning {mode}")) for mode in ("embedded", "worker")
]


@pytest.fixture(scope="module", params=MODES)
def served(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    with ExitStack() as stack:
        if request.param == "embedded":
            served = stack.enter_context(
                ServiceProcess(folder / "data", ["serve", "--allow-host", "twin.example"])
            )
        else:
            cluster = stack.enter_context(cluster_in(folder))
            served = cluster.worker("--allow-host", "twin.example")
        served.wait_until_ready()
        yield served


@pytest.fixture
def shop(served, tmp_path):
    """Whatever a test does with it, its journal must come out the same when it is computed again.

    Its records, proposals, pins and history must also fit their types.
    """
    shop = LiveSite(served).approve()
    yield shop
    (tmp_path / "journal.jsonl").write_bytes(shop.ask("GET", "journal").content)
    assert plantwin.replay(tmp_path / "journal.jsonl", verify=True)["verification"]["difference"] is None
    assert_records_fit_their_types((tmp_path / "journal.jsonl").read_text().splitlines())
    assert_is(list[WholeProposal | ProposalHeader], shop.get("proposals"))
    assert_is(list[OperationPin], shop.get("pins"))
    assert_is(list[DecisionDocument], shop.get("history"))


def solve_scenario(shop, *edits):
    """Saves a scenario with these edits and solves it. Returns its id and its result."""
    name = shop.call("POST", "scenarios", {"name": "trial", "edits": edits})["id"]
    return name, shop.call("POST", f"scenarios/{name}/solve")["result"]


def test_a_proposal_says_what_happened_what_doing_nothing_costs_and_what_it_changes(shop):
    # C would wait for the repair and B for C, until 4 h and 5 h. On Mill-2, C is a minute late.
    shop.send_event("resource.down", resource="Mill-1", until=shop.at(3))
    proposal = shop.proposal()
    assert re.fullmatch(
        r"Mill-1 is down until .*\. Doing nothing leaves 2 orders late by 6\.0 h in all; "
        r"this plan reassigns 1 operation, shifts the times of 1 more, "
        r"and leaves 2 orders late by 2\.0 h in all\.",
        proposal["summary"],
    )
    assert [figures["lateness"] for figures in proposal["comparison"].values()] == [
        0,
        6 * HOUR,
        2 * HOUR + 60,
    ]
    assert [
        (order["order"], order["projection"]["late_by"], order["proposal"]["late_by"])
        for order in proposal["late_orders"]
    ] == [
        ("O1", 3 * HOUR, 2 * HOUR),
        ("O2", 3 * HOUR, 60),
    ]
    why = shop.get("why?order=O1")
    assert [(step["operation"], step["kind"]) for step in why["chain"]][:2] == [
        ("B", "resource"),
        ("C", "outage"),
    ]
    assert shop.get("why?order=O1&plan=proposal")["chain"][0]["kind"] == "outage"
    board = shop.get("board?plan=proposal")
    assert [
        operation["released"]["resource"] for operation in board["operations"] if operation["id"] == "C"
    ] == ["Mill-1"]
    assert board["bottlenecks"][0]["resource"] == "Mill-1"
    assert [point[1] for point in board["materials"][0]["planned"]] == [5, 3]
    for route, status in (("why?order=O9", 404), ("why", 422), ("board?plan=s9", 404)):
        assert shop.ask("GET", route).status_code == status


def test_an_alternative_is_offered_where_it_is_clearly_better_in_something_and_stays_once_chosen(served):
    # Either all three are an hour late; or two are on time, and the important one is 3 h late.
    jobs = [
        job(op(name, "Saw", HOUR), id=name, release=0, due=due * HOUR, priority=weight)
        for name, due, weight in (("X", 0, 9), ("Y", 1, 1), ("Z", 2, 1))
    ]
    shop = LiveSite(served, jobs=jobs, objectives=[{"weighted_tardiness": 1}, {"max_tardiness": 1}])
    first = shop.proposal()
    (other,) = shop.get(f"proposals/{first['id']}/alternatives")
    assert other["figures"]["late_orders"] == 1 < first["comparison"]["proposal"]["late_orders"]
    chosen = shop.call("POST", f"proposals/{first['id']}/alternatives/{other['name']}/choose")
    shop.send_event("order.changed", id="X", priority=10)
    assert shop.proposal()["id"] == chosen["id"] != first["id"]
    assert shop.places(shop.approve().get("plan"))["X"] == ("Saw", 2)


def test_each_kind_of_edit_changes_the_scenario_and_none_the_twin(shop):
    before = [shop.get(route) for route in ("state", "plan", "pins", "proposals")]
    rush = {"id": "R", "release": shop.at(0), "due": shop.at(2), "priority": 50}
    urgent = [{"kind": "due", "order": "O3", "due": shop.at(1), "priority": 9}]
    cases = [
        ([{"kind": "outage", "resource": "Saw", "from": shop.at(0), "to": shop.at(2)}], "A", ("Saw", 2)),
        ([{"kind": "window", "operation": "D", "from": shop.at(5), "to": shop.at(7)}], "D", ("Saw", 5)),
        ([{"kind": "pin", "operation": "C", "resource": "Mill-2", "start": shop.at(4)}], "C", ("Mill-2", 4)),
        ([{"kind": "rush_order", "like": "O1", "order": rush}], "R-B", ("Mill-1", 1)),
        (
            [
                {
                    "kind": "rush_order",
                    "order": rush | {"due": shop.at(1), "operations": [op("N", "Saw", HOUR)]},
                }
            ],
            "N",
            ("Saw", 0),
        ),
        (urgent, "D", ("Saw", 0)),
        ([*urgent, {"kind": "freeze", "until": shop.at(0.5)}], "D", ("Saw", 1)),
        ([*urgent, {"kind": "objectives", "objectives": [{"makespan": 1}]}], "D", ("Saw", 1)),
    ]
    for edits, name, place in cases:
        assert shop.places(solve_scenario(shop, *edits)[1]["plan"])[name] == place, edits
    assert [shop.get(route) for route in ("state", "plan", "pins", "proposals")] == before
    assert all(scenario["comparison"]["baseline"]["late_orders"] == 0 for scenario in shop.get("scenarios"))


def test_an_assumed_shift_is_in_the_scenario_and_never_in_its_release(served):
    calendars = [{"id": "later", "periods": [{"from": 5 * HOUR, "to": 99 * HOUR}]}]
    shop = LiveSite(
        served,
        calendars=calendars,
        resources=[{"id": "Saw", "calendar": "later"}],
        jobs=[job(op("A", "Saw", HOUR), due=0)],
    ).approve()
    rush = {"kind": "rush_order", "order": job(op("N", "Saw", HOUR))}
    name, result = solve_scenario(shop, {"kind": "extra_shift", "from": shop.at(0), "to": shop.at(2)}, rush)
    assert shop.places(result["plan"]) == {"A": ("Saw", 0), "N": ("Saw", 1)}
    assert len(shop.call("POST", f"scenarios/{name}/promote")["scenario"]["left_out"]) == 2
    assert shop.places(shop.approve().get("plan")) == {"A": ("Saw", 5)}
    assert shop.ask("POST", f"scenarios/{name}/promote").status_code == 409


@pytest.mark.parametrize("freeze", [0, 1_800])
def test_a_supposed_outage_leaves_no_gap_in_the_release(served, freeze):
    shop = LiveSite(served, replanning={"debounce": 0, "evaluations": 300, "freeze": freeze}).approve()
    before = shop.places(shop.get("plan"))
    name, result = solve_scenario(
        shop, {"kind": "outage", "resource": "Saw", "from": shop.at(0), "to": shop.at(6)}
    )
    assert shop.places(result["plan"])["A"] == ("Saw", 6)
    shop.call("POST", f"scenarios/{name}/promote")
    assert shop.places(shop.approve().get("plan")) == before
    assert not shop.get("plan")["broken_commitments"]


def test_a_window_adds_to_a_pin_and_a_plan_from_before_another_pin_is_not_promoted(shop):
    shop.call("PUT", "pins/C", {"resource": "Mill-2"})
    name, result = solve_scenario(shop, {"kind": "window", "operation": "C", "from": shop.at(5)})
    assert shop.places(result["plan"])["C"] == ("Mill-2", 5)
    assert shop.get(f"why?operation=C&plan={name}")["chain"][0]["kind"] == "pin"
    shop.call("PUT", "pins/D", {"start": shop.at(7)})
    assert "change to the pins" in shop.ask("POST", f"scenarios/{name}/promote").json()["detail"]


def test_edits_that_time_has_outdated_can_be_taken_out_one_by_one(shop):
    edits = [
        {"kind": "pin", "operation": "C", "start": shop.at(3)},
        {"kind": "due", "order": "O3", "priority": 2},
    ]
    name, _ = solve_scenario(shop, *edits)
    shop.send_event("operation.started", operation="C", resource="Mill-2")
    shop.send_event("order.cancelled", id="O3")
    shop.call("PUT", f"scenarios/{name}", {"name": "trial", "edits": edits[:1]})
    assert "C has started" in shop.ask("POST", f"scenarios/{name}/solve").json()["detail"]
    assert [(row["operation"], row["status"]) for row in shop.get("dispatch?resource=Mill-2")["rows"]] == [
        ("C", "running")
    ]


def test_before_the_first_release_a_pin_overrules_a_freeze_and_may_repeat_a_commitment(served):
    shop = LiveSite(served, commitments=[{"operation": "A", "resource": "Saw"}])
    shop.proposal()
    pin = {"kind": "pin", "operation": "A", "resource": "Saw", "start": shop.at(3)}
    places = shop.places(solve_scenario(shop, {"kind": "freeze", "until": shop.at(0.5)}, pin)[1]["plan"])
    assert (places["A"], places["C"]) == (("Saw", 3), ("Mill-1", 0))


def test_a_scenarios_pin_counts_from_its_release_and_holds_until_it_is_removed(shop):
    agent = shop.token("assistant", "agent")
    name, _ = solve_scenario(
        shop, {"kind": "pin", "operation": "C", "resource": "Mill-2", "start": shop.at(4)}
    )
    proposal = shop.call("POST", f"scenarios/{name}/promote", token=agent)
    assert shop.ask("POST", f"proposals/{proposal['id']}/approve", token=agent).status_code == 403
    assert shop.get("pins") == []
    assert [(pin["operation"], pin["by"]) for pin in shop.approve().get("pins")] == [("C", "ada")]

    shop.send_event("resource.down", resource="Saw", until=shop.at(1))
    assert shop.places(shop.approve().get("plan"))["C"] == ("Mill-2", 4)
    assert shop.places(solve_scenario(shop, {"kind": "unpin", "operation": "C"})[1]["plan"])["C"][1] == 0
    shop.call("DELETE", "pins/C")
    assert shop.places(shop.proposal()["plan"])["C"][1] == 0
    shop.call("PUT", "pins/D", {"start": shop.at(6)})
    assert shop.places(shop.proposal()["plan"])["D"] == ("Saw", 6)
    assert [(decision["by"], decision["action"]) for decision in shop.get("history")][::-1][1:4] == [
        ("ada", "saved_scenario"),
        ("assistant", "promoted"),
        ("ada", "approved"),
    ]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"kind": "outtage"}, "did you mean 'outage'"),
        ({"kind": "outage", "resource": "Mill-3", "from": 0}, "there is no resource 'Mill-3'"),
        ({"kind": "outage", "resource": "Saw", "from": 9, "to": 3}, 'should be after "from"'),
        ({"kind": "pin", "operation": "A"}, 'needs "resource"'),
        ({"kind": "pin", "operation": "A", "resource": "Mill-1"}, "no resource for A"),
        ({"kind": "pin", "operation": "A", "start": "2020-01-01T00:00Z"}, "has passed"),
        ({"kind": "rush_order", "like": "O1", "order": {"id": "O2"}}, "'O2' is taken"),
        ({"kind": "rush_order", "order": {}}, "id"),
        ({"kind": "due", "due": 0}, 'either "order" or "operation"'),
        ({"kind": "objectives", "objectives": [{"speed": 1}]}, "no measure 'speed'"),
    ],
)
def test_an_edit_that_does_not_fit_is_refused_with_its_cause(served, edit, cause):
    shop = LiveSite(served)
    answer = shop.ask("POST", "scenarios", {"name": "trial", "edits": [edit]})
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]
    assert shop.get("scenarios") == []


def test_an_edit_of_a_scenario_that_has_changed_since_is_refused(shop):
    name, _ = solve_scenario(shop)
    assert shop.call("PUT", f"scenarios/{name}", {"name": "second", "revision": 1})["revision"] == 2
    assert shop.ask("PUT", f"scenarios/{name}", {"name": "third", "revision": 1}).status_code == 409
    assert shop.get(f"scenarios/{name}")["result"] is None
    shop.call("DELETE", f"scenarios/{name}")
    assert shop.get("scenarios") == []
    assert shop.call("POST", "scenarios", {"name": "next"})["id"] != name


def test_an_agents_solving_is_in_the_history_with_the_revision_that_it_solved(shop):
    agent = shop.token("assistant", "agent")
    name = shop.call("POST", "scenarios", {"name": "trial"})["id"]
    pin = {"kind": "pin", "operation": "C", "resource": "Mill-2"}
    shop.call("PATCH", f"scenarios/{name}", {"revision": 1, "add": [pin]}, agent)
    budget = {"evaluations": 100, "seed": 7}
    result = shop.call("POST", f"scenarios/{name}/solve?revision=2", budget, agent)["result"]
    assert result["search"] == {"seed": 7, "evaluations": 100, "strands": 2}
    latest = shop.get("history")[0]
    assert (latest["by"], latest["action"]) == ("assistant", "solved_scenario")
    assert (latest["scenario"], latest["revision"]) == (name, 2)
    # On Mill-2, C takes a minute longer than it has.
    assert shop.get(f"compare?plan={name}")["figures"]["difference"]["lateness"] == 60
    assert shop.get(f"check?plan={name}")["valid"]


def test_a_draft_waits_for_an_admin_outlives_the_next_plant_and_can_be_rolled_back(shop):
    agent = shop.token("assistant", "agent")
    first_rules = shop.get("rules")
    commitments = [{"operation": "C", "resource": "Mill-2"}]
    draft = shop.call(
        "POST", "revisions", {"rules": {"commitments": commitments}, "note": "spare Mill-1"}, agent
    )
    competing_draft = shop.call("POST", "revisions", {"rules": {"replanning": {"freeze": 60}}})
    assert draft["difference"] == [{"path": "commitments", "before": None, "after": commitments[0]}]
    comparison = shop.get(f"revisions/{draft['id']}/effect")["comparison"]
    assert [figures["lateness"] for figures in comparison.values()] == [0, 60]
    for token in (agent, shop.token("grace", "planner")):
        assert shop.ask("POST", f"revisions/{draft['id']}/approve", token=token).status_code == 403
    assert shop.get("rules") == first_rules

    shop.call("POST", f"revisions/{draft['id']}/approve")
    assert (shop.proposal()["revision"], shop.get("plan")["version"]) == (draft["id"], 1)
    assert shop.ask("POST", f"revisions/{competing_draft['id']}/approve").status_code == 409
    shop.send_event("plant.configured", **shop.plant | {"materials": [{"id": "steel", "stock": 7}]})
    assert shop.get("state")["materials"][0]["stock"] == 7
    assert shop.places(shop.approve().get("plan"))["C"][0] == "Mill-2"

    rollback = shop.call("POST", f"revisions/{draft['id']}/rollback")
    shop.call("POST", f"revisions/{rollback['id']}/approve")
    assert shop.get("rules") == first_rules | {"revision": rollback["id"]}
    assert shop.places(shop.proposal()["plan"])["C"][0] == "Mill-1"
    for rules in ({"resources": []}, {"objectives": [{"speed": 1}]}, {"commitments": []}):
        assert shop.ask("POST", "revisions", {"rules": rules}).status_code == 422


def test_a_plants_own_revision_can_be_rolled_back_too(shop):
    shop.send_event("plant.configured", **shop.plant | {"objectives": [{"flowtime": 1}]})
    before = shop.get("rules")["rules"]
    (sent,) = shop.get("revisions")
    shop.call("POST", f"revisions/{sent['id']}/approve")
    assert shop.get("rules")["rules"]["objectives"] == [{"flowtime": 1}]
    rollback = shop.call("POST", f"revisions/{sent['id']}/rollback")
    shop.call("POST", f"revisions/{rollback['id']}/approve")
    assert shop.get("rules")["rules"] == before


def test_a_dispatch_list_has_what_is_left_and_its_names_are_never_formulas(served):
    machine = "a/b:" + "x" * 40
    names = ["=1+1", "@SUM(A1)", "007", "x;=2"]
    jobs = [job(*(op(name, machine, HOUR) for name in ("done", *names)), id="-O", release=0)]
    shop = LiveSite(served, resources=[{"id": machine}], jobs=jobs).approve()
    shop.send_event("operation.completed", operation="done")
    rows = list(csv.DictReader(StringIO(shop.ask("GET", "dispatch?format=csv").content.decode("utf-8-sig"))))
    assert [(row["order"], row["operation"]) for row in rows] == [
        ("'-O", name) for name in ("'=1+1", "'@SUM(A1)", "007", "x;=2")
    ]
    (sheet,) = openpyxl.load_workbook(BytesIO(shop.ask("GET", "dispatch?format=xlsx").content))
    assert [(cell.value, cell.data_type) for cell in sheet["E"][1:]] == [(name, "s") for name in names]
    assert sheet["B2"].value.isoformat() == shop.at(1)[:19]
    assert shop.ask("GET", "dispatch?resource=none").status_code == 404


def test_every_route_checks_the_token_its_role_and_its_site(served):
    tokens = Tokens(served.data)
    producer = tokens.create("p", "producer")
    viewer = tokens.create("v", "viewer")
    elsewhere = tokens.create("e", "admin", "elsewhere")
    paths = served.client.get("/openapi.json").json()["paths"]
    routes = [
        (method.upper(), path)
        for path, methods in paths.items()
        for method in methods
        if re.match(r"/api/v1/(sites|tokens)", path)
    ]
    assert len(routes) > 30
    for method, path in routes:
        url = re.sub(r"\{\w+\}", "x", path)
        statuses = [
            served.client.request(method, url, headers={"Authorization": f"Bearer {token}"}).status_code
            for token in ("no", producer, viewer, elsewhere)
        ]
        assert statuses[:2] == [401, 403], path
        assert (statuses[2] == 403) == (method != "GET" or "tokens" in path), path
        assert statuses[3] == 403 or "{site}" not in path, path


def test_tokens_are_listed_and_revoked_while_it_runs_and_a_sites_admin_sees_only_its_own(served):
    tokens = Tokens(served.data)
    local = {"Authorization": f"Bearer {tokens.create('local', 'admin', 'north')}"}
    viewer = {"Authorization": f"Bearer {tokens.create('gone', 'viewer')}"}
    assert [holder["name"] for holder in served.client.get("/api/v1/tokens", headers=local).json()] == [
        "local"
    ]
    (holder,) = (holder for holder in served.client.get("/api/v1/tokens").json() if holder["name"] == "gone")
    assert served.client.delete(f"/api/v1/tokens/{holder['id']}", headers=local).status_code == 404
    assert served.client.get("/api/v1/sites", headers=viewer).is_success
    assert served.client.delete(f"/api/v1/tokens/{holder['id']}").is_success
    assert served.client.get("/api/v1/sites", headers=viewer).status_code == 401


def test_the_console_is_served_under_its_own_names_alone_and_no_other_site_can_sign_in(served):
    def status(route, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return served.client.get(route, headers=headers).status_code

    hosts = "localhost:1", "twin.example", "[::1]:1", "other.example", "localhost.other.example", "["
    for route in ("/", "/console/app.js", "/api/v1/session"):
        assert [status(route, host=host) for host in hosts] == [200, 200, 200, 400, 400, 400]
    assert status("/api/v1/sites", host="behind.a.proxy") == 200
    assert status("/api/v1/session", sec_fetch_site="cross-site") == 403
    assert status("/console/..%2Fapi.py") == 404
    policy = httpx.get(served.url, trust_env=False).headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    assert "set-cookie" not in served.client.get("/api/v1/session").headers
