"""What every command shares: results on standard output, progress on standard error, text kept as text."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from plantwin.terminal import printable

#: Exit statuses.
NEGATIVE_ANSWER, BAD_INPUT = 1, 2

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document on standard output.")]
DataOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder with the journal and the tokens.")]
BrokerOption = Annotated[
    str, typer.Option(metavar="HOST:PORT", help="A Kafka broker; docs/kafka.md has TLS and SASL.")
]
PrefixOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of the Kafka topics; by default plantwin.")
]

# Names come from users, so nothing printed is read as markup.
stdout_console = Console(markup=False, emoji=False, highlight=False)
stderr_console = Console(markup=False, emoji=False, highlight=False, stderr=True)


def print_line(text: str, style: str | None = None) -> None:
    stdout_console.print(printable(text), style=style, soft_wrap=True)


def print_note(text: str, style: str | None = None) -> None:
    stderr_console.print(printable(text), style=style, soft_wrap=True)


def print_json(document: object) -> None:
    print(json.dumps(document))


def print_table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Plain columns: a plan may have thousands of rows, which Rich would take seconds to lay out."""
    cells = [list(headers), *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    print_line(lines[0], style="bold")
    for line in lines[1:]:
        print(line)
