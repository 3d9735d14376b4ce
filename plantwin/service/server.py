"""The service as a whole: a socket, the journal, the runner and uvicorn, started and stopped in order."""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from connectors.journal import Journal
from core.errors import InputError
from plantwin.service.app import create_app
from plantwin.service.tokens import Tokens
from streams.embedded import Runner

_DRAIN_SECONDS = 10


class Service:
    """Serves on a thread of its own for as long as `running` is entered."""

    def __init__(self, url: str, runner: Runner, thread: threading.Thread) -> None:
        self.url, self.runner, self._thread = url, runner, thread

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive() and self.runner.is_alive


@contextmanager
def running(
    data: Path, host: str = "127.0.0.1", port: int = 0, clock: Callable[[], float] = time.time
) -> Iterator[Service]:
    """Port 0 takes any free one."""
    with _listen(host, port) as listener:
        runner = Runner(Journal(data), clock)
        config = uvicorn.Config(
            create_app(runner, Tokens(data)),
            log_config=None,
            log_level="warning",
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="plantwin-http", daemon=True)
        address, port = listener.getsockname()[:2]
        thread.start()
        try:
            yield Service(f"http://{f'[{address}]' if ':' in address else address}:{port}", runner, thread)
        finally:
            server.should_exit = True
            thread.join()
            runner.stop()


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, UnicodeError, TypeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot listen on {host} port {port}: {reason}; give another --host or --port"
        ) from None
    # Connections inherit this. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
