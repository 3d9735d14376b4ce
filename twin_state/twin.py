"""The fold: a site's state is what its journal's events and records, in order, make it."""

import math
from collections import deque
from typing import NamedTuple

from core.errors import InputError, shorten
from core.plan import Document, Plan
from core.replanning import Replanning
from twin_state.configuration import Configuration
from twin_state.events import Event
from twin_state.proposals import Proposals
from twin_state.records import JOURNAL_FORMAT, Type, read_time
from twin_state.reports import Reports
from twin_state.shop import Shop
from twin_state.situation import Situation, situation_of
from twin_state.trigger import Trigger

_DEFAULTS = Replanning()
_RECENT_REJECTIONS = 100


class Review(NamedTuple):
    """A review that has begun, with what it took from the trigger."""

    position: int
    news: list[Event]
    request: str | None


class Twin:
    def __init__(self, site: str) -> None:
        self.site = site
        #: How many journal lines have been folded, which is the position of the last.
        self.position = 0
        self.clock = 0.0
        self.latest_event = 0.0
        self.reports = Reports()
        self.configuration = Configuration()
        self.proposals = Proposals()
        self.trigger = Trigger()
        self.review: Review | None = None
        #: Why the last review failed, until one succeeds.
        self.failure: str | None = None
        self.rejected_count = 0
        self.rejected: deque[Document] = deque(maxlen=_RECENT_REJECTIONS)
        self._shop: Shop | None = None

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

    def situation(self) -> Situation:
        shop = self.shop
        assert shop is not None, "only a configured site is planned"
        return situation_of(shop, self.now, self.released, self.proposals.modes)

    def review_due(self) -> float | None:
        if self.review or self.configuration.setup is None:
            return None
        return self.trigger.due(self.settings, self.clock)

    def observe(self, event: Event) -> None:
        self.position += 1
        if self.configuration.setup is None:
            self.trigger.first_arrival = self.clock  # Nobody can wait for a plan before there is a plant.
        subject = self.file(event)
        if subject[0] != "release":
            self.trigger.hear(event, subject, self.clock)

    def file(self, event: Event) -> tuple[str, str]:
        if event.time > self.latest_event:
            self.latest_event = event.time
        if event.type == "plant.configured":
            self.configuration.add(event)
        return self.reports.add(event)

    def apply(self, record: Document) -> None:
        self.position += 1
        self.clock = max(self.clock, read_time(record["time"]))
        data, proposals = record["data"], self.proposals
        decision = {"decided_by": data.get("by"), "decided_at": record["time"]}
        match Type(record["type"]):
            case Type.OPENED if data["format"] > JOURNAL_FORMAT:
                raise InputError(
                    f"the journal has format {data['format']}; install a newer plantwin to read it"
                )
            case Type.SET_ASIDE:
                self.rejected_count += 1
                text = shorten(data.get("text", ""), 1_000)
                self.rejected.append({"position": self.position, "reason": data["reason"], "text": text})
            case Type.REQUESTED:
                self.trigger.request = f"{data['by']} asked for a new plan"
            case Type.REVIEW_STARTED:
                self.review = Review(self.position, list(self.trigger.news.values()), self.trigger.request)
                self.trigger.news, self.trigger.request, self.trigger.alarm = {}, None, None
            case Type.REVIEW_CLOSED:
                self._close_review(data)
            case Type.PROPOSED:
                self._close_review(data)
                proposals.add(data["proposal"], self.position)
                self.trigger.unanswered += 1
            case Type.REJECTED:
                proposals.reject(data["proposal"], decision | {"reason": data["reason"]})
                self._set_alarm(data)
            case Type.REFUSED:
                proposals.supersede(data["reason"])
                self.trigger.request = f"{data['proposal']} no longer held when it was approved"
            case Type.RELEASED if data["replaces"] == proposals.version:
                proposals.put_in_force(data | {"released_at": record["time"]}, decision)
                self.configuration.settled = True
                self._set_alarm(data)
            case Type.REVISION_DECIDED:
                self.configuration.decide(data["revision"], {"status": data["status"], **decision})
                if data["status"] == "approved":
                    proposals.supersede("the rules were changed")
                    self.trigger.request = f"{data['by']} approved new rules"

    def _close_review(self, data: Document) -> None:
        review, self.review, outcome = self.review, None, data["outcome"]
        if review and outcome == "abandoned":
            self.trigger.news = {(it.type, it.subject): it for it in review.news} | self.trigger.news
            self.trigger.request = self.trigger.request or review.request
            self.trigger.alarm = self.clock
            return
        if outcome == "withdrawn":
            self.proposals.supersede("the released plan holds again")
        self.failure = data.get("error")
        self._set_alarm(data)

    def _set_alarm(self, data: Document) -> None:
        self.trigger.alarm = read_time(data["next_review"]) if data["next_review"] else None
