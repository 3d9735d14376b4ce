"""Extensions as a user has them: installed as a package, or allowed by the operator."""

import json
import re
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import pytest
import yaml

import plantwin
from tests.support.plants import job, op, places, plant, reasons
from tests.support.story import Story, event

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples" / "extensions"
SQUARED = yaml.safe_load((EXAMPLES / "squared-tardiness.yaml").read_text())
EXPOSURE = yaml.safe_load((EXAMPLES / "exposure-balance.yaml").read_text())
MANUAL = (ROOT / "docs" / "extensions.md").read_text()

pytestmark = pytest.mark.slow

TEST_EXTENSIONS = """
from plantwin.extensions import Extension


class Padding(Extension):
    version = "2"
    def prepare_plant(self, plant):
        return plant | {"resources": [*plant["resources"], {"id": "Spare"}]}
    def prepare_order(self, order):
        for operation in order["operations"]:
            operation["modes"][0]["work"] += self.parameters["seconds"]
        return order

class LastFirst(Extension):
    version = "1"
    signal = staticmethod(lambda plan, tables, operation, time: -operation)
    measures = {"first_start": lambda plan, tables: -plan.start[0]}

class Faulty(Extension):
    version = "1"
    measures = {"fault": lambda plan, tables: plan.start[99]}

class Uncompilable(Extension):
    version = "1"
    measures = {"fault": lambda plan, tables: len(open("x").read())}
"""


