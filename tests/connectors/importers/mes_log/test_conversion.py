"""Reports become a plant, orders and progress by fixed rules. Times are hours of 2 March 2026."""

from datetime import UTC, datetime, timedelta

import pytest

from connectors.importers.mes_log import convert_log
from connectors.importers.mes_log.activities import plain_activities
from core.plant import JobSpec

MIDNIGHT = datetime(2026, 3, 2, tzinfo=UTC)


def at(hour):
    return (MIDNIGHT + timedelta(hours=hour)).isoformat()


def report(order, start, end, activity="Turn", resource="M1", kind="D", done=0, scrap=0, quantity="", due=""):
    return f"{order},{activity},{resource},{at(start)},{at(end)},{kind},{done},{scrap},{quantity},{due}"


@pytest.fixture
def events_of(tmp_path):
    def events_of(*reports):
        header = "Order,Activity,Resource,Start,End,Report Type,Good,Scrap,Order Qty,Due"
        (tmp_path / "log.csv").write_text("\n".join([header, *reports]))
        return convert_log(tmp_path / "log.csv").events

    return events_of


def timeline(events, subject="operation"):
    """Returns each event as its hour, its verb and its data beyond the subject."""
    return [
        (
            (datetime.fromisoformat(event["time"]) - MIDNIGHT) / timedelta(hours=1),
            event["type"].split(".")[1],
            *(value for key, value in event["data"].items() if key != subject),
        )
        for event in events
        if event["type"].startswith(subject)
    ]


def jobs(events):
    return {event["data"]["id"]: event["data"] for event in events if event["type"] == "order.created"}


def modes(events, order):
    return jobs(events)[order]["operations"][0]["modes"]


def test_a_gap_between_reports_is_a_pause_and_quantities_add_up(events_of):
    events = events_of(report("A", 6, 7, done=4, scrap=1), report("A", 9, 10, resource="M2", done=5))
    assert timeline(events) == [
        (6, "started", "M1"),
        (7, "progressed", 4, 1),
        (7, "paused"),
        (9, "resumed", "M2"),
        (10, "completed", 9, 1),
    ]


def test_reports_that_touch_or_overlap_are_one_stretch(events_of):
    events = events_of(report("A", 6, 7), report("A", 7, 10), report("A", 8, 9, done=2))
    assert timeline(events) == [(6, "started", "M1"), (9, "progressed", 2, 0), (10, "completed", 2, 0)]


def test_a_second_resource_takes_over_when_the_first_stops(events_of):
    events = events_of(report("A", 6, 8), report("A", 7, 9, resource="M2"))
    assert timeline(events) == [
        (6, "started", "M1"),
        (8, "paused"),
        (8, "resumed", "M2"),
        (9, "completed", 0, 0),
    ]


def test_a_report_of_zero_length_counts_its_quantity_and_resumes_nothing(events_of):
    events = events_of(report("A", 6, 7), report("A", 8, 8, done=3), report("A", 9, 9, done=1))
    assert timeline(events) == [
        (6, "started", "M1"),
        (7, "paused"),
        (8, "progressed", 3, 0),
        (9, "completed", 4, 0),
    ]


def test_at_one_instant_work_ends_before_other_work_begins(events_of):
    events = events_of(report("A", 5, 6, "Saw"), report("B", 6, 7), report("A", 7, 7))
    assert [step[:2] for step in timeline(events)[1:]] == [
        (6, "completed"),
        (6, "started"),
        (7, "completed"),
        (7, "started"),
        (7, "completed"),
    ]


def test_only_short_work_that_the_export_cut_off_is_left_paused(events_of):
    events = events_of(
        report("old", 0, 1, done=4, quantity=10),
        report("moved on", 30, 31, done=4, quantity=10),
        report("moved on", 31, 32, "Pack", done=10, quantity=10),
        report("cut off", 33, 34, done=4, quantity=10),
    )
    completed = [event["data"]["operation"] for event in events if event["type"] == "operation.completed"]
    assert completed == ["old:Turn", "moved on:Turn", "moved on:Pack"]
    assert timeline(events)[-2:] == [(34, "progressed", 4, 0), (34, "paused")]


def test_overlapping_breakdowns_are_one_outage_that_does_not_foretell_its_end(events_of):
    events = events_of(
        report("", 6, 8, "", kind="B"), report("A", 7, 9, kind="B"), report("A", 11, 11, kind="B")
    )
    assert timeline(events, "resource") == [(6, "down", "breakdown"), (9, "up")]
    assert jobs(events) == {}


def test_capacity_follows_regular_overlap_and_ignores_a_stray_one(events_of):
    # The oven holds two orders for half of its busy time, M1 for one hour in twenty.
    events = events_of(
        report("A", 0, 20),
        report("B", 5, 6),
        report("C", 0, 4, "Harden", "Oven"),
        report("D", 2, 4, "Harden", "Oven"),
    )
    assert events[0]["data"]["resources"] == [{"id": "M1", "capacity": 1}, {"id": "Oven", "capacity": 2}]


