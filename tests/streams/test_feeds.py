"""Notices of waiting proposals and live dispatch lists go to addresses of their own, and only when due."""

import hmac
import json
import os
import threading
from base64 import b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from connectors.journal.database import Journal
from connectors.kafka.description import events_schema
from connectors.kafka.topics import OUTBOUND
from core.errors import InputError
from plantwin.cli import serve
from streams.dispatch_feed import DispatchFeed
from streams.embedded import Embedded
from streams.proposal_notices import ProposalNotices
from tests.support.plants import job, op, plant
from tests.support.served import ServiceProcess, eventually, live_event
from tests.support.story import ORIGIN, event
from twin_state.commands.loop_commands import Approve, DecideRevision
from twin_state.messages.intake import read_event
from twin_state.queries import site_queries

pytestmark = pytest.mark.slow

SETTINGS = {"debounce": 0, "evaluations": 50, "execution": "sequence"}


def small_plant(**settings):
    return plant(job(op("A", "M1", 600)), replanning=SETTINGS | settings)


class ListSink:
    name = "list"
    types = tuple(OUTBOUND)

    def __init__(self):
        self.outputs = []
        self.is_down = False

    def send(self, outputs):
        if self.is_down:
            raise ConnectionError("it is down")
        self.outputs += outputs

    def close(self):
        pass

    def ids(self):
        return [output["id"].removeprefix("default/") for output in self.outputs]


@contextmanager
def site_on(folder, seconds=0, sinks=()):
    """Yields an embedded runner's site, with a clock that the test sets."""
    site = SimpleNamespace(seconds=seconds)
    runner = site.runner = Embedded(Journal(folder), lambda: ORIGIN.timestamp() + site.seconds, sinks)

    def send(type, **data):
        runner.ingest([read_event(json.dumps(event(site.seconds, type, **data)))]).result()
        eventually(runner.is_idle)

    def do(command):
        runner.command("default", command).result()
        eventually(runner.is_idle)

    site.send = send
    site.do = do
    site.ask = lambda question: runner.query("default", question).result()
    try:
        yield site
    finally:
        runner.stop()


def test_a_proposal_calls_once_and_once_more_through_an_amendment_and_a_restart(tmp_path):
    sink = ListSink()
    with site_on(tmp_path) as site:
        notices = ProposalNotices(sink, 1800)
        site.send("plant.configured", **small_plant())
        notices.poll(site.runner)
        first_record = site.ask(lambda twin: twin.proposals.header("p1")["record"])
        site.send("order.created", id="N", operations=[op("N1", "M1", 60)])
        amended = site.ask(lambda twin: twin.proposals.header("p1"))
        assert amended["status"] == "open" and amended["record"] > first_record
        notices.poll(site.runner)
    with site_on(tmp_path, 1799) as site:
        notices = ProposalNotices(sink, 1800)
        notices.poll(site.runner)
        assert sink.ids() == ["proposals/p1/waiting"]
        site.seconds = 1800
        for _ in range(2):
            notices.poll(site.runner)
        assert sink.ids() == ["proposals/p1/waiting", "proposals/p1/overdue"]
        assert "plan" not in sink.outputs[0]["data"]
        assert site.ask(site_queries.status)["delivered"] == {}


def test_a_notice_that_fails_is_tried_again(tmp_path):
    sink = ListSink()
    notices = ProposalNotices(sink, 1800)
    with site_on(tmp_path) as site:
        site.send("plant.configured", **small_plant())
        sink.is_down = True
        notices.poll(site.runner)
        sink.is_down = False
        assert eventually(lambda: notices.poll(site.runner) or sink.ids()) == ["proposals/p1/waiting"]


