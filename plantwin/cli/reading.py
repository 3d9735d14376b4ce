"""The options that say how to read a file, for every command that reads one."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from connectors.tables.options import Options


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class RepeatedHour(StrEnum):
    FIRST = "first"
    SECOND = "second"


MapOption = Annotated[
    Path | None, typer.Option("--map", metavar="FILE", help="JSON, YAML or TOML from field to column header.")
]
TimezoneOption = Annotated[
    str | None, typer.Option(metavar="ZONE", help="The zone of a table's times that have no offset.")
]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The file's code page, such as cp1250.")
]
SheetOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The sheet, where several could be meant.")
]
DateOrderOption = Annotated[DateOrder | None, typer.Option(help="How to read 03/04/2026.")]
DecimalMarkOption = Annotated[DecimalMark | None, typer.Option(help="How to read 1.234 and 1,234.")]
RepeatedHourOption = Annotated[
    RepeatedHour | None, typer.Option(help="How to read the hour that occurs twice in autumn.")
]


def options_of(
    *,
    timezone: str | None = "UTC",
    site: str = "default",
    map_file: Path | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    repeated_hour: RepeatedHour | None = None,
) -> "Options":
    from connectors.importing import load_column_map
    from connectors.tables.options import Options

    return Options(
        timezone=timezone,
        site=site,
        columns=load_column_map(map_file, encoding) if map_file else {},
        encoding=encoding,
        sheet=sheet,
        date_order=date_order.value if date_order else None,
        decimal_mark=decimal_mark.value if decimal_mark else None,
        repeated_hour=repeated_hour.value if repeated_hour else None,
    )
