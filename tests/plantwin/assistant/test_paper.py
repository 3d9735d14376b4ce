"""The eight requests of the APEX paper's section 7, through `plantwin mcp` as a process.

The expected figures are proved optima. Each plan is also checked here, against a plant file into which the
request has been written by hand, so a scenario that meant something else would not pass.
"""

import json
import os
import re
from copy import deepcopy
from pathlib import Path

import pytest
from mcp import StdioServerParameters

import plantwin
from plantwin.assistant.server import AssistantServer
from plantwin.assistant.service import ServiceClient
from tests.support.assistants import SIX_JOBS, Admin, assistant_of
from tests.support.served import PLANTWIN

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("assistant")]


@pytest.fixture(scope="module")
def admin(service):
    return Admin(service, SIX_JOBS)


@pytest.fixture(scope="module")
def assistant(admin):
    command = StdioServerParameters(
        command=PLANTWIN[0],
        args=[*PLANTWIN[1:], "mcp", "--url", admin.service.url],
        env={"PLANTWIN_TOKEN": admin.agent_token(), "PYTHONPATH": os.environ.get("PYTHONPATH", "")},
    )
    stray = []

    async def note(message):
        """A line on standard output that is not the protocol's comes here as an exception."""
        stray.append(message)

    with assistant_of(command, message_handler=note) as assistant:
        yield assistant
    assert stray == []


def plant_with(**changes):
    """Returns the example plant with these keys. A key that is an id adds to that resource or operation."""
    plant = deepcopy(SIX_JOBS)
    operations = [operation for job in plant["jobs"] for operation in job["operations"]]
    for entry in plant["resources"] + operations:
        entry |= changes.pop(entry["id"], {})
    return plant | changes


def carry_out(assistant, admin, edit, plant):
    """Returns the plan's measures as the checker computes them, and its difference from the baseline."""
    before = admin.protected_state()
    name = assistant("fork_scenario", name=edit["kind"])["scenario"]
    changed = assistant("edit_scenario", scenario=name, revision=1, add=[edit])
    assert (changed["revision"], changed["added"]) == (2, [{"index": 0, "edit": edit}])
    assistant("solve_scenario", scenario=name, revision=2, evaluations=100_000, seed=42)
    verdict = assistant("validate_plan", plan=name)
    figures = assistant("compare_plans", plan=name)["figures"]

    assert admin.get(f"scenarios/{name}")["edits"] == [edit]
    assert admin.protected_state() == before
    assert admin.get("proposals?status=open") == []
    assert figures["against"]["makespan"] == 4_200
    assert [
        (decision["by"], decision["action"], decision["scenario"]) for decision in admin.get("history")[:3]
    ] == [("Robin", action, name) for action in ("solved_scenario", "saved_scenario", "saved_scenario")]

    placed = [
        {"id": operation, "job": operation[:2], "resource": resource, "start": start, "end": end}
        for operation, (resource, start, end) in assistant.places(name).items()
    ]
    checked = plantwin.check(plant, {"operations": placed})
    assert checked["violations"] == []
    assert verdict["valid"]
    assert verdict["keeps_all_hard_rules"]
    for measure in ("makespan", "weighted_tardiness", "mode_cost"):
        assert checked["measures"][measure] == verdict["measures"][measure] == figures["plan"][measure]
    return checked["measures"], figures["difference"]


def test_the_baseline_is_the_optimum_and_the_only_site_needs_no_name(assistant):
    overview = assistant("overview")
    assert overview["current_plan"]["figures"]["makespan"] == 4_200
    assert (overview["operations"], overview["released_version"]) == ({"pending": 12}, 1)


