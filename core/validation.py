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

#: The tags of the two forms of `one_or_list`. pydantic puts them into the path of an error.
_ONE = "[one]"
_SEVERAL = "[several]"

#: Only the first faults get a suggestion, because looking for one is slow.
_MAX_SUGGESTIONS = 20
#: By type of error, the words that replace pydantic's names of Python types.
_EXPECTED_SHAPES = {
    "model_type": "should be an object",
    "dict_type": "should be an object",
    "tuple_type": "should be a list",
}

TOO_DEEP = f"is nested more than {MAX_NESTING} levels deep"


class StrictModel(BaseModel):
    """A strict model is immutable data that refuses unknown keys.

    A number may stand for an id, and null for an absent key.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, serialize_by_alias=True
    )

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        """Drops the keys that are null. An unknown key stays, so that it is still reported."""
        if isinstance(data, dict) and None in data.values():
            field_keys = {field.alias or name for name, field in cls.model_fields.items()}
            return {key: value for key, value in data.items() if value is not None or key not in field_keys}
        return data


def short_form(key: str, both_forms: Any) -> BeforeValidator:
    """Lets a bare value stand for an object with this one key. `both_forms` is the type for the schema."""

    def as_object(value: Any) -> Any:
        return value if isinstance(value, dict | BaseModel) else {key: value}

    return BeforeValidator(as_object, json_schema_input_type=both_forms)


def one_or_list(single: Any, element: Any, max_length: int) -> GetPydanticSchema:
    """Accepts a `single` value or a list of `element`s.

    The value's shape decides which form is meant, so that an error speaks of that form alone.
    """
    one = Annotated[single, Tag(_ONE)]
    several = Annotated[tuple[element, ...], Field(max_length=max_length), Tag(_SEVERAL)]
    shape = Discriminator(lambda value: _SEVERAL if isinstance(value, list | tuple) else _ONE)
    return GetPydanticSchema(lambda _, schema_of: schema_of(Annotated[one | several, shape]))


def _validate_attribute(value: object) -> object:
    if isinstance(value, bool | str) or (isinstance(value, int | float) and abs(value) < 1e300):
        return value
    raise ValueError(f"should be a number, a text, true or false, not {describe(value)}")


_Attribute = Annotated[
    bool | float | str, PlainValidator(_validate_attribute, json_schema_input_type=bool | float | str)
]
Attributes = dict[Name, _Attribute]


def faults_of(error: ValidationError, model: type[BaseModel] | None = None) -> list[Fault]:
    """Turns pydantic's errors into faults in the user's words.

    `model` is the class that was validated. With it, an unknown key is answered with the nearest known one.
    """
    details = error.errors(include_url=False)
    # pydantic also calls a list too short when its only entry is faulty.
    parents = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    details = [detail for detail in details if detail["type"] != "too_short" or detail["loc"] not in parents]
    # A misspelt key is also a missing one, and the misspelling is the better clue.
    details.sort(key=lambda detail: detail["type"] != "extra_forbidden")
    return [
        Fault(_path(detail), _message(detail, model, with_hint=rank < _MAX_SUGGESTIONS))
        for rank, detail in enumerate(details)
    ]


def _path(detail: ErrorDetails) -> FieldPath:
    return tuple(part for part in detail["loc"] if part not in ("[key]", _ONE, _SEVERAL))


def _message(detail: ErrorDetails, model: type[BaseModel] | None, with_hint: bool) -> str:
    kind = detail["type"]
    path = detail["loc"]
    if kind == "extra_forbidden":
        keys = _keys_at(model, path[:-1]) if with_hint else []
        return f"unknown key; {suggest(str(path[-1]), keys)}" if keys else "unknown key"
    if kind == "missing":
        return "is required"
    if kind == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    if kind in ("too_short", "string_too_short"):
        min_length = detail["ctx"]["min_length"]
        return "should not be empty" if min_length == 1 else f"should have at least {min_length} entries"
    if kind == "too_long":
        return f"should have at most {detail['ctx']['max_length']:,} entries"
    if kind == "json_invalid":
        return detail["msg"]
    pydantic_words = detail["msg"].removeprefix("Input ").removeprefix("String ")
    expected = _EXPECTED_SHAPES.get(kind, pydantic_words).partition(", unable to")[0]
    if path[-1:] == (_ONE,):
        expected += " or a list"
    return f"{expected}, not {describe(detail['input'])}"


def describe(value: object) -> str:
    """Returns a value as a message shows it, which is short whatever the value's size."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number this large"
    return "null" if value is None else shorten(repr(value))


def nests_deeper(document: object, limit: int) -> bool:
    """Tells whether a document's lists and objects are nested more than `limit` levels deep."""
    level: list[Any] = [document]
    for _ in range(limit + 1):
        parents = [value for value in level if isinstance(value, dict | list)]
        if not parents:
            return False
        level = []
        for parent in parents:
            level.extend(parent.values() if isinstance(parent, dict) else parent)
    return True


def _keys_at(model: type[BaseModel] | None, path: FieldPath) -> list[str]:
    """Returns the keys that the object at a path may have, or none if the path leads to no model."""
    if model is None:
        return []
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    names = [part for part in path if isinstance(part, str)]
    if not names:
        return list(fields)
    if names[0] not in fields:
        return []
    inner_model = _model_in(fields[names[0]].annotation)
    return _keys_at(inner_model, tuple(names[1:]))


def _model_in(annotation: Any) -> type[BaseModel] | None:
    """Returns the first model class that a type annotation mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
