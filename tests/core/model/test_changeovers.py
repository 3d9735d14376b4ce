"""Changeovers between product families, with patterns and cleanups."""

import pytest

from tests.core.model.stories import (
    activities,
    activity_at,
    activity_timeline,
    at,
    down,
    placement,
    resources,
    solved,
    times,
    violations,
    violations_in,
)
from tests.support.plants import job, op, plant

MATRIX = {"white": {"black": 30}, "black": {"white": 200}}


def paint(name, family, work=100, **fields):
    return job(op(name, "Booth", work), family=family, **fields)


def booth(*jobs, initial=None, others=(), pins=(), **transitions):
    return plant(
        *jobs,
        resources=[*resources(Booth={"initial_family": initial}), *others],
        transitions=[{"resources": ["Booth"], "matrix": MATRIX, **transitions}],
        commitments=list(pins),
    )


def test_the_cheaper_direction_is_taken_and_the_first_operation_needs_no_changeover():
    plan = solved(booth(paint("b", "black"), paint("w", "white")))
    assert times(plan) == {"w": (0, 100), "b": (130, 230)}
    assert activity_timeline(plan) == [("b", "changeover", 100, 130)]


def test_the_initial_family_decides_the_order():
    # Black first needs 200 s of changeover, white first 200 + 30.
    plan = solved(booth(paint("w", "white"), paint("b", "black"), initial="black"))
    assert (times(plan), plan["measures"]["setup_time"]) == ({"b": (0, 100), "w": (300, 400)}, 200)


def test_a_plan_may_neither_skip_nor_shorten_a_changeover():
    document = booth(paint("b", "black"), initial="white")
    assert violations_in(document, at("b", "Booth", 30, 130)) == [("transition", "b")]
    plan = solved(document)
    (changeover,) = placement(plan, "b")["activities"]
    changeover["end"] -= 1
    assert violations(document, plan) == [("work", f"b ({changeover['id']})")]


def test_a_plan_may_not_invent_a_changeover():
    placed = at("w", "Booth", 30, 130, activity_at("changeover", "rinse", "Booth", 0, 30))
    assert violations_in(booth(paint("w", "white"), initial="white"), placed) == [("transition", "w")]


def test_costs_are_weighed_apart_from_time():
    matrix = {"white": {"black": {"work": 30, "cost": 9}}, "black": {"white": {"work": 200, "cost": 2}}}
    document = booth(paint("w", "white"), paint("b", "black"), matrix=matrix)
    plan = solved(document, objectives=["transition_cost"])
    assert (times(plan), plan["measures"]["transition_cost"]) == ({"b": (0, 100), "w": (300, 400)}, 2)


@pytest.mark.parametrize(("matrix", "start"), [({"*": {"*": 40}}, 0), ({"white": {"white": 15}}, 15)])
def test_a_family_follows_itself_for_nothing_unless_the_matrix_names_that(matrix, start):
    assert times(solved(booth(paint("w", "white"), initial="white", matrix=matrix))) == {
        "w": (start, start + 100)
    }


@pytest.mark.parametrize(
    ("initial", "family", "start"), [("white", "black", 30), ("white", "red", 50), ("red", "black", 70)]
)
def test_a_named_pair_counts_before_a_star(initial, family, start):
    matrix = {"white": {"black": 30, "*": 50}, "*": {"*": 70}}
    assert times(solved(booth(paint("a", family), initial=initial, matrix=matrix))) == {
        "a": (start, start + 100)
    }


def test_an_operation_without_a_family_leaves_the_machine_as_it_is():
    steps = op("w", "Booth", 100, family="white"), op("n", "Booth", 10), op("b", "Booth", 100, family="black")
    assert times(solved(booth(job(*steps)))) == {"w": (0, 100), "n": (100, 110), "b": (140, 240)}


@pytest.mark.parametrize(
    ("initial", "start"), [(["black", "white"], 75), (["white", "white"], 30), ("white", 30)]
)
def test_a_pattern_adds_to_the_pair_and_reaches_into_the_initial_state(initial, start):
    # 30 s for the pair, and 45 s more after black and white.
    patterns = [{"families": ["black", "white", "black"], "work": 45}]
    plan = solved(booth(paint("b", "black"), initial=initial, patterns=patterns))
    assert times(plan) == {"b": (start, start + 100)}


