"""The fold: a site's state is what its journal's events and records, in order, make it."""

import math
from collections import deque
from typing import NamedTuple

from core.errors import InputError, shorten
from core.model.plan import Document, Plan
from core.plant.replanning import Replanning
from twin_state.aggregate.planner_state import PlannerState
from twin_state.aggregate.proposals import Proposals
from twin_state.aggregate.trigger import Trigger
from twin_state.messages.events import Event
from twin_state.messages.records import JOURNAL_FORMAT, RecordType, read_time
from twin_state.observed.configuration import Configuration, Setup
from twin_state.observed.shop import Shop
from twin_state.problem.builder import Situation, situation_of
from twin_state.store.event_index import EventIndex
from twin_state.store.state_store import StateStore

_DEFAULTS = Replanning()
_RECENT_REJECTIONS = _RECENT_SOURCES = 100
#: The twin tidies up after so many of the events that may leave something to put onto the shelf.
TIDY_AFTER = 250
_INTERIM = ("operation.started", "operation.progressed", "operation.paused", "operation.resumed")


class Review(NamedTuple):
    """A review that has begun, with what it took from the trigger."""

    position: int
    news: list[Event]
    request: str | None
    promotion: Document | None = None


class Twin:
    def __init__(self, site: str, shelf: StateStore | None = None) -> None:
        self.site = site
        #: How many journal lines have been folded, which is the position of the last.
        self.position = 0
        self.clock = 0.0
        self.latest_event = 0.0
        self.reports = EventIndex(shelf)
        self.configuration = Configuration()
        self.proposals = Proposals()
        self.trigger = Trigger()
        self.desk = PlannerState()
        #: For the sources last heard from: when their last event came, and its own time.
        self.sources: dict[str, tuple[float, float]] = {}
        self.review: Review | None = None
        #: Why the last review failed, until one succeeds.
        self.failure: str | None = None
        self.rejected_count = 0
        self.rejected: deque[Document] = deque(maxlen=_RECENT_REJECTIONS)
        #: The position of the last decision or new plant, which outdates what was worked out before.
        self.last_turn = 0
        self.last_review = 0
        #: By type, the position of the last record that goes out; by outlet, how far that has got.
        self.outgoing: dict[str, int] = {}
        self.delivered: dict[str, int] = {}
        self._shop: Shop | None = None
        self._untidy = 0

    @property
    def now(self) -> int:
        """Where planning begins: after all that is known to have happened."""
        return math.ceil(max(self.clock, self.latest_event))

    @property
    def settings(self) -> Replanning:
        setup = self.configuration.setup
        return setup.plant.replanning if setup else _DEFAULTS

    @property
    def released(self) -> Plan | None:
        return self.proposals.release.plan if self.proposals.release else None

    @property
    def shop(self) -> Shop | None:
        """None until the plant is configured."""
        if (setup := self.configuration.setup) is None:
            return None
        if self._shop is None or self._shop.setup is not setup:
            self._shop = Shop(self.reports, setup)
        self._shop.catch_up()
        return self._shop

    def situation(self, rules: Setup | None = None, now: int = 0) -> Situation:
        """Under other `rules` it is a preview: orders stay as the extensions in force have prepared them."""
        shop = self.shop
        assert shop is not None, "only a configured site is planned"
        return situation_of(
            shop, max(self.now, now), self.released, self.proposals.modes, self.desk.pins, rules or shop.setup
        )

    def review_due(self) -> float | None:
        if self.review or self.configuration.setup is None:
            return None
        return self.trigger.due(self.settings, self.clock)

    def observe(self, event: Event) -> None:
        self.position += 1
        if (setup := self.configuration.setup) is None:
            self.trigger.first_arrival = self.clock  # Nobody can wait for a plan before there is a plant.
        subject = self.file(event)
        if self.configuration.setup is not setup:
            self.last_turn = self.position
        self.sources[event.source] = self.clock, event.time
        if len(self.sources) > _RECENT_SOURCES:
            del self.sources[min(self.sources, key=self.sources.__getitem__)]
        if subject[0] != "release":
            self.trigger.hear(event, subject, self.clock)

    def file(self, event: Event) -> tuple[str, str]:
        if event.time > self.latest_event:
            self.latest_event = event.time
        if event.type == "plant.configured":
            self.configuration.add(event)
        self._untidy += event.type not in _INTERIM
        return self.reports.add(event)

    def tidy(self) -> None:
        """Changes nothing but the memory that it takes, so it may be called at any time."""
        if self._untidy < TIDY_AFTER or not self.reports.shelf:
            return
        self._untidy = 0
        try:
            if shop := self.shop:
                shop.tidy()
        except OSError:
            raise
        except Exception:
            self._shop = None  # A fault, say in an extension, must not stop events. The next review shows it.

    def apply(self, record: Document) -> None:
        self.position += 1
        self.clock = max(self.clock, read_time(record["time"]))
        data, proposals = record["data"], self.proposals
        decision = {"decided_by": data.get("by"), "decided_at": record["time"]}
        kind = RecordType(record["type"])
        if kind != RecordType.RELEASED or data["replaces"] == proposals.version:
            self.desk.apply(kind, record, self.position)
        if kind in (
            RecordType.REJECTED,
            RecordType.REFUSED,
            RecordType.REVISION_DECIDED,
            RecordType.PINNED,
            RecordType.UNPINNED,
            RecordType.PROMOTED,
        ):
            self.last_turn = self.position
        if kind == RecordType.PROPOSED or (kind == RecordType.SET_ASIDE and "origin" in data):
            self.outgoing[kind] = self.position
        match kind:
            case RecordType.OPENED if data["format"] > JOURNAL_FORMAT:
                raise InputError(
                    f"the journal has format {data['format']}; install a newer plantwin to read it"
                )
            case RecordType.SET_ASIDE:
                self.rejected_count += 1
                text = shorten(data.get("text", ""), 1_000)
                origin = {"origin": data["origin"]} if "origin" in data else {}
                self.rejected.append(
                    {"position": self.position, "reason": data["reason"], "text": text} | origin
                )
            case RecordType.DELIVERED:
                self.delivered[data["outlet"]] = data["position"]
            case RecordType.REQUESTED:
                self.trigger.request = f"{data['by']} asked for a new plan"
            case RecordType.REVIEW_STARTED:
                self.last_review = self.position
                trigger = self.trigger
                self.review = Review(
                    self.position, list(trigger.news.values()), trigger.request, trigger.promotion
                )
                trigger.news, trigger.request, trigger.promotion, trigger.alarm = {}, None, None, None
            case RecordType.PINNED | RecordType.UNPINNED:
                verb = "pinned" if kind == RecordType.PINNED else "unpinned"
                done = f"{data['by']} {verb} {data['operation']}"
                proposals.supersede(done)
                self.trigger.request = done
            case RecordType.PROMOTED:
                self.trigger.request = f"{data['by']} chose {data['name']}"
                self.trigger.promotion = data | {"position": self.position}
            case RecordType.REVISION_DRAFTED:
                self.configuration.draft(data | {"at": record["time"]})
            case RecordType.REVIEW_CLOSED:
                self._close_review(data)
            case RecordType.PROPOSED:
                self._close_review(data)
                proposals.add(data["proposal"], self.position)
                self.trigger.unanswered += 1
            case RecordType.REJECTED:
                proposals.reject(data["proposal"], decision | {"reason": data["reason"]})
                self._set_alarm(data)
            case RecordType.REFUSED:
                proposals.supersede(data["reason"])
                self.trigger.request = f"{data['proposal']} no longer held when it was approved"
            case RecordType.RELEASED if data["replaces"] == proposals.version:
                proposals.put_in_force(data | {"released_at": record["time"]}, decision)
                self.configuration.settled = True
                self.last_turn = self.outgoing[kind] = self.position
                self._set_alarm(data)
            case RecordType.REVISION_DECIDED:
                self.configuration.decide(data["revision"], {"status": data["status"], **decision})
                if data["status"] == "approved":
                    proposals.supersede("the rules were changed")
                    self.trigger.request = f"{data['by']} approved new rules"

    def _close_review(self, data: Document) -> None:
        review, self.review, outcome = self.review, None, data["outcome"]
        if review and outcome == "abandoned":
            self.trigger.news = {(it.type, it.subject): it for it in review.news} | self.trigger.news
            self.trigger.request = self.trigger.request or review.request
            self.trigger.promotion = self.trigger.promotion or review.promotion
            self.trigger.alarm = self.clock
            return
        if outcome == "withdrawn":
            self.proposals.supersede("the released plan holds again")
        self.failure = data.get("error")
        self._set_alarm(data)

    def _set_alarm(self, data: Document) -> None:
        self.trigger.alarm = read_time(data["next_review"]) if data["next_review"] else None
