"""Campaign, idle-gap and urgency policies, and the record from which they are checked."""

import pytest

from tests.core.model.stories import at, down, resources, solved, times, violations, violations_in
from tests.support.plants import job, op, plant


def construction_of(plan):
    return [(step["operation"], step.get("exceptions", {})) for step in plan["construction"]]


def steps(*names, **exceptions):
    """Returns a construction record of these operations. A keyword gives the exceptions of one of them."""
    return [{"operation": name, "exceptions": exceptions.get(name, {})} for name in names]


def campaign(*reds, **policy):
    """The machine is on red, and blue is due at once."""
    return plant(
        job(op("blue", "M1", 100), family="blue", due=100, priority=5),
        *reds,
        resources=resources(M1={"initial_family": "red"}),
        policies=[{"kind": "campaign", "min_work": 200, **policy}],
    )


def red(*works, **fields):
    return job(
        *(op(f"red{number}", "M1", work) for number, work in enumerate(works, 1)), family="red", **fields
    )


def test_a_campaign_goes_on_until_it_has_had_its_work_and_no_longer():
    # 120 + 80 is just the 200 s.
    plan = solved(campaign(red(120, 80, 50)))
    assert [times(plan)[name] for name in ("red1", "red2", "blue")] == [(0, 120), (120, 200), (200, 300)]


def test_a_campaign_falls_back_when_its_family_runs_out():
    plan = solved(campaign(red(120)))
    assert times(plan) == {"red1": (0, 120), "blue": (120, 220)}
    assert construction_of(plan) == [("red1", {}), ("blue", {"campaign": "fallback"})]


def test_a_campaign_without_a_fallback_blocks_the_other_family():
    plan = solved(campaign(red(120), fallback="block"))
    assert times(plan) == {"red1": (0, 120)}
    assert [(blocked["operation"], blocked["constraint"]) for blocked in plan["blocked"]] == [
        ("blue", "policy")
    ]


@pytest.mark.parametrize(("threshold", "first"), [(5, ("blue", {"colour": "priority"})), (6, ("red1", {}))])
def test_a_priority_at_the_threshold_is_exempt(threshold, first):
    assert construction_of(solved(campaign(red(200), id="colour", except_priority=threshold)))[0] == first


@pytest.mark.parametrize(("max_wait", "blue"), [(50, (250, 350)), (49, (0, 100))])
def test_a_campaign_waits_for_its_family_up_to_the_longest_wait(max_wait, blue):
    assert times(solved(campaign(red(200, release=50), max_wait=max_wait)))["blue"] == blue


def test_a_pinned_start_is_exempt():
    document = campaign(red(200)) | {"commitments": [{"operation": "blue", "start": 0}]}
    assert times(solved(document)) == {"blue": (0, 100), "red1": (100, 300)}


def idle_gap(*others, machine=None, **policy):
    return plant(
        job(op("late", "M1", 100), release=50, due=150, priority=5),
        *others,
        resources=resources("M2", M1=machine or {}),
        policies=[{"kind": "idle_gap", **policy}],
    )


FILLER = job(op("filler", "M1", 200))


@pytest.mark.parametrize(
    ("policy", "start"),
    [
        ({"max_gap": 50}, 50),
        ({"max_gap": 49}, 200),
        ({"max_gap": 49, "except_priority": 5}, 50),
        ({"max_gap": 49, "resources": ["M2"]}, 50),
    ],
)
def test_a_machine_idles_for_urgent_work_only_as_the_policy_allows(policy, start):
    assert times(solved(idle_gap(FILLER, **policy)))["late"] == (start, start + 100)


def test_only_working_time_counts_as_a_wait():
    # The machine is down for 30 of the 50 s.
    assert times(solved(idle_gap(FILLER, machine=down(10, 40), max_gap=20)))["late"] == (50, 150)