def test_a_pattern_is_due_each_time_that_it_is_completed():
    # The third and the fourth each follow two whites.
    patterns = [{"families": ["white"] * 3, "work": 5, "cost": 2}]
    plan = solved(booth(job(*(op(name, "Booth", 100) for name in "abcd"), family="white"), patterns=patterns))
    assert times(plan) == {"a": (0, 100), "b": (100, 200), "c": (205, 305), "d": (310, 410)}
    assert plan["measures"]["transition_cost"] == 4


def test_the_cleanup_after_the_last_family_can_reverse_the_order():
    # Ending on black takes 30 + 500 s, ending on white 200 + 10.
    document = booth(
        paint("w", "white"), paint("b", "black"), cleanup={"black": 500, "*": {"work": 10, "cost": 3}}
    )
    plan = solved(document)
    assert activity_timeline(plan) == [("w", "changeover", 100, 300), ("w", "cleanup", 400, 410)]
    assert [plan["measures"][measure] for measure in ("makespan", "setup_time", "transition_cost")] == [
        410,
        210,
        3,
    ]
    del plan["measures"], placement(plan, "w")["activities"][-1]
    assert violations(document, plan) == [("transition", "w")]


def test_a_pair_that_the_matrix_lacks_is_avoided_at_any_cost():
    document = booth(paint("b", "black", due=100), paint("w", "white"), matrix={"white": {"black": 30}})
    assert times(solved(document)) == {"w": (0, 100), "b": (130, 230)}
    assert violations_in(document, at("b", "Booth", 0, 100), at("w", "Booth", 100, 200)) == [
        ("transition", "w")
    ]


def test_a_third_family_bridges_a_forbidden_pair():
    matrix = {"black": {"grey": 10}, "grey": {"white": 20}}
    plan = solved(booth(paint("w", "white", due=0), paint("g", "grey"), initial="black", matrix=matrix))
    assert times(plan) == {"g": (10, 110), "w": (130, 230)}


@pytest.mark.parametrize(("pin", "white"), [(130, (0, 100)), (129, (429, 529))])
def test_work_goes_before_a_pinned_start_only_if_the_changeover_fits_too(pin, white):
    # White and its changeover take 130 s. Else it follows at 129 + 100 + 200.
    plan = solved(booth(paint("w", "white"), paint("b", "black"), pins=[{"operation": "b", "start": pin}]))
    assert times(plan) == {"w": white, "b": (pin, pin + 100)}


def test_a_pinned_start_that_leaves_no_time_for_its_changeover_is_listed_as_broken():
    plan = solved(booth(paint("b", "black"), initial="white", pins=[{"operation": "b", "start": 29}]))
    assert (times(plan), [broken["operation"] for broken in plan["broken_commitments"]]) == (
        {"b": (30, 130)},
        ["b"],
    )


def test_a_changeover_waits_for_its_setter():
    setter = resources(Setter=down(0, 400))
    plan = solved(booth(paint("b", "black"), initial="white", others=setter, needs=["Setter"]))
    assert (activity_timeline(plan), times(plan)) == ([("b", "changeover", 400, 430)], {"b": (430, 530)})


def test_a_changeover_waits_for_the_release():
    assert times(solved(booth(paint("b", "black", release=500), initial="white"))) == {"b": (530, 630)}


def test_only_the_clearing_on_the_machine_holds_up_the_changeover():
    # The drain and the swab begin when w ends. The fill follows the drain, while the lab goes on.
    clearing = [
        {"id": "drain", "work": 20},
        {"id": "swab", "resource": "Lab", "work": 500, "predecessors": []},
    ]
    matrix = {"white": {"black": {"follow_up": clearing, "preparation": [{"id": "fill", "work": 30}]}}}
    plan = solved(booth(paint("w", "white"), paint("b", "black"), others=resources("Lab"), matrix=matrix))
    assert activities(plan, "b") == {
        "drain": ("Booth", 100, 120),
        "swab": ("Lab", 100, 600),
        "fill": ("Booth", 120, 150),
    }
    assert (times(plan)["b"], plan["measures"]["makespan"]) == ((150, 250), 600)


def test_running_work_sets_the_family_that_the_next_changes_from():
    running = job(op("b", "Booth", 100, running={"resource": "Booth", "start": -40}), family="black")
    assert times(solved(booth(running, paint("w", "white"), initial="white"))) == {
        "b": (-40, 60),
        "w": (260, 360),
    }
