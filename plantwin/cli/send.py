"""`plantwin send`."""

import logging
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from core.errors import InputError
from plantwin.cli import reading
from plantwin.cli.output import NEGATIVE_ANSWER, JsonOption, PrefixOption, print_json, print_line, print_note

if TYPE_CHECKING:
    from connectors.importers.messages import Message
    from core.model.plan import Document


@reading.with_options()
def send(
    how: reading.TableFlags,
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
    options = reading.table_options_from(site=site or "default", **how)
    messages = read_messages(file, options, datetime.now(UTC), again)
    events = [message for message in messages if not record_in(message.text)]
    if skipped := len(messages) - len(events):
        print_note(f"This is a journal; its {skipped:,} records that are not events are left out.")
    if site:
        _check_site_of_events(site, events, file)
    report = (
        post_messages(events, url or "", None, patience)
        if broker is None
        else _publish(events, broker, topic_prefix, patience)
    )
    if as_json:
        print_json(report)
    else:
        for rejection in report["rejected"]:
            print_line(f"{file}: line {rejection['line']}: {rejection['reason']}", style="yellow")
        print_line(
            ", ".join(
                f"{count:,} {what}"
                for what, count in (report | {"rejected": len(report["rejected"])}).items()
            )
        )
    if report.get("duplicates") and _comes_from_plant_file(events[0]):
        print_note("The site has had this plant. If another has come since, --again goes back to it.")
    elif events and _comes_from_plant_file(events[0]) and not report["rejected"]:
        print_note(
            "If this changes the rules of a running site, all of it waits for an admin in the console.", "dim"
        )
    if report["rejected"]:
        raise typer.Exit(NEGATIVE_ANSWER)


def _check_site_of_events(site: str, events: "list[Message]", file: Path) -> None:
    from twin_state.messages.intake import read_event

    for line, text in events:
        if (arrival := read_event(text)).event and arrival.site != site:
            raise InputError(
                f"--site: is for tables without one; {file}, line {line}, is of {arrival.site!r}"
            )


def _comes_from_plant_file(first: "Message") -> bool:
    from connectors.importers import plant_events
    from connectors.importers.workbook.events import SOURCE
    from twin_state.messages.intake import read_event

    return (event := read_event(first.text).event) is not None and event.source in (
        SOURCE,
        plant_events.SOURCE,
    )


def _publish(events: "list[Message]", broker: str, prefix: str | None, patience: float) -> "Document":
    """Bad events are sent too, so that they stand among the dead letters like any other producer's."""
    from connectors.kafka.producer import Producer
    from twin_state.messages.intake import read_event

    logging.getLogger("kafka").setLevel(logging.CRITICAL)  # Its errors come as exceptions as well.
    rejected = []
    with Producer(broker, source="", patience=patience, prefix=prefix) as producer:
        for index, (line, text) in enumerate(events):
            try:
                producer.forward(arrival := read_event(text))
                reason = arrival.reason
            except InputError as error:
                reason = str(error)
            rejected += [{"index": index, "line": line, "reason": reason}] if reason else []
    return {"sent": len(events) - len(rejected), "rejected": rejected}