@pytest.mark.parametrize(
    ("activity", "plain"),
    [
        ("Turning - Lathe 4", "Turning"),
        ("Turning (lathe 4)", "Turning"),
        ("Lathe 4: Turning", "Turning"),
        ("Drehen auf Herkules", "Drehen"),
        ("Wire Cut - EDM 13", "Wire Cut"),
        ("Turning - Lathe 41", "Turning - Lathe 41"),
        ("Packing", "Packing"),
        ("Final Packing", "Final Packing"),
        ("Step 10", "Step 10"),
    ],
)
def test_an_activity_loses_the_label_of_a_resource_and_nothing_else(activity, plain):
    resources = ["Lathe 4 - Turning", "Herkules", "Wire Cut - EDM 13", "Packing", "10"]
    assert plain_activities([activity], resources) == {activity: plain}


def test_machines_hidden_in_activity_names_become_alternatives(events_of):
    events = events_of(report("A", 6, 7, "Turn - M1", "M1"), report("B", 6, 7, "Turn - M2", "M2"))
    assert [mode["resource"] for mode in modes(events, "A")] == ["M1", "M2"]


def test_one_stray_booking_does_not_make_a_resource_an_alternative_for_all(events_of):
    events = events_of(
        *(report(f"J{hour}", hour, hour + 1) for hour in range(19)), report("odd", 0, 1, resource="Desk")
    )
    assert [mode["resource"] for mode in modes(events, "J5")] == ["M1"]
    assert [mode["resource"] for mode in modes(events, "odd")] == ["Desk", "M1"]


def test_work_is_estimated_from_earlier_setups_and_times_a_piece(events_of):
    # A: half an hour of setup, then 10 pieces in an hour. B: 1800 + 20 * 360 s = 2.5 h, due after 5 + 48 h.
    earlier = report("A", 0, 0.5, kind="S"), report("A", 0.5, 1.5, done=9, scrap=1)
    assert jobs(events_of(*earlier, report("B", 2, 3, quantity=20)))["B"] == {
        "id": "B",
        "quantity": 20,
        "release": at(2),
        "due": at(55),
        "estimated": ["release", "due"],
        "operations": [
            {
                "id": "B:Turn",
                "modes": [{"resource": "M1", "work": 1800, "work_per_unit": 360}],
                "estimated": ["work"],
            }
        ],
    }


def test_lots_of_a_similar_size_decide_the_time_a_piece(events_of):
    small = [report(f"S{hour}", hour, hour + 1, done=1) for hour in range(8)]
    large = [report(f"L{hour}", hour, hour + 1, done=100) for hour in range(4)]
    events = events_of(*small, *large, report("B", 10, 11, quantity=90))
    assert modes(events, "B")[0]["work_per_unit"] == 36


def test_without_an_order_quantity_work_is_the_median_of_earlier_operations(events_of):
    events = events_of(report("A", 0, 1), report("B", 0, 2), report("C", 0, 9), report("D", 10, 11, done=7))
    assert modes(events, "A") == [{"resource": "M1", "work": 3600}]
    assert modes(events, "D") == [{"resource": "M1", "work": 7200}]
    assert jobs(events)["D"]["quantity"] == 7
    assert "quantity" in jobs(events)["D"]["estimated"]


def test_changing_what_ends_after_an_orders_creation_leaves_its_estimates(events_of):
    def order_b(end, done):
        return jobs(
            events_of(
                report("A", 0, 1, done=10),
                report("A", 1, end, done=done),
                report("B", 2, 2, done=done, quantity=5),
                report("B", 3, end + 1, done=done, quantity=5),
                report("C", 1.5, end, kind="S"),
            )
        )["B"]

    assert order_b(end=3, done=1) == order_b(end=40, done=500)
    assert order_b(end=3, done=1)["operations"][0]["modes"][0]["work_per_unit"] == 360


@pytest.mark.parametrize(("due", "hour"), [("2026-03-04 12:00", 60), ("2026-03-04", 72)])
def test_a_due_date_in_the_log_is_used_and_a_date_alone_includes_its_day(events_of, due, hour):
    job = jobs(events_of(report("A", 6, 7, quantity=1, due=due)))["A"]
    assert (job["due"], job["estimated"]) == (at(hour), ["release"])


def test_operation_ids_stay_unique_and_within_the_limit(events_of):
    long = "x" * 300
    pairs = [("a:b", "c"), ("a", "b:c"), ("a", long + "1"), ("a", long + "2")]
    created = jobs(events_of(*(report(order, 6, 7, activity) for order, activity in pairs)))
    assert (
        len(
            {operation.id for job in created.values() for operation in JobSpec.model_validate(job).operations}
        )
        == 4
    )
