"""Workers meet every fault under load, and nothing is lost, applied twice or released in two forms."""

import json
import resource
import signal
import threading
import time
from base64 import b64decode
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from random import Random

import httpx
import pytest

import plantwin
from connectors.journal.database import Journal
from connectors.kafka.topics import inbound_topic
from connectors.kafka.writer import wait_for
from replay.engine.sources import read_source
from tests.support.cluster import accepted_count, cluster_in, get, post, share_evenly
from tests.support.relay import Relay
from tests.support.served import eventually, live_event
from tests.support.shop_stream import shop_stream

pytestmark = pytest.mark.long

SITES = [f"site-{number}" for number in range(4)]


class Load:
    """A producer that also repeats itself and sends poison, and a planner who approves at every worker."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.workers = []
        self.events = defaultdict(list)
        self.poison = []
        self.approvals = []
        self._stopping = threading.Event()

    @contextmanager
    def running(self):
        with ThreadPoolExecutor(2) as pool:
            tasks = [pool.submit(self._produce), pool.submit(self._approve)]
            try:
                yield
            finally:
                self._stopping.set()
        for task in tasks:
            task.result()

    def _produce(self):
        random = Random(1)
        write = self.cluster.writer.write
        streams = {
            site: shop_stream(debounce=0.5, max_wait=2, evaluations=20, approval_tolerance=86_400)
            for site in SITES
        }
        while not self._stopping.wait(0.1):
            writes = []
            for site in SITES * 4:
                event_type, data = next(streams[site])
                event = live_event(event_type, **data) | {"site": site}
                self.events[site].append(event)
                copies = 2 if random.random() < 0.05 else 1
                for _ in range(copies):
                    key = random.choice([site, "?"])
                    writes.append(write(inbound_topic(event_type), key, json.dumps(event).encode()))
            if random.random() < 0.2:
                self.poison.append(b"\xff" + random.randbytes(20))
                writes.append(write("progress", "?", self.poison[-1]))
            wait_for(writes)

    def _approve(self):
        random = Random(2)
        while not self._stopping.wait(0.1):
            site = random.choice(SITES)
            worker = random.choice(self.workers)
            with suppress(httpx.TransportError):
                for proposal in get(worker, site, "proposals?status=open") or ():
                    response = post(worker, site, f"proposals/{proposal['id']}/approve")
                    if response.is_success:
                        self.approvals.append((site, response.json()["version"], proposal["id"]))

    def wait_for_an_approval(self):
        """Waits for one more approval, which shows that events still lead to releases."""
        count = len(self.approvals)
        eventually(lambda: len(self.approvals) > count)


@contextmanager
def cluster_under_load(folder, relay=None):
    with cluster_in(folder, relay) as cluster:
        load = Load(cluster)
        load.workers.append(cluster.worker())
        with load.running():
            load.wait_for_an_approval()
            yield cluster, load
        assert_all_is_accounted_for(load, folder)


def test_kills_at_random_moments_a_failing_disk_and_a_broker_that_is_cut_off(tmp_path):
    random = Random(3)
    relay = Relay()
    with cluster_under_load(tmp_path, relay) as (_, load):
        (worker,) = load.workers
        for _ in range(2):
            time.sleep(random.uniform(0, 1))
            worker.kill()
            worker.start()
            load.wait_for_an_approval()

        if hasattr(resource, "prlimit"):
            resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))
            assert worker.process.wait(120) == 1
            assert "the journal cannot be written" in worker.log.read_text()
            worker.start()
            load.wait_for_an_approval()

        relay.cut()
        reconnect_at = time.monotonic() + 30
        eventually(lambda: worker.client.get("/readyz").status_code == 503)
        assert worker.client.get("/healthz").is_success
        time.sleep(max(0, reconnect_at - time.monotonic()))
        relay.reconnect()
        worker.wait_until_ready()
        load.wait_for_an_approval()


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a process to be paused")
def test_a_second_worker_joins_the_first_is_paused_and_resumed_and_the_second_leaves(tmp_path):
    with cluster_under_load(tmp_path) as (cluster, load):
        load.workers.append(cluster.worker(ready=False))
        first, second = load.workers
        share_evenly(first, second)
        load.wait_for_an_approval()

        # It is paused with requests and searches under way, and wakes to find its sites gone.
        for site in SITES:
            post(first, site, "replan")
        first.process.send_signal(signal.SIGSTOP)
        eventually(lambda: second.metric('partitions{state="live"}') == 2)
        for site in SITES:
            post(second, site, "replan")
            eventually(lambda site=site: approve_any(second, site))
        first.process.send_signal(signal.SIGCONT)
        eventually(lambda: second.metric('partitions{state="live"}') == 1)
        share_evenly(first, second)
        load.wait_for_an_approval()

        load.workers.remove(second)
        assert second.stop() == 0
        load.wait_for_an_approval()
    for site in set(SITES) & stored_sites(second):
        second_journal = journal_in(second, site)
        assert journal_in(first, site)[: len(second_journal)] == second_journal


def approve_any(worker, site):
    proposals = get(worker, site, "proposals?status=open") or ()
    return any(post(worker, site, f"proposals/{proposal['id']}/approve").is_success for proposal in proposals)


def stored_sites(worker):
    with closing(Journal(worker.data, read_only=True)) as journal:
        return set(journal.ends())


def journal_in(worker, site):
    return [line.text for line in read_source(worker.data, site=site).lines]


def assert_all_is_accounted_for(load, folder):
    (worker,) = load.workers
    journals = {}
    for site, events in load.events.items():
        eventually(lambda site=site, events=events: (accepted_count(worker, site) or 0) >= len(events))
        text = eventually(lambda site=site: get(worker, site, "journal"))
        (folder / f"{site}.jsonl").write_text(text)
        journals[site] = [json.loads(line) for line in text.splitlines()]
        assert_each_event_counts_once(worker, site, events, journals[site])
    eventually(lambda: set(load.poison) == dead_letter_bytes(load.cluster))
    assert_each_release_has_one_form(load, journals)
    assert plantwin.replay(folder / f"{SITES[0]}.jsonl", verify=True)["verification"]["identical"]


def assert_each_event_counts_once(worker, site, events, journal):
    journaled_events = [line for line in journal if line["source"] == "mes"]
    assert sorted(journaled_events, key=lambda event: int(event["id"])) == events
    received = sum(event["type"] == "material.received" for event in events)
    starts = [event for event in events if event["type"] == "operation.started"]
    consumed = sum(start["data"]["operation"].endswith("-0") for start in starts)
    state = eventually(lambda: get(worker, site, "state"))
    assert state["materials"][0]["stock"] == received - consumed


def dead_letter_bytes(cluster):
    return {b64decode(letter["data"]["base64"]) for letter in cluster.read("dead-letters")}


def assert_each_release_has_one_form(load, journals):
    records = [
        (site, line["data"])
        for site, lines in journals.items()
        for line in lines
        if line["type"] == "plantwin.plan.released"
    ]
    releases = {(site, release["version"]): release for site, release in records}
    assert len(releases) == len(records)
    for site, version, proposal_id in load.approvals:
        assert releases[site, version]["proposal"] == proposal_id

    def key_of(output):
        return output["site"], output["data"]["version"]

    eventually(lambda: set(map(key_of, load.cluster.read("releases"))) == releases.keys())
    for output in load.cluster.read("releases"):
        assert output["data"]["plan"] == releases[key_of(output)]["plan"]