def test_a_standing_release_names_its_revision_and_calls_nobody(tmp_path):
    topics = ListSink()
    pager = ListSink()
    with site_on(tmp_path, sinks=[topics]) as site:
        site.send("plant.configured", **small_plant())
        site.do(Approve("p1", "ada", False))
        assert "standing" not in site.ask(site_queries.released_plan)
        site.seconds = 1
        site.send("plant.configured", **small_plant(auto_release={"changes": "any"}))
        revision = site.ask(lambda twin: twin.configuration.revisions[-1].id)
        site.do(DecideRevision(revision, "ada", "approved"))
        site.send("order.created", id="N", operations=[op("N1", "M1", 60)])
        ProposalNotices(pager, 1800).poll(site.runner)
        plan = site.ask(site_queries.released_plan)
        eventually(lambda: f"releases/{plan['version']}" in topics.ids())
    assert plan["standing"] == topics.outputs[-1]["data"]["standing"] == revision
    assert [name.split("/")[1] for name in topics.ids() if name.startswith("proposals")] == ["p1"]
    assert pager.outputs == []
    assert "standing" not in events_schema()["$defs"]["Release"]["required"]


def test_lists_go_out_at_most_once_in_an_interval_and_only_when_they_have_changed(tmp_path):
    sink = ListSink()
    feed = DispatchFeed(sink, 60)
    with site_on(tmp_path) as site:

        def statuses_sent_by(seconds):
            site.seconds = seconds
            feed.poll(site.runner)
            return [output["data"]["rows"][0]["status"] for output in sink.outputs]

        site.send("plant.configured", **small_plant())
        assert statuses_sent_by(0) == []
        site.do(Approve("p1", "ada", False))
        assert statuses_sent_by(0) == statuses_sent_by(60) == ["pending"]
        site.send("operation.started", operation="A", resource="M1")
        assert statuses_sent_by(119) == ["pending"]
        assert statuses_sent_by(120) == statuses_sent_by(500) == ["pending", "running"]


class Receiver(BaseHTTPRequestHandler):
    """Notes the type of each message that is signed with the secret for its path."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        signed = f"{self.headers['webhook-id']}.{self.headers['webhook-timestamp']}.".encode() + body
        signature = b64encode(hmac.digest((self.path * 4).encode(), signed, "sha256")).decode()
        if self.headers["webhook-signature"] == f"v1,{signature}":
            self.server.calls.add((self.path, json.loads(body)["type"].removeprefix("plantwin.")))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


def test_each_address_gets_only_its_own_messages_under_its_own_secret(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls = set()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        command = ["serve", "--remind-after", "1", "--dispatch-interval", "PT1S"]
        variables = dict(os.environ)
        for name in ("webhook", "proposal-webhook", "dispatch-webhook"):
            command += [f"--{name}", f"http://127.0.0.1:{server.server_port}/{name}"]
            variables[f"PLANTWIN_{name.upper().replace('-', '_')}_SECRET"] = f"/{name}" * 4
        with ServiceProcess(tmp_path / "data", command, env=variables) as served:
            served.send(live_event("plant.configured", **small_plant()))
            eventually(lambda: len(server.calls) == 2)
            served.approve("p1").raise_for_status()
            eventually(lambda: len(server.calls) >= 4)
            assert served.read("dispatch?resource=M1")["rows"][0]["next"]
            assert served.stop() == 0
        server.shutdown()
    assert server.calls == {
        ("/webhook", "plan.released"),
        ("/proposal-webhook", "proposal.waiting"),
        ("/proposal-webhook", "proposal.overdue"),
        ("/dispatch-webhook", "dispatch.updated"),
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"proposal_webhook": "http://127.0.0.1:9"}, "PLANTWIN_PROPOSAL_WEBHOOK_SECRET"),
        ({"proposal_webhook": "pager"}, "--proposal-webhook: should be like"),
        ({"remind_after": "soon"}, "--remind-after: should be seconds"),
        ({"dispatch_interval": "0"}, "--dispatch-interval: should be at least one second"),
        ({"dispatch_interval": "60"}, "needs --dispatch-webhook or --broker"),
        ({"dispatch_webhook": "http://127.0.0.1:9"}, "needs --dispatch-interval"),
    ],
)
def test_a_setting_that_cannot_work_is_named(tmp_path, monkeypatch, options, cause):
    monkeypatch.setattr(serve, "_set_up_process", lambda _: None)
    with pytest.raises(InputError, match=cause):
        serve.serve(tmp_path / "data", port=0, **options)
