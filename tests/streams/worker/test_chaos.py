"""Under load, all that can go wrong does, and nothing is lost, applied twice or released in two forms."""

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
from tests.support.cluster import accepted, cluster_in, get, post, share_evenly
from tests.support.relay import Relay
from tests.support.served import eventually, live_event
from tests.support.shop_stream import shop_stream

SITES = [f"site-{number}" for number in range(4)]


class Load:
    """A producer that also repeats itself and sends poison, and a planner who approves at every worker."""

    def __init__(self, cluster):
        self.cluster, self.workers, self._stopping = cluster, [], threading.Event()
        self.events, self.poison, self.approvals = defaultdict(list), [], []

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
        random, write = Random(1), self.cluster.writer.write
        streams = {
            it: shop_stream(debounce=0.5, max_wait=2, evaluations=20, approval_tolerance=86_400)
            for it in SITES
        }
        while not self._stopping.wait(0.1):
            writes = []
            for site in SITES * 4:
                kind, data = next(streams[site])
                self.events[site].append(event := live_event(kind, **data) | {"site": site})
                for _ in range(1 + (random.random() < 0.05)):
                    writes.append(
                        write(inbound_topic(kind), random.choice([site, "?"]), json.dumps(event).encode())
                    )
            if random.random() < 0.2:
                self.poison.append(b"\xff" + random.randbytes(20))
                writes.append(write("progress", "?", self.poison[-1]))
            wait_for(writes)

    def _approve(self):
        random = Random(2)
        while not self._stopping.wait(0.1):
            site, worker = random.choice(SITES), random.choice(self.workers)
            with suppress(httpx.TransportError):
                for proposal in get(worker, site, "proposals?status=open") or ():
                    if (answer := post(worker, site, f"proposals/{proposal['id']}/approve")).is_success:
                        self.approvals.append((site, answer.json()["version"], proposal["id"]))

    def go_on(self):
        """Until the loop has been seen to close again."""
        count = len(self.approvals)
        eventually(lambda: len(self.approvals) > count)


@contextmanager
def loaded(folder, relay=None):
    with cluster_in(folder, relay) as cluster:
        load = Load(cluster)
        load.workers.append(cluster.worker())
        with load.running():
            load.go_on()
            yield cluster, load
        assert_all_is_accounted_for(load, folder)


def test_kills_at_random_moments_a_failing_disk_and_a_broker_that_is_cut_off(tmp_path):
    random, relay = Random(3), Relay()
    with loaded(tmp_path, relay) as (_, load):
        (worker,) = load.workers
        for _ in range(2):
            time.sleep(random.uniform(0, 1))
            worker.kill()
            worker.start()
            load.go_on()

        if hasattr(resource, "prlimit"):
            resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))
            assert worker.process.wait(120) == 1
            assert "the journal cannot be written" in worker.log.read_text()
            worker.start()
            load.go_on()

        relay.cut()
        mended = time.monotonic() + 30
        eventually(lambda: worker.client.get("/readyz").status_code == 503)
        assert worker.client.get("/healthz").is_success
        time.sleep(max(0, mended - time.monotonic()))
        relay.mend()
        worker.wait_until_ready()
        load.go_on()


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a process to be paused")
def test_a_second_worker_joins_the_first_is_paused_and_resumed_and_the_second_leaves(tmp_path):
    with loaded(tmp_path) as (cluster, load):
        load.workers.append(cluster.worker(ready=False))
        first, second = load.workers
        share_evenly(first, second)
        load.go_on()

        # It is paused with requests and searches under way, and wakes to find its sites gone.
        for site in SITES:
            post(first, site, "replan")
        first.process.send_signal(signal.SIGSTOP)
        eventually(lambda: second.metric('partitions{state="live"}') == 2)
        for site in SITES:
            post(second, site, "replan")
            eventually(
                lambda site=site: any(
                    post(second, site, f"proposals/{it['id']}/approve").is_success
                    for it in get(second, site, "proposals?status=open") or ()
                )
            )
        first.process.send_signal(signal.SIGCONT)
        eventually(lambda: second.metric('partitions{state="live"}') == 1)
        share_evenly(first, second)
        load.go_on()

        load.workers.remove(second)
        assert second.stop() == 0
        load.go_on()
    for site in set(SITES) & stored_sites(second):
        assert journal_in(first, site)[: len(own := journal_in(second, site))] == own


def stored_sites(worker):
    with closing(Journal(worker.data, read_only=True)) as journal:
        return set(journal.ends())


def journal_in(worker, site):
    return [line.text for line in read_source(worker.data, site=site).lines]


def assert_all_is_accounted_for(load, folder):
    (worker,), cluster, journals = load.workers, load.cluster, {}
    for site, events in load.events.items():
        eventually(lambda site=site, events=events: (accepted(worker, site) or 0) >= len(events))
        (folder / f"{site}.jsonl").write_text(
            text := eventually(lambda site=site: get(worker, site, "journal"))
        )
        journals[site] = [json.loads(line) for line in text.splitlines()]
        journaled = [it for it in journals[site] if it["source"] == "mes"]
        assert sorted(journaled, key=lambda it: int(it["id"])) == events
        received = sum(it["type"] == "material.received" for it in events)
        taken = sum(
            it["type"] == "operation.started" and it["data"]["operation"].endswith("-0") for it in events
        )
        assert (
            eventually(lambda site=site: get(worker, site, "state"))["materials"][0]["stock"]
            == received - taken
        )

    eventually(
        lambda: set(load.poison) == {b64decode(it["data"]["base64"]) for it in cluster.read("dead-letters")}
    )
    releases = {
        (site, it["data"]["version"]): it["data"]
        for site, lines in journals.items()
        for it in lines
        if it["type"] == "plantwin.plan.released"
    }
    assert len(releases) == sum(
        it["type"] == "plantwin.plan.released" for lines in journals.values() for it in lines
    )
    assert all(releases[site, version]["proposal"] == name for site, version, name in load.approvals)
    eventually(
        lambda: {(it["site"], it["data"]["version"]) for it in cluster.read("releases")} == releases.keys()
    )
    assert all(
        it["data"]["plan"] == releases[it["site"], it["data"]["version"]]["plan"]
        for it in cluster.read("releases")
    )
    assert plantwin.replay(folder / f"{SITES[0]}.jsonl", verify=True)["verification"]["identical"]
