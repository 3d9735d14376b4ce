"""Runs a real broker and real `plantwin worker` processes on loopback, for tests and benchmarks."""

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
from tests.support.served import PLANTWIN, ServiceProcess, eventually


class Cluster:
    """Starts workers on one broker, and writes and reads its topics. The exit stack ends what it starts."""

    def __init__(self, stack, folder, address, broker, environment):
        self._stack = stack
        self._folder = folder
        self._worker_numbers = count(1)
        self.address = address
        self.broker = broker
        self.environment = environment
        topics.create_missing(broker, topics.ALL)
        self.writer = stack.enter_context(closing(Writer(broker)))

    def worker(self, *options, ready=True, **popen):
        """Starts a worker with a new, empty folder. With `ready`, it waits until the worker is ready."""
        folder = self._folder / f"worker-{next(self._worker_numbers)}"
        command = ["worker", "--broker", self.address, *options]
        popen.setdefault("env", self.environment)
        worker = self._stack.enter_context(ServiceProcess(folder, command, **popen))
        if ready:
            worker.wait_until_ready()
        return worker

    def publish(self, *events):
        """Writes each event to its topic and under its key, as a producer should."""
        wait_for(
            self.writer.write(
                topics.inbound_topic(event["type"]), event.get("site", "default"), json.dumps(event).encode()
            )
            for event in events
        )

    def read(self, topic, holding=b""):
        """Returns the messages of a topic so far that contain the bytes `holding`."""
        with closing(Reader(self.broker, topic)) as reader:
            return [json.loads(value) for value in reader.read_to_end() if holding in value]

    def run(self, *arguments):
        """Runs a `plantwin` command against this broker."""
        command = [*PLANTWIN, *map(str, arguments), "--broker", self.address]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, check=False)


@contextmanager
def cluster_in(folder, relay=None, address=None, partitions=2, **settings):
    """Yields a cluster on a new Tansu broker, or on the broker at `address`.

    `settings` are those of `Broker`. If there is a relay, all clients go through it.
    """
    settings = {"partitions": partitions, "session_timeout": 4} | settings
    variables = {f"PLANTWIN_KAFKA_{key.upper()}": str(value) for key, value in settings.items()}
    environment = os.environ | variables
    with ExitStack() as stack:
        address = address or stack.enter_context(local_broker(relay and relay.port))
        if relay:
            stack.enter_context(closing(relay)).forward_to(address)
            address = relay.address
        yield Cluster(stack, folder, address, Broker.at(address, **settings), environment)


def get(worker, site, route):
    """Reads a route of a site. Returns None while the site is unknown, or no worker can answer for it."""
    with suppress(httpx.TransportError):
        answer = worker.client.get(f"/api/v1/sites/{quote(site, safe='')}/{route}")
        if answer.status_code not in (404, 503):
            answer.raise_for_status()
            return answer.text if route == "journal" else answer.json()
    return None


def post(worker, site, route):
    return worker.client.post(f"/api/v1/sites/{quote(site, safe='')}/{route}", json={"acknowledge": True})


def accepted_count(worker, site):
    """Returns how many events a site has accepted, or None while there is no answer."""
    status = get(worker, site, "status")
    return status["events"]["accepted"] if status else None


def open_proposal(worker, site):
    return eventually(lambda: get(worker, site, "proposals?status=open"))[0]


def share_evenly(*workers):
    """Waits until each worker has partitions, and is up to date on them."""

    def is_live(worker):
        return worker.metric("ready") and worker.metric('partitions{state="live"}')

    eventually(lambda: all(map(is_live, workers)))
