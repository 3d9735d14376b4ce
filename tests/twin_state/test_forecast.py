from tests.plants import job, op, plant
from tests.story import Story, event


def orders(story):
    return {it["order"]: (it["on_time"], it["p90"]) for it in story.proposal["forecast"]["orders"]}


def test_a_proposal_goes_by_the_assumptions_until_the_journal_knows_better():
    story = Story(plant(job(op("A", "M1", 600), due=700), uncertainty={"work_spread": 0}), freeze=0)
    assert orders(story) == {"job-A": (1.0, 600)}
    story.receive(event(0, "order.cancelled", id="job-A"))
    # Twenty operations take 200 s for a standard of 100, each with a pause and a breakdown that do not count.
    story.site.tick(story.twin.clock + 20_000)
    for number in range(20):
        at, name = 1_000 * number, f"P{number}"
        story.receive(event(at, "order.created", **job(op(name, "M1", 100))))
        for after, what in ((0, "started"), (50, "paused"), (400, "resumed"), (560, "completed")):
            story.receive(event(at + after, f"operation.{what}", operation=name, resource="M1"))
        story.receive(event(at + 450, "resource.down", resource="M1"))
        story.receive(event(at + 460, "resource.up", resource="M1"))
    story.tell(20_000, "order.created", **job(op("B", "M1", 600), due=20_700))
    assert story.proposal["forecast"]["fitted_from"] == {"operations": 20, "breakdowns": 20, "deliveries": 0}
    chance, p90 = orders(story)["job-B"]
    # Twice the standard, and in nine of ten cases at most three breakdowns of 10 s.
    assert chance == 0 and 21_210 <= p90 <= 21_230


def test_deliveries_are_as_late_against_their_first_promise_as_they_have_been():
    story = Story(plant(materials=[{"id": "steel"}], uncertainty={"work_spread": 0}))
    for number in range(5):
        at, delivery = 1_000 * number, {"material": "steel", "delivery": f"D{number}", "quantity": 1}
        story.tell(at, "material.expected", **delivery, at=at + 100)
        story.tell(at + 50, "material.expected", **delivery, at=at + 400)
        story.tell(at + 400, "material.received", **delivery)
    story.tell(5_000, "material.expected", material="steel", delivery="D5", quantity=1, at=6_000)
    story.tell(5_000, "order.created", **job(op("A", "M1", 100, consumes={"steel": 6}), due=6_200))
    assert orders(story) == {"job-A": (0.0, 6_400)}


def test_a_plant_can_do_without_forecasts():
    assert Story(plant(job(op("A", "M1", 600)), uncertainty={"trajectories": 0})).proposal["forecast"] is None
