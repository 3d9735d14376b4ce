"""Generates the JSON Schema of all messages, and the AsyncAPI document of the topics, from the models."""

from collections.abc import Iterable
from importlib.metadata import version
from typing import Any, Literal, NotRequired, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import core_schema
from typing_extensions import TypedDict, is_typeddict

from connectors.kafka import parts
from connectors.kafka.topics import DISPATCH, INBOUND, OUTBOUND, inbound_topic
from core.model.plan import Document
from core.plant import OrderSpec, Plant
from core.plant.schema import LenientSchemaGenerator
from twin_state.messages import outputs
from twin_state.messages.events import EVENT_TYPES
from twin_state.messages.intake import DEFAULT_SITE, SITE_RULE
from twin_state.messages.order_fields import OrderChange
from twin_state.messages.records import RecordType

SCHEMA_FILE = "events.schema.json"

#: The keys of an outgoing proposal that the schema demands. It allows any others.
_PROPOSAL_KEYS = ("id", "status", "created_at", "base_version", "causes", "plan", "projection", "changes")


def _outline(message: Any, keys: Iterable[str]) -> Any:
    """Returns a type with these keys of an outgoing message, which leaves the inside of each key open.

    Consumers validate against the schema, so it must not become stricter. /openapi.json has the details.
    """
    hints = get_type_hints(message)
    fields = {key: _left_open(hints[key]) for key in keys}
    fields |= {key: NotRequired[fields[key]] for key in fields if key in message.__optional_keys__}
    outline = TypedDict(message.__name__, fields)  # type: ignore[misc]
    outline.__doc__ = message.__doc__
    return outline


def _left_open(hint: Any) -> Any:
    """Widens a type hint: a typed dictionary to any object, and a literal to any string."""
    if is_typeddict(hint):
        return Document
    if get_origin(hint) is list and is_typeddict(get_args(hint)[0]):
        return list[Document]
    return str if get_origin(hint) is Literal else hint


_INBOUND_DATA_MODELS: dict[str, Any] = {
    name: event_type.schema for name, event_type in EVENT_TYPES.items()
} | {
    "plant.configured": Plant,
    "order.created": OrderSpec,
    "order.changed": OrderChange,
}
_DATA_MODELS = _INBOUND_DATA_MODELS | {
    parts.TYPE: parts.Part,
    RecordType.PROPOSED.value: _outline(outputs.Proposal, _PROPOSAL_KEYS),
    RecordType.RELEASED.value: _outline(outputs.Release, outputs.Release.__annotations__),
    RecordType.EVENT_REJECTED.value: outputs.DeadLetter,
    outputs.DISPATCH_UPDATED: _outline(
        outputs.DispatchListsDocument, outputs.DispatchListsDocument.__annotations__
    ),
}
_NAME_SCHEMA = {"type": ["string", "number"], "minLength": 1, "maxLength": 1_000}


class _OpenSchemaGenerator(LenientSchemaGenerator):
    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        """Allows further fields, since a sender may add its own. A plant may not, but shares these models."""
        json_schema = super().model_schema(schema)
        json_schema.pop("additionalProperties", None)
        return json_schema


def events_schema() -> Document:
    """Returns a schema that accepts any inbound event. `$defs` has each type by name, outbound ones too."""
    inputs: Any = [
        (name, "validation", TypeAdapter(model).core_schema) for name, model in _DATA_MODELS.items()
    ]
    data_schemas, definitions = _OpenSchemaGenerator().generate_definitions(inputs)
    event_schemas = {name: _envelope_schema(str(name), schema) for (name, _), schema in data_schemas.items()}
    return {
        "$schema": _OpenSchemaGenerator.schema_dialect,
        "title": "A plantwin event",
        "oneOf": [{"$ref": f"#/$defs/{name}"} for name in _INBOUND_DATA_MODELS],
        "$defs": event_schemas | definitions,
    }


def asyncapi_document(prefix: str = "plantwin") -> Document:
    """Returns the AsyncAPI description of the inbound and outbound topics under this prefix."""
    types_by_topic = {
        topic: [name for name in EVENT_TYPES if inbound_topic(name) == topic] for topic in INBOUND
    }
    types_by_topic |= {topic: [str(name)] for name, topic in (OUTBOUND | DISPATCH).items()}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "plantwin",
            "version": version("plantwin"),
            "description": "CloudEvents 1.0 in structured JSON, keyed by site. Messages may repeat.",
        },
        "defaultContentType": "application/cloudevents+json",
        "channels": {
            topic: {
                "address": f"{prefix}.{topic}",
                "messages": {
                    name: {"$ref": f"#/components/messages/{name}"} for name in (*names, parts.TYPE)
                },
            }
            for topic, names in types_by_topic.items()
        },
        "operations": {
            topic: {
                "action": "receive" if topic in INBOUND else "send",
                "channel": {"$ref": f"#/channels/{topic}"},
            }
            for topic in types_by_topic
        },
        "components": {
            "messages": {
                name: {
                    "name": name,
                    "payload": {"$ref": f"{SCHEMA_FILE}#/$defs/{name}"},
                    "bindings": {"kafka": {"key": {"type": "string", "description": "The site."}}},
                }
                for name in _DATA_MODELS
            }
        },
    }


def _envelope_schema(name: str, data: JsonSchemaValue) -> Document:
    site = {"type": ["string", "number", "null"], "default": DEFAULT_SITE, "description": f"Is {SITE_RULE}."}
    return {
        "type": "object",
        "required": ["specversion", "id", "source", "type", "time", "data"],
        "properties": {
            "specversion": {"const": "1.0"},
            "id": _NAME_SCHEMA,
            "source": _NAME_SCHEMA,
            "site": site,
            "type": {"const": name},
            "time": {"type": "string", "format": "date-time"},
            "data": data,
        },
    }
