"""What the user can tell the import that the log does not."""

from dataclasses import dataclass, field

from pydantic import TypeAdapter, ValidationError

from connectors.tables.columns import ColumnMap
from connectors.tables.dates import DateOrder, RepeatedHour
from connectors.tables.numbers import DecimalMark
from core.errors import InputError
from core.times import ZoneName
from core.validation import Name, faults_of


@dataclass(frozen=True)
class Options:
    """A convention left at None is settled from the file, or refused where the file leaves it open."""

    timezone: str = "UTC"
    site: str = "default"
    columns: ColumnMap = field(default_factory=dict)
    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    repeated_hour: RepeatedHour | None = None

    def __post_init__(self) -> None:
        for option, kind, value in (("--timezone", ZoneName, self.timezone), ("--site", Name, self.site)):
            try:
                TypeAdapter(kind).validate_python(value)
            except ValidationError as error:
                raise InputError(f"{option}: {faults_of(error)[0].message}") from None
