"""Alternative routes and workplans."""

import pytest

from tests.core.model.stories import at, resources, solved, times, violations_in
from tests.support.plants import job, op, places, plant

ROUTES = [{"id": "by-laser", "operations": ["laser"]}, {"id": "by-punch", "operations": ["punch", "deburr"]}]


def sheet(laser=None, **fields):
    """Returns a plant whose job is cut by laser, or else punched and deburred, and is then bent."""
    steps = op("laser", "Laser", 700, **laser or {}), op("punch", "Punch", 200), op("deburr", "Bench", 300)
    return plant(job(*steps, op("bend", "Bench", 50), id="J", routes=ROUTES), **fields)


def either(first, second, *jobs, **fields):
    """Returns a plant whose job J takes the workplan p, with the first operations, or q, with the second."""
    workplans = [{"id": "p", "operations": first}, {"id": "q", "operations": second}]
    demand = [{"id": "J", "workplans": ["p", "q"]}, *jobs]
    return {"resources": resources("M1", "M2", "M3"), "workplans": workplans, "jobs": demand, **fields}


def test_the_shorter_route_is_taken_and_the_other_is_absent():
    # [1] 200 + 300 beats 700, and the bend belongs to both.
    plan = solved(sheet())
    assert times(plan) == {"punch": (0, 200), "deburr": (200, 500), "bend": (500, 550)}
    assert plan["routes"] == {"J": "by-punch"}


LASER = at("laser", "Laser", 0, 700)
BEND = at("bend", "Bench", 700, 750)


@pytest.mark.parametrize(
    ("operations", "routes", "expected"),
    [
        ([LASER, BEND], {"J": "by-laser"}, []),
        ([LASER, BEND], {}, [("route", "J")]),
        ([LASER, BEND], {"J": "by-hand"}, [("route", "J")]),
        ([LASER, BEND, at("punch", "Punch", 0, 200)], {"J": "by-laser"}, [("route", "punch")]),
        ([at("punch", "Punch", 0, 200), BEND], {"J": "by-punch"}, [("route", "deburr")]),
        ([LASER], {"J": "by-laser"}, [("coverage", "bend")]),
        ([LASER, at("bend", "Bench", 0, 50)], {"J": "by-laser"}, [("precedence", "bend")]),
    ],
)
def test_a_plan_has_exactly_the_operations_of_one_route(operations, routes, expected):
    # [1]
    assert violations_in(sheet(), *operations, routes=routes) == expected


def test_choices_with_different_names_are_made_independently():
    # [1] The shorter of each pair: 100 + 30.
    work = {"saw": 100, "shear": 200, "paint": 90, "dip": 30}
    choices = {"saw": "cut", "shear": "cut", "paint": "coat", "dip": "coat"}
    routes = [{"id": name, "choice": choices[name], "operations": [name]} for name in work]
    plan = solved(plant(job(*(op(name, "M1", work[name]) for name in work), id="J", routes=routes)))
    assert times(plan) == {"saw": (0, 100), "dip": (100, 130)}
    assert plan["routes"] == {"J/cut": "saw", "J/coat": "dip"}


@pytest.mark.parametrize(
    ("drying", "expected"),
    [(50, {"glue": (0, 100), "pack": (150, 160)}), (250, {"screw": (0, 300), "pack": (300, 310)})],
)
def test_a_routes_dependency_holds_only_if_it_is_taken(drying, expected):
    # [1] Glueing takes 100 s and the drying, against 300 s for screws.
    lag = {"from": "glue", "to": "pack", "min_lag": drying}
    routes = [
        {"id": "g", "operations": ["glue"], "dependencies": [lag]},
        {"id": "s", "operations": ["screw"]},
    ]
    steps = op("glue", "M1", 100), op("screw", "M1", 300), op("pack", "M2", 10)
    assert times(solved(plant(job(*steps, routes=routes)))) == expected


def test_another_job_does_not_wait_for_an_absent_predecessor():
    document = sheet()
    document["jobs"].append(job(op("x", "Laser", 10, predecessors=["laser"])))
    assert times(solved(document))["x"] == (0, 10)


def test_workplans_share_the_operations_that_are_alike():
    # The cut is the same in both; the finish is not, and q's is shorter.
    cut = op("cut", "M1", 100)
    plan = solved(either([cut, op("finish", "M2", 300)], [cut, op("finish", "M3", 200)]))
    assert places(plan) == {"J-cut": ("M1", 0, 100), "J-q-finish": ("M3", 100, 300)}
    assert plan["routes"] == {"J": "q"}


@pytest.mark.parametrize(
    ("busy", "route", "expected"),
    [("M1", "q", {"M2": (0, 100), "M1": (100, 200)}), ("M2", "p", {"M1": (0, 100), "M2": (100, 200)})],
)
def test_workplans_may_have_the_same_operations_in_reverse(busy, route, expected):
    # One machine is taken for the first 100 s, so the job begins on the other.
    drill = op("drill", "M1", 100)
    turn = op("turn", "M2", 100)
    plan = solved(either([drill, turn], [turn, drill], job(op("x", busy, 100), deadline=100)))
    assert plan["routes"] == {"J": route}
    assert {place[0]: place[1:] for name, place in places(plan).items() if name != "x"} == expected


def test_a_started_operation_keeps_its_route():
    # [1] 690 s are left, though punching would take only 500.
    document = sheet({"running": {"resource": "Laser", "start": -10}})
    assert times(solved(document)) == {"laser": (-10, 690), "bend": (690, 740)}
    punched = at("punch", "Punch", 0, 200), at("deburr", "Bench", 200, 500), at("bend", "Bench", 500, 550)
    assert violations_in(document, *punched, routes={"J": "by-punch"}) == [("route", "J")]


@pytest.mark.parametrize(
    "pin", [{"operation": "laser", "resource": "Laser"}, {"job": "J", "route": "by-laser"}]
)
def test_a_commitment_keeps_the_longer_route(pin):
    # [1, 13]
    assert times(solved(sheet(commitments=[pin]))) == {"laser": (0, 700), "bend": (700, 750)}


def test_a_plan_may_not_leave_a_committed_route_in_silence():
    document = sheet(commitments=[{"job": "J", "route": "by-punch"}])
    assert violations_in(document, LASER, BEND, routes={"J": "by-laser"}) == [("commitment", "J")]


def test_a_route_without_its_material_gives_way_to_the_longer_one():
    first = [op("cast", "M1", 100, consumes={"resin": 1})]
    second = [op("mill", "M2", 900)]
    plan = solved(either(first, second, materials=[{"id": "resin"}]))
    assert (times(plan), plan["blocked"]) == ({"J-mill": (0, 900)}, [])
