"""Defines the options with which a user says what a table's file leaves open."""

from dataclasses import dataclass, field

from pydantic import TypeAdapter, ValidationError

from connectors.files.tables.columns import ColumnMap
from connectors.files.tables.dates import DateOrder, RepeatedHour
from connectors.files.tables.numbers import DecimalMark
from core.errors import InputError
from core.times import ZoneName
from core.validation import faults_of
from twin_state.messages.intake import check_site


@dataclass(frozen=True)
class TableOptions:
    """Says how to read a table. A convention left at None is inferred, and an ambiguous file is refused."""

    #: Times without an offset are in this zone. With None, they are refused.
    timezone: str | None = "UTC"
    site: str = "default"
    columns: ColumnMap = field(default_factory=dict)
    encoding: str | None = None
    sheet: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    repeated_hour: RepeatedHour | None = None

    def __post_init__(self) -> None:
        check_site(self.site, "--site")
        try:
            TypeAdapter(ZoneName | None).validate_python(self.timezone)
        except ValidationError as error:
            raise InputError(f"--timezone: {faults_of(error)[0].message}") from None
