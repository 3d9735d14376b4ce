"""`plantwin serve`."""

import logging
import signal
import threading
from typing import Annotated

import typer

from plantwin.cli.output import NEGATIVE_ANSWER, DataOption, note


def serve(
    data: DataOption,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65_535, help="0 takes any free port.")] = 8000,
) -> None:
    """Run the embedded service: one process and one DuckDB file. SIGINT or SIGTERM stops it cleanly."""
    from plantwin.service.server import running
    from plantwin.service.tokens import Tokens

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING, force=True)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with running(data, host, port) as service:
        note(f"plantwin is serving {data} at {service.url}")
        if not Tokens(data).holders():
            note(f"It has no tokens yet: plantwin token create --data {data} --name NAME --role admin")
        if host not in ("127.0.0.1", "::1", "localhost"):
            note("Tokens travel in the clear on this address; put a TLS proxy in front.", style="yellow")
        while not stop.wait(1):
            if not service.is_alive:
                raise typer.Exit(NEGATIVE_ANSWER)
