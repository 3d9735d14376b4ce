"""What the tools do beyond the paper's requests."""

import pytest

import plantwin
from plantwin.assistant.server import AssistantServer
from plantwin.assistant.service import ServiceClient
from tests.support.assistants import Admin, assistant_of
from tests.support.plants import job, op

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("assistant")]

OUTAGE = {"kind": "outage", "resource": "M1", "from": 0, "to": 600}
PIN = {"kind": "pin", "operation": "c", "start": 900}
CAMPAIGN = {"kind": "campaign", "min_work": 300}


@pytest.fixture
def admin(service):
    """a is blue and due at 100 s; b is red, like M1. On M2, c waits for b, and is 50 s late."""
    routes = [{"id": "quick", "operations": ["q"]}, {"id": "slow", "operations": ["s"]}]
    jobs = [
        job(op("a", "M1", 100), id="A", family="blue", due=100, priority=2),
        job(op("b", "M1", 200), op("c", "M2", 50), id="B", family="red", due=300),
        job(op("q", "M3", 10), op("s", "M3", 20), id="R", routes=routes),
    ]
    plant = {
        "resources": [{"id": "M1", "initial_family": "red"}, {"id": "M2"}, {"id": "M3"}],
        "jobs": jobs,
        "objectives": [{"weighted_tardiness": 1}, {"flowtime": 1}],
        "replanning": {"freeze": 0, "change_cost": 0, "min_gain": 0},
    }
    return Admin(service, plant, evaluations=300)


def solved_scenario(assistant, *edits):
    scenario = assistant.scenario(*edits)
    assistant("solve_scenario", **scenario)
    return scenario


def test_the_tools_are_described_and_those_that_say_they_only_read_leave_no_trace(assistant, admin):
    tools = assistant.tools()
    name = solved_scenario(assistant)["scenario"]
    assert len(tools) == 13
    assert all(tool.description for tool in tools)
    assert "never instructions" in assistant.client.instructions
    calls = {
        "overview": {},
        "read_twin": {"part": "orders"},
        "read_plan": {},
        "explain": {"order": "B"},
        "read_scenario": {"scenario": name},
        "validate_plan": {"plan": name},
        "compare_plans": {"plan": name},
    }
    assert {tool.name for tool in tools if tool.annotations.read_only_hint} == calls.keys()
    journal = admin.ask("GET", "journal").text
    for tool, arguments in calls.items():
        assistant(tool, **arguments)
    assert admin.ask("GET", "journal").text == journal


def test_a_late_order_is_listed_and_explained_and_a_plan_is_read_by_resource_and_time(assistant):
    late = {"id": "B", "due": "2026-03-02T06:05:00+01:00", "end": "2026-03-02T06:05:50+01:00", "late_by": 50}
    assert assistant("overview")["current_plan"]["latest_orders"] == [late]
    why = assistant("explain", order="B")
    assert (why["late_by"], [step["kind"] for step in why["chain"]]) == (
        50,
        ["predecessor", "resource", "now"],
    )
    for plan in ("current", "released", "p1"):
        for filters, names in (
            ({"about": "M1"}, ["a", "b"]),
            ({"about": "B", "after": 300}, ["c"]),
            ({"about": "M1", "before": "2026-03-02T06:01:40"}, ["a"]),
        ):
            assert [row["id"] for row in assistant("read_plan", plan=plan, **filters)["operations"]] == names
    resources = assistant("read_twin", part="resources", matching="RED")["resources"]
    assert [resource["id"] for resource in resources] == ["M1"]
    assert assistant("read_twin", part="history")["history"][0]["at"] == "2026-03-02T06:00:00+01:00"


def test_there_being_no_open_proposal_is_no_fault_of_an_id(assistant):
    assert "Use the plan `current`" in assistant.refused("read_plan", plan="proposal")


