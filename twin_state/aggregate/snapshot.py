"""Saves a twin as plain data and restores it, so that a restart reads only the journal's later lines.

A snapshot has two parts. The accepted events, already validated, only grow, so each snapshot adds those
that are new. The rest is small and is written whole. The journal stays the truth: a snapshot of another
format is not migrated but thrown away.
"""

from collections.abc import Callable, Iterable
from typing import Any

from core.model.plan import Document
from twin_state.aggregate.planner_state import PlannerState
from twin_state.aggregate.proposals import Proposals, Recorded
from twin_state.aggregate.trigger import Trigger
from twin_state.aggregate.twin import Review, Twin
from twin_state.messages.events import Event
from twin_state.store.state_store import StateStore

SNAPSHOT_FORMAT = 5

#: The attributes of a twin that are stored as they are, by their keys in a snapshot.
_PLAIN_ATTRIBUTES = {
    "position": "position",
    "clock": "clock",
    "failure": "failure",
    "rejected_count": "rejected_count",
    "last_turn": "last_invalidation",
    "last_review": "last_review",
    "outgoing": "outgoing",
    "delivered": "delivered",
}
_TRIGGER_FIELDS = ("first_arrival", "last_arrival", "request", "promotion", "alarm", "unanswered")


def event_fields(event: Event) -> tuple[Any, ...]:
    """Returns an event as a snapshot stores it, which is as the arguments of `Event.of`."""
    return event.time, event.source, event.id, event.type, event.data


def state_of(twin: Twin) -> Document:
    """Returns the part of a snapshot that is written whole."""
    proposals = twin.proposals
    configuration = twin.configuration
    return {key: getattr(twin, name) for key, name in _PLAIN_ATTRIBUTES.items()} | {
        "events": len(twin.event_index.events),
        "rejected": list(twin.rejected),
        "configuration": [
            configuration.initial_revision,
            configuration.is_initial_fixed,
            configuration.decisions,
            configuration.drafts,
        ],
        "desk": vars(twin.planner_state),
        "sources": twin.sources,
        "proposals": proposals.headers,
        "latest": proposals.latest and proposals.latest.document,
        "release": proposals.release and proposals.release.document,
        "modes": proposals.modes,
        "rejection": proposals.rejection,
        "last_asked": proposals.last_asked,
        "waiting_since": proposals.waiting_since,
        "trigger": {name: getattr(twin.trigger, name) for name in _TRIGGER_FIELDS},
        "news": [event.key for event in twin.trigger.news.values()],
        "review": twin.review and _fields_of_review(twin.review),
    }


def _fields_of_review(review: Review) -> list[Any]:
    return [review.position, [event.key for event in review.news], review.request, review.promotion]


def restore(
    site: str,
    state: Document,
    events: Iterable[list[Any]],
    state_store: StateStore | None = None,
    tidy: Callable[[Twin], None] = Twin.tidy,
) -> Twin:
    """Rebuilds a twin from both parts of a snapshot.

    The `plant.configured` events should come first, since each new plant has all orders worked out again.
    """
    twin = Twin(site, state_store)
    configuration = twin.configuration
    initial_revision, was_settled, decisions, drafts = state["configuration"]
    configuration.initial_revision = initial_revision
    configuration.decisions = decisions
    configuration.drafts = drafts
    configuration.is_initial_fixed = True
    for fields in events:
        twin.index_event(Event.of(*fields))
        if twin.needs_tidying:
            tidy(twin)
    configuration.is_initial_fixed = was_settled
    if len(twin.event_index.events) != state["events"]:
        raise ValueError(f"the snapshot has {len(twin.event_index.events)} of its {state['events']} events")

    def events_with(keys: list[list[str]]) -> list[Event]:
        return [twin.event_index.events[source, event_id] for source, event_id in keys]

    for key, name in _PLAIN_ATTRIBUTES.items():
        setattr(twin, name, state[key])
    twin.planner_state = PlannerState(**state["desk"])
    twin.sources = {name: (heard_at, time) for name, (heard_at, time) in state["sources"].items()}
    twin.rejected.extend(state["rejected"])
    latest = state["latest"] and Recorded(state["latest"])
    release = state["release"] and Recorded(state["release"])
    twin.proposals = Proposals(
        state["proposals"],
        latest,
        release,
        state["modes"],
        state["rejection"],
        state["last_asked"],
        state["waiting_since"],
    )
    news = {(event.type, event.subject): event for event in events_with(state["news"])}
    twin.trigger = Trigger(news, **state["trigger"])
    if state["review"]:
        position, news_keys, *request_and_promotion = state["review"]
        twin.review = Review(position, events_with(news_keys), *request_and_promotion)
    return twin
