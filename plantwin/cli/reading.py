"""The options that say how to read a file, for every command that reads one."""

from collections.abc import Callable, Collection
from enum import StrEnum
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from connectors.files.tables.options import TableOptions


class DateOrder(StrEnum):
    """Whether 03/04/2026 is in April or in March."""

    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class DecimalMark(StrEnum):
    """The character that separates a number's fraction."""

    POINT = "point"
    COMMA = "comma"


class RepeatedHour(StrEnum):
    """Which occurrence is meant of the hour that repeats when summer time ends."""

    FIRST = "first"
    SECOND = "second"


Command = Callable[..., None]
#: The values of the options, by the names that `table_options_from` takes.
TableFlags = dict[str, Any]

_OPTIONS = {
    "map_file": Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="JSON, YAML or TOML from field to column header."),
    ],
    "timezone": Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of a table's times that have no offset.")
    ],
    "encoding": Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's code page, such as cp1250.")
    ],
    "sheet": Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet, where several could be meant.")
    ],
    "date_order": Annotated[DateOrder | None, typer.Option(help="How to read 03/04/2026.")],
    "decimal_mark": Annotated[DecimalMark | None, typer.Option(help="How to read 1.234 and 1,234.")],
    "repeated_hour": Annotated[
        RepeatedHour | None, typer.Option(help="How to read the hour that occurs twice in autumn.")
    ],
}
PLANT_OPTIONS = ("encoding", "date_order", "decimal_mark", "repeated_hour")


def with_options(names: Collection[str] = _OPTIONS, **defaults: str) -> Callable[[Command], Command]:
    """Returns a decorator that adds these options to a command, which gets their values as `table_flags`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            table_flags = {name: arguments.pop(name) for name in names}
            command(table_flags=table_flags, **arguments)

        # Typer reads a command's options from its signature.
        parameters = dict(signature(command).parameters)
        del parameters["table_flags"]
        added = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=defaults.get(name), annotation=_OPTIONS[name])
            for name in names
        ]
        run.__signature__ = Signature([*parameters.values(), *added])  # type: ignore[attr-defined]
        return run

    return decorate


def table_options_from(
    *,
    timezone: str | None = "UTC",
    site: str = "default",
    map_file: Path | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    repeated_hour: RepeatedHour | None = None,
) -> "TableOptions":
    from connectors.files.tables.options import TableOptions
    from connectors.importers.importing import load_column_map

    return TableOptions(
        timezone=timezone,
        site=site,
        columns=load_column_map(map_file, encoding) if map_file else {},
        encoding=encoding,
        sheet=sheet,
        date_order=date_order.value if date_order else None,
        decimal_mark=decimal_mark.value if decimal_mark else None,
        repeated_hour=repeated_hour.value if repeated_hour else None,
    )
