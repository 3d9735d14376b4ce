"""Folds a site's journal into its state: each event and each record is applied in order."""

import math
from collections import deque
from typing import NamedTuple, NotRequired, assert_never

from typing_extensions import TypedDict

from core.errors import InputError, shorten
from core.model.plan import Plan
from core.plant.replanning import Replanning
from twin_state.aggregate.planner_state import PlannerState
from twin_state.aggregate.proposals import Proposals
from twin_state.aggregate.trigger import Promotion, Trigger
from twin_state.messages.events import Event, Subject
from twin_state.messages.record_data import (
    EventRejected,
    PlanReleased,
    ProposalMade,
    ReviewClosed,
    RevisionDecided,
)
from twin_state.messages.records import JOURNAL_FORMAT, Record, RecordType, read_time
from twin_state.observed.configuration import Configuration, Setup
from twin_state.observed.shop import Shop
from twin_state.problem.builder import Situation, build_situation
from twin_state.store.event_index import EventIndex
from twin_state.store.state_store import StateStore

_DEFAULT_SETTINGS = Replanning()
_RECENT_REJECTIONS = 100
_RECENT_SOURCES = 100
#: The twin tidies up after so many of the events that may leave something to move to the state store.
TIDY_AFTER = 250
#: These events finish nothing, so they do not count towards tidying.
_INTERIM_EVENTS = ("operation.started", "operation.progressed", "operation.paused", "operation.resumed")
#: Each of these outdates a review or an approval that is under way.
_INVALIDATING_RECORDS = frozenset(
    (
        RecordType.RELEASED,
        RecordType.PROPOSAL_REJECTED,
        RecordType.APPROVAL_REFUSED,
        RecordType.REVISION_DECIDED,
        RecordType.PINNED,
        RecordType.UNPINNED,
        RecordType.PROMOTED,
    )
)


class Review(NamedTuple):
    """A review that has begun, with what it took from the trigger."""

    position: int
    news: list[Event]
    request: str | None
    promotion: Promotion | None = None


class RecentRejection(TypedDict):
    """A rejected message as the observed state lists it, with the beginning of its text."""

    position: int
    reason: str
    text: str
    origin: NotRequired[str]


