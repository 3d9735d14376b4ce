"""`plantwin import`: turns an MES export, a table of events or a workbook into a file of events."""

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
    table_flags: reading.TableFlags,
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

    options = reading.table_options_from(site=site, **table_flags)
    protected_files = [table_flags["map_file"]]
    earlier: list[Arrival] = []
    earlier_events = None
    if after:
        earlier, is_whole_file = _read_earlier_events(after, site)
        earlier_events = [arrival.event for arrival in earlier if arrival.event]
        if not is_whole_file:
            protected_files.append(after)

    events, summary = import_file(log, options, earlier_events)
    all_events = [*(json.loads(arrival.text) for arrival in earlier), *events]
    save_events(all_events, out, inputs=filter(None, [*_tables_in(log), *protected_files]))

    if as_json:
        print_json({"out": str(out), **summary.document()})
        return
    for line in summary.lines():
        print_line(line)
    after_earlier = f", after the {len(earlier):,} earlier ones" if after else ""
    print_line(f"Wrote {len(events):,} events to {out}{after_earlier}", style="bold")
    if not after and isinstance(summary, ImportSummary):
        print_line(f"Import the next export with --after {quote(str(out))}, so that no row counts twice.")


def _tables_in(log: Path) -> list[Path]:
    """Returns the files that an import reads: the file itself, or the tables of a folder."""
    if log.is_dir():
        return [path for path in log.iterdir() if path.suffix != ".jsonl"]
    return [log]


def _read_earlier_events(path: Path, site: str) -> "tuple[list[Arrival], bool]":
    """Returns the site's events, and whether the file holds nothing else and so may be overwritten."""
    from connectors.importers.messages import read_messages
    from twin_state.messages.intake import read_event

    arrivals = [read_event(message.text) for message in read_messages(path)]
    of_site = [arrival for arrival in arrivals if arrival.event and arrival.site == site]
    if not any(arrival.event and arrival.event.type == "plant.configured" for arrival in of_site):
        raise InputError(
            f"--after: {path} has no plant of the site {site!r}; "
            "expected the output of an earlier import, or a journal, and the same --site"
        )
    return of_site, len(of_site) == len(arrivals)
