"""Runs a twin on a virtual clock for tests, whose times are seconds since six o'clock on a Monday."""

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
    """Returns the same document with each ISO time as seconds since the origin."""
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
    """Takes one site through a test's events and decisions.

    The twin reviews at once after each event, unless the plant's settings say otherwise.
    """

    def __init__(self, plant=None, begins=0, **settings):
        self.site = Site(Twin("default"))
        self.journal = []
        self.twin = self.site.twin
        self._player = Player(self.site, auto_approve=False, evaluations=None, on_line=self.journal.append)
        self.site.tick(ORIGIN.timestamp() + begins)
        if plant:
            settings = {"debounce": 0, "evaluations": 400} | settings
            self.plant = {"origin": iso(0), "replanning": settings} | plant
            self.send_event(0, "plant.configured", **self.plant)

    def until(self, seconds):
        """Moves the clock on, and runs each review that falls due up to and at that time."""
        instant = ORIGIN.timestamp() + seconds
        self._player.run_until(instant + 1e-4)
        self.site.tick(instant)
        return self

    def receive(self, message):
        """Gives the site a message, with no review. Returns the outcome and the reason for a rejection."""
        return self.site.receive(read_event(message if isinstance(message, str) else json.dumps(message)))

    def send_event(self, seconds, type, /, **data):
        """Sends an event at its own time, and runs any review that is then due. Returns the event."""
        self.until(seconds - 1e-3)
        self.site.tick(ORIGIN.timestamp() + seconds)
        message = event(seconds, type, **data)
        assert self.receive(message) == ("accepted", "")
        self.until(seconds)
        return message

    def start(self, seconds, operation, resource):
        return self.send_event(seconds, "operation.started", operation=operation, resource=resource)

    def complete(self, seconds, operation, **data):
        return self.send_event(seconds, "operation.completed", operation=operation, **data)

    def approve(self, acknowledge=False):
        self.site.approve(self.proposal["id"], "ada", acknowledge)
        return self

    def approve_rules(self):
        """Has the admin approve the open revision, and runs the review that follows."""
        (revision,) = (
            revision for revision in self.twin.configuration.revisions if revision.status == "open"
        )
        self.site.decide_revision(revision.id, "root", "approved")
        return self.until(self.twin.clock - ORIGIN.timestamp())

    def replan(self):
        """Asks for a new plan now, and returns the one that the twin proposes."""
        self.site.request_plan("ada")
        self.until(self.twin.clock - ORIGIN.timestamp())
        return self.proposal["plan"]

    def lines(self):
        """Returns the journal so far, as an export has it."""
        self._player.flush_lines()
        return [line if isinstance(line, str) else json.dumps(line) for line in self.journal]

    @property
    def proposal(self):
        """The open proposal, or None."""
        assert self.twin.failure is None
        proposals = site_queries.proposals(self.twin, "open", 1, 0)
        return in_seconds(proposals[0]) if proposals else None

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
