"""`plantwin journal`: queries, exports, backs up and restores a journal."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from core.errors import InputError, shorten
from plantwin.cli.output import NEGATIVE_ANSWER, JsonOption, print_json, print_line, print_note, print_table

if TYPE_CHECKING:
    from connectors.journal.archive.sources import JournalSource

app = typer.Typer(help="Query, export, back up and restore the journal.", no_args_is_help=True)

SourceDataOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A stopped service's folder, or a backup.")
]
UrlOption = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="A running service; the token is in PLANTWIN_TOKEN."),
]
SiteOption = Annotated[str | None, typer.Option(metavar="NAME", help="Only this site.")]
BackupArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A file from `plantwin journal backup`.")
]

_CELL_WIDTH = 200


@app.command()
def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="Such as 'SELECT * FROM proposals'.")],
    data: SourceDataOption = None,
    url: UrlOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a query on the journal's views, which docs/journal.md lists."""
    from connectors.journal.archive import analysis

    with _open_source(data, url, site) as source:
        columns, rows = analysis.query(source, query)
    if as_json:
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        print_table(columns, [[_format_cell(value) for value in row] for row in rows])


@app.command()
def export(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    data: SourceDataOption = None,
    url: UrlOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write each view, and the journal itself, as a Parquet file."""
    from connectors.journal.archive import analysis

    with _open_source(data, url, site) as source:
        files = analysis.export(source, out)
    if as_json:
        print_json({"out": str(out), "sites": source.ends, "files": files})
    else:
        print_table(("file", "rows"), [(out / name, f"{rows:,}") for name, rows in files.items()])


@app.command()
def backup(
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new file, such as monday.duckdb.")],
    data: SourceDataOption = None,
    url: UrlOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy all sites as they are at one moment, also while the service runs. Tokens are left out."""
    from connectors.journal.archive.backup import back_up

    with _open_source(data, url, site) as source:
        back_up(source, out)
    _print_outcome({"out": str(out)}, source.ends, f"Backed up to {out}", as_json)


@app.command()
def check(file: BackupArgument, as_json: JsonOption = False) -> None:
    """Check that a backup is whole. Exits with 1 if it is cut off or damaged."""
    from connectors.journal.archive.backup import Damaged, check

    try:
        ends = check(file)
    except Damaged as error:
        if as_json:
            print_json({"valid": False, "reason": str(error)})
        else:
            print_line(str(error), style="red")
        raise typer.Exit(NEGATIVE_ANSWER) from None
    _print_outcome({"valid": True}, ends, f"{file} is whole", as_json)


@app.command()
def restore(
    file: BackupArgument,
    data: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or one with nothing but tokens.")],
    as_json: JsonOption = False,
) -> None:
    """Make a data folder for `plantwin serve` from a backup."""
    from connectors.journal.archive.backup import restore
    from plantwin.service.tokens import Tokens

    ends = restore(file, data)
    _print_outcome({"data": str(data)}, ends, f"Restored to {data}", as_json)
    if not Tokens(data).holders():
        print_note("A backup holds no tokens; make new ones with `plantwin token create`.")


@contextmanager
def _open_source(data: Path | None, url: str | None, site: str | None) -> Iterator["JournalSource"]:
    """Opens the journal in a folder or that of a running service, for one site or for all."""
    from connectors.journal import remote
    from connectors.journal.archive import sources

    if data is not None and url is None:
        with sources.open_stored(data) as source:
            yield source.only(site)
    elif url is not None and data is None:
        token = os.environ.get("PLANTWIN_TOKEN", "")
        token_site = remote.confined_site(url, token) if site is None else None
        if token_site:
            print_note(
                f"This token is for site {token_site!r} alone, so any others are left out.", style="yellow"
            )
        yield sources.from_service(url, token).only(site)
    else:
        raise InputError("give either --data or --url")


def _print_outcome(
    outcome: dict[str, object], line_counts: dict[str, int], headline: str, as_json: bool
) -> None:
    """Prints what a command did, with the number of journal lines of each site."""
    if as_json:
        print_json(outcome | {"sites": line_counts})
    else:
        print_line(headline)
        print_table(("site", "lines"), [(site, f"{count:,}") for site, count in line_counts.items()])


def _format_cell(value: object) -> str:
    if value is None:
        return ""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return shorten(text.replace("\n", "\\n"), _CELL_WIDTH)
