"""Tests how a dispatch policy is written as a document, validated, and used again."""

import json
import re
from pathlib import Path

import pytest

import plantwin
from core.kernels.dispatching.signals import MODE_SIGNALS, SIGNALS
from tests.support import tiers
from tests.support.method_plants import costly_changeover, costly_follow_up, detour, job_shop, scarce_steel
from tests.support.random_models import random_model

MANUAL = (Path(__file__).parents[3] / "docs" / "methods.md").read_text()


def search_policy(document, evaluations=80, **options):
    """Returns the policy that `xh` finds, after a round trip through JSON, and its plan."""
    plan = plantwin.solve(document, method="xh", evaluations=evaluations, **options)
    policy = plan.pop("search")["policy"]
    return json.loads(json.dumps(policy)), plan


@tiers.seeds(range(25), wide=range(100))
def test_a_policy_gives_the_same_plan_again(seed):
    document = random_model(seed) if seed else job_shop(flexible=True)
    policy, plan = search_policy(document, seed=seed)
    again = plantwin.solve(document, method="xg", policy=policy)
    assert {key: again[key] for key in plan} == plan


@pytest.mark.parametrize(
    ("make_plant", "key", "expected"),
    [
        (detour, "routes", {"J": "long"}),
        (scarce_steel, "modes", {"a": "M2"}),
        (costly_follow_up, "ways", {"a": {"test": "Bench"}}),
        (costly_changeover, "ways", {"a": {"mix": "Bench"}, "M1": {"rinse": "Bench"}}),
    ],
)
def test_a_policy_names_its_choices(make_plant, key, expected):
    policy, plan = search_policy(make_plant())
    assert policy[key] == expected
    assert plantwin.solve(make_plant(), method="xg", policy=policy)["measures"] == plan["measures"]


@pytest.mark.parametrize("method", ["xh", "xt", "xe", "xhte"])
def test_a_search_starts_from_the_policy(method):
    policy, plan = search_policy(job_shop(), evaluations=200)
    by_default = plantwin.solve(job_shop(), method=method, evaluations=1)
    by_policy = plantwin.solve(job_shop(), method=method, evaluations=1, policy=policy)
    assert by_policy["operations"] == plan["operations"] != by_default["operations"]


def test_a_policy_serves_a_plant_with_other_names():
    for seed in range(8):
        policy, _ = search_policy(random_model(seed))
        other = random_model(seed + 100)
        assert plantwin.check(other, plantwin.solve(other, method="xg", policy=policy))["valid"]
    unknown_names = {
        "dispatch_policy": 1,
        "rule": {},
        "routes": {"J": "by-hand", "K": "long"},
        "ways": {"z": {"y": "x"}},
    }
    assert plantwin.solve(detour(), method="xg", policy=unknown_names)["routes"] == {"J": "short"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("resources: []", "is not a dispatch policy"),
        ("[1]", "is not a dispatch policy"),
        (
            "dispatch_policy: 2\nnovelty: 1",
            "line 1: dispatch_policy: should be 1, the version that is read here, not 2",
        ),
        ("dispatch_policy: 1", "rule: is required"),
        (
            "dispatch_policy: 1\nrule: {patiense: 1}",
            "line 2: rule.patiense: unknown key; did you mean 'patience'?",
        ),
        (
            "dispatch_policy: 1\nrule:\n  weights: {slak: 1}",
            "line 3: rule.weights.slak: unknown signal; did you mean 'slack'?",
        ),
        ("dispatch_policy: 1\nrule: {weights: {work: .nan}}", "rule.weights.work: should be a"),
        ("dispatch_policy: 1\nrule: {fussiness: 2}", "rule.fussiness: should be less than or equal to 1"),
        (
            "dispatch_policy: 1\nrule: {}\nstages: [{resources: [A]}, {resources: [A]}]",
            "'A' is already in stages[0]",
        ),
    ],
)
def test_a_faulty_policy_is_rejected_with_its_place(text, message, tmp_path):
    path = tmp_path / "policy.yaml"
    path.write_text(text)
    with pytest.raises(plantwin.InputError, match=re.escape(message)):
        plantwin.solve(job_shop(), method="xg", policy=path)


def test_the_manual_describes_every_signal_and_its_example_is_accepted():
    assert [name for name in (*SIGNALS, *MODE_SIGNALS) if f"`{name}`" not in MANUAL] == []
    example = json.loads(re.search(r"```json\n(.*?)```", MANUAL, re.DOTALL)[1])
    assert plantwin.solve(detour(), method="xg", policy=example)["routes"] == {"J": "long"}
