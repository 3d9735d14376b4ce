"""Field types shared by plant files, plans and events, and pydantic's errors put into the user's words."""

from typing import Annotated, Any, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetPydanticSchema,
    PlainValidator,
    StringConstraints,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from core.errors import Fault, FieldPath, shorten, suggest
from core.limits import MAX_NAME, MAX_NESTING, MAX_QUANTITY

Name = Annotated[str, StringConstraints(min_length=1, max_length=MAX_NAME)]
Quantity = Annotated[float, Field(ge=0, le=MAX_QUANTITY, allow_inf_nan=False)]
PositiveQuantity = Annotated[float, Field(gt=0, le=MAX_QUANTITY, allow_inf_nan=False)]

_ONE, _SEVERAL = "[one]", "[several]"

TOO_DEEP = f"is nested more than {MAX_NESTING} levels deep"


class Strict(BaseModel):
    """Plain data that refuses unknown keys. A number may stand for an id, and null for an absent key."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, serialize_by_alias=True
    )

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        if isinstance(given, dict) and None in given.values():
            known = {field.alias or name for name, field in cls.model_fields.items()}
            return {key: value for key, value in given.items() if value is not None or key not in known}
        return given


def short_form(key: str, written: Any) -> BeforeValidator:
    """Lets a bare value stand for an object with this one key. `written` is both forms, for the schema."""
    return BeforeValidator(
        lambda given: given if isinstance(given, dict | BaseModel) else {key: given},
        json_schema_input_type=written,
    )


def one_or_list(one: Any, item: Any, most: int) -> GetPydanticSchema:
    """Tells `one` from a list of `item` by its shape, so that an error speaks of that form alone."""
    several = Annotated[tuple[item, ...], Field(max_length=most), Tag(_SEVERAL)]
    shape = Discriminator(lambda given: _SEVERAL if isinstance(given, list | tuple) else _ONE)
    return GetPydanticSchema(
        lambda _, schema_of: schema_of(Annotated[Annotated[one, Tag(_ONE)] | several, shape])
    )


def _attribute(given: object) -> object:
    if isinstance(given, bool | str) or (isinstance(given, int | float) and abs(given) < 1e300):
        return given
    raise ValueError(f"should be a number, a text, true or false, not {describe(given)}")


Attributes = dict[
    Name, Annotated[bool | float | str, PlainValidator(_attribute, json_schema_input_type=bool | float | str)]
]


def faults_of(error: ValidationError, model: type[BaseModel] | None = None) -> list[Fault]:
    """`model` is what was validated; with it, an unknown key is answered with the nearest known one."""
    details = error.errors(include_url=False)
    # pydantic also calls a list too short when its only entry is faulty.
    parents = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    details = [detail for detail in details if detail["type"] != "too_short" or detail["loc"] not in parents]
    # A misspelt key is also a missing one, and the misspelling is the better clue.
    details.sort(key=lambda detail: detail["type"] != "extra_forbidden")
    return [Fault(_path(detail), _message(detail, model, rank < 20)) for rank, detail in enumerate(details)]


def _path(detail: ErrorDetails) -> FieldPath:
    return tuple(part for part in detail["loc"] if part not in ("[key]", _ONE, _SEVERAL))


def _message(detail: ErrorDetails, model: type[BaseModel] | None, with_hint: bool) -> str:
    kind, path = detail["type"], detail["loc"]
    if kind == "extra_forbidden":
        keys = _keys_at(model, path[:-1]) if with_hint else []
        return f"unknown key; {suggest(str(path[-1]), keys)}" if keys else "unknown key"
    if kind == "missing":
        return "is required"
    if kind == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    if kind in ("too_short", "string_too_short"):
        least = detail["ctx"]["min_length"]
        return "should not be empty" if least == 1 else f"should have at least {least} entries"
    if kind == "too_long":
        return f"should have at most {detail['ctx']['max_length']:,} entries"
    if kind == "json_invalid":
        return detail["msg"]
    expected = {
        "model_type": "should be an object",
        "dict_type": "should be an object",
        "tuple_type": "should be a list",
    }.get(kind, detail["msg"].removeprefix("Input ").removeprefix("String "))
    expected = expected.partition(", unable to")[0] + " or a list" * (path[-1:] == (_ONE,))
    return f"{expected}, not {describe(detail['input'])}"


def describe(value: object) -> str:
    """A value as a message shows it: short, whatever its size."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number this large"
    return "null" if value is None else shorten(repr(value))


def nests_deeper(document: object, limit: int) -> bool:
    level: list[Any] = [document]
    for _ in range(limit + 1):
        level = [item for item in level if isinstance(item, dict | list)]
        if not level:
            return False
        level = [child for item in level for child in (item.values() if isinstance(item, dict) else item)]
    return True


def _keys_at(model: type[BaseModel] | None, path: FieldPath) -> list[str]:
    if model is None:
        return []
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    names = [part for part in path if isinstance(part, str)]
    if not names:
        return list(fields)
    return _keys_at(_model_in(fields[names[0]].annotation), tuple(names[1:])) if names[0] in fields else []


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
