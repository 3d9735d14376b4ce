"""`plantwin import`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from plantwin.cli.output import JsonOption, print_json, say


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class RepeatedHour(StrEnum):
    FIRST = "first"
    SECOND = "second"


def import_log(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="CSV with one report a row; - is standard input.")
    ],
    out: Annotated[Path, typer.Option(metavar="EVENTS.jsonl", help="Where to write the events.")],
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="JSON or YAML from field to column header.")
    ] = None,
    timezone: Annotated[str, typer.Option(help="The zone of times that have no offset.")] = "UTC",
    site: Annotated[str, typer.Option(help="The site that the events belong to.")] = "default",
    encoding: Annotated[str | None, typer.Option(help="The log's code page, such as cp1250.")] = None,
    date_order: Annotated[DateOrder | None, typer.Option(help="How to read 03/04/2026.")] = None,
    decimal_mark: Annotated[DecimalMark | None, typer.Option(help="How to read 1.234 and 1,234.")] = None,
    repeated_hour: Annotated[
        RepeatedHour | None, typer.Option(help="How to read the hour that occurs twice in autumn.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Turn an MES export into events: the plant, its orders, their progress and its breakdowns."""
    from connectors.mes_log import Options, convert_log, load_column_map, save_events

    options = Options(
        timezone=timezone,
        site=site,
        columns=load_column_map(map_file) if map_file else {},
        encoding=encoding,
        date_order=date_order.value if date_order else None,
        decimal_mark=decimal_mark.value if decimal_mark else None,
        repeated_hour=repeated_hour.value if repeated_hour else None,
    )
    events, summary = convert_log(log, options)
    save_events(events, out, inputs=filter(None, (log, map_file)))
    if as_json:
        print_json({"out": str(out), **summary.document()})
        return
    for line in summary.lines():
        say(line)
    say(f"Wrote {len(events):,} events to {out}", style="bold")
