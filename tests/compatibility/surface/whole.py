"""Puts the whole public surface of the code under test together."""

import json

import plantwin
import plantwin.extensions
from tests.compatibility.surface.commands import describe_command, printed_by
from tests.compatibility.surface.python_api import describe_module
from tests.compatibility.surface.schemas import describe_schema
from tests.compatibility.surface.service import (
    describe_metrics,
    describe_routes,
    describe_tools,
    describe_views,
)
from tests.compatibility.surface.settings import describe_settings
from tests.support.served import ServiceProcess


def describe_surface(scratch_folder):
    """Returns a feature for each area, as JSON gives it back."""
    areas = {
        "plantwin": describe_module(plantwin),
        "plantwin.extensions": describe_module(plantwin.extensions),
        "commands": describe_command(),
        "plant schema": describe_schema(_printed_schema("plant")),
        "event schema": describe_schema(_printed_schema("events")),
        "topics": _describe_topics(_printed_schema("asyncapi")),
        "settings": describe_settings(),
    }
    with ServiceProcess(scratch_folder / "data") as service:
        areas["routes"] = describe_routes(service.client.get("/openapi.json").raise_for_status().json())
        areas["metrics"] = describe_metrics(service.client.get("/metrics").raise_for_status().text)
        areas["tools"] = describe_tools(service)
        service.stop()
    areas["views"] = describe_views(service.data)
    return json.loads(json.dumps(areas))


def _printed_schema(subject):
    return json.loads(printed_by("schema", subject))


def _describe_topics(asyncapi):
    topics = {
        channel["address"]: {"parts": {message_name: {} for message_name in channel["messages"]}}
        for channel in asyncapi["channels"].values()
    }
    return {"parts": topics}
