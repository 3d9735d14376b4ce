"""A twin on a virtual clock, told in seconds since six o'clock on a Monday."""

import json
from datetime import datetime, timedelta
from itertools import count

from replay.engine.player import Player
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.messages.intake import read_event
from twin_state.queries import site_queries

ORIGIN = datetime.fromisoformat("2026-03-02T06:00:00+00:00")

_ids = count(1)


def iso(seconds):
    return (ORIGIN + timedelta(seconds=seconds)).isoformat()


def event(seconds, type, /, **data):
    envelope = {"specversion": "1.0", "id": str(next(_ids)), "source": "mes"}
    return envelope | {"type": type, "time": iso(seconds), "data": data}


def retraction(seconds, target):
    return event(seconds, "event.retracted", source=target["source"], id=target["id"])


def in_seconds(document):
    """The same document with each ISO time as seconds since the origin."""
    if isinstance(document, dict):
        return {key: in_seconds(value) for key, value in document.items()}
    if isinstance(document, list):
        return [in_seconds(value) for value in document]
    if isinstance(document, str) and document[:4] == "2026" and document[10:11] == "T":
        return int((datetime.fromisoformat(document) - ORIGIN).total_seconds())
    return document


def by_id(entries):
    return {entry["id"]: entry for entry in entries}


class Story:
    """It reviews at once after each event, unless the plant's settings say otherwise."""

    def __init__(self, plant=None, begins=0, **settings):
        self.site, self.journal = Site(Twin("default")), []
        self.twin = self.site.twin
        self._player = Player(self.site, False, None, self.journal.append)
        self.site.tick(ORIGIN.timestamp() + begins)
        if plant:
            settings = {"debounce": 0, "evaluations": 400} | settings
            self.plant = {"origin": iso(0), "replanning": settings} | plant
            self.tell(0, "plant.configured", **self.plant)

    def until(self, seconds):
        instant = ORIGIN.timestamp() + seconds
        self._player.run_until(instant + 1e-4)
        self.site.tick(instant)
        return self

    def receive(self, message):
        """Takes it in without a review."""
        return self.site.receive(read_event(message if isinstance(message, str) else json.dumps(message)))

    def tell(self, seconds, type, /, **data):
        self.until(seconds - 1e-3)
        self.site.tick(ORIGIN.timestamp() + seconds)
        told = event(seconds, type, **data)
        assert self.receive(told) == ("accepted", "")
        self.until(seconds)
        return told

    def start(self, seconds, operation, resource):
        return self.tell(seconds, "operation.started", operation=operation, resource=resource)

    def complete(self, seconds, operation, **data):
        return self.tell(seconds, "operation.completed", operation=operation, **data)

    def approve(self, acknowledge=False):
        self.site.approve(self.proposal["id"], "ada", acknowledge)
        return self

    def replan(self):
        """The plan that the twin would propose now."""
        self.site.request_plan("ada")
        self.until(self.twin.clock - ORIGIN.timestamp())
        return self.proposal["plan"]

    def lines(self):
        self._player.pass_on()
        return [entry if isinstance(entry, str) else json.dumps(entry) for entry in self.journal]

    @property
    def proposal(self):
        assert self.twin.failure is None
        return in_seconds(next(iter(site_queries.proposals(self.twin, "open", 1, 0)), None))

    @property
    def statuses(self):
        return [header["status"] for header in self.twin.proposals.headers.values()]

    @property
    def causes(self):
        return [cause["kind"] for cause in self.proposal["causes"]]

    @property
    def released(self):
        return in_seconds(site_queries.released_plan(self.twin))

    @property
    def state(self):
        return in_seconds(site_queries.state(self.twin))

    @property
    def anomalies(self):
        return [(anomaly["kind"], anomaly["subject"]) for anomaly in self.state["anomalies"]]

    def operation(self, name):
        return by_id(self.state["operations"])[name]

    def stock(self, name):
        return by_id(self.state["materials"])[name]
