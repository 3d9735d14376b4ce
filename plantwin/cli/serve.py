"""`plantwin serve` and `plantwin worker`: run the service, embedded or on Kafka."""

import logging
import os
import signal
import sys
import threading
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plantwin.cli.output import NEGATIVE_ANSWER, BrokerOption, DataOption, PrefixOption, print_note

if TYPE_CHECKING:
    from plantwin.service.server import Service
    from streams.sinks import Sink

log = logging.getLogger("plantwin")


class LogFormat(StrEnum):
    """The formats of the service's log."""

    TEXT = "text"
    JSON = "json"


HostOption = Annotated[str, typer.Option(metavar="H", help="The address to listen on.")]
PortOption = Annotated[int, typer.Option(metavar="P", min=0, max=65_535, help="0 takes any free port.")]
LogFormatOption = Annotated[
    LogFormat, typer.Option(envvar="PLANTWIN_LOG_FORMAT", help="Of the log on standard error.")
]
AllowHostOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", envvar="PLANTWIN_ALLOW_HOST", help="A further name under which the console is opened."
    ),
]
WebhookOption = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        envvar="PLANTWIN_WEBHOOK",
        help="Post releases here, signed with PLANTWIN_WEBHOOK_SECRET.",
    ),
]


def serve(
    data: DataOption,
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
    allow_host: AllowHostOption = None,
    broker: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Publish proposals and releases to this Kafka broker."),
    ] = None,
    topic_prefix: PrefixOption = None,
    webhook: WebhookOption = None,
    log_format: LogFormatOption = LogFormat.TEXT,
) -> None:
    """Run the embedded service: one process and one DuckDB file. SIGINT or SIGTERM stops it cleanly."""
    from plantwin.service.server import embedded_runner, running_service

    stop = _set_up_process(log_format)
    sinks = _webhook_sinks(webhook)
    if broker:
        from connectors.kafka.settings import Broker
        from connectors.kafka.writer import TopicSink

        sinks.append(TopicSink(Broker.at(broker, prefix=topic_prefix)))
    with running_service(data, embedded_runner(sinks=sinks), host, port, allow_host or ()) as service:
        _serve_until_stopped(service, data, host, log_format, stop)


def worker(
    data: DataOption,
    broker: BrokerOption,
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
    allow_host: AllowHostOption = None,
    advertise: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Where the other workers reach this one; by default its host and port."
        ),
    ] = None,
    topic_prefix: PrefixOption = None,
    webhook: WebhookOption = None,
    log_format: LogFormatOption = LogFormat.JSON,
) -> None:
    """Run the service on Kafka. Workers share the sites, and each answers for all. SIGTERM drains it."""
    from connectors.kafka.settings import Broker
    from plantwin.service.server import kafka_runner, running_service

    stop = _set_up_process(log_format)
    # The twins' thread and the searches often give up the GIL, and by default wait 5 ms each time for Faust.
    sys.setswitchinterval(0.001)
    make_runner = kafka_runner(
        Broker.at(broker, prefix=topic_prefix), advertise, sinks=_webhook_sinks(webhook)
    )
    with running_service(data, make_runner, host, port, allow_host or ()) as service:
        _serve_until_stopped(service, data, host, log_format, stop)


def _set_up_process(log_format: LogFormat) -> threading.Event:
    """Configures logging. Returns an event that SIGINT and SIGTERM set."""
    from plantwin.service import logs

    logs.configure(as_json=log_format == LogFormat.JSON)
    stop = threading.Event()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: stop.set())
    return stop


def _webhook_sinks(url: str | None) -> "list[Sink]":
    from connectors.http.webhook import Webhook

    return [Webhook(url, os.environ.get("PLANTWIN_WEBHOOK_SECRET", ""))] if url else []


def _serve_until_stopped(
    service: "Service", data: Path, host: str, log_format: LogFormat, stop: threading.Event
) -> None:
    """Announces the service and waits for `stop`. If the service fails, it ends the process at once."""
    from plantwin.service.tokens import Tokens

    announce = log.info if log_format == LogFormat.JSON else print_note
    announce(f"plantwin is serving {data} at {service.url}")
    if not Tokens(data).holders():
        announce(f"It has no tokens yet: plantwin token create --data {data} --name NAME --role admin")
    if host not in ("127.0.0.1", "::1", "localhost"):
        announce("Tokens travel in the clear on this address; put a TLS proxy in front.")
    while not stop.wait(0.2):
        if fault := service.fault():
            # All that was acknowledged is durable, and an orderly end could acknowledge what is not.
            log.critical("The process ends: %s", fault)
            os._exit(NEGATIVE_ANSWER)
    log.info("It is asked to stop, and finishes its work.")
