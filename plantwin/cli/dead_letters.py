"""`plantwin dead-letters`: lists the Kafka messages that workers have rejected."""

from pathlib import Path
from typing import Annotated

import typer

from core.errors import InputError
from plantwin.cli.output import BrokerOption, JsonOption, PrefixOption, print_json, print_line


def dead_letters(
    broker: BrokerOption,
    site: Annotated[str | None, typer.Option(help="Only those of this site.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the messages here, to mend and send again.")
    ] = None,
    topic_prefix: PrefixOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the messages that workers have set aside, each once, with its place and the reason."""
    from connectors.kafka.dead_letters import read_dead_letters, rejected_line
    from connectors.kafka.settings import Broker

    if out and out.exists():
        raise InputError(f"--out: {out} exists, and may hold mended events; give a new file")
    all_letters = read_dead_letters(Broker.at(broker, prefix=topic_prefix))
    letters = [letter for letter in all_letters if site in (None, letter["site"])]
    if out:
        out.write_bytes(b"".join(rejected_line(letter) + b"\n" for letter in letters))
    if as_json:
        print_json(letters)
        return
    for line, letter in enumerate(letters, 1):
        reason = letter["data"]["reason"]
        print_line(f"{line}: {letter['time']} {letter['id']}, site {letter['site']}: {reason}")
    where_saved = f", one on each line of {out}" if out else ""
    print_line(f"{len(letters):,} dead letters{where_saved}")
