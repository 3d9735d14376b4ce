import re
from random import Random

import pytest

from tests.support.plants import job, op, plant
from tests.support.story import Story, event, in_seconds, iso

HOUR = 3_600
CALM = {"tolerance": 10**6, "approval_tolerance": 10**6, "debounce": 0, "evaluations": 50}


def day():
    """Planned: A 0-1 h and B 1-2 h on M1, C 0-7 h on M2. The first shift ends after eight hours."""
    jobs = job(op("J-turn", "M1", HOUR), op("J-mill", "M1", HOUR), id="J"), job(op("C", "M2", 7 * HOUR))
    story = Story(plant(*jobs), **CALM).until(120).approve()
    story.start(300, "J-turn", "M1")
    story.start(300, "C", "M2")
    story.complete(300 + 2 * HOUR, "J-turn")
    story.start(3 * HOUR, "J-mill", "M2")
    story.complete(4 * HOUR, "J-mill")
    story.tell(9 * HOUR, "operation.completed", operation="<b>unknown</b>")
    story.receive("oops")
    return story.lines()


def test_the_figures_of_a_small_day(validate):
    found = in_seconds(validate(day()))
    # The approval moved all by 120 s. So A and C began 180 s late, and B 7,080 s.
    assert [
        (it["lead_time"], it["cases"], it["median"]) for it in found["predictions"]["start"]["by_lead_time"]
    ] == [
        ("under 1 h", 2, 180),
        ("1 to 4 h", 1, 7_080),
    ]
    ends = {
        it["resource"]: (it["cases"], it["p90_absolute"], it["overdue"])
        for it in found["predictions"]["end"]["by_resource"]
    }
    assert ends == {"M1": (2, 7_080, 0), "M2": (0, None, 1)}
    adherence = found["adherence"]
    assert (
        adherence["on_planned_resource"],
        adherence["started_in_their_shift"],
        adherence["ended_in_their_shift"],
    ) == (0.667, 1, 0.667)
    first, second = found["shifts"]
    assert (first["start"], first["releases"], first["added"], first["kept"], second["start"]) == (
        0,
        1,
        3,
        2,
        8 * HOUR,
    )
    assert (found["approval"]["by_people"], found["approval"]["median"]) == (1, 120)
    assert found["standards"]["furthest_off"] == [
        {
            "step": "turn",
            "resource": "M1",
            "operations": 1,
            "standard": HOUR,
            "actual": 2 * HOUR,
            "median_ratio": 2,
        }
    ]
    assert {"rejected", "never_known"} < {it["finding"] for it in found["data_quality"]}
    assert {it["operation"]: it["planned"]["start"] for it in found["operations"]} == {
        "C": 120,
        "J-turn": 120,
        "J-mill": 3_720,
    }


def test_the_page_needs_nothing_else_and_keeps_names_as_text(validate, tmp_path):
    validate(day())
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;unknown&lt;/b&gt;" in page and "<b>unknown" not in page
    assert not re.search(r"<script|https?://|src=|url\(", page)
    assert page.count("<rect") == 6


def test_a_period_without_events_and_a_site_without_a_plant_give_empty_reports(validate):
    assert validate(day(), since="2026-04-01")["predictions"]["start"]["all"]["cases"] == 0
    assert validate(day(), until="2026-03-01") is None
    assert validate([event(0, "resource.up", resource="M1")]) is None


def test_forecasts_fitted_on_the_past_are_calibrated_on_what_follows(validate):
    """Work takes half as long again as its standard, and varies four times as much as the plant assumes."""
    random, events = (
        Random(1),
        [event(0, "plant.configured", **plant(replanning=CALM, uncertainty={"trajectories": 200}))],
    )
    for number in range(260):
        at, name = 4 * HOUR * number + 1, f"A{number}"
        events += [
            event(at, "order.created", **job(op(name, "M1", 1_000), due=at + random.randint(700, 2_700))),
            event(at + 1, "operation.started", operation=name, resource="M1"),
            event(at + round(1_500 * random.lognormvariate(0, 0.4)), "operation.completed", operation=name),
        ]
    assumed = validate(events, until="2026-03-04")["calibration"]
    fitted = validate(events, since="2026-03-12")["calibration"]
    assert assumed["p90_kept"] < 0.5 and 0.84 < fitted["p90_kept"] < 0.96
    assert fitted["cases"] > 190 and fitted["brier"] < 0.6 * fitted["brier_of_the_plan"]
    assert all(abs(it["forecast"] - it["observed"]) < 0.17 for it in fitted["classes"] if it["cases"] > 20)


def in_turn(*jobs, **more):
    """The plant, and its first operation done as planned."""
    return [
        event(0, "plant.configured", **plant(*jobs, replanning=CALM, **more)),
        event(1, "operation.started", operation="A", resource="M1"),
        event(HOUR, "operation.completed", operation="A"),
    ]


@pytest.mark.parametrize("period", [{"day": "2026-03-02"}, {"at": iso(12 * HOUR)}, {"since": "2020-01-01"}])
def test_a_day_on_which_the_shop_falls_silent_counts_what_was_left_undone(validate, period):
    events = in_turn(*(job(op(name, "M1", HOUR)) for name in "ABCD"))
    events += [event(60, "order.cancelled", id="job-D"), event(26 * HOUR, "resource.up", resource="M1")]
    found = in_seconds(validate(events, **period))
    assert (found["from"], found["predictions"]["end"]["all"]["overdue"]) == (0, 2)
    assert found["adherence"]["ended_in_their_shift"] == 0.333


def test_a_start_is_held_against_the_last_plan_before_it_whenever_it_is_reported(validate):
    first = plant(job(op("A", "M1", 5 * HOUR, "M2", 6 * HOUR)))
    off_plan = Story(first, debounce=0).approve()
    off_plan.start(5 * HOUR, "A", "M2")
    off_plan.approve(True)
    told_late = Story(first).approve().until(3 * HOUR).approve(True)
    told_late.receive(event(0, "operation.started", operation="A", resource="M1"))
    shares = [validate(it.lines())["adherence"] for it in (off_plan, told_late)]
    assert [(it["on_planned_resource"], it["within_tolerance"]) for it in shares] == [(0, 0), (1, 1)]


def test_a_forecast_is_judged_by_all_the_dates_that_it_was_about(validate):
    events = in_turn(job(op("A", "M1", HOUR, due=60), due=2 * HOUR), uncertainty={"work_spread": 0})
    found = validate([*events, event(3 * HOUR, "resource.up", resource="M1")])["calibration"]
    assert (found["cases"], found["on_time"], found["brier"]) == (1, 0, 0)
