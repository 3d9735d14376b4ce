"""What the user can tell a reader that the file does not."""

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
    """A convention left at None is settled from the file, or refused where the file leaves it open."""

    #: Of times without an offset. With None, they are refused.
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
