"""Validates the text of one CloudEvent. The result is an `Event`, or the reason why the text is rejected."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, Union

from pydantic import AwareDatetime, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from core.errors import Fault, FieldPath, InputError, suggest
from core.extensions import activate
from core.limits import MAX_NAME, MAX_NESTING
from core.model.plan import Document
from core.resolve.references import validate_plant
from core.times import FIRST_YEAR, LAST_YEAR, is_before
from core.validation import TOO_DEEP, Name, describe, faults_of, nests_deeper
from twin_state.messages.events import EVENT_TYPES, LENIENT, Event, EventName
from twin_state.messages.order_fields import read_change, read_order

DEFAULT_SITE = "default"
SITE_RULE = f"a name of up to {MAX_NAME} characters that has no slash and does not begin with a dot"

#: A site's name is part of URL paths, so it has no slash, backslash or control character, and no leading dot.
SiteName = Annotated[Name, Field(pattern=r"^[^./\\\p{Cc}][^/\\\p{Cc}]*$")]

_SITE: TypeAdapter[str] = TypeAdapter(SiteName, config=LENIENT)
_END_OF_TIME = datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp()
#: A date written as eight digits, read as Unix time, is less than this.
_EIGHT_DIGITS = 1e8
_RANKS = {name: event_type.rank for name, event_type in EVENT_TYPES.items()}
_new_tuple = tuple.__new__
_TIME_RULE = (
    "should be an ISO 8601 time with an offset, such as 2026-03-02T08:15:00+01:00, "
    f"in the years {FIRST_YEAR} to {LAST_YEAR}"
)


class Arrival(NamedTuple):
    """An arrival is one message as it came, with either its event or the reason why it is rejected."""

    site: str
    text: str
    event: Event | None
    reason: str = ""
    #: Whether it is not even JSON.
    is_garbled: bool = False
    #: Where on a broker it was read, as topic/partition/offset, and /index if it was one of a batch.
    origin: str | None = None


def _envelope(type_name: str, schema: Any) -> Any:
    """Returns the type of a whole CloudEvent whose data has this schema."""
    fields = {
        "specversion": Literal["1.0"],
        "id": EventName,
        "source": EventName,
        "site": NotRequired[SiteName | None],
        "type": Literal[type_name],
        "time": Annotated[AwareDatetime, Field(strict=True)],
        "data": schema,
    }
    return with_config(LENIENT)(TypedDict(type_name, fields))  # type: ignore[operator]


_ENVELOPES = tuple(_envelope(name, event_type.schema) for name, event_type in EVENT_TYPES.items())
_ANY_ENVELOPE: Any = Union[_ENVELOPES]  # noqa: UP007
CLOUD_EVENT: TypeAdapter[Document] = TypeAdapter(Annotated[_ANY_ENVELOPE, Field(discriminator="type")])
_validate = CLOUD_EVENT.validator.validate_json


def read_event(text: str) -> Arrival:
    """Validates one message. A bad one raises nothing: its arrival has a reason in place of an event."""
    try:
        envelope = _validate(text)
    except ValidationError as error:
        return _rejected(text, _envelope_faults(error))
    type_name = envelope["type"]
    data = envelope["data"]
    time = envelope["time"].timestamp()
    # pydantic reads digits as Unix time, by which "20260302" would pass for a moment in 1970.
    if not 0 <= time < _END_OF_TIME or (time < _EIGHT_DIGITS and ":" not in json.loads(text)["time"]):
        return _rejected(text, [Fault(("time",), _TIME_RULE)])
    # Counting brackets is cheap, and spares nearly all events from being parsed again.
    if text.count("{") + text.count("[") > MAX_NESTING and nests_deeper(json.loads(text), MAX_NESTING):
        return _rejected(text, [Fault((), TOO_DEEP)])
    if type_name in _DATA_CHECKS and (faults := _data_faults(type_name, data)):
        return _rejected(text, faults)
    # Every event passes here, and the tuples' own constructors would take a sixth of the time.
    id = envelope["id"]
    event = _new_tuple(Event, (time, _RANKS[type_name], len(id), id, envelope["source"], type_name, data))
    return _new_tuple(Arrival, (envelope.get("site") or DEFAULT_SITE, text, event, "", False, None))


def extension_fault(event: Event) -> str:
    """Returns why the extensions of a `plant.configured` do not load, or else an empty string.

    What is installed can change, so this is asked once, when a plant arrives, and not when a journal is read.
    """
    try:
        if event.type == "plant.configured" and event.data.get("extensions"):
            activate(validate_plant(event.data))
    except InputError as error:
        return f"data: {error}".replace("\n", "; ")
    return ""


def check_site(name: object, field: str = "site") -> str:
    """Returns the name of a site as text. A bad name raises an `InputError` about `field`."""
    try:
        return _SITE.validate_python(name)
    except ValidationError:
        raise InputError(f"{field}: should be {SITE_RULE}, not {describe(name)}") from None


def _rejected(text: str, faults: list[Fault]) -> Arrival:
    """Returns the arrival of a bad message, at the site that it names if that much can be read."""
    reason = str(InputError.of(faults)).replace("\n", "; ")
    try:
        envelope = json.loads(text)
    except (ValueError, RecursionError):
        return Arrival(DEFAULT_SITE, text, None, reason, is_garbled=True)
    site = DEFAULT_SITE
    with suppress(InputError, LookupError, TypeError):
        site = check_site(envelope["site"])
    return Arrival(site, text, None, reason)


def _envelope_faults(error: ValidationError) -> list[Fault]:
    """Puts pydantic's errors into words for the sender."""
    first = error.errors(include_url=False)[0]
    match first["type"]:
        case "union_tag_not_found":
            return [Fault(("type",), "is required; expected one of " + ", ".join(EVENT_TYPES))]
        case "union_tag_invalid":
            type_name = first["input"]["type"]
            return [
                Fault(
                    ("type",), f"unknown type {describe(type_name)}; {suggest(str(type_name), EVENT_TYPES)}"
                )
            ]
        case "dict_type" if not first["loc"]:
            return [Fault((), f"an event should be a JSON object, not {describe(first['input'])}")]
        case "string_unicode" if not first["loc"]:
            return [Fault((), "holds bytes that are not UTF-8")]
        case "json_invalid" if "recursion" in first["msg"]:
            return [Fault((), TOO_DEEP)]
        case "json_invalid":
            return [Fault((), first["msg"].replace("Invalid JSON", "not JSON").replace("line 1 ", ""))]
    rules: dict[FieldPath, str] = {("time",): _TIME_RULE, ("site",): f"should be {SITE_RULE}"}
    # pydantic begins each path with the event's type, which is no field.
    faults = [fault._replace(path=fault.path[1:]) for fault in faults_of(error)]
    return [fault._replace(message=rules.get(fault.path, fault.message)) for fault in faults]


def _data_faults(type_name: str, data: Document) -> list[Fault]:
    try:
        faults = _DATA_CHECKS[type_name](data)
    except ValidationError as error:
        faults = faults_of(error)
    except InputError as error:
        faults = list(error.faults)
    return [fault._replace(path=("data", *fault.path)) for fault in faults]


def _check_plant(data: Document) -> list[Fault]:
    validate_plant(data)
    return []


def _check_order(data: Document) -> list[Fault]:
    order, _ = read_order(data)
    data["id"] = order.id
    return []


def _check_order_change(data: Document) -> list[Fault]:
    data["id"] = read_change(data).id
    return []


def _check_maintenance(data: Document) -> list[Fault]:
    if is_before(data["to"], data["from"]):
        return [Fault(("to",), 'should not be before "from"')]
    return []


#: The checks that a type's schema cannot express. Each returns its faults or raises them. Those of orders
#: also write the validated id back into the data, since it may have been sent as a number.
_DATA_CHECKS = {
    "plant.configured": _check_plant,
    "order.created": _check_order,
    "order.changed": _check_order_change,
    "resource.maintenance": _check_maintenance,
}
