"""The validation holds plans and forecasts against days whose figures are worked out by hand."""

import re
from random import Random

import pytest

from tests.support.plants import job, op, plant
from tests.support.story import Story, event, in_seconds, iso

pytestmark = pytest.mark.slow

HOUR = 3_600
#: With these settings no deviation is large enough to call for a new plan.
CALM = {"tolerance": 10**6, "approval_tolerance": 10**6, "debounce": 0, "evaluations": 50}


def small_day():
    """Returns the journal of a day whose first shift ends after eight hours.

    The plan has J-turn at 0-1 h and J-mill at 1-2 h on M1, and C at 0-7 h on M2.
    """
    jobs = job(op("J-turn", "M1", HOUR), op("J-mill", "M1", HOUR), id="J"), job(op("C", "M2", 7 * HOUR))
    story = Story(plant(*jobs), **CALM).until(120).approve()
    story.start(300, "J-turn", "M1")
    story.start(300, "C", "M2")
    story.complete(300 + 2 * HOUR, "J-turn")
    story.start(3 * HOUR, "J-mill", "M2")
    story.complete(4 * HOUR, "J-mill")
    story.send_event(9 * HOUR, "operation.completed", operation="<b>unknown</b>")
    story.receive("oops")
    return story.lines()


def test_the_figures_of_a_small_day(validate):
    validation = in_seconds(validate(small_day()))

    # The approval moved all by 120 s. So J-turn and C began 180 s late, and J-mill 7,080 s.
    by_lead_time = validation["predictions"]["start"]["by_lead_time"]
    starts = [(row["lead_time"], row["cases"], row["median"]) for row in by_lead_time]
    assert starts == [("under 1 h", 2, 180), ("1 to 4 h", 1, 7_080)]
    by_resource = validation["predictions"]["end"]["by_resource"]
    ends = {row["resource"]: (row["cases"], row["p90_absolute"], row["overdue"]) for row in by_resource}
    assert ends == {"M1": (2, 7_080, 0), "M2": (0, None, 1)}

    adherence = validation["adherence"]
    assert adherence["on_planned_resource"] == 0.667
    assert adherence["started_in_their_shift"] == 1
    assert adherence["ended_in_their_shift"] == 0.667

    first, second = validation["shifts"]
    assert (first["start"], first["releases"], first["added"], first["kept"]) == (0, 1, 3, 2)
    assert second["start"] == 8 * HOUR
    assert (validation["approval"]["by_people"], validation["approval"]["median"]) == (1, 120)

    assert validation["standards"]["furthest_off"] == [
        {
            "step": "turn",
            "resource": "M1",
            "operations": 1,
            "standard": HOUR,
            "actual": 2 * HOUR,
            "median_ratio": 2,
        }
    ]
    assert {"rejected", "never_known"} < {row["finding"] for row in validation["data_quality"]}
    planned_starts = {row["operation"]: row["planned"]["start"] for row in validation["operations"]}
    assert planned_starts == {"C": 120, "J-turn": 120, "J-mill": 3_720}


def test_the_page_needs_nothing_else_and_keeps_names_as_text(validate, tmp_path):
    validate(small_day())
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;unknown&lt;/b&gt;" in page
    assert "<b>unknown" not in page
    assert not re.search(r"<script|https?://|src=|url\(", page)
    assert page.count("<rect") == 6


def test_a_period_without_events_and_a_site_without_a_plant_give_empty_reports(validate):
    assert validate(small_day(), since="2026-04-01")["predictions"]["start"]["all"]["cases"] == 0
    assert validate(small_day(), until="2026-03-01") is None
    assert validate([event(0, "resource.up", resource="M1")]) is None


def test_forecasts_fitted_on_the_past_are_calibrated_on_what_follows(validate):
    """Work takes half as long again as its standard, and varies four times as much as the plant assumes."""
    random = Random(1)
    events = [event(0, "plant.configured", **plant(replanning=CALM, uncertainty={"trajectories": 200}))]
    for number in range(260):
        at = 4 * HOUR * number + 1
        name = f"A{number}"
        events += [
            event(at, "order.created", **job(op(name, "M1", 1_000), due=at + random.randint(700, 2_700))),
            event(at + 1, "operation.started", operation=name, resource="M1"),
            event(at + round(1_500 * random.lognormvariate(0, 0.4)), "operation.completed", operation=name),
        ]
    assumed = validate(events, until="2026-03-04")["calibration"]
    fitted = validate(events, since="2026-03-12")["calibration"]
    assert assumed["p90_kept"] < 0.5
    assert 0.84 < fitted["p90_kept"] < 0.96
    assert fitted["cases"] > 190
    assert fitted["brier"] < 0.6 * fitted["brier_of_the_plan"]
    large_classes = [row for row in fitted["classes"] if row["cases"] > 20]
    assert all(abs(row["forecast"] - row["observed"]) < 0.17 for row in large_classes)


def first_operation_done(*jobs, **fields):
    """Returns the events of a plant, and of its operation A being done as planned."""
    return [
        event(0, "plant.configured", **plant(*jobs, replanning=CALM, **fields)),
        event(1, "operation.started", operation="A", resource="M1"),
        event(HOUR, "operation.completed", operation="A"),
    ]


@pytest.mark.parametrize("period", [{"day": "2026-03-02"}, {"at": iso(12 * HOUR)}, {"since": "2020-01-01"}])
def test_a_day_on_which_the_shop_falls_silent_counts_what_was_left_undone(validate, period):
    events = first_operation_done(*(job(op(name, "M1", HOUR)) for name in "ABCD"))
    events += [event(60, "order.cancelled", id="job-D"), event(26 * HOUR, "resource.up", resource="M1")]
    validation = in_seconds(validate(events, **period))
    assert (validation["from"], validation["predictions"]["end"]["all"]["overdue"]) == (0, 2)
    assert validation["adherence"]["ended_in_their_shift"] == 0.333


def test_a_start_is_held_against_the_last_plan_before_it_whenever_it_is_reported(validate):
    first = plant(job(op("A", "M1", 5 * HOUR, "M2", 6 * HOUR)))
    off_plan = Story(first, debounce=0).approve()
    off_plan.start(5 * HOUR, "A", "M2")
    off_plan.replan()
    off_plan.approve(acknowledge=True)
    reported_late = Story(first).approve().until(3 * HOUR).approve(acknowledge=True)
    reported_late.receive(event(0, "operation.started", operation="A", resource="M1"))
    adherence = validate(off_plan.lines())["adherence"]
    assert (adherence["on_planned_resource"], adherence["within_tolerance"]) == (0, 0)
    adherence = validate(reported_late.lines())["adherence"]
    assert (adherence["on_planned_resource"], adherence["within_tolerance"]) == (1, 1)


def test_a_forecast_is_judged_by_all_the_dates_that_it_was_about(validate):
    events = first_operation_done(
        job(op("A", "M1", HOUR, due=60), due=2 * HOUR), uncertainty={"work_spread": 0}
    )
    calibration = validate([*events, event(3 * HOUR, "resource.up", resource="M1")])["calibration"]
    assert (calibration["cases"], calibration["on_time"], calibration["brier"]) == (1, 0, 0)
