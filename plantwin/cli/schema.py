"""`plantwin schema`: prints the schema of one of the public formats."""

import json
from enum import StrEnum
from typing import Annotated

import typer

from plantwin.cli.output import PrefixOption


class Subject(StrEnum):
    """The formats that have a schema."""

    PLANT = "plant"
    EVENTS = "events"
    ASYNCAPI = "asyncapi"


def schema(
    of: Annotated[Subject, typer.Argument()] = Subject.PLANT, topic_prefix: PrefixOption = None
) -> None:
    """Print the JSON Schema of the plant file or of events, or the AsyncAPI document of the Kafka topics.

    The AsyncAPI document expects the events' schema beside it, as events.schema.json.
    """
    from connectors.kafka.description import asyncapi_document, events_schema
    from core.plant.schema import plant_schema

    if of == Subject.ASYNCAPI:
        document = asyncapi_document(topic_prefix or "plantwin")
    elif of == Subject.PLANT:
        document = plant_schema()
    else:
        document = events_schema()
    print(json.dumps(document, indent=1))