class Twin:
    """The state of one site. Only folding a journal line changes what it says."""

    def __init__(self, site: str, state_store: StateStore | None = None) -> None:
        self.site = site
        #: How many journal lines have been folded, which is the position of the last.
        self.position = 0
        #: The time of the latest record, and that of the latest event, which may be a little ahead of it.
        self.clock = 0.0
        self.latest_event = 0.0
        self.event_index = EventIndex(state_store)
        self.configuration = Configuration()
        self.proposals = Proposals()
        self.trigger = Trigger()
        self.planner_state = PlannerState()
        #: For the sources last heard from: when their last event came, and its own time.
        self.sources: dict[str, tuple[float, float]] = {}
        self.review: Review | None = None
        #: Why the last review failed, until one succeeds.
        self.failure: str | None = None
        self.rejected_count = 0
        self.rejected: deque[RecentRejection] = deque(maxlen=_RECENT_REJECTIONS)
        #: The position of the last decision or new plant, which outdates what was worked out before.
        self.last_invalidation = 0
        #: The position at which the last review began.
        self.last_review = 0
        #: By record type, the position of the last record that is to be sent out.
        self.outgoing: dict[str, int] = {}
        #: By sink, the position up to which its messages have been sent.
        self.delivered: dict[str, int] = {}
        #: It lags behind the events, so only `update_shop` hands it out.
        self._shop: Shop | None = None
        self._events_since_tidying = 0

    @property
    def now(self) -> int:
        """The instant at which planning begins, which is after all that is known to have happened."""
        return math.ceil(max(self.clock, self.latest_event))

    @property
    def settings(self) -> Replanning:
        setup = self.configuration.setup
        return setup.plant.replanning if setup else _DEFAULT_SETTINGS

    @property
    def released(self) -> Plan | None:
        return self.proposals.release.plan if self.proposals.release else None

    @property
    def is_configured(self) -> bool:
        return self.configuration.setup is not None

    @property
    def needs_tidying(self) -> bool:
        return self._events_since_tidying >= TIDY_AFTER and self.event_index.state_store is not None

    def review_due(self) -> float | None:
        """Returns when the next review is due, or None if none is or if one is under way."""
        if self.review or self.configuration.setup is None:
            return None
        return self.trigger.due(self.settings, self.clock)

    def update_shop(self) -> Shop | None:
        """Works the events since the last call into the shop and returns it, or None if there is no plant.

        Folding only indexes events, so their cost falls here, and a new plant has every order worked out
        again. The result is current until the next line is folded. Call again then, rather than keep it.
        """
        setup = self.configuration.setup
        if setup is None:
            return None
        try:
            if self._shop is None or self._shop.setup is not setup:
                self._shop = Shop(self.event_index, setup)
            self._shop.catch_up()
        except BaseException:
            self._shop = None  # A half-updated shop would pass for current, so the next call starts afresh.
            raise
        return self._shop

    def situation(self, rules: Setup | None = None, now: int = 0) -> Situation:
        """Updates the shop, and builds the planning problem from it.

        Under other `rules` it is a preview: orders stay as the extensions in force have prepared them.
        """
        shop = self.update_shop()
        assert shop is not None, "only a configured site is planned"
        pins = self.planner_state.pins
        return build_situation(
            shop, max(self.now, now), self.released, self.proposals.modes, pins, rules or shop.setup
        )

    def tidy(self) -> None:
        """Moves finished work to the state store, if it is time to. That changes nothing but the memory used.

        A failing extension raises nothing here: it becomes the setup's `failure` or an operation's obstacle,
        which the next review shows. Any exception is thus a fault in plantwin or in the state store.
        """
        if not self.needs_tidying:
            return
        self._events_since_tidying = 0
        shop = self.update_shop()
        if shop is None:
            return
        try:
            shop.tidy()
        except BaseException:
            self._shop = None
            raise

    def fold(self, line: Record | Event) -> None:
        """Folds the next line of the journal, as `read_line` gives it."""
        if isinstance(line, Event):
            self.observe(line)
        else:
            self.apply(line)

    def observe(self, event: Event) -> None:
        """Folds an accepted event."""
        self.position += 1
        setup_before = self.configuration.setup
        if setup_before is None:
            self.trigger.first_arrival = self.clock  # Nobody can wait for a plan before there is a plant.
        subject = self.index_event(event)
        if self.configuration.setup is not setup_before:
            self.last_invalidation = self.position
        self.sources[event.source] = self.clock, event.time
        if len(self.sources) > _RECENT_SOURCES:
            longest_silent = min(self.sources, key=self.sources.__getitem__)
            del self.sources[longest_silent]
        if subject[0] != "release":
            self.trigger.note_event(event, subject, self.clock)

    def index_event(self, event: Event) -> Subject:
        """Adds an event to what is known of the shop, without counting a line or triggering a review."""
        if event.time > self.latest_event:
            self.latest_event = event.time
        if event.type == "plant.configured":
            self.configuration.add(event)
        if event.type not in _INTERIM_EVENTS:
            self._events_since_tidying += 1
        return self.event_index.add(event)

    def apply(self, record: Record) -> None:
        """Folds one of the twin's own records."""
        self.position += 1
        self.clock = max(self.clock, read_time(record["time"]))
        record_type = RecordType(record["type"])  # A journal from outside may hold an unknown one.
        if record["type"] == RecordType.TICK:
            return
        if record["type"] == RecordType.RELEASED and record["data"]["replaces"] != self.proposals.version:
            return  # Its writer did not know the release in force, so it must not replace that.
        self.planner_state.apply(record, self.position)
        if record_type in _INVALIDATING_RECORDS:
            self.last_invalidation = self.position
        self._dispatch(record)

    def _dispatch(self, record: Record) -> None:
        time = record["time"]
        match record["type"]:
            case RecordType.OPENED:
                _check_format(record["data"]["format"])
            case RecordType.EVENT_REJECTED:
                self._note_rejection(record["data"])
            case RecordType.DELIVERED:
                self.delivered[record["data"]["outlet"]] = record["data"]["position"]
            case RecordType.REVIEW_STARTED:
                self._start_review()
            case RecordType.REVIEW_CLOSED:
                self._close_review(record["data"])
            case RecordType.PROPOSED:
                self._add_proposal(record["data"])
            case RecordType.RELEASED:
                self._release(record["data"], time)
            case RecordType.PROPOSAL_REJECTED:
                self.proposals.reject(record["data"], time)
                self._set_alarm(record["data"]["next_review"])
            case RecordType.APPROVAL_REFUSED:
                self.proposals.supersede(record["data"]["reason"])
                self.trigger.request = f"{record['data']['proposal']} no longer held when it was approved"
            case RecordType.REPLAN_REQUESTED:
                self.trigger.request = f"{record['data']['by']} asked for a new plan"
            case RecordType.PINNED:
                self._replace_proposal(f"{record['data']['by']} pinned {record['data']['operation']}")
            case RecordType.UNPINNED:
                self._replace_proposal(f"{record['data']['by']} unpinned {record['data']['operation']}")
            case RecordType.PROMOTED:
                self.trigger.request = f"{record['data']['by']} chose {record['data']['name']}"
                self.trigger.promotion = {**record["data"], "position": self.position}
            case RecordType.REVISION_DRAFTED:
                self.configuration.draft({**record["data"], "at": time})
            case RecordType.REVISION_DECIDED:
                self._decide_revision(record["data"], time)
            case RecordType.SCENARIO_SAVED | RecordType.SCENARIO_DELETED | RecordType.SCENARIO_SOLVED:
                pass  # They concern only the planner state.
            case RecordType.TICK | RecordType.APPROVAL_STARTED:
                pass  # They only mark a time and a position.
            case unhandled:
                assert_never(unhandled)

    def _note_rejection(self, data: EventRejected) -> None:
        rejection: RecentRejection = {
            "position": self.position,
            "reason": data["reason"],
            "text": shorten(data.get("text", ""), 1_000),
        }
        if "origin" in data:
            rejection["origin"] = data["origin"]
            self.outgoing[RecordType.EVENT_REJECTED] = self.position
        self.rejected.append(rejection)
        self.rejected_count += 1

    def _start_review(self) -> None:
        trigger = self.trigger
        self.last_review = self.position
        self.review = Review(self.position, list(trigger.news.values()), trigger.request, trigger.promotion)
        trigger.news = {}
        trigger.request = trigger.promotion = trigger.alarm = None

    def _close_review(self, data: ReviewClosed) -> None:
        review = self.review
        self.review = None
        if review and data["outcome"] == "abandoned":
            self._trigger_again(review)
            return
        if data["outcome"] == "withdrawn":
            self.proposals.supersede("the released plan holds again")
        self.failure = data.get("error")
        self._set_alarm(data["next_review"])

    def _trigger_again(self, unfinished: Review) -> None:
        """Gives the trigger back what a review took from it, if that has not answered it."""
        trigger = self.trigger
        trigger.news = {(event.type, event.subject): event for event in unfinished.news} | trigger.news
        trigger.request = trigger.request or unfinished.request
        trigger.promotion = trigger.promotion or unfinished.promotion
        trigger.alarm = self.clock

    def _add_proposal(self, data: ProposalMade) -> None:
        review = self.review
        is_interim = data.get("interim", False)
        self._close_review({"outcome": data["outcome"], "next_review": data["next_review"]})
        if review and is_interim:
            self._trigger_again(review)
        self.proposals.add(data["proposal"], self.position, is_interim)
        self.trigger.unanswered += 1
        self.outgoing[RecordType.PROPOSED] = self.position

    def _release(self, data: PlanReleased, time: str) -> None:
        self.proposals.put_in_force(data, time)
        self.configuration.is_initial_fixed = True
        self.outgoing[RecordType.RELEASED] = self.position
        self._set_alarm(data["next_review"])

    def _replace_proposal(self, reason: str) -> None:
        self.proposals.supersede(reason)
        self.trigger.request = reason

    def _decide_revision(self, data: RevisionDecided, time: str) -> None:
        self.configuration.decide(data, time)
        if data["status"] == "approved":
            self.proposals.supersede("the rules were changed")
            self.trigger.request = f"{data['by']} approved new rules"

    def _set_alarm(self, next_review: str | None) -> None:
        self.trigger.alarm = read_time(next_review) if next_review else None


def _check_format(journal_format: int) -> None:
    if journal_format > JOURNAL_FORMAT:
        raise InputError(f"the journal has format {journal_format}; install a newer plantwin to read it")
