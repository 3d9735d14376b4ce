"""The observed state that some events give, without any planning."""

import json

from twin_state.aggregate.twin import Twin
from twin_state.messages.intake import read_event
from twin_state.queries import site_queries


def parsed(events):
    arrivals = [read_event(it if isinstance(it, str) else json.dumps(it)) for it in events]
    assert [it.reason for it in arrivals if it.reason] == []
    return [it.event for it in arrivals]


def twin_of(events):
    twin = Twin("default")
    for event in parsed(events):
        if event.key not in twin.event_index.events:
            twin.index_event(event)
    return twin


def state_of(events):
    return site_queries.state(twin_of(events))
