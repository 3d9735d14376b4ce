"""`plantwin solve` with a named method, a dispatch policy or a Pareto front."""

import json
import subprocess
import sys

import pytest

import plantwin
from tests.plantwin.cli.command_line import PLANT, run
from tests.support.plants import job, op, plant

pytestmark = pytest.mark.slow


def test_a_saved_policy_gives_its_plan_again(tmp_path):
    policy_file = tmp_path / "policy.json"
    plan = run("solve", PLANT, "--method", "XH", "--evaluations", 50, "--save-policy", policy_file, "--json")
    assert json.loads(policy_file.read_text()) == plan["search"]["policy"]
    repeated = run("solve", PLANT, "--method", "xg", "--policy", policy_file, "--json")
    assert repeated["operations"] == plan["operations"]


def test_the_table_shows_the_measures_of_the_front(tmp_path):
    operation = op("a", "M1", 10, "M2", 20)
    operation["modes"][0]["cost"] = 5
    path = tmp_path / "plant.json"
    path.write_text(json.dumps(plant(job(operation))))
    output = run(
        "solve", path, "--method", "xe", "--pareto", "--objective", "makespan", "--objective", "mode_cost"
    )
    assert [line.split()[:5] for line in output.splitlines()[-3:]] == [
        ["front", "makespan", "flowtime", "weighted_tardiness", "mode_cost"],
        ["1", "10", "10", "0", "5"],
        ["2", "20", "20", "0", "0"],
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "nsga3"], "did you mean 'nsga2'?"),
        (["--policy", "policy.json"], "the method auto takes no dispatch policy"),
        (
            ["--method", "xt", "--save-policy", "policy.json"],
            "needs a method that finds one: xh, xht, xhe, xhte",
        ),
        (["--method", "xh", "--save-policy", "nowhere/policy.json"], "there is no folder nowhere"),
    ],
)
def test_a_method_that_does_not_suit_the_options_is_bad_input(arguments, message):
    assert message in run("solve", PLANT, *arguments, status=2)


def test_a_policy_is_not_saved_over_the_plant(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text(PLANT.read_text())
    assert "is an input" in run("solve", path, "--method", "xh", "--save-policy", path, status=2)


@pytest.mark.parametrize(
    ("spelling", "name"), [("NSGA-II", "nsga2"), ("MOEA/D", "moead"), ("SMS-EMOA", "smsemoa")]
)
def test_methods_may_be_spelt_as_in_the_literature(spelling, name):
    assert plantwin.solve(PLANT, method=spelling, evaluations=5)["search"]["method"] == name


def test_only_the_methods_that_need_them_load_pymoo_and_the_kernels_of_evolution():
    script = "import sys, plantwin; plantwin.solve(sys.argv[1], method='xht'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script, PLANT], capture_output=True, text=True, check=True
    ).stdout
    assert "core.methods.tree_search" in loaded
    assert "pymoo" not in loaded
    assert "kernels.evolution" not in loaded
