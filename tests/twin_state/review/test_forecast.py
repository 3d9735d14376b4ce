"""A proposal's forecast goes by the plant's assumptions, and then by what the journal has seen."""

from tests.support.plants import job, op, plant
from tests.support.story import Story, event


def prospects(story):
    """Returns each order's chance of being on time, and the end that nine in ten trajectories keep."""
    entries = story.proposal["forecast"]["orders"]
    return {entry["order"]: (entry["on_time"], entry["p90"]) for entry in entries}


def test_a_proposal_goes_by_the_assumptions_until_the_journal_knows_better():
    story = Story(plant(job(op("A", "M1", 600), due=700), uncertainty={"work_spread": 0}), freeze=0)
    assert prospects(story) == {"job-A": (1.0, 600)}
    story.receive(event(0, "order.cancelled", id="job-A"))
    # Twenty operations take 200 s for a standard of 100, each with a pause and a breakdown that do not count.
    story.site.tick(story.twin.clock + 20_000)
    for number in range(20):
        at = 1_000 * number
        name = f"P{number}"
        story.receive(event(at, "order.created", **job(op(name, "M1", 100))))
        for after, verb in ((0, "started"), (50, "paused"), (400, "resumed"), (560, "completed")):
            story.receive(event(at + after, f"operation.{verb}", operation=name, resource="M1"))
        story.receive(event(at + 450, "resource.down", resource="M1"))
        story.receive(event(at + 460, "resource.up", resource="M1"))
    story.send_event(20_000, "order.created", **job(op("B", "M1", 600), due=20_700))
    assert story.proposal["forecast"]["fitted_from"] == {"operations": 20, "breakdowns": 20, "deliveries": 0}
    chance, p90 = prospects(story)["job-B"]
    # Twice the standard, and in nine of ten cases at most three breakdowns of 10 s.
    assert chance == 0 and 21_210 <= p90 <= 21_230


def test_deliveries_are_as_late_against_their_first_promise_as_they_have_been():
    story = Story(plant(materials=[{"id": "steel"}], uncertainty={"work_spread": 0}))
    for number in range(5):
        at = 1_000 * number
        delivery = {"material": "steel", "delivery": f"D{number}", "quantity": 1}
        story.send_event(at, "material.expected", **delivery, at=at + 100)
        story.send_event(at + 50, "material.expected", **delivery, at=at + 400)
        story.send_event(at + 400, "material.received", **delivery)
    story.send_event(5_000, "material.expected", material="steel", delivery="D5", quantity=1, at=6_000)
    story.send_event(5_000, "order.created", **job(op("A", "M1", 100, consumes={"steel": 6}), due=6_200))
    assert prospects(story) == {"job-A": (0.0, 6_400)}
    story.approve().send_event(
        5_050, "material.expected", material="steel", delivery="D5", quantity=1, at=6_300
    )
    story.send_event(5_060, "order.created", **job(op("X", "M2", 1)))
    assert prospects(story)["job-A"] == (0.0, 6_400)


def test_a_plant_can_do_without_forecasts():
    assert Story(plant(job(op("A", "M1", 600)), uncertainty={"trajectories": 0})).proposal["forecast"] is None


def with_history(factory, operation, start, end, spacing):
    """Returns a story in which twenty operations like this one have run, and the time after them."""
    story = Story(factory, freeze=0)
    story.site.tick(story.twin.clock + 21 * spacing)
    for number in range(20):
        at = spacing * number
        name = f"P{number}"
        story.receive(event(at, "order.created", **job(operation | {"id": name})))
        story.receive(event(at + start, "operation.started", operation=name, resource="M1"))
        story.receive(event(at + end, "operation.completed", operation=name))
    return story, 21 * spacing


def test_running_work_keeps_the_pace_that_all_work_has_had():
    story, now = with_history(plant(), op("P", "M1", 100), 0, 200, 1_000)
    story.send_event(now, "order.created", **job(op("B", "M1", 10_000), due=now + 15_000))
    story.approve(True).start(now, "B", "M1")
    for elapsed in (9_000, 12_000):
        story.send_event(now + elapsed, "order.created", **job(op(f"X{elapsed}", "M1", 1)))
        chance, p90 = prospects(story)["job-B"]
        assert chance == 0 and abs(p90 - now - 20_000) <= 5
        story.approve(True)


def test_the_night_that_work_waits_for_its_operator_is_no_slowness():
    days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    calendars = [{"id": "day", "shifts": [{"days": days, "from": "06:00", "to": "14:00"}]}]
    factory = plant(calendars=calendars, resources=[{"id": "M1"}, {"id": "Setter", "calendar": "day"}])
    staffed = {"id": "B", "modes": [{"resource": "M1", "work": 7_200, "needs": ["Setter"]}]}
    story, now = with_history(factory, staffed, 7 * 3_600, 25 * 3_600, 86_400)
    story.send_event(now, "order.created", **job(staffed, due=now + 8 * 3_600))
    assert prospects(story) == {"job-B": (1.0, now + 7_200)}
