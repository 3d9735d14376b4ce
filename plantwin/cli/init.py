"""`plantwin init`: writes a starter workbook."""

import os
from datetime import datetime
from pathlib import Path
from shlex import quote
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

import typer

from core.errors import InputError
from plantwin.cli.output import JsonOption, print_json, print_line


def init(
    file: Annotated[
        Path, typer.Argument(metavar="[FILE]", help="A new .xlsx file, or a folder for plant.xlsx.")
    ] = Path("plant.xlsx"),
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The plant's time zone; by default this machine's.")
    ] = None,
    empty: Annotated[bool, typer.Option("--empty", help="Leave the example out.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a starter workbook, in which a planner sets up a plant. It never replaces a file."""
    from connectors.files.tables.options import TableOptions
    from connectors.importers.workbook.starter import starter_workbook

    zone = TableOptions(timezone=timezone).timezone or _local_zone()
    if file.is_dir():
        file = file / "plant.xlsx"
    if file.suffix.lower() != ".xlsx":
        raise InputError(f"{file}: should end in .xlsx, or be a folder that exists")
    today = datetime.now(ZoneInfo(zone)).date()
    _write_new(file, starter_workbook(zone, today, empty))
    if as_json:
        print_json({"out": str(file), "timezone": zone})
    else:
        print_line(
            f"Wrote {file}, {'' if empty else 'with a small example '}in the time zone {zone}.", style="bold"
        )
        print_line(f"Edit it, then upload it in the console, or run: plantwin solve {quote(str(file))}")


def _write_new(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path}: exists, and may hold your plant; name a new file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _local_zone() -> str:
    """Returns the name of this machine's time zone, or UTC. Python itself knows only the offset."""
    name_or_path = os.environ.get("TZ") or os.path.realpath("/etc/localtime")
    name = name_or_path.removeprefix(":").rpartition("zoneinfo/")[2]
    return name if name in available_timezones() else "UTC"
