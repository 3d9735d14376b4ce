"""The options and printing that commands share. Results go to standard output, notes to standard error."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from plantwin.terminal import printable

# Exit statuses.
NEGATIVE_ANSWER = 1
BAD_INPUT = 2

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
    """Prints a line of the result on standard output, with its control characters escaped."""
    stdout_console.print(printable(text), style=style, soft_wrap=True)


def print_note(text: str, style: str | None = None) -> None:
    """Prints progress, a warning or an error on standard error, with its control characters escaped."""
    stderr_console.print(printable(text), style=style, soft_wrap=True)


def print_json(document: object) -> None:
    print(json.dumps(document))


def print_table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Prints plain columns. A plan may have thousands of rows, which Rich would take seconds to lay out."""
    cells = [list(headers)]
    for row in rows:
        cells.append([printable(cell) for cell in row])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    print_line(lines[0], style="bold")
    for line in lines[1:]:
        print(line)


def format_measures(measures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.15g}" for name, value in measures.items())


def format_counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
