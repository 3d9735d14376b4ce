"""Reads and validates the arguments of the Python API: documents or their files, table options and counts."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, TypeVar

from pydantic import TypeAdapter, ValidationError

from connectors.importers.documents import load_document
from connectors.importers.instances import FORMATS, read_instance
from core.errors import InputError, suggest
from core.model.plan import Plan
from core.model.plan_document import read_plan, validate_plan
from core.model.problem import Problem
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.validation import faults_of

if TYPE_CHECKING:
    from connectors.files.tables.options import TableOptions

T = TypeVar("T")

#: A document itself, or the path of a file that holds it.
DocumentSource = Mapping[str, Any] | str | PathLike[str]


class Reading(TypedDict, total=False):
    """How to read a table, where it does not say so itself. The keys are options of `plantwin import`."""

    timezone: str
    site: str
    encoding: str
    sheet: str
    date_order: Literal["day-first", "month-first"]
    decimal_mark: Literal["point", "comma"]
    repeated_hour: Literal["first", "second"]
    #: The column header of each field.
    columns: Mapping[str, str | None]


def make_table_options(reading: Reading | None, **defaults: Any) -> "TableOptions":
    """Validates a caller's `reading` and fills it up with the defaults."""
    from connectors.files.tables.columns import validate_column_map
    from connectors.files.tables.options import TableOptions
    from connectors.importers.importing import MAPPABLE_FIELDS

    def validate(settings: dict[str, Any]) -> TableOptions:
        for key in settings:
            require_one_of(list(Reading.__annotations__), key, "key of reading:")
        settings["columns"] = validate_column_map(dict(settings.get("columns", {})), MAPPABLE_FIELDS)
        return TypeAdapter(TableOptions).validate_python(settings)

    return read_document(defaults | dict(reading or {}), validate)


def load_plan(plan: DocumentSource, problem: Problem) -> Plan:
    return read_document(plan, lambda document: read_plan(validate_plan(document), problem.time))


def check_evaluations(evaluations: int | None) -> None:
    if evaluations is not None and evaluations < 0:
        raise InputError(f"evaluations: should be from 0 up, not {evaluations}")


def require_one_of(choices: Sequence[str], name: str, kind: str) -> str:
    """Returns the name if it is among the choices, and otherwise raises an error that suggests one."""
    if name not in choices:
        raise InputError(f"unknown {kind} {name!r}; {suggest(name, choices)}")
    return name


def load_problem(plant: DocumentSource, format: str | None) -> Problem:
    """Reads a plant or, given a `format`, a benchmark instance."""
    if format is None:
        return read_document(plant, resolve_plant)
    require_one_of(FORMATS, format, "format")
    if isinstance(plant, Mapping):
        raise InputError("format: is for files; a document is read as a plant")
    return problem_of(read_instance(Path(plant), format))


def resolve_plant(document: object) -> Problem:
    """Validates a plant document and turns it into a problem, with its extensions applied."""
    plant = validate_plant(document)
    if not plant.extensions:
        return problem_of(plant)
    from core.extensions import activate, with_prepared_work

    plant, extensions = activate(plant)
    problem = problem_of(with_prepared_work(plant, extensions), extensions)
    for extension in extensions:
        for operation in problem.operations.values():
            extension.check(operation)
    return problem


def read_document(source: DocumentSource, validate: Callable[[Any], T]) -> T:
    """Passes a document, or the contents of its file, to `validate`. Faults are raised as `InputError`."""
    if not isinstance(source, Mapping):
        return load_document(Path(source), validate)
    try:
        return validate(source)
    except ValidationError as error:
        raise InputError.of(faults_of(error)) from None
