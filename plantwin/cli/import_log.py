"""`plantwin import`."""

import json
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Annotated

import typer

from core.errors import InputError
from plantwin.cli import reading
from plantwin.cli.output import JsonOption, print_json, print_line

if TYPE_CHECKING:
    from twin_state.messages.intake import Arrival


@reading.with_options(timezone="UTC")
def import_log(
    how: reading.TableFlags,
    log: Annotated[
        Path,
        typer.Argument(
            metavar="LOG",
            help="CSV or Excel with a report or an event a row, or a plant's workbook; - is standard input.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="EVENTS.jsonl", help="Where to write the events.")],
    after: Annotated[
        Path | None,
        typer.Option(metavar="EVENTS.jsonl", help="The events of earlier exports, which this one continues."),
    ] = None,
    site: Annotated[str, typer.Option(help="The site that the events belong to.")] = "default",
    as_json: JsonOption = False,
) -> None:
    """Turn an MES export, a table of events or a plant's workbook into events."""
    from connectors.files.saving import save_events
    from connectors.importers.importing import import_file
    from connectors.importers.mes_log import ImportSummary

    options = reading.table_options_from(site=site, **how)
    earlier, is_whole = _read_earlier_events(after, site) if after else ([], True)
    events, account = import_file(log, options, [it.event for it in earlier if it.event] if after else None)
    tables = [it for it in log.iterdir() if it.suffix != ".jsonl"] if log.is_dir() else [log]
    inputs = [*tables, how["map_file"], None if is_whole else after]
    save_events([*(json.loads(it.text) for it in earlier), *events], out, inputs=filter(None, inputs))
    if as_json:
        print_json({"out": str(out), **account.document()})
        return
    for line in account.lines():
        print_line(line)
    kept = f", after the {len(earlier):,} earlier ones" if after else ""
    print_line(f"Wrote {len(events):,} events to {out}{kept}", style="bold")
    if not after and isinstance(account, ImportSummary):
        print_line(f"Import the next export with --after {quote(str(out))}, so that no row counts twice.")


def _read_earlier_events(path: Path, site: str) -> "tuple[list[Arrival], bool]":
    """The site's events, and whether the file holds nothing else, so that they may replace it."""
    from connectors.importers.messages import read_messages
    from twin_state.messages.intake import read_event

    arrivals = [read_event(it.text) for it in read_messages(path)]
    own = [it for it in arrivals if it.event and it.site == site]
    if not any(it.event and it.event.type == "plant.configured" for it in own):
        raise InputError(
            f"--after: {path} has no plant of the site {site!r}; "
            "expected the output of an earlier import, or a journal, and the same --site"
        )
    return own, len(own) == len(arrivals)