def example_in_manual(language):
    """Returns the first code block in this language."""
    return re.search(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with the example package installed in it, and two modules that are not installed."""
    folder = tmp_path_factory.mktemp("site")
    options = ["--quiet", "--no-index", "--no-build-isolation", "--no-deps", "--target", folder]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, EXAMPLES], check=True)
    (folder / "furnace_rules.py").write_text(example_in_manual("python"))
    (folder / "own_rules.py").write_text(TEST_EXTENSIONS)
    return folder


@pytest.fixture(autouse=True)
def loadable(installed, monkeypatch):
    monkeypatch.syspath_prepend(installed)
    entries = (f"{name}=own_rules:{name}" for name in ("Padding", "LastFirst", "Faulty", "Uncompilable"))
    monkeypatch.setenv("PLANTWIN_EXTENSIONS", ", ".join(["cooling=furnace_rules:Cooling", *entries]))


def solve(document, **options):
    plan = plantwin.solve(document, **{"evaluations": 2_000} | options)
    assert plantwin.check(document, plan) == {"valid": True, "violations": [], "measures": plan["measures"]}
    return plan


def using(name, *jobs, version=1, parameters=None, **fields):
    return plant(*jobs, extensions=[{"name": name, "version": version, "parameters": parameters}], **fields)


def balancing(*operations, workplaces=("M1", "M2"), limit=0):
    parameters = {"workplaces": list(workplaces), "max_difference": limit}
    resources = [{"id": name} for name in ("M1", "M2", "M3")]
    return using("exposure-balance", *map(job, operations), parameters=parameters, resources=resources)


def exposed(name, exposure, *modes):
    return op(name, *modes or ("M1", 1, "M2", 2), attributes={"exposure": exposure})


def test_squared_tardiness_gives_the_papers_penalty_of_7_at_makespan_7():
    measures = solve(SQUARED)["measures"]
    assert (measures["squared_tardiness"], measures["makespan"]) == (7, 7)
    assert solve(SQUARED, objectives=["makespan"])["measures"]["makespan"] == 6


def test_squared_tardiness_goes_by_readiness_and_counts_nothing_without_a_due_date_or_priority():
    inspected = op(
        "a", "M1", 2, due=1, priority=0.5, follow_up=[{"id": "look", "work": 2, "holds_product": True}]
    )
    work = job(inspected), job(op("b", "M2", 9)), job(op("c", "M3", 9, due=1, priority=0))
    # Ready at 4 and due at 1: half of 3 squared.
    assert solve(using("squared-tardiness", *work))["measures"]["squared_tardiness"] == 4.5


@pytest.mark.parametrize("method", ["xh", "xe", "xhte", "nsga2"])
def test_the_papers_methods_follow_an_extensions_measure_and_rule(method):
    assert solve(SQUARED, method=method, evaluations=200)["measures"]["squared_tardiness"] == 7
    balanced = solve(EXPOSURE, method=method, evaluations=200)
    assert (balanced["measures"]["makespan"], "broken_rules" in balanced) == (4, False)


def test_a_dispatch_policy_can_weigh_an_extensions_signal():
    document = using("LastFirst", *(job(op(name, "M1", 10)) for name in "abc"))
    plan = solve(document, method="xg", policy={"dispatch_policy": 1, "rule": {"weights": {"extension": 1}}})
    assert [placed["id"] for placed in plan["operations"]] == ["c", "b", "a"]


def test_a_misreported_measure_of_an_extension_is_rejected():
    plan = solve(SQUARED)
    plan["measures"]["squared_tardiness"] = 5
    assert [
        (violation["rule"], violation["subject"]) for violation in plantwin.check(SQUARED, plan)["violations"]
    ] == [("measure", "squared_tardiness")]


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_exposure_balance_gives_the_papers_difference_of_0_at_makespan_4(method):
    plan = solve(EXPOSURE, method=method)
    assert sorted(placed["resource"] for placed in plan["operations"]) == ["M1", "M1", "M2", "M2"]
    assert plan["measures"]["makespan"] == 4


def test_a_plan_that_is_valid_without_the_rule_is_rejected_with_it():
    unbalanced = solve(EXPOSURE | {"extensions": []})
    assert unbalanced["measures"]["makespan"] == 3
    (violation,) = plantwin.check(EXPOSURE, unbalanced)["violations"]
    assert violation["rule"] == "extension" and "M1 6, M2 2" in violation["message"]


def test_a_difference_at_the_limit_is_allowed_and_an_unused_workplace_counts_as_zero():
    work = exposed("a", 2, "M1", 1), exposed("b", 2, "M2", 1)
    assert not solve(balancing(*work, workplaces=("M1", "M2", "M3"), limit=2))["blocked"]
    assert "shortfall" in solve(balancing(*work, workplaces=("M1", "M2", "M3"), limit=1.9))["search"]


def test_a_forced_violation_gives_no_plan_and_names_the_extension():
    plan = solve(balancing(exposed("a", 2, "M1", 1), exposed("b", 1, "M2", 1)))
    assert {"operation": "a", "constraint": "extension"}.items() <= plan["blocked"][0].items()
    assert "exposure-balance" in plan["search"]["shortfall"]


def test_a_rule_that_running_work_breaks_is_listed():
    running = exposed("a", 5) | {"running": {"resource": "M1", "start": 0}}
    assert solve(balancing(running))["broken_rules"] == [
        {"rule": "exposure-balance", "reason": "exposures differ by more than 0: M1 5, M2 0"}
    ]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (balancing(op("a", "M1", 1)), "a needs the attribute exposure, a number from 0 up, but has none"),
        (balancing(exposed("a", -1)), "but has -1"),
        (balancing(exposed("a", "high")), "but has 'high'"),
        (balancing(exposed("a", 1), limit=-1), "max_difference: should be a number from 0 up, not -1"),
        (balancing(exposed("a", 1), limit=None), "max_difference"),
        (balancing(exposed("a", 1), workplaces=()), "workplaces: should be a list of two or more"),
        (balancing(exposed("a", 1), workplaces=("M1", "M1")), "different resources"),
        (balancing(exposed("a", 1), workplaces=("M1", "M9")), "'M9' is not a resource of the plant"),
        (using("squared-tardiness", parameters={"power": 3}), "takes no parameters"),
        (using("squared-tardiness", version=2), "installed in version 1, but the plant asks for 2"),
        (using("squared-tardines"), "did you mean 'squared-tardiness'"),
        (using("own_rules:Padding"), "unknown extension 'own_rules:Padding'"),
        (using("cooling"), "extension cooling failed: KeyError"),
        (using("squared-tardiness", objectives=[{"squared": 1}]), "unknown measure 'squared'"),
        (using("Faulty", job(op("a", "M1", 1))), "extension Faulty: one of its hooks raised an error"),
        (using("Uncompilable", job(op("a", "M1", 1))), "extension Uncompilable: numba cannot compile"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_invalid_input_is_refused_with_its_cause(document, message):
    with pytest.raises(plantwin.InputError, match=re.escape(message)):
        plantwin.solve(document, evaluations=10)


def test_a_module_that_the_operator_has_not_allowed_is_not_imported(monkeypatch, installed):
    (installed / "uninvited.py").write_text("raise SystemExit")
    monkeypatch.delenv("PLANTWIN_EXTENSIONS")
    for name in ("uninvited", "uninvited:Rule", "cooling"):
        with pytest.raises(plantwin.InputError, match="unknown extension"):
            plantwin.solve(using(name))


def test_the_manuals_extension_adds_a_sequence_dependent_activity():
    document = yaml.safe_load(example_in_manual("yaml"))
    plan = solve(document)
    # 300 degrees at 3 s each, between two batches of 600 s.
    assert (plan["measures"]["makespan"], plan["measures"]["setup_time"]) == (2_100, 900)
    hasty = deepcopy(plan)
    del hasty["operations"][1]["activities"], hasty["measures"]
    assert [violation["rule"] for violation in plantwin.check(document, hasty)["violations"]] == [
        "transition"
    ]
    # Free to choose, the search heats up rather than cools down.
    document["jobs"][0]["operations"][1]["predecessors"] = []
    assert places(solve(document)) == {"temper": ("Furnace", 0, 600), "harden": ("Furnace", 600, 1_200)}


def test_input_is_prepared():
    document = using("Padding", job(op("a", "M1", 100)), version=2, parameters={"seconds": 20})
    assert places(solve(document)) == {"a": ("M1", 0, 120)}


def test_greedy_construction_follows_a_dispatch_signal():
    # No built-in rule puts the first of three equal operations last.
    work = (job(op(name, "M1", 10)) for name in "abc")
    plan = solve(using("LastFirst", *work, objectives=[{"first_start": 1}]), method="greedy")
    assert [placed["id"] for placed in plan["operations"]] == ["c", "b", "a"]


def test_the_command_finds_an_installed_extension(installed, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(installed))
    command = [sys.executable, "-m", "plantwin", "solve", EXAMPLES / "squared-tardiness.yaml", "--json"]
    plan = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert plan["measures"]["squared_tardiness"] == 7


def test_live_orders_are_prepared_and_balanced_and_refused_ones_are_blocked():
    story = Story(balancing(exposed("a", 2), exposed("b", 2)))
    story.send_event(1, "order.created", **job(op("c", "M1", 1)))
    plan = story.replan()
    assert sorted(placed["resource"] for placed in plan["operations"]) == ["M1", "M2"]
    assert "c needs the attribute exposure" in reasons(plan["blocked"])["c"]

    story = Story(using("Padding", version=2, parameters={"seconds": 20}))
    story.send_event(0, "order.created", **job(op("a", "Spare", 100)))
    assert places(story.proposal["plan"]) == {"a": ("Spare", 0, 120)}


def test_a_plant_with_an_unknown_extension_is_rejected_and_a_new_extension_waits_for_an_admin():
    story = Story(plant(job(op("a", "M1", 1))))
    outcome, reason = story.receive(event(0, "plant.configured", **using("os:system")))
    assert outcome == "rejected" and "unknown extension 'os:system'" in reason
    story.send_event(1, "plant.configured", **story.plant | using("squared-tardiness"))
    assert [list(revision.rules) for revision in story.twin.configuration.revisions] == [["extensions"]]


def test_a_journal_opens_although_its_extension_has_gone(tmp_path, monkeypatch):
    story = Story(using("Padding", job(op("a", "M1", 100)), version=2, parameters={"seconds": 20})).approve()
    journal = tmp_path / "journal.jsonl"
    journal.write_text("\n".join(story.lines()))
    monkeypatch.delenv("PLANTWIN_EXTENSIONS")
    assert plantwin.replay(journal)["releases"] == 1


def test_live_a_changeover_follows_from_the_last_finished_operation():
    story = Story(yaml.safe_load(example_in_manual("yaml")))
    story.start(0, "harden", "Furnace")
    story.complete(600, "harden")
    assert places(story.replan()) == {"temper": ("Furnace", 1_500, 2_100)}
