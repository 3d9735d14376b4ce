"""`plantwin broker`: runs a local Kafka-compatible broker."""

import signal
import threading
from contextlib import suppress
from typing import Annotated

import typer

from plantwin.cli.output import print_note


def broker(
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65_535, help="0 takes any free port.")] = 9092,
) -> None:
    """Run a Kafka-compatible broker on this machine, to try things out. It forgets all when it stops."""
    from connectors.kafka.local_broker import local_broker

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), local_broker(port=port) as address:
        print_note(f"A broker is at {address}, until Ctrl-C.")
        threading.Event().wait()
