"""Intake accepts a valid event, and says of any other message what is wrong with it."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.plants import job, op, plant
from tests.support.story import Story, event
from twin_state.messages.events import EVENT_TYPES
from twin_state.messages.intake import read_event
from twin_state.messages.records import record_in

UP = event(0, "resource.up", resource="M1")


def up_without(field):
    return {key: value for key, value in UP.items() if key != field}


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        ('{"id": 1,', "not JSON"),
        ("[1]", "an event should be a JSON object, not a list"),
        (up_without("id"), "id: is required"),
        (up_without("type"), "type: is required; expected one of plant.configured"),
        (UP | {"type": "resource.upp"}, "type: unknown type 'resource.upp'; did you mean 'resource.up'?"),
        (UP | {"type": "plantwin.plan.released"}, "type: unknown type"),
        (UP | {"specversion": "0.3"}, "specversion: should be '1.0', not '0.3'"),
        (UP | {"time": "2026-03-02T08:00:00"}, "time: should be an ISO 8601 time with an offset"),
        (UP | {"time": "9999-03-02T08:00:00Z"}, "in the years 1970 to 2200"),
        (UP | {"site": "a/b"}, "site: should be a name"),
        (UP | {"data": {}}, "data.resource: is required"),
        (UP | {"extra": json.loads("[" * 40 + "]" * 40)}, "nested more than 32 levels"),
        ('{"a":' + "[" * 100_000, "nested more than 32 levels"),
        (
            event(0, "material.counted", material="m", quantity=-1),
            "data.quantity: should be greater than or equal",
        ),
        (
            event(0, "material.counted", material="m", quantity=float("nan")),
            "data.quantity: should be a finite",
        ),
        (event(0, "resource.down", resource="M1", until="soon"), "data.until: should be an ISO 8601 time"),
        (
            event(0, "resource.maintenance", resource="M1", **{"from": 9, "to": 1}),
            "data.to: should not be before",
        ),
        (event(0, "order.created", id="J"), 'needs either "operations" or "workplan"'),
        (
            event(0, "order.created", **job(op("A", "M1", 1), op("A", "M1", 1))),
            "data.operations[1].id: 'A' is already",
        ),
        (event(0, "order.changed", id="J", quantity=0), "data.quantity: should be greater than 0"),
        (event(0, "plant.configured", resources=[], jobz=[]), "data.jobz: unknown key; did you mean 'jobs'?"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_event_is_rejected_with_its_field_and_what_would_be_accepted(message, reason):
    arrival = read_event(message if isinstance(message, str) else json.dumps(message))
    assert arrival.event is None
    assert reason in arrival.reason


def test_a_bad_event_is_rejected_at_its_own_site():
    assert read_event(json.dumps(UP | {"site": "north", "data": {}})).site == "north"


def test_numbers_are_taken_as_ids_and_unknown_fields_are_ignored():
    arrival = read_event(json.dumps(UP | {"id": 7, "trace": [1], "data": {"resource": 12, "by": "me"}}))
    assert (arrival.event.id, arrival.event.subject) == ("7", ("resource", "12"))


@pytest.mark.parametrize(
    "types", [("plantwin.plan.released", "resource.up"), ("resource.up", "plantwin.plan.released")]
)
def test_an_accepted_event_is_never_read_back_as_one_of_the_twins_own_records(types):
    text = json.dumps(up_without("type"))[:-1] + ', "type": "{}", "type": "{}"}}'.format(*types)
    is_rejected = read_event(text).event is None
    is_record = record_in(text) is not None
    assert is_rejected == is_record


NAMES = st.sampled_from(["A", "B", "job-A", "M1", "steel", 1])
VALUES = st.one_of(
    NAMES,
    st.none(),
    st.sampled_from(
        [0, 0.5, -5, 1e9, 3e9, "PT1H", "1970-01-01T00:00:00Z", "2200-12-31T00:00", [op("B", "M1", 1e9)]]
    ),
)
FIELDS = [
    "quantity",
    "quantity_done",
    "quantity_scrapped",
    "remaining_work",
    "until",
    "from",
    "to",
    "at",
    "due",
    "release",
    "deadline",
    "priority",
    "operations",
    "workplan",
    "delivery",
    "version",
]
SUBJECTS = dict.fromkeys(["id", "source", "operation", "resource", "material"], NAMES)
DATA = st.fixed_dictionaries(SUBJECTS, optional=dict.fromkeys(FIELDS, VALUES))


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(-(10**9), 100), st.sampled_from(sorted(EVENT_TYPES)), DATA), max_size=25)
)
def test_whatever_is_accepted_can_be_shown_and_planned(events):
    story = Story(
        plant(job(op("A", "M1", 600, consumes={"steel": 1})), materials=[{"id": "steel", "stock": 1}])
    )
    for at, event_type, data in events:
        story.receive(event(at, event_type, **data))
    assert json.dumps(story.state, allow_nan=False)
    assert "measures" in story.replan()
