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

from core.errors import InputError
from plantwin.cli.output import NEGATIVE_ANSWER, BrokerOption, DataOption, PrefixOption, print_note

if TYPE_CHECKING:
    from connectors.kafka.settings import Broker
    from plantwin.service.server import Service
    from streams.feed import Feed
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
ProposalWebhookOption = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        envvar="PLANTWIN_PROPOSAL_WEBHOOK",
        help="Post here when a proposal waits for a person, signed with PLANTWIN_PROPOSAL_WEBHOOK_SECRET.",
    ),
]
RemindAfterOption = Annotated[
    str,
    typer.Option(
        metavar="DURATION",
        envvar="PLANTWIN_REMIND_AFTER",
        help="Post to --proposal-webhook once more when a proposal has waited this long.",
    ),
]
DispatchIntervalOption = Annotated[
    str | None,
    typer.Option(
        metavar="DURATION",
        envvar="PLANTWIN_DISPATCH_INTERVAL",
        help="Send changed live dispatch lists at most this often, to the broker and --dispatch-webhook.",
    ),
]
DispatchWebhookOption = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        envvar="PLANTWIN_DISPATCH_WEBHOOK",
        help="Post live dispatch lists here, signed with PLANTWIN_DISPATCH_WEBHOOK_SECRET.",
    ),
]

_REMIND_AFTER = "PT30M"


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
    proposal_webhook: ProposalWebhookOption = None,
    remind_after: RemindAfterOption = _REMIND_AFTER,
    dispatch_interval: DispatchIntervalOption = None,
    dispatch_webhook: DispatchWebhookOption = None,
) -> None:
    """Run the embedded service: one process and one DuckDB file. SIGINT or SIGTERM stops it cleanly."""
    from plantwin.service.server import embedded_runner, running_service

    stop = _set_up_process(log_format)
    sinks = _webhook_sinks(webhook)
    kafka = None
    if broker:
        from connectors.kafka.settings import Broker
        from connectors.kafka.writer import TopicSink

        kafka = Broker.at(broker, prefix=topic_prefix)
        sinks.append(TopicSink(kafka))
    feeds = _notice_feeds(proposal_webhook, remind_after)
    feeds += _dispatch_feeds(dispatch_interval, dispatch_webhook, kafka)
    with running_service(data, embedded_runner(sinks=sinks), host, port, allow_host or (), feeds) as service:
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
    proposal_webhook: ProposalWebhookOption = None,
    remind_after: RemindAfterOption = _REMIND_AFTER,
    dispatch_interval: DispatchIntervalOption = None,
    dispatch_webhook: DispatchWebhookOption = None,
) -> None:
    """Run the service on Kafka. Workers share the sites, and each answers for all. SIGTERM drains it."""
    from connectors.kafka.settings import Broker
    from plantwin.service.server import kafka_runner, running_service

    stop = _set_up_process(log_format)
    # The twins' thread and the searches often give up the GIL, and by default wait 5 ms each time for Faust.
    sys.setswitchinterval(0.001)
    kafka = Broker.at(broker, prefix=topic_prefix)
    make_runner = kafka_runner(kafka, advertise, sinks=_webhook_sinks(webhook))
    feeds = _notice_feeds(proposal_webhook, remind_after)
    feeds += _dispatch_feeds(dispatch_interval, dispatch_webhook, kafka)
    with running_service(data, make_runner, host, port, allow_host or (), feeds) as service:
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


def _named_webhook(url: str, name: str, *types: str) -> "Sink":
    from connectors.http.webhook import Webhook, secret_variable

    return Webhook(url, os.environ.get(secret_variable(name), ""), name, types)


def _notice_feeds(url: str | None, remind_after: str) -> "list[Feed]":
    from streams.proposal_notices import ProposalNotices
    from twin_state.messages.outputs import NOTICE_OUTLETS

    seconds = _seconds("--remind-after", remind_after)
    return [ProposalNotices(_named_webhook(url, "proposal-webhook", *NOTICE_OUTLETS), seconds)] if url else []


def _dispatch_feeds(interval: str | None, url: str | None, broker: "Broker | None") -> "list[Feed]":
    from streams.dispatch_feed import DispatchFeed
    from twin_state.messages.outputs import DISPATCH_UPDATED

    if interval is None:
        if url:
            raise InputError("--dispatch-webhook: needs --dispatch-interval, such as PT1M")
        return []
    seconds = _seconds("--dispatch-interval", interval)
    sinks = [_named_webhook(url, "dispatch-webhook", DISPATCH_UPDATED)] if url else []
    if broker:
        from connectors.kafka.topics import DISPATCH
        from connectors.kafka.writer import TopicSink

        sinks.append(TopicSink(broker, "dispatch-kafka", DISPATCH))
    if not sinks:
        raise InputError("--dispatch-interval: needs --dispatch-webhook or --broker to send the lists to")
    return [DispatchFeed(sink, seconds) for sink in sinks]


def _seconds(flag: str, duration: str) -> float:
    from core.times import parse_duration

    try:
        seconds = parse_duration(duration)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if seconds < 1:
        raise InputError(f"{flag}: should be at least one second")
    return seconds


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
