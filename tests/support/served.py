"""Runs `plantwin serve` or `worker` as a real process on loopback, for tests and benchmarks."""

import json
import re
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import httpx

from plantwin.service.roles import Role
from plantwin.service.tokens import Tokens

PLANTWIN = [sys.executable, "-m", "plantwin"]
SITE = "/api/v1/sites/default"

_ids = count(1)


def live_event(type, **data):
    """Returns an event with a new id that happens now."""
    now = datetime.now(UTC).isoformat()
    return {
        "specversion": "1.0",
        "id": str(next(_ids)),
        "source": "mes",
        "type": type,
        "time": now,
        "data": data,
    }


def as_lines(events):
    return "".join(json.dumps(event) + "\n" for event in events)


def eventually(look, seconds=120):
    """Calls `look` until its answer is true, and returns that. The limit keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    pause = 0.005
    while not (answer := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
        pause = min(1.1 * pause, 0.2)
    return answer


class ServiceProcess:
    """Starts a service on a data folder, and calls it as an admin. Leaving its `with` block kills it."""

    def __init__(self, data, command=("serve",), **popen):
        self.data = Path(data)
        self._command = command
        self._popen = popen
        self.token = Tokens(self.data).create("ada", Role.ADMIN)
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self, port="0"):
        """Starts the process, by default on a free port, and waits until it has logged its address."""
        command = [*PLANTWIN, *self._command, "--data", str(self.data), "--port", port]
        self.log = self.data.with_name(self.data.name + ".log")
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, stderr=log, **self._popen)

        def announced():
            assert self.process.poll() is None, self.log.read_text()
            return re.search(r'serving .* at (http://[^\s"]+)["\n]', self.log.read_text())

        self.url = eventually(announced)[1]
        self.client = self.new_client()

    def new_client(self):
        headers = {"Authorization": f"Bearer {self.token}"}
        return httpx.Client(base_url=self.url, headers=headers, timeout=120, trust_env=False)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Asks the process to end, and returns its exit code."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait()

    def wait_until_ready(self):
        eventually(lambda: self.client.get("/readyz").is_success)

    def send(self, *events):
        return self.client.post("/api/v1/events", content=as_lines(events)).raise_for_status().json()

    def read(self, route):
        return self.client.get(f"{SITE}/{route}").raise_for_status().json()

    def journal(self):
        return [json.loads(line) for line in self.client.get(f"{SITE}/journal").text.splitlines()]

    def open_proposal(self):
        return eventually(lambda: self.read("proposals?status=open"))[0]

    def approve(self, name, client=None):
        return (client or self.client).post(f"{SITE}/proposals/{name}/approve", json={"acknowledge": True})

    def metric(self, name):
        exposed = self.client.get("/metrics").text
        return float(re.search(rf"^plantwin_{name} (\S+)", exposed, re.MULTILINE)[1])

    def memory(self, field="VmHWM"):
        """Returns the bytes of memory at the peak, or with `VmRSS` those in use now. It needs Linux."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1_024 * int(re.search(rf"{field}:\s+(\d+)", status)[1])
