"""What every command shares: results on standard output, progress on standard error, text kept as text."""

import json
import re
from typing import Annotated

import typer
from rich.console import Console

#: Exit statuses.
NEGATIVE_ANSWER, BAD_INPUT = 1, 2

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document on standard output.")]

# Names come from users, so nothing printed is read as markup.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(value: object) -> str:
    """Text that cannot steer a terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(value))


def say(text: str, style: str | None = None) -> None:
    out.print(plain(text), style=style, soft_wrap=True)


def note(text: str, style: str | None = None) -> None:
    err.print(plain(text), style=style, soft_wrap=True)


def print_json(document: object) -> None:
    print(json.dumps(document))