TARDINESS_FIRST = [{"weighted_tardiness": 1}, {"makespan": 1}]
COST_FIRST = [{"mode_cost": 1}, {"makespan": 1}]
REQUESTS = {
    "M1 is out": (
        {"kind": "outage", "resource": "M1", "from": 0, "to": 2_400},
        {"M1": {"unavailable": [{"from": 0, "to": 2_400}]}},
        {"makespan": 5_700},
    ),
    "J3-2 has a window": (
        {"kind": "window", "operation": "J3-2", "from": 7_200, "to": 10_800},
        {"J3-2": {"release": 7_200, "deadline": 10_800}},
        {"makespan": 8_400},
    ),
    "J2-1 is pinned": (
        {"kind": "pin", "operation": "J2-1", "resource": "M2", "start": 3_600},
        {"commitments": [{"operation": "J2-1", "resource": "M2", "start": 3_600}]},
        {"makespan": 5_700},
    ),
    "tardiness comes first": (
        {"kind": "objectives", "objectives": TARDINESS_FIRST},
        {"objectives": TARDINESS_FIRST},
        {"weighted_tardiness": 0, "makespan": 4_200},
    ),
    "cost comes first": (
        {"kind": "objectives", "objectives": COST_FIRST},
        {"objectives": COST_FIRST},
        {"mode_cost": 12, "makespan": 9_000},
    ),
    "M3 is out, in local time": (
        {"kind": "outage", "resource": "M3", "from": "2026-03-02T06:00", "to": "2026-03-02T07:00"},
        {"M3": {"unavailable": [{"from": 0, "to": 3_600}]}},
        {"makespan": 5_400},
    ),
    "J6-2 is due earlier": (
        {"kind": "due", "operation": "J6-2", "due": 2_400, "priority": 5},
        {"J6-2": {"due": 2_400, "priority": 5}},
        {"makespan": 4_200},
    ),
}


@pytest.mark.parametrize(("edit", "changes", "optima"), REQUESTS.values(), ids=REQUESTS)
def test_a_request_is_saved_solved_to_its_optimum_and_checked(assistant, admin, edit, changes, optima):
    measures, difference = carry_out(assistant, admin, edit, plant_with(**changes))
    assert {name: measures[name] for name in optima} == optima
    assert difference["makespan"] == optima["makespan"] - 4_200


def test_a_freeze_keeps_the_early_work_and_the_makespan(assistant, admin):
    early = {name: place for name, place in assistant.places("released").items() if place[1] < 1_800}
    kept = [{"operation": name, "resource": place[0], "start": place[1]} for name, place in early.items()]
    freeze = {"kind": "freeze", "until": 1_800}
    assert carry_out(assistant, admin, freeze, plant_with(commitments=kept))[0]["makespan"] == 4_200

    # The baseline cannot be bettered, so only other objectives show that the freeze holds anything.
    assert {"M1"} < {resource for resource, _, _ in early.values()}
    scenario = assistant.scenario(freeze, {"kind": "objectives", "objectives": COST_FIRST})
    assistant("solve_scenario", **scenario)
    for name, place in assistant.places(scenario["scenario"]).items():
        if name in early:
            assert place == early[name]
        else:
            assert place[0] in ("M2", "M4")


def test_the_example_in_the_docs_gives_what_it_says(service):
    def agrees(documented, answer):
        """Compares the two, but lets the documentation leave keys out."""
        if isinstance(documented, dict):
            return all(agrees(value, answer[key]) for key, value in documented.items())
        return documented == answer

    page = (Path(__file__).parents[3] / "docs/assistant.md").read_text()
    steps = re.findall(r"^> (\w+) (.*)\n(.*)", page, re.MULTILINE)
    assert len(steps) == 6
    client = ServiceClient(service.url, Admin(service, SIX_JOBS).agent_token())
    with assistant_of(AssistantServer(client)) as assistant:
        for tool, arguments_json, answer_json in steps:
            arguments = json.loads(arguments_json)
            documented = json.loads(answer_json)
            if "error" in documented:
                assert assistant.refused(tool, **arguments).startswith(documented["error"])
            else:
                assert agrees(documented, assistant(tool, **arguments)), tool
