"""A real broker and real `plantwin worker` processes on loopback, for tests and benchmarks."""

import json
import os
import subprocess
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count
from urllib.parse import quote

import httpx

from connectors.kafka import topics
from connectors.kafka.local_broker import local_broker
from connectors.kafka.reader import Reader
from connectors.kafka.settings import Broker
from connectors.kafka.writer import Writer, wait_for
from tests.support.served import PLANTWIN, Served, eventually


class Cluster:
    def __init__(self, stack, folder, broker, direct, environment):
        self._stack, self._folder, self._names = stack, folder, count(1)
        self.address, self.broker, self.environment = broker, direct, environment
        topics.create_missing(direct, topics.ALL)
        self.writer = stack.enter_context(closing(Writer(direct)))

    def worker(self, *options, ready=True, **popen):
        """With a new, empty folder."""
        folder, command = self._folder / f"worker-{next(self._names)}", ["worker", "--broker", self.address]
        worker = self._stack.enter_context(
            Served(folder, [*command, *options], **{"env": self.environment} | popen)
        )
        if ready:
            worker.wait_until_ready()
        return worker

    def publish(self, *events):
        """Each on its topic and under its key, as a producer should."""
        wait_for(
            self.writer.write(
                topics.inbound_topic(it["type"]), it.get("site", "default"), json.dumps(it).encode()
            )
            for it in events
        )

    def read(self, topic, holding=b""):
        with closing(Reader(self.broker, topic)) as reader:
            return [json.loads(value) for value in reader.so_far() if holding in value]

    def run(self, *arguments):
        command = [*PLANTWIN, *map(str, arguments), "--broker", self.address]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, check=False)


@contextmanager
def cluster_in(folder, relay=None, address=None, partitions=2, **settings):
    """`settings` are those of `Broker`. With a relay, all clients go through it.

    The broker is a new Tansu, unless one is at `address`.
    """
    settings = {"partitions": partitions, "session_timeout": 4} | settings
    environment = os.environ | {f"PLANTWIN_KAFKA_{key.upper()}": str(it) for key, it in settings.items()}
    with ExitStack() as stack:
        address = address or stack.enter_context(local_broker(relay and relay.port))
        if relay:
            stack.enter_context(closing(relay)).lead_to(address)
            address = relay.address
        yield Cluster(stack, folder, address, Broker.at(address, **settings), environment)


def get(worker, site, route):
    """None while the site is unknown, or no one can answer for it."""
    with suppress(httpx.TransportError):
        answer = worker.client.get(f"/api/v1/sites/{quote(site, safe='')}/{route}")
        if answer.status_code not in (404, 503):
            return answer.raise_for_status().text if route == "journal" else answer.raise_for_status().json()
    return None


def post(worker, site, route):
    return worker.client.post(f"/api/v1/sites/{quote(site, safe='')}/{route}", json={"acknowledge": True})


def accepted(worker, site):
    return (status := get(worker, site, "status")) and status["events"]["accepted"]


def open_proposal(worker, site):
    return eventually(lambda: get(worker, site, "proposals?status=open"))[0]


def share_evenly(*workers):
    """Waits until each has partitions, and is up to date on them."""
    eventually(lambda: all(it.metric("ready") and it.metric('partitions{state="live"}') for it in workers))
