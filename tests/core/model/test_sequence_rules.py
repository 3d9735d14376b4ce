"""A resource may take ready work out of turn, unless that does harm."""

import pytest

from core.model.decisions import decision_changes
from core.model.plan import Placement, Plan
from core.model.sequence_rules import SequenceRules
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from tests.support.plants import job, op, plant

CHANGEOVERS = [{"resources": ["M1"], "matrix": {"*": {"*": 50}}}]


def line_of(names, resource="M1"):
    return [
        Placement(name, f"job-{name}", resource, 100 * at, 100 * at + 100) for at, name in enumerate(names)
    ]


def problem_with(families="xxx", first=None, **keys):
    jobs = [
        job(op(name, "M1", 100, "M2", 100), family=family)
        for name, family in zip("ABC", families, strict=True)
    ]
    jobs[0] |= first or {}
    return problem_of(validate_plant(plant(*jobs, **keys)))


@pytest.mark.parametrize(
    ("keys", "may_overtake"),
    [
        ({}, True),
        ({"first": {"deadline": 9_000}}, False),
        ({"commitments": [{"operation": "A", "start": 50}]}, False),
        ({"policies": [{"id": "calm", "kind": "idle_gap", "max_gap": 60}]}, False),
    ],
)
def test_work_with_a_hard_date_or_a_rule_of_order_is_not_overtaken(keys, may_overtake):
    assert SequenceRules(problem_with(**keys)).may_overtake(line_of("ABC"), 1, []) == may_overtake


@pytest.mark.parametrize(
    ("families", "may_overtake"),
    [
        ("xxy", True),  # One changeover either way.
        ("xyy", False),  # B first needs three, in place of one.
        ("yxy", True),  # B first needs one, in place of three.
    ],
)
def test_overtaking_causes_no_needless_changeover(families, may_overtake):
    rules = SequenceRules(problem_with(families, transitions=CHANGEOVERS))
    assert rules.may_overtake(line_of("ABC"), 1, ["x"]) == may_overtake


@pytest.mark.parametrize(
    ("placements", "changes"),
    [
        (line_of("ABC"), (0, 0, 0, 0)),
        (line_of("CAB"), (0, 0, 0, 1)),
        (line_of("CBA"), (0, 0, 0, 2)),
        (line_of("AC") + line_of("B", "M2"), (0, 0, 1, 0)),
        (line_of("BC"), (0, 1, 0, 0)),
    ],
)
def test_decisions_are_counted_apart_from_the_times_that_follow(placements, changes):
    earlier = Plan(tuple(line_of("ABC"))).placements
    assert decision_changes(problem_with(), Plan(tuple(placements)), earlier) == changes


@pytest.mark.parametrize(("capacity", "reordered"), [(2, 1), (3, 0)])
def test_the_order_in_a_pool_counts_only_if_work_has_to_wait_its_turn(capacity, reordered):
    def starting(**starts):
        return Plan(tuple(Placement(name, "", "M1", start, start + 100) for name, start in starts.items()))

    problem = problem_with(resources=[{"id": "M1", "capacity": capacity}, {"id": "M2"}])
    changes = decision_changes(problem, starting(A=0, C=0, B=100), starting(A=0, B=0, C=100).placements)
    assert changes.reordered == reordered