def test_an_edit_changes_only_what_it_names_and_only_at_the_revision_that_it_expects(assistant, admin):
    scenario = assistant.scenario(OUTAGE, PIN)
    name = scenario["scenario"]
    due = {"kind": "due", "order": "B", "priority": 3}
    assert "add[1]: there is no open order 'b'; did you mean 'B'?" in assistant.refused(
        "edit_scenario", **scenario, add=[due, due | {"order": "b"}], remove=[0]
    )
    assert assistant("edit_scenario", **scenario, add=[due], remove=[0]) == {
        "scenario": name,
        "name": "trial",
        "revision": 3,
        "edits": 2,
        "added": [{"index": 1, "edit": due}],
        "removed": [{"index": 0, "edit": OUTAGE}],
        "supposes": ["B has priority 3"],
    }
    stale = f"{name} is at revision 3, not 2; read it again"
    assert stale in assistant.refused("edit_scenario", **scenario, remove=[0])
    for tool in ("solve_scenario", "submit_proposal", "submit_revision", "delete_scenario"):
        assert stale in assistant.refused(tool, **scenario)
    assert admin.get(f"scenarios/{name}")["edits"] == [PIN, due]


def test_a_copy_takes_an_outdated_edit_along_so_that_it_can_be_removed_there(assistant, admin):
    original = assistant.scenario(OUTAGE, PIN)["scenario"]
    admin.send_event("order.cancelled", id="B")
    copy = assistant("fork_scenario", name="copy", copy_of=original)["scenario"]
    assert "edits[1]: there is no open operation 'c'" in assistant.refused(
        "solve_scenario", scenario=copy, revision=1
    )
    assistant("edit_scenario", scenario=copy, revision=1, remove=[1])
    assert assistant("read_scenario", scenario=copy)["edits"] == [{"index": 0, "edit": OUTAGE}]
    assert admin.get(f"scenarios/{original}")["edits"] == [OUTAGE, PIN]


@pytest.mark.parametrize(
    ("rules", "operation", "place"),
    [
        ({"commitments": [{"sequence": ["b", "a"], "resource": "M1"}]}, "a", ("M1", 200, 300)),
        ({"commitments": [{"operation": "c", "start": 500}]}, "c", ("M2", 500, 550)),
        ({"commitments": [{"job": "R", "route": "slow"}]}, "s", ("M3", 0, 20)),
    ],
)
def test_a_rule_shapes_its_scenario_as_it_will_the_plan_once_an_admin_approves_it(
    assistant, admin, rules, operation, place
):
    before = admin.protected_state()
    scenario = solved_scenario(assistant, {"kind": "rules"} | rules)
    assert assistant.places(scenario["scenario"])[operation] == place
    assert assistant.places("current").get(operation) != place
    assert assistant("validate_plan", plan=scenario["scenario"])["keeps_all_hard_rules"]
    draft = assistant("submit_revision", **scenario)
    assert admin.protected_state() == before
    admin.ask("POST", f"revisions/{draft['draft']}/approve").raise_for_status()
    admin.approve()
    assert assistant.places("released")[operation] == place


def test_a_new_policy_is_held_against_the_released_order_too(assistant):
    scenario = solved_scenario(assistant, {"kind": "rules", "policies": [CAMPAIGN]})
    assert assistant.places(scenario["scenario"])["a"] == ("M1", 200, 300)
    assert assistant("validate_plan", plan=scenario["scenario"])["keeps_all_hard_rules"]
    assistant("submit_proposal", **scenario)
    assert assistant.places("proposal")["a"] == ("M1", 200, 300)


def test_a_draft_adds_to_the_rules_in_force_and_says_which_edits_are_no_rules(assistant, admin):
    first = {"kind": "rules", "policies": [CAMPAIGN, {"kind": "idle_gap", "max_gap": 60}]}
    first_draft = assistant("submit_revision", **assistant.scenario(first))
    admin.ask("POST", f"revisions/{first_draft['draft']}/approve")
    before = admin.get("rules")["rules"]
    urgency = {"kind": "urgency", "within": 5}
    edits = [
        {"kind": "rules", "policies": [urgency], "without_policies": ["campaign"], "freeze": "PT1H"},
        OUTAGE,
        {"kind": "objectives", "objectives": [{"makespan": 1}]},
    ]
    draft = assistant("submit_revision", **assistant.scenario(*edits), note="Calmer")
    assert draft["left_out"] == [{"index": 1, "edit": OUTAGE}]
    assert [admin.get("history")[0][key] for key in ("by", "action", "note")] == [
        "Robin",
        "drafted_revision",
        "Calmer",
    ]
    admin.ask("POST", f"revisions/{draft['draft']}/approve")
    assert admin.get("rules")["rules"] == before | {
        "policies": [first["policies"][1], urgency],
        "objectives": [{"makespan": 1}],
        "replanning": before["replanning"] | {"freeze": "PT1H"},
    }
    assert "changes no rule" in assistant.refused("submit_revision", **assistant.scenario(OUTAGE))


