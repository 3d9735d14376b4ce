"""`plantwin send`: sends a file of events, or a plant, to a service or to Kafka."""

import logging
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from core.errors import InputError
from plantwin.cli import reading
from plantwin.cli.output import (
    NEGATIVE_ANSWER,
    JsonOption,
    PrefixOption,
    format_counts,
    print_json,
    print_line,
    print_note,
)

if TYPE_CHECKING:
    from connectors.importers.messages import Message
    from core.model.plan import Document


@reading.with_options()
def send(
    table_flags: reading.TableFlags,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Events as JSON Lines, JSON, CSV or Excel, or a plant; - is standard input.",
        ),
    ],
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Such as http://127.0.0.1:8000.")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="A Kafka broker, in place of --url.")
    ] = None,
    topic_prefix: PrefixOption = None,
    patience: Annotated[
        float,
        typer.Option(metavar="S", min=0, help="Seconds to go on trying a service that is busy or away."),
    ] = 10,
    site: Annotated[str | None, typer.Option(help="The site of a table or a plant.")] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Go back to a plant that the site has had before.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Send events to Kafka, or to a service with the token in PLANTWIN_TOKEN. Exits with 1 on a bad one."""
    from connectors.importers.messages import read_messages
    from plantwin.api.sending import post_messages
    from twin_state.messages.records import record_in

    if (url is None) == (broker is None):
        raise InputError("give either --url or --broker")
    options = reading.table_options_from(site=site or "default", **table_flags)
    messages = read_messages(file, options, datetime.now(UTC), again)
    events = [message for message in messages if not record_in(message.text)]
    if record_count := len(messages) - len(events):
        print_note(f"This is a journal; its {record_count:,} records that are not events are left out.")
    if site:
        _check_site_of_events(site, events, file)

    if broker is None:
        receipt = dict(post_messages(events, url or "", None, patience))
    else:
        receipt = _publish(events, broker, topic_prefix, patience)

    if as_json:
        print_json(receipt)
    else:
        _print_receipt(receipt, file)
    if events:
        _advise_on_plant(receipt, events[0])
    if receipt["rejected"]:
        raise typer.Exit(NEGATIVE_ANSWER)


def _print_receipt(receipt: "Document", file: Path) -> None:
    for rejection in receipt["rejected"]:
        print_line(f"{file}: line {rejection['line']}: {rejection['reason']}", style="yellow")
    print_line(format_counts(receipt | {"rejected": len(receipt["rejected"])}))


def _advise_on_plant(receipt: "Document", first_event: "Message") -> None:
    """If a plant was sent, says why it may not have taken effect."""
    if not _comes_from_plant_file(first_event):
        return
    if receipt.get("duplicates"):
        print_note("The site has had this plant. If another has come since, --again goes back to it.")
    elif not receipt["rejected"]:
        print_note(
            "If this changes the rules of a running site, all of it waits for an admin in the console.", "dim"
        )


def _check_site_of_events(site: str, events: "list[Message]", file: Path) -> None:
    from twin_state.messages.intake import read_event

    for line, text in events:
        arrival = read_event(text)
        if arrival.event and arrival.site != site:
            raise InputError(
                f"--site: is for tables without one; {file}, line {line}, is of {arrival.site!r}"
            )


def _comes_from_plant_file(message: "Message") -> bool:
    from connectors.importers import plant_events
    from connectors.importers.workbook.events import SOURCE
    from twin_state.messages.intake import read_event

    event = read_event(message.text).event
    return event is not None and event.source in (SOURCE, plant_events.SOURCE)


def _publish(events: "list[Message]", broker: str, prefix: str | None, patience: float) -> "Document":
    """Publishes events to Kafka. Bad ones are sent too, and become dead letters like any producer's."""
    from connectors.kafka.producer import Producer
    from twin_state.messages.intake import read_event

    logging.getLogger("kafka").setLevel(logging.CRITICAL)  # Its errors come as exceptions as well.
    rejected = []
    with Producer(broker, source="", patience=patience, prefix=prefix) as producer:
        for index, (line, text) in enumerate(events):
            try:
                arrival = read_event(text)
                producer.forward(arrival)
                reason = arrival.reason
            except InputError as error:
                reason = str(error)
            if reason:
                rejected.append({"index": index, "line": line, "reason": reason})
    return {"sent": len(events) - len(rejected), "rejected": rejected}
