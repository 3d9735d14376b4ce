"""Works out the observed state that some events give, without any planning."""

import json

from twin_state.aggregate.twin import Twin
from twin_state.messages.intake import read_event
from twin_state.queries import site_queries


def parse_events(events):
    """Reads documents or JSON texts as events. All of them must be valid."""
    texts = [event if isinstance(event, str) else json.dumps(event) for event in events]
    arrivals = [read_event(text) for text in texts]
    assert [arrival.reason for arrival in arrivals if arrival.reason] == []
    return [arrival.event for arrival in arrivals]


def twin_of(events):
    twin = Twin("default")
    for event in parse_events(events):
        if event.key not in twin.event_index.events:
            twin.index_event(event)
    return twin


def state_of(events):
    return site_queries.state(twin_of(events))
