"""A twin as plain data, so that a restart reads the journal only from there on.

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

SNAPSHOT_FORMAT = 4

#: The attributes of a twin that are stored as they are, by their keys in a snapshot.
_PLAIN = {
    "position": "position",
    "clock": "clock",
    "failure": "failure",
    "rejected_count": "rejected_count",
    "last_turn": "last_invalidation",
    "last_review": "last_review",
    "outgoing": "outgoing",
    "delivered": "delivered",
}
_TRIGGER = ("first_arrival", "last_arrival", "request", "promotion", "alarm", "unanswered")


def fields_of(event: Event) -> tuple[Any, ...]:
    return event.time, event.source, event.id, event.type, event.data


def state_of(twin: Twin) -> Document:
    proposals, review, configuration = twin.proposals, twin.review, twin.configuration
    return {key: getattr(twin, name) for key, name in _PLAIN.items()} | {
        "events": len(twin.event_index.events),
        "rejected": list(twin.rejected),
        "configuration": [
            configuration.founding,
            configuration.settled,
            configuration.decisions,
            configuration.drafts,
        ],
        "desk": vars(twin.planner_state),
        "sources": twin.sources,
        "proposals": proposals.headers,
        "latest": proposals.latest and proposals.latest.document,
        "release": proposals.release and proposals.release.document,
        "modes": proposals.modes,
        "trigger": {name: getattr(twin.trigger, name) for name in _TRIGGER},
        "news": [event.key for event in twin.trigger.news.values()],
        "review": review
        and [review.position, [event.key for event in review.news], review.request, review.promotion],
    }


def restore(
    site: str,
    state: Document,
    events: Iterable[list[Any]],
    state_store: StateStore | None = None,
    tidy: Callable[[Twin], None] = Twin.tidy,
) -> Twin:
    """The plants should come first, since each new one has all orders worked out again."""
    twin = Twin(site, state_store)
    configuration = twin.configuration
    configuration.founding, settled, configuration.decisions, configuration.drafts = state["configuration"]
    configuration.settled = True
    for fields in events:
        twin.index_event(Event.of(*fields))
        if twin.needs_tidying:
            tidy(twin)
    configuration.settled = settled
    if len(twin.event_index.events) != state["events"]:
        raise ValueError(f"the snapshot has {len(twin.event_index.events)} of its {state['events']} events")

    def filed(keys: list[list[str]]) -> list[Event]:
        return [twin.event_index.events[source, name] for source, name in keys]

    for key, name in _PLAIN.items():
        setattr(twin, name, state[key])
    twin.planner_state = PlannerState(**state["desk"])
    twin.sources = {name: (heard_at, time) for name, (heard_at, time) in state["sources"].items()}
    twin.rejected.extend(state["rejected"])
    latest, release = (state[key] and Recorded(state[key]) for key in ("latest", "release"))
    twin.proposals = Proposals(state["proposals"], latest, release, state["modes"])
    twin.trigger = Trigger({(it.type, it.subject): it for it in filed(state["news"])}, **state["trigger"])
    if review := state["review"]:
        twin.review = Review(review[0], filed(review[1]), *review[2:])
    return twin
