"""The Python API returns plain dicts that fit their declared types."""

import pytest

import plantwin
from plantwin.api.results import CheckReport, SolvedPlan
from tests.support.plants import job, op, plant
from tests.support.strict_types import assert_is

pytestmark = pytest.mark.slow

PLANT = plant(job(op("A", "M1", 600), op("B", "M2", 600, deadline=900)))


@pytest.mark.parametrize("name", plantwin.__all__)
def test_every_public_name_can_be_imported(name):
    assert getattr(plantwin, name).__name__ == name


@pytest.mark.parametrize(
    "options", [{"time_limit": 0}, {"evaluations": 10, "pareto": True}, {"method": "xht", "evaluations": 20}]
)
def test_a_solved_plan_fits_its_type(options):
    plan = plantwin.solve(PLANT, **options)
    assert type(plan) is dict
    assert_is(SolvedPlan, plan)


def test_a_verdict_with_violations_fits_its_type():
    verdict = plantwin.check(PLANT, {"operations": []})
    assert verdict["violations"]
    assert_is(CheckReport, verdict)