def test_a_long_gap_is_a_fallback_where_there_is_nothing_else_to_do():
    plan = solved(idle_gap(max_gap=10))
    assert (times(plan), construction_of(plan)) == ({"late": (50, 150)}, [("late", {"idle_gap": "fallback"})])


def test_a_long_gap_without_a_fallback_blocks_the_work():
    plan = solved(idle_gap(max_gap=10, fallback="block"))
    assert [(blocked["operation"], blocked["constraint"]) for blocked in plan["blocked"]] == [
        ("late", "policy")
    ]


def urgency(release=0, **policy):
    """For flowtime alone, the short one would go first."""
    jobs = (
        job(op("urgent", "M1", 400), due=600, priority=2, release=release),
        job(op("short", "M1", 100), priority=3),
    )
    return plant(*jobs, policies=[{"kind": "urgency", "within": 600, **policy}], objectives=[{"flowtime": 1}])


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({}, 0),
        ({"within": 599}, 100),
        ({"min_priority": 2}, 0),
        ({"min_priority": 3}, 100),
        ({"except_priority": 3}, 100),
        ({"release": 20, "max_wait": 20}, 20),
        ({"release": 20, "max_wait": 19}, 100),
    ],
)
def test_urgent_work_goes_first_under_the_declared_conditions(keys, start):
    assert times(solved(urgency(**keys)))["urgent"] == (start, start + 400)


@pytest.mark.parametrize(("direction", "first"), [(1, "red1"), (-1, "blue")])
def test_the_first_policy_listed_counts_most(direction, first):
    document = campaign(red(200))
    document["policies"] = [*document["policies"], {"kind": "urgency", "within": 100}][::direction]
    assert times(solved(document))[first][0] == 0


@pytest.mark.parametrize(
    "claim", [{}, {"campaign": "fallback"}, {"campaign": "priority"}, {"campaign": "waived"}]
)
def test_no_exception_excuses_a_choice_against_a_better_rival(claim):
    plan = at("blue", "M1", 0, 100), at("red1", "M1", 100, 300)
    construction = steps("blue", "red1", blue=claim, red1={"campaign": "fallback"})
    assert set(violations_in(campaign(red(200)), *plan, construction=construction)) == {("policy", "blue")}


def test_a_long_gap_is_rejected_where_other_work_was_there():
    plan = at("late", "M1", 50, 150), at("filler", "M1", 150, 350)
    construction = steps("late", "filler", late={"idle_gap": "fallback"})
    assert violations_in(idle_gap(FILLER, max_gap=49), *plan, construction=construction) == [
        ("policy", "late")
    ]


def test_passing_over_urgent_work_is_rejected():
    plan = at("short", "M1", 0, 100), at("urgent", "M1", 100, 500)
    assert violations_in(urgency(), *plan, construction=steps("short", "urgent")) == [("policy", "short")]


FALLBACK = {"campaign": "fallback"}


@pytest.mark.parametrize(
    ("construction", "subject"),
    [
        pytest.param(steps("red1", "blue"), "blue", id="exception dropped"),
        pytest.param(steps("red1", "blue", blue={"campaign": "priority"}), "blue", id="wrong exception"),
        pytest.param(steps("red1", "blue", red1=FALLBACK, blue=FALLBACK), "red1", id="exception invented"),
        pytest.param(steps("blue", "red1", blue=FALLBACK), "M1", id="reordered"),
        pytest.param(steps("blue", blue=FALLBACK), "red1", id="step dropped"),
        pytest.param(steps("red1", "red1", "blue", blue=FALLBACK), "red1", id="step repeated"),
        pytest.param(steps("red1", "blue", "ghost", blue=FALLBACK), "ghost", id="step invented"),
        pytest.param([*steps("red1"), {"operation": "blue", "kept": True}], "blue", id="called frozen"),
    ],
)
def test_a_tampered_record_is_rejected(construction, subject):
    document = campaign(red(120))
    assert violations(document, solved(document) | {"construction": construction}) == [("policy", subject)]
