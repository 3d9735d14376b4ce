"""From the text of one CloudEvent to an `Event`, or to the reason why it is set aside."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, Union

from pydantic import AwareDatetime, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from core.errors import Fault, InputError, suggest
from core.extensions import activate
from core.limits import MAX_NAME, MAX_NESTING
from core.model.plan import Document
from core.resolve.references import validate_plant
from core.times import FIRST_YEAR, LAST_YEAR, is_before
from core.validation import TOO_DEEP, Name, describe, faults_of, nests_deeper
from twin_state.messages.events import LENIENT, TYPES, Event, EventName
from twin_state.messages.order_fields import read_change, read_order

DEFAULT_SITE = "default"
SITE_RULE = f"a name of up to {MAX_NAME} characters that has no slash and does not begin with a dot"

#: A site is named in URL paths.
SiteName = Annotated[Name, Field(pattern=r"^[^./\\\p{Cc}][^/\\\p{Cc}]*$")]

_SITE: TypeAdapter[str] = TypeAdapter(SiteName, config=LENIENT)
_END_OF_TIME = datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp()
_RANKS = {name: it.rank for name, it in TYPES.items()}
_new = tuple.__new__
_TIME_RULE = (
    "should be an ISO 8601 time with an offset, such as 2026-03-02T08:15:00+01:00, "
    f"in the years {FIRST_YEAR} to {LAST_YEAR}"
)


class Arrival(NamedTuple):
    """One message as it came, with either its event or the reason why it has none."""

    site: str
    text: str
    event: Event | None
    reason: str = ""
    #: Whether it is not even JSON.
    is_garbled: bool = False
    #: Where on a broker it was read, as topic/partition/offset, and /index if it was one of a batch.
    origin: str | None = None


def _envelope(name: str, schema: Any) -> Any:
    fields = {
        "specversion": Literal["1.0"],
        "id": EventName,
        "source": EventName,
        "site": NotRequired[SiteName | None],
        "type": Literal[name],
        "time": Annotated[AwareDatetime, Field(strict=True)],
        "data": schema,
    }
    return with_config(LENIENT)(TypedDict(name, fields))  # type: ignore[operator]


_ENVELOPES: Any = Union[tuple(_envelope(name, it.schema) for name, it in TYPES.items())]  # noqa: UP007
CLOUD_EVENT: TypeAdapter[Document] = TypeAdapter(Annotated[_ENVELOPES, Field(discriminator="type")])
_validate = CLOUD_EVENT.validator.validate_json


def read_event(text: str) -> Arrival:
    try:
        sent = _validate(text)
    except ValidationError as error:
        return _refused(text, _envelope_faults(error))
    name, data, time = sent["type"], sent["data"], sent["time"].timestamp()
    # pydantic reads digits as Unix time, by which "20260302" would pass for a moment in 1970.
    if not 0 <= time < _END_OF_TIME or (time < 1e8 and ":" not in json.loads(text)["time"]):
        return _refused(text, [Fault(("time",), _TIME_RULE)])
    if text.count("{") + text.count("[") > MAX_NESTING and nests_deeper(json.loads(text), MAX_NESTING):
        return _refused(text, [Fault((), TOO_DEEP)])
    if name in _CHECKS and (faults := _data_faults(name, data)):
        return _refused(text, faults)
    # Every event passes here, and the tuples' own constructors would take a sixth of the time.
    event = _new(Event, (time, _RANKS[name], len(id := sent["id"]), id, sent["source"], name, data))
    return _new(Arrival, (sent.get("site") or DEFAULT_SITE, text, event, "", False, None))


def extension_fault(event: Event) -> str:
    """What is installed can change, so this is asked once, when a plant arrives, and not of the journal."""
    try:
        if event.type == "plant.configured" and event.data.get("extensions"):
            activate(validate_plant(event.data))
    except InputError as error:
        return f"data: {error}".replace("\n", "; ")
    return ""


def check_site(name: object, field: str = "site") -> str:
    try:
        return _SITE.validate_python(name)
    except ValidationError:
        raise InputError(f"{field}: should be {SITE_RULE}, not {describe(name)}") from None


def _refused(text: str, faults: list[Fault]) -> Arrival:
    reason, site = str(InputError.of(faults)).replace("\n", "; "), DEFAULT_SITE
    try:
        sent = json.loads(text)
    except (ValueError, RecursionError):
        return Arrival(site, text, None, reason, is_garbled=True)
    with suppress(InputError, LookupError, TypeError):
        site = check_site(sent["site"])
    return Arrival(site, text, None, reason)


def _envelope_faults(error: ValidationError) -> list[Fault]:
    first = error.errors(include_url=False)[0]
    match first["type"]:
        case "union_tag_not_found":
            return [Fault(("type",), "is required; expected one of " + ", ".join(TYPES))]
        case "union_tag_invalid":
            name = first["input"]["type"]
            return [Fault(("type",), f"unknown type {describe(name)}; {suggest(str(name), TYPES)}")]
        case "dict_type" if not first["loc"]:
            return [Fault((), f"an event should be a JSON object, not {describe(first['input'])}")]
        case "string_unicode" if not first["loc"]:
            return [Fault((), "holds bytes that are not UTF-8")]
        case "json_invalid" if "recursion" in first["msg"]:
            return [Fault((), TOO_DEEP)]
        case "json_invalid":
            return [Fault((), first["msg"].replace("Invalid JSON", "not JSON").replace("line 1 ", ""))]
    rules = {("time",): _TIME_RULE, ("site",): f"should be {SITE_RULE}"}
    faults = [fault._replace(path=fault.path[1:]) for fault in faults_of(error)]
    return [fault._replace(message=rules.get(fault.path, fault.message)) for fault in faults]  # type: ignore[arg-type]


def _data_faults(name: str, data: Document) -> list[Fault]:
    try:
        faults = _CHECKS[name](data)
    except ValidationError as error:
        faults = faults_of(error)
    except InputError as error:
        faults = list(error.faults)
    return [fault._replace(path=("data", *fault.path)) for fault in faults]


def _plant_faults(data: Document) -> list[Fault]:
    validate_plant(data)
    return []


def _order_faults(data: Document) -> list[Fault]:
    data["id"] = read_order(data)[0].id
    return []


def _change_faults(data: Document) -> list[Fault]:
    data["id"] = read_change(data).id
    return []


def _maintenance_faults(data: Document) -> list[Fault]:
    if is_before(data["to"], data["from"]):
        return [Fault(("to",), 'should not be before "from"')]
    return []


_CHECKS = {
    "plant.configured": _plant_faults,
    "order.created": _order_faults,
    "order.changed": _change_faults,
    "resource.maintenance": _maintenance_faults,
}
