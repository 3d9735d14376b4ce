"""The checker passes a true plan, and names the rule that each corruption of it breaks."""

import copy

import pytest

import plantwin
from tests.support.plants import job, op, plant

PLANT = plant(
    job(op("A", "M1", 100, consumes={"steel": 2}), op("B", "M2", 100, interruptible=False, deadline=400)),
    job(op("C", "M1", 50, "M2", 50), release=100),
    job(op("R", "M3", 100, running={"resource": "M3", "start": -20})),
    job(op("P", "M3", 10)),
    job(op("S", "M3", 10, consumes={"steel": 1})),
    resources=[{"id": "M1"}, {"id": "M2", "unavailable": [{"from": 250, "to": 300}]}, {"id": "M3"}],
    materials=[{"id": "steel", "stock": 2, "receipts": [{"at": 150, "quantity": 1}]}],
    commitments=[{"operation": "P", "start": 200}],
)
#: A valid plan, as the resource, the start and the end of each operation.
PLACEMENTS = {
    "A": ("M1", 0, 100),
    "B": ("M2", 100, 200),
    "C": ("M1", 100, 150),
    "R": ("M3", -20, 80),
    "P": ("M3", 200, 210),
    "S": ("M3", 150, 160),
}


def plan(moves=None, **further_keys):
    """Returns the valid plan with some operations moved. A move to None leaves the operation out."""
    operations = []
    for name, placement in (PLACEMENTS | (moves or {})).items():
        if placement:
            resource, start, end = placement
            operations.append({"id": name, "resource": resource, "start": start, "end": end})
    return {"operations": operations, **further_keys}


def violations_of(plan_document):
    """Returns the rule and the subject of each violation."""
    verdict = plantwin.check(copy.deepcopy(PLANT), plan_document)
    return [(violation["rule"], violation["subject"]) for violation in verdict["violations"]]


def test_a_true_plan_passes_with_its_measures_worked_out():
    verdict = plantwin.check(PLANT, plan())

    assert verdict["valid"]
    assert verdict["measures"]["makespan"] == 210
    assert verdict["measures"]["flowtime"] == 200 + 50 + 80 + 210 + 160


@pytest.mark.parametrize(
    ("moves", "violation"),
    [
        ({"C": None}, ("coverage", "C")),
        ({"X": ("M1", 500, 600)}, ("coverage", "X")),
        ({"A": ("M2", 0, 100)}, ("mode", "A")),
        ({"C": ("M1", 100, 149)}, ("work", "C")),
        ({"B": ("M2", 99, 199)}, ("precedence", "B")),
        ({"C": ("M2", 0, 50)}, ("release", "C")),
        ({"C": ("M2", 150, 200)}, ("capacity", "C")),
        ({"C": ("M2", 260, 350)}, ("calendar", "C")),
        ({"B": ("M2", 200, 350)}, ("calendar", "B")),
        ({"S": ("M3", 140, 150)}, ("material", "S")),
        ({"R": ("M3", 0, 80)}, ("running", "R")),
        ({"P": ("M3", 201, 211)}, ("commitment", "P")),
        ({"B": ("M2", 301, 401)}, ("deadline", "B")),
    ],
)
def test_each_corruption_is_rejected_by_name(moves, violation):
    assert violations_of(plan(moves)) == [violation]


def test_a_plan_may_miss_a_deadline_if_it_says_so_but_may_not_say_so_falsely():
    missed = [{"operation": "B"}]

    assert violations_of(plan({"B": ("M2", 301, 401)}, missed_deadlines=missed)) == []
    assert violations_of(plan(missed_deadlines=missed)) == [("deadline", "B")]


def test_work_may_not_be_called_blocked_when_it_could_be_done():
    assert violations_of(plan({"C": None}, blocked=[{"operation": "C"}])) == [("blocked", "C")]


def test_a_misreported_measure_is_found():
    assert violations_of(plan(measures={"makespan": 200})) == [("measure", "makespan")]
