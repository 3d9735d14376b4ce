"""The service as a whole: a socket, the journal, the runner and uvicorn, started and stopped in order."""

import re
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import uvicorn

from connectors.journal.database import Journal
from core.errors import InputError, shorten
from plantwin.service.app import create_app
from plantwin.service.tokens import Tokens
from streams.embedded import Embedded
from streams.feed import Feed
from streams.runner import Runner
from streams.sinks import Sink

if TYPE_CHECKING:
    from connectors.kafka.settings import Broker

#: Makes the runner, given the journal and the service's own URL.
RunnerFactory = Callable[[Journal, str], Runner]

_DRAIN_SECONDS = 10


class Service:
    """A running service, whose HTTP server has a thread of its own."""

    def __init__(self, url: str, runner: Runner, thread: threading.Thread) -> None:
        self.url = url
        self.runner = runner
        self._thread = thread

    def fault(self) -> str | None:
        """Returns why the service cannot go on, or None while it can."""
        return self.runner.fault() if self._thread.is_alive() else "the HTTP server has stopped"


def embedded_runner(clock: Callable[[], float] = time.time, sinks: Sequence[Sink] = ()) -> RunnerFactory:
    """Returns the factory of a runner that holds all sites in this process."""
    return lambda journal, _: Embedded(journal, clock, sinks)


def kafka_runner(
    broker: "Broker",
    advertise: str | None = None,
    clock: Callable[[], float] = time.time,
    sinks: Sequence[Sink] = (),
) -> RunnerFactory:
    """Returns the factory of a Kafka worker. Other workers reach it at `advertise`, or at its own URL."""
    from streams.worker.runner import Worker  # Faust takes a while to load.

    if advertise and not re.fullmatch(r"https?://[\w.:\[\]-]+/?", advertise, re.ASCII):
        raise InputError(f"--advertise: should be like http://worker-1:8000, not {shorten(advertise)!r}")

    def make_worker(journal: Journal, url: str) -> Runner:
        # Nobody can connect to a wildcard address, so this machine's name takes its place.
        reachable_url = re.sub(r"//(0\.0\.0\.0|\[::\]):", f"//{socket.gethostname()}:", url)
        return Worker(journal, broker, advertise or reachable_url, clock, sinks)

    return make_worker


@contextmanager
def running_service(
    data: Path,
    make_runner: RunnerFactory,
    host: str = "127.0.0.1",
    port: int = 0,
    allowed_hosts: Sequence[str] = (),
    feeds: Sequence[Feed] = (),
) -> Iterator[Service]:
    """Runs the service on the folder `data` for the length of the block. Port 0 takes any free port."""
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        url_host = f"[{address}]" if ":" in address else address
        url = f"http://{url_host}:{port}"
        runner = make_runner(Journal(data), url)
        config = uvicorn.Config(
            create_app(runner, Tokens(data), [host, *allowed_hosts]),
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="plantwin-http", daemon=True)
        thread.start()
        try:
            for feed in feeds:
                feed.start(runner)
            yield Service(url, runner, thread)
        finally:
            server.should_exit = True
            thread.join()
            for feed in feeds:
                feed.stop()
            runner.stop()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot listen on {host} port {port}: {reason}; give another --host or --port"
        ) from None
    # Connections inherit this. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
