"""`plantwin send`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from core.errors import InputError
from plantwin.cli.output import NEGATIVE_ANSWER, JsonOption, note, print_json, say


def send(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Events as JSON Lines or JSON; - is standard input.")
    ],
    url: Annotated[str, typer.Option("--url", metavar="URL", help="Such as http://127.0.0.1:8000.")],
    patience: Annotated[
        float,
        typer.Option(metavar="S", min=0, help="Seconds to go on trying a service that is busy or away."),
    ] = 10,
    as_json: JsonOption = False,
) -> None:
    """Send events to a service, with the token in PLANTWIN_TOKEN. Exits with 1 if any is rejected."""
    from connectors import sender
    from connectors.messages import read_messages
    from twin_state.records import record_in

    messages = read_messages(file)
    if not (token := os.environ.get("PLANTWIN_TOKEN", "").strip()):
        raise InputError("PLANTWIN_TOKEN is not set; `plantwin token create --role producer` makes a token")
    events = [message for message in messages if not record_in(message.text)]
    if skipped := len(messages) - len(events):
        note(f"This is a journal; its {skipped:,} records that are not events are left out.")
    delivery = sender.send(events, url, token, patience)
    if as_json:
        print_json(asdict(delivery))
    else:
        for rejection in delivery.rejected:
            say(f"{file}: line {rejection['line']}: {rejection['reason']}", style="yellow")
        say(
            f"{delivery.accepted:,} accepted, {delivery.duplicates:,} duplicates, "
            f"{len(delivery.rejected):,} rejected"
        )
    if delivery.rejected:
        raise typer.Exit(NEGATIVE_ANSWER)