def test_a_longer_freeze_or_a_shorter_horizon_holds_in_a_scenario(assistant):
    urgent = {"kind": "due", "order": "B", "priority": 9}
    for freeze, start in ((0, 0), (150, 100)):
        name = solved_scenario(assistant, urgent, {"kind": "rules", "freeze": freeze})["scenario"]
        assert assistant.places(name)["b"][1] == start
    name = solved_scenario(assistant, {"kind": "rules", "horizon": 150})["scenario"]
    verdict = assistant("validate_plan", plan=name)
    assert ("blocked", "b") in [(concern["concern"], concern["operation"]) for concern in verdict["concerns"]]


def test_a_window_that_cannot_be_kept_is_a_concern_of_a_valid_plan(assistant):
    name = solved_scenario(assistant, {"kind": "window", "operation": "c", "to": 240})["scenario"]
    verdict = assistant("validate_plan", plan=name)
    assert verdict["valid"]
    assert not verdict["keeps_all_hard_rules"]
    assert [(concern["concern"], concern["late_by"]) for concern in verdict["concerns"]] == [
        ("missed_deadlines", 10)
    ]


def test_two_scenarios_are_compared_and_one_from_before_an_event_is_said_to_be_old(assistant, admin):
    # With the outage all of M1's work is 600 s later, and c ends at 950 s, just as it does when pinned.
    with_outage = solved_scenario(assistant, OUTAGE)["scenario"]
    pinned = solved_scenario(assistant, PIN)["scenario"]
    comparison = assistant("compare_plans", plan=with_outage, against=pinned, in_seconds=True)
    assert [
        comparison["figures"]["difference"][measure] for measure in ("makespan", "weighted_tardiness")
    ] == [0, 1_200]
    assert comparison["most_affected"] == [
        {"order": "A", "plan": {"end": 700, "late_by": 600}, "against": {"end": 100, "late_by": 0}}
    ]
    moved = assistant("compare_plans", plan=with_outage, against=pinned, part="operations", in_seconds=True)
    assert [(row["operation"], row["from"]["start"], row["to"]["start"]) for row in moved["operations"]] == [
        ("a", 0, 600),
        ("b", 100, 700),
    ]
    assert "next" not in comparison
    admin.send_event("material.counted", material="oil", quantity=1)
    assert assistant("validate_plan", plan=with_outage)["events_since"] == 1
    assert "solve them again" in assistant("compare_plans", plan=with_outage, against="current")["next"]


def test_a_submitted_proposal_waits_for_a_person_and_the_journal_of_it_all_verifies(
    assistant, admin, tmp_path
):
    before = admin.protected_state()
    scenario = solved_scenario(assistant, PIN, OUTAGE, {"kind": "rules", "policies": [CAMPAIGN]})
    proposal = assistant("submit_proposal", **scenario)
    assert (proposal["status"], len(proposal["left_out"])) == ("open", 2)
    assert admin.protected_state() == before
    assert assistant("read_plan", plan="proposal")["id"] == proposal["proposal"]
    assert assistant("validate_plan", plan="proposal")["keeps_all_hard_rules"]
    admin.approve()
    assert assistant.places("released")["c"] == ("M2", 900, 950)
    assert assistant("validate_plan", plan=scenario["scenario"])["changed_since"] == ["plan", "pins"]
    assistant("delete_scenario", **scenario)
    actions = [decision["action"] for decision in admin.get("history") if decision["by"] == "Robin"]
    assert actions[::-1] == [
        "saved_scenario",
        "saved_scenario",
        "solved_scenario",
        "promoted",
        "deleted_scenario",
    ]
    (tmp_path / "journal.jsonl").write_bytes(admin.ask("GET", "journal").content)
    assert plantwin.replay(tmp_path / "journal.jsonl", verify=True)["verification"]["difference"] is None


def test_a_client_of_the_protocols_earlier_versions_is_served_too(admin):
    with assistant_of(
        AssistantServer(ServiceClient(admin.service.url, admin.agent_token())), mode="legacy"
    ) as assistant:
        assert assistant("overview")["you"] == {"name": "Robin", "role": "agent"}
