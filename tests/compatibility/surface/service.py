"""Describes what a running service offers: routes, metrics, SQL views and an assistant's tools."""

import asyncio
import os
import re

from mcp import Client, StdioServerParameters
from prometheus_client.parser import text_string_to_metric_families

from tests.compatibility.command_line import json_output_of, output_of
from tests.compatibility.surface.schemas import describe_schema
from tests.support.served import PLANTWIN

_COLUMNS_OF_VIEWS = """
    SELECT table_name, column_name, data_type
    FROM information_schema.columns JOIN information_schema.tables USING (table_catalog, table_name)
    WHERE table_type = 'VIEW' AND NOT starts_with(table_name, '_')
    ORDER BY table_name, ordinal_position
"""


def describe_routes(openapi):
    """The name of a parameter within a path is left out, since no request holds it."""
    routes = {}
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            routes[f"{method.upper()} {re.sub(r'{[^}]*}', '{}', path)}"] = _describe_route(operation, openapi)
    return {"parts": routes}


def _describe_route(operation, openapi):
    parts = {f"status {status}": {} for status in operation["responses"] if status.startswith("2")}
    for parameter in operation.get("parameters", ()):
        if parameter["in"] != "path":
            feature = describe_schema(parameter["schema"], openapi)
            parts[f"{parameter['in']} {parameter['name']}"] = feature | {"required": parameter["required"]}
    for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
        # A body's references lead into the whole document, or into the body's own definitions.
        schema = content.get("schema", {})
        parts[f"body {media_type}"] = describe_schema(schema, openapi | schema)
    return {"parts": parts}


def describe_metrics(exposition):
    """A metric has its labels here only if it has a sample in a service that has done nothing yet."""
    metrics = {}
    for family in text_string_to_metric_families(exposition):
        if family.name.startswith("plantwin_") and not family.name.endswith("_created"):
            labels = {f"{name}={value}" for sample in family.samples for name, value in sample.labels.items()}
            parts = {label: {} for label in sorted(labels)}
            metrics[family.name] = {"fixed": {"type": family.type}, "parts": parts}
    return {"parts": metrics}


def describe_views(data_folder):
    views = {}
    for column in json_output_of("journal", "sql", _COLUMNS_OF_VIEWS, "--data", data_folder):
        view = views.setdefault(column["table_name"], {"parts": {}})
        view["parts"][column["column_name"]] = {"fixed": {"type": column["data_type"]}}
    return {"parts": views}


def describe_tools(service):
    token = output_of("token", "create", "--data", service.data, "--name", "assistant", "--role", "agent")
    server = StdioServerParameters(
        command=PLANTWIN[0],
        args=[*PLANTWIN[1:], "mcp", "--url", service.url],
        env=os.environ | {"PLANTWIN_TOKEN": token.strip()},
    )
    return {
        "parts": {tool.name: describe_schema(tool.input_schema) for tool in asyncio.run(_tools_of(server))}
    }


async def _tools_of(server):
    async with Client(server) as client:
        return (await client.list_tools()).tools
